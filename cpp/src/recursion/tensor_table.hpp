#pragma once

#include <cstddef>
#include <vector>

#include "recursion/cumulant_table.hpp"

namespace hawkes_cumulants::detail {

/// The highest order of a tensor of many observables, which is neither solved nor held.
///
/// With r the mean rate, Σ_j ∫ M_S ν_j dx = Σ_j ∫ R_S r_j dx, and R_S = Σ κ_T · M_{S∖T}. So this
/// table is integrated against r, and all its integrals are matrix products of lower entries.
class TensorTable final : public Integrands {
 public:
  /// The integrands are the multisets of the highest order, which is at least 2.
  TensorTable(const Multisets& sets, std::size_t neurons, Job& job);

  [[nodiscard]] std::size_t entries() const override { return lower_.entries(); }
  double enter(const Source& source, const VolterraSolver& solver) override;
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                  ErrorControl& control) override {
    return lower_.fill(panel, source, solver, control);
  }

  [[nodiscard]] std::size_t integrands() const override { return sets_.size() - entries(); }
  std::span<const Samples> integrand(std::size_t /*k*/) override { return {}; }
  [[nodiscard]] std::size_t entry_of(std::size_t /*k*/) const override { return 0; }
  void measure(std::span<double> sizes, const ErrorControl& control) override;
  void integrate(const ImmigrantWeights& weights, const LocalError& error,
                 const ErrorControl& control, std::span<Integral> shares) override;

  [[nodiscard]] std::size_t roots() const override { return lower_.roots(); }
  [[nodiscard]] std::size_t root(std::size_t k) const override { return lower_.root(k); }
  [[nodiscard]] std::size_t order() const override { return sets_.order(); }

 private:
  /// Measures of κ or of M, each laid out [multiset][neuron].
  struct Outline {
    std::vector<double> mean;    ///< Of the absolute value.
    std::vector<double> peak;    ///< Likewise.
    std::vector<double> end;     ///< Likewise.
    std::vector<double> spread;  ///< The error of interpolating its square, over the peak.
    std::vector<double> gain;    ///< How much smaller that of an integral is.
  };

  /// Calls add(k, Σ ways · Σ_i left[block][i] · weights[i] · right[rest][i], …) for each integrand
  /// k, with the sum over its splits, which it is given too.
  template <class Add>
  void contract(const double* left, std::span<const double> weights, const double* right,
                const Add& add);
  void multiply_sizes(std::size_t size, const double* left, std::span<const double> weights,
                      const double* right);
  void trace(std::span<const Samples> entries, const ErrorControl& control, Outline& outline) const;

  const Multisets& sets_;
  std::size_t neurons_;
  Job& job_;
  Multisets lower_sets_;
  CumulantTable lower_;
  Outline kappa_;
  Outline moment_;

  Buffer<double> products_;             ///< A row for each block, over the rests that complete it.
  std::vector<std::ptrdiff_t> row_of_;  ///< The product of a split is at row_of_[block] + rest.
};

}  // namespace hawkes_cumulants::detail
