#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "recursion/cumulant_table.hpp"
#include "sweep/trajectory.hpp"

namespace hawkes_cumulants::detail::longrun {

/// The solutions of M = f + Γ M for several functions f, kept from the time 0 of their sweep on.
class Recording final : private Reader {
 public:
  /// Sweeps to `end`, or until the rest would add nothing to ∫ M(s + lag) M(s) ds at lags up to
  /// `longest_lag`. The job has `spent` bytes already.
  struct Plan {
    std::size_t functions;
    std::size_t neurons;
    Time end;
    double longest_lag;
    double slowest;  ///< The longest time constant of the kernel.
    double spent;
    Accuracy accuracy;
    double discount_rate = 0;  ///< That of the solver's Readings, if M is read only through those.
  };
  Recording(Source& source, VolterraSolver& solver, const Plan& plan, Job& job);

  /// Its components are laid out [function][neuron].
  [[nodiscard]] const Trajectory& solution() const { return solution_; }

  /// The edges up to where the rest of ∫|M| is negligible.
  [[nodiscard]] std::span<const Time> bulk() const;

  /// The largest error of any value, relative to the largest from that time on, or to the least
  /// scale if that is more.
  [[nodiscard]] const ErrorEstimate& error() const { return error_; }

  /// Where inhibition makes M far smaller than f, of which it is a remainder, f sets the scale.
  /// Where a pulse ends and M may fall to 0, what is still on its way round does.
  [[nodiscard]] double least_scale(std::size_t function, double time) const;

 private:
  /// Of one function on one step.
  struct Measures {
    double size = 0;
    double least_scale = 0;
    double tail = 0;
    double rounding = 0;  ///< Absolute.
  };

  Sensitivity weigh(const Panel& panel, const LocalError& error) override;
  Rest read(const Panel& panel) override;
  [[nodiscard]] double largest(std::size_t step) const;
  [[nodiscard]] bool has_died_out();

  Plan plan_;
  const Source& source_;
  const VolterraSolver& solver_;
  Multisets sets_;
  CumulantTable table_;
  ErrorControl control_;

  Trajectory solution_;
  std::vector<std::vector<Measures>> measures_;  ///< [step][function]
  std::vector<Measures> tried_;                  ///< Of the step being tried.
  std::vector<Samples> given_;                   ///< One f.
  std::vector<double> peaks_;                    ///< Of each function, from the longest lag on.
  ErrorEstimate error_{1};
};

}  // namespace hawkes_cumulants::detail::longrun
