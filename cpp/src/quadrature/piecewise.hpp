#pragma once

#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "quadrature/panel_rule.hpp"
#include "quadrature/remainder.hpp"

namespace hawkes_cumulants::detail {

/// One side of a place where a function grows without bound. Between `at` and `at + reach` it is
/// not sampled, and a constant with the same integral stands for it.
struct Pole {
  double at;
  double reach;   ///< Negative on the left side.
  double excess;  ///< What the constant lacks of that integral: 0, or an infinity.
};

/// A function with `width` components, as one polynomial for each between neighbouring edges.
struct Piecewise {
  std::vector<double> edges;     ///< Rising. Empty if there is no piece.
  std::vector<Samples> samples;  ///< [piece][component]
  std::size_t width = 1;
  std::vector<Pole> poles{};
  bool is_heavy = false;  ///< Whether it goes on past the last edge, as a power law.
  double rest = 0;        ///< The integral of that. It may be infinite.

  /// ∫|f| between the edges, summed over the components; or if the rest is infinite, up to the
  /// tail.
  double bulk = 0;

  // These are relative to that, and at most 1.
  double error = 0;      ///< What noise, jumps and poles left between the edges.
  double end_error = 0;  ///< That of the integrals at the poles and of the rest.

  [[nodiscard]] std::size_t pieces() const { return edges.empty() ? 0 : edges.size() - 1; }
  [[nodiscard]] double length(std::size_t piece) const { return edges[piece + 1] - edges[piece]; }

  /// The piece that holds x; the first or the last if x is outside.
  [[nodiscard]] std::size_t find(double x) const;

  /// The value at x + shift, which is 0 outside the edges. A small shift keeps its digits, however
  /// large x is. `magnitude` gets the sum of the absolute values of its terms.
  [[nodiscard]] double value(double x, std::size_t component = 0, double shift = 0,
                             double* magnitude = nullptr) const;

  /// Whether x is so near a pole that the value there is not known.
  [[nodiscard]] bool is_at_pole(double x) const;

  /// Of one component, between two places in either order.
  [[nodiscard]] Mass mass(double a, double b, std::size_t component = 0) const;

  /// What a power law holds beyond `origin + reach`, judged by the rungs that lead there: from
  /// further out if their `ratio` is kRung, and from nearer the origin if it is 1 / kRung.
  [[nodiscard]] Remainder remainder(double origin, double reach, double ratio,
                                    std::size_t component = 0) const;

  /// The integral of the first component, with the rest. It may be infinite.
  [[nodiscard]] double integral() const;

  /// Throws std::invalid_argument, calling the function `name`, if a pole has no finite integral.
  void require_integrable(std::string_view name) const;
};

}  // namespace hawkes_cumulants::detail
