#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "adjoint/kernel_derivatives.hpp"
#include "adjoint/time_derivative.hpp"
#include "sources/immigrant_source.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The whole gradient, one point at a time: a backward sweep onto the tape, and a forward sweep of
/// the adjoint, which this reads.
class Derivatives final : private Reader {
 public:
  /// The tape must outlive it, and may have followed the cumulant's sweep.
  Derivatives(const Problem& problem, Tape& tape, Job& job);

  /// The fields at one point: those of KernelDerivatives, then the baseline, tau, the signals' rise
  /// and time. `value` is the cumulant there.
  std::vector<Field> compute(std::size_t number, const Integral& value);

 private:
  /// A potential or an intensity in an observable: the signals that hold a parameter themselves.
  struct Reading {
    double time;
    std::size_t observable;
    Counted spikes;
    const SignalTerm* signal;
    Stages stages;  ///< Of a potential,
    Trace trace{};  ///< with u_{A∖k} so far through them.
  };

  ErrorEstimate fill_tape(std::size_t number, Accuracy accuracy);
  std::vector<Field> sweep_twice(std::size_t number, const Integral& value, Accuracy accuracy);
  void list_readings();
  [[nodiscard]] ImmigrantSource make_source();
  void take_past(Reading& reading);
  [[nodiscard]] Samples density_of(const Reading& reading) const;
  void take_potential(const Reading& reading, double density);

  [[nodiscard]] double initial_step(Time interval_start) const override;
  Sensitivity weigh(const Panel& panel, const LocalError& error) override;
  Rest read(const Panel& panel) override;

  const Problem& problem_;
  Job& job_;
  std::unique_ptr<VolterraSolver> backward_;  ///< Made when the tape first needs it.
  std::unique_ptr<VolterraSolver> forward_;
  Tape& tape_;
  AdjointTable table_;
  NeuronView view_;
  KernelDerivatives kernels_;

  // Of the point that is under way.
  Point point_{};
  std::vector<Reading> readings_;  ///< Those still to come, the next one last.
  std::vector<Time>
      transients_;  ///< The breakpoints after which the adjoint has transients. Rising.
  std::vector<Sum> baseline_;
  std::vector<Sum> tau_;     ///< For each distinct observable,
  std::vector<Sum> rise_;    ///< likewise.
  bool rise_jumps_ = false;  ///< Whether any rise would make the cumulant jump.
  std::optional<TimeDerivative> time_;
};

}  // namespace hawkes_cumulants::detail::adjoint
