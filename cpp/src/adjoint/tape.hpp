#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "adjoint/problem.hpp"
#include "recursion/cumulant_table.hpp"
#include "sweep/trajectory.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The moments M_S of a whole backward sweep, kept for the forward one to read. The two clocks are
/// each other's opposites.
///
/// They are needed at every time and not only under one integral, so its steps are shorter than
/// those that the cumulant itself takes.
class Tape final : private Reader {
 public:
  /// One step of the backward sweep.
  struct Checkpoint {
    Time from;  ///< On the forward clock.
    bool follows_breakpoint;
    double sensitivity;  ///< Of the derivatives to its tails: less where the moments have faded.
  };

  /// `copies` says how many tapes may fill memory at once.
  Tape(const Problem& problem, std::size_t copies, Job& job);

  /// Sweeps backward for one point, until the model starts or the moments have died out. Returns
  /// the relative error that this leaves in the derivatives.
  ErrorEstimate record(const Point& point, VolterraSolver& solver, Accuracy accuracy);

  /// The latest first. The moments are 0 before the last, and from end() on.
  [[nodiscard]] std::span<const Checkpoint> checkpoints() const { return checkpoints_; }
  [[nodiscard]] Time end() const { return -moments_.edges().front(); }

  /// As [set][neuron], from the first multiset that is not empty. It has a step for each
  /// checkpoint.
  [[nodiscard]] const Trajectory& moments() const { return moments_; }

  /// The moment for a spike just before the model starts.
  [[nodiscard]] double before_start(std::size_t set, std::size_t neuron) const {
    return before_start_[set * problem_.model.size() + neuron];
  }

 private:
  [[nodiscard]] double initial_step(Time interval_start) const override;
  Sensitivity weigh(const Panel& panel, const LocalError& error) override;
  Rest read(const Panel& panel) override;

  [[nodiscard]] double share_left(const Panel& panel);
  [[nodiscard]] double sensitivity() const;

  const Problem& problem_;
  Job& job_;
  CumulantTable table_;
  double faint_;  ///< Under this share of its peak, an entry's digits matter less and less.

  Trajectory moments_;
  std::vector<Checkpoint> checkpoints_;
  std::vector<double> before_start_;

  // Of the sweep that is under way.
  const Source* source_ = nullptr;
  const VolterraSolver* solver_ = nullptr;
  Time end_ = 0;
  std::vector<double> peaks_;   ///< Of each entry, since the last breakpoint,
  std::vector<double> masses_;  ///< and about its integral.
  double share_ = 1;            ///< The most that is left of any of those.
};

}  // namespace hawkes_cumulants::detail::adjoint
