#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "hawkes_cumulants/detail/shape.hpp"
#include "quadrature/sampler.hpp"

namespace hawkes_cumulants::detail {

/// A rising shape over exp(−slow_rate · lag). It keeps its digits as the two rates meet.
double risen(const Shape& shape, double lag);

/// What the sampler needs to know of a custom shape, for lags up to `reach`.
SampleRequest lag_request(const Shape& shape, double reach, std::string_view name);

/// The shortest time over which a shape changes, or a guess of it from lags up to `reach`. It may
/// be infinite.
double time_scale_of(const Shape& shape, double reach, std::string_view name);

/// A shape made ready to evaluate, from any thread. A custom one is sampled here, once.
class ShapeFunction {
 public:
  /// Good for lags up to `reach`, which may be infinite. `name` is what errors call a custom shape.
  ShapeFunction(Shape shape, double reach, std::string_view name);
  /// With polynomials that stand for the shape.
  ShapeFunction(Shape shape, Piecewise sampled);

  [[nodiscard]] const Shape& shape() const { return shape_; }

  /// The value at a lag: 0 if that is negative or past the support.
  double operator()(double lag) const;

  /// The integral over all lags, of a function whose reach is infinite. It may be infinite.
  [[nodiscard]] double integral() const;

  /// The inverse of the shortest time over which a built-in shape changes; 0 for a custom one.
  [[nodiscard]] double rate() const;

  /// The polynomials that stand for the shape, as for every custom one; or else null.
  [[nodiscard]] const Piecewise* sampled() const { return sampled_.get(); }

 private:
  Shape shape_;
  std::shared_ptr<const Piecewise> sampled_;
};

}  // namespace hawkes_cumulants::detail
