#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "hawkes_cumulants/function.hpp"
#include "quadrature/panel_rule.hpp"

namespace hawkes_cumulants::detail {

/// A function with `width` components, as one polynomial for each between neighbouring edges.
struct Piecewise {
  std::vector<double> edges;     ///< Rising. Empty if there is no piece.
  std::vector<Samples> samples;  ///< [piece][component]
  std::size_t width = 1;
  double error = 0;  ///< The relative error that noise in the function left, if any.
  double rest = 0;   ///< The integral past the last edge of an endless range. It may be infinite.

  [[nodiscard]] std::size_t pieces() const { return edges.empty() ? 0 : edges.size() - 1; }

  /// The piece that holds x; the first or the last if x is outside.
  [[nodiscard]] std::size_t find(double x) const;

  /// The value at x + shift, which is 0 outside the edges. A small shift keeps its digits, however
  /// large x is. `magnitude` gets the sum of the absolute values of its terms.
  [[nodiscard]] double value(double x, std::size_t component = 0, double shift = 0,
                             double* magnitude = nullptr) const;

  /// The integral of the first component, with the rest.
  [[nodiscard]] double integral() const;
};

/// The function's values at the times: one row of them, or `rows`. Throws std::invalid_argument,
/// calling the function `name`, for any other number of values or for one that is not finite.
std::vector<double> evaluate(const Function& function, std::span<const double> times,
                             std::string_view name, std::size_t rows = 1);

/// Samples a function on [from, to] by bisection, to about 1e-13 of its local size, with an edge at
/// each break inside. The function returns one row of values, or `rows` of them; `name` is what
/// errors call it. With `to` infinite, sampling ends where the rest of ∫|f| is negligible.
/// Throws AccuracyError if the function needs too many pieces.
Piecewise sample_function(const Function& function, double from, double to,
                          std::span<const double> breaks, std::string_view name,
                          std::size_t rows = 1);

}  // namespace hawkes_cumulants::detail
