#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "adjoint/kernel_derivatives.hpp"
#include "adjoint/time_derivative.hpp"
#include "hawkes_cumulants/gradient.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The whole gradient, one point at a time: a backward sweep onto the tape, and a forward sweep of
/// the adjoint, which this reads.
class Derivatives final : private Reader {
 public:
  /// `copies` says how many of these may be at work at once.
  Derivatives(const Problem& problem, std::size_t copies, Job& job);

  /// Sets one point of every derivative in the result, which holds zeros there.
  void compute(std::size_t number, Gradient& result);

 private:
  /// A potential or an intensity in an observable: the signals that hold a parameter themselves.
  struct Reading {
    double time;
    std::size_t observable;
    std::size_t neuron;
    const SignalTerm* signal;
    Trace trace{};  ///< Of a potential: u_{A∖k} so far, through its own filter.
  };

  void list_readings();
  [[nodiscard]] std::vector<Time> list_breakpoints();
  void take_past(Reading& reading);
  void take(const Reading& reading);

  [[nodiscard]] double first_length(Time interval_start) const override;
  double excess(const Panel& panel, const LocalError& local_error) override;
  bool read(const Panel& panel, const LocalError& local_error) override;

  const Problem& problem_;
  Job& job_;
  std::unique_ptr<VolterraSolver> backward_;
  std::unique_ptr<VolterraSolver> forward_;
  Tape tape_;
  AdjointTable table_;
  KernelDerivatives kernels_;

  // Of the point that is under way.
  Point point_{};
  std::vector<Reading> readings_;  ///< Those still to come, the next one last.
  std::vector<Time> upsets_;       ///< The breaks after which the adjoint has transients. Rising.
  std::vector<double> baseline_;
  std::vector<double> tau_;  ///< For each distinct observable.
  std::optional<TimeDerivative> time_;
};

}  // namespace hawkes_cumulants::detail::adjoint
