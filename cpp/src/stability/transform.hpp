#pragma once

#include <complex>
#include <memory>
#include <vector>

#include "hawkes_cumulants/detail/shape.hpp"

namespace hawkes_cumulants::detail {

class PiecewiseShape;

/// The Fourier transform of a kernel's shape, whose integral must be finite.
class Transform {
 public:
  explicit Transform(const Shape& shape);

  /// ∫ shape(u) exp(−i ω u) du.
  std::complex<double> operator()(double omega) const;

  /// A bound on its modulus at all frequencies from ω ≥ 0 up. At 0 it is ∫|shape|, or a little more
  /// if the shape changes sign.
  [[nodiscard]] double bound(double omega) const;

  /// The lag past which the shape hardly adds to that bound, so that the transform changes little
  /// over frequencies closer than its inverse.
  [[nodiscard]] double reach(double omega) const;

  /// Whether the shape is nowhere negative.
  [[nodiscard]] bool is_positive() const { return positive_; }

 private:
  /// What is left of the shape from one of its edges on.
  struct Rest {
    double mass;
    double variation;

    [[nodiscard]] double bound(double omega) const {
      return mass * omega <= variation ? mass : variation / omega;
    }
  };

  double decay_;
  double rise_rate_;  ///< 0 unless the shape is a rising one.
  double slow_rate_;
  bool positive_ = true;
  std::shared_ptr<const PiecewiseShape> piecewise_;  ///< Null for an exponential or rising shape.
  std::vector<Rest> rests_;
};

}  // namespace hawkes_cumulants::detail
