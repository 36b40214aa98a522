/// The sums over a target's spikes that make its log-likelihood and the derivatives of that.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "inference/rate.hpp"
#include "runtime/buffer.hpp"
#include "runtime/double_double.hpp"

namespace hawkes_cumulants::detail::inference {

/// The features at some times, as in a Block, and the baseline's step at each.
struct Rows {
  std::size_t count;
  const double* values;
  const std::uint32_t* steps;  ///< Null if there is only one.
};

/// Below a floor, the logarithm goes on as its Taylor polynomial of degree 2 (Owen, 2001, §3.14).
/// So all parameters have a finite likelihood, and a maximum above the floors is the true one.
struct Floors {
  double least = 0;
  /// Unless empty, a spike's floor is at least each |feature| there times its entry.
  std::vector<double> per_feature{};
};

/// With x the features at a spike, among them a 1 for its step: Σ log λ, Σ x / λ and Σ x xᵀ / λ².
class RowSums {
 public:
  RowSums(std::size_t steps, std::size_t features, bool with_derivatives);
  static double bytes(std::size_t steps, std::size_t features);

  void clear();
  void add_spikes(const Rows& rows, std::span<const double> parameters, const Floors& floors);
  /// Adds x xᵀ / slope to the last sum: the curvature of ∫ max(λ, 0) from a crossing.
  void add_crossings(const Rows& rows, const double* slopes);

  [[nodiscard]] double logs() const { return logs_.high; }
  [[nodiscard]] bool is_floored() const { return is_floored_; }
  [[nodiscard]] double score(std::size_t parameter) const;
  /// For a ≥ b.
  [[nodiscard]] double information(std::size_t a, std::size_t b) const;

 private:
  [[nodiscard]] double* column(std::size_t k) const { return &columns_[k * kBlockRows]; }
  void reset_factors();
  void raise_to_floors(const Rows& rows, double least, std::span<const double> per_feature);
  void add_products(const Rows& rows);

  std::size_t steps_;
  std::size_t size_;   ///< The number of features.
  std::size_t width_;  ///< That of the columns, with padding; 2 without derivatives.
  bool with_derivatives_;
  /// Each row's scale, such as 1 / λ; then its factor in the score; and then the scaled features.
  Buffer<double> columns_;
  std::vector<double> products_;  ///< Of the columns, in the lower triangle.
  std::vector<double> by_step_;   ///< Those with the first column, for each step.
  bool has_unit_factors_ = false;
  DoubleDouble logs_;
  bool is_floored_ = false;
};

}  // namespace hawkes_cumulants::detail::inference
