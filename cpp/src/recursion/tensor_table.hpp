#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "recursion/cumulant_table.hpp"

namespace hawkes_cumulants::detail {

/// For each neuron, the weights on a panel's nodes that integrate against r, and against abs(r).
struct ImmigrantWeights {
  std::span<const Samples> plain;
  std::span<const Samples> absolute;
};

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
  [[nodiscard]] std::size_t roots() const override { return lower_.roots(); }
  [[nodiscard]] std::size_t root(std::size_t k) const override { return lower_.root(k); }
  [[nodiscard]] std::size_t order() const override { return sets_.order(); }

  /// Measures the entries on a panel that has been filled, for all that follows.
  void outline(const ErrorControl& control);
  /// About the most relative error that interpolation leaves in any integral over the panel.
  [[nodiscard]] double error_bound(const ImmigrantWeights& weights) const;
  /// Adds the panel to the table's sums. Its entries have this `relative` error.
  void integrate(const ImmigrantWeights& weights, double relative, const ErrorControl& control);
  /// Empties the sums into the integrals.
  void collect(std::span<Integral> integrals);
  /// Sets each integrand's size at the end of the panel. The sums must be empty.
  void measure(std::span<double> sizes);

 private:
  enum Sum : std::uint8_t { kValue, kScale, kTruncation, kRounding, kSums };

  /// Measures of κ or of M, each laid out [multiset][neuron].
  struct Outline {
    std::vector<double> mean;    ///< Of the absolute value.
    std::vector<double> peak;    ///< Likewise.
    std::vector<double> end;     ///< Likewise.
    std::vector<double> spread;  ///< The error of interpolating its square, over the peak.
    std::vector<double> gain;    ///< How much smaller that of an integral is.
  };

  /// Adds Σ_i left[block][i] · weights[i] · right[rest][i] to a sum, for each split.
  void add_products(Sum sum, const double* left, std::span<const double> weights,
                    const double* right);
  void multiply_sizes(std::size_t size, double* sums, const double* left,
                      std::span<const double> weights, const double* right);
  /// Calls take(k, sums) with those over the splits of each integrand k, and clears them.
  template <std::size_t Count, class Take>
  void contract(const Take& take);
  void trace(std::span<const Samples> entries, const ErrorControl& control, Outline& outline) const;

  const Multisets& sets_;
  std::size_t neurons_;
  Job& job_;
  Multisets lower_sets_;
  CumulantTable lower_;
  Outline kappa_;
  Outline moment_;

  std::array<std::vector<double>, kSums>
      products_;                        ///< A row for each block, over the rests that complete it.
  std::vector<std::ptrdiff_t> row_of_;  ///< The product of a split is at row_of_[block] + rest.
};

}  // namespace hawkes_cumulants::detail
