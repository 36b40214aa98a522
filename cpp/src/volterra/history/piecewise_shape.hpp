#pragma once

#include <array>
#include <optional>
#include <vector>

#include "quadrature/piecewise.hpp"
#include "volterra/history/convolver.hpp"

namespace hawkes_cumulants::detail {

/// A power law or a custom shape as polynomial pieces, from lag 0 to a horizon.
class PiecewiseShape {
 public:
  /// A piece on [0, 1]: its size, times a Legendre series that ends where rounding begins.
  struct Polynomial {
    double size = 0;
    std::size_t degree = 0;
    std::array<double, kNodes> coefficients{};

    explicit Polynomial(const Samples& values);

    /// The series alone, by Clenshaw's recurrence.
    template <std::size_t Count>
    [[nodiscard]] std::array<double, Count> at(const std::array<double, Count>& places) const {
      std::array<double, Count> sum;
      std::array<double, Count> before{};
      sum.fill(coefficients[degree]);
      for (std::size_t n = degree; n-- > 0;) {
        const auto k = static_cast<double>(n);
        const double rise = (2 * k + 1) / (k + 1);
        const double fall = (k + 1) / (k + 2);
        for (std::size_t i = 0; i < Count; ++i) {
          const double next =
              rise * (2 * places[i] - 1) * sum[i] + (coefficients[n] - fall * before[i]);
          before[i] = sum[i];
          sum[i] = next;
        }
      }
      return sum;
    }
  };

  /// An endless tail is bent down past any lag that can be observed, keeping its integral, so that
  /// a stationary sweep can reach its end.
  PiecewiseShape(const Shape& shape, double horizon);

  /// These very pieces, whose end is no corner.
  explicit PiecewiseShape(Piecewise pieces);

  /// The first piece past the slivers around a singular start.
  [[nodiscard]] std::size_t first_bulk() const { return first_bulk_; }
  [[nodiscard]] const Piecewise& pieces() const { return pieces_; }
  [[nodiscard]] const Outline& outline() const { return outline_; }

  [[nodiscard]] const Polynomial& polynomial(std::size_t piece) const {
    return polynomials_[piece];
  }

  /// Its degree at these lags, if they lie in one piece or past the last.
  [[nodiscard]] std::optional<std::size_t> degree(double from, double to) const;

  /// Sets `values` to a multiple of it, at the nodes of a window of lags.
  void sample_at(double from, double width, double factor, Samples& values) const;

  /// About its largest size at these lags; 0 only if it is 0 at them all.
  [[nodiscard]] double largest(double from, double to) const;

  /// The longest window, among these lags, on which it is sure to be one polynomial.
  [[nodiscard]] double smooth_length(double from, double to) const;

 private:
  void trace_outline(double horizon);
  void find_corners(double horizon, double mass);

  Piecewise pieces_;
  std::vector<Polynomial> polynomials_;
  Outline outline_{};
  std::size_t first_bulk_ = 0;
};

}  // namespace hawkes_cumulants::detail
