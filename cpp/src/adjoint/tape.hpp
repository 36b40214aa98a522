#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "adjoint/problem.hpp"
#include "recursion/cumulant_table.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The moments M_S of a whole backward sweep, kept for the forward one to read.
///
/// They are needed at every time and not only under one integral, so its panels are shorter than
/// those that the cumulant itself takes.
class Tape final : private Reader {
 public:
  /// One panel, on the forward clock.
  struct Leaf {
    Time from;
    Time to;
    bool follows_breakpoint;
    double tolerance;  ///< Looser than the problem's where the moments have nearly died out.
    std::size_t page;
  };

  /// `copies` says how many tapes may fill memory at once.
  Tape(const Problem& problem, std::size_t copies, Job& job);

  /// Sweeps backward for one point, until the model starts or the moments have died out.
  void record(const Point& point, VolterraSolver& solver);

  /// The latest first. The moments are 0 outside them.
  [[nodiscard]] std::span<const Leaf> leaves() const { return leaves_; }

  /// The leaf that holds the time just after this one, or null.
  [[nodiscard]] const Leaf* after(Time time) const;

  /// Sets [set][neuron], from the first multiset that is not empty, on a forward panel in a leaf.
  void play(const Leaf& leaf, const Panel& panel, std::span<Samples> moments) const;

  /// The moment for a spike just before the model starts.
  [[nodiscard]] double before_start(std::size_t set, std::size_t neuron) const {
    return before_start_[set * problem_.model.size() + neuron];
  }

 private:
  [[nodiscard]] double first_length(Time interval_start) const override;
  double excess(const Panel& panel, const LocalError& local_error) override;
  bool read(const Panel& panel, const LocalError& local_error) override;

  void keep(const Panel& panel);
  [[nodiscard]] double share_left();
  [[nodiscard]] double tolerance() const;

  const Problem& problem_;
  std::size_t copies_;
  Job& job_;
  CumulantTable table_;
  double faint_;  ///< Under this share of its peak, an entry's digits matter less and less.

  std::vector<Buffer<Samples>> pages_;  ///< They serve again at the next point.
  std::vector<Leaf> leaves_;
  std::vector<double> before_start_;

  // Of the sweep that is under way.
  const Source* source_ = nullptr;
  const VolterraSolver* solver_ = nullptr;
  Time end_ = 0;
  std::vector<double> peaks_;  ///< Of each entry, since the last break.
  double share_ = 1;           ///< The most that is left of any of those.
};

}  // namespace hawkes_cumulants::detail::adjoint
