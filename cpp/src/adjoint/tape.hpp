#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "adjoint/problem.hpp"
#include "recursion/cumulant_table.hpp"
#include "recursion/integrate.hpp"
#include "sweep/trajectory.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The moments M_S of a whole backward sweep, kept for the forward one to read. The two clocks are
/// each other's opposites.
///
/// They are needed at every time and not only under one integral. So it follows the cumulant's own
/// sweep for as long as that is fine enough, and otherwise takes a sweep with shorter steps.
class Tape final : public Follower, private Reader {
 public:
  /// One step of the backward sweep.
  struct Checkpoint {
    Time from;  ///< On the forward clock.
    bool follows_breakpoint;
    double sensitivity;  ///< Of the derivatives to its tails: less where the moments have faded.
  };

  /// `copies` says how many tapes may fill memory at once.
  Tape(const Problem& problem, std::size_t copies, Job& job);

  /// What following the cumulant's sweep has left on the tape.
  struct Followed {
    Point point;             ///< With the clock of that sweep.
    ErrorEstimate relative;  ///< As from record().
  };

  /// Hands that over, once, if it serves.
  std::optional<Followed> take_followed() { return std::exchange(followed_, std::nullopt); }

  /// Sweeps backward for one point, until the model starts or the moments have died out. Returns
  /// the relative error that this leaves in the derivatives.
  ErrorEstimate record(const Point& point, VolterraSolver& solver, Accuracy accuracy);

  /// The latest first. The moments are 0 before the last, and from latest() on.
  [[nodiscard]] std::span<const Checkpoint> checkpoints() const { return checkpoints_; }
  [[nodiscard]] Time latest() const { return -moments_.edges().front(); }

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

  void begin(const Shifts& shifts, const Source& source) override;
  void follow(const Panel& panel, const LocalError& error, const CumulantTable& table) override;
  void end(const Integral& value, CumulantTable& table, VolterraSolver& solver,
           ErrorControl& control) override;

  void rewind(const Point& point, const Source& source);
  [[nodiscard]] bool jumps_at_start() const;
  [[nodiscard]] double error_of(const Panel& panel, const LocalError& error,
                                const CumulantTable& table) const;
  [[nodiscard]] double tail_at_reading(const Panel& panel, const CumulantTable& table) const;
  [[nodiscard]] double instant() const;
  [[nodiscard]] bool shows_start(const Integral& value, const CumulantTable& table) const;

  void keep_before_start(const CumulantTable& table);
  Rest keep(const Panel& panel, const CumulantTable& table);
  [[nodiscard]] double share_left(const Panel& panel, const CumulantTable& table);
  [[nodiscard]] double sensitivity() const;

  const Problem& problem_;
  Job& job_;
  CumulantTable table_;
  double faint_;  ///< Under this share of its peak, an entry's digits matter less and less.

  Trajectory moments_;
  std::vector<Checkpoint> checkpoints_;
  std::vector<double> before_start_;
  std::optional<Followed> followed_;
  Panel last_{};  ///< The last step that was followed.

  // Of the sweep that is under way.
  const Source* source_ = nullptr;
  const VolterraSolver* solver_ = nullptr;
  Time end_ = 0;
  std::vector<double> peaks_;   ///< Of each entry, since the last breakpoint,
  std::vector<double> masses_;  ///< and about its integral.
  double share_ = 1;            ///< The most that is left of any of those.
};

}  // namespace hawkes_cumulants::detail::adjoint
