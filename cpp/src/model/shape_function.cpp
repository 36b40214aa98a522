#include "model/shape_function.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

double risen(const Shape& shape, double lag) {
  const double gap = shape.fast_rate() - shape.slow_rate();
  return gap == 0 ? shape.rise_rate * lag : shape.rise_rate / gap * -std::expm1(-gap * lag);
}

SampleRequest lag_request(const Shape& shape, double reach, std::string_view name) {
  return {.name = name,
          // A reach of 0 still needs the value at lag 0.
          .to = std::min(reach > 0 ? reach : 1e-100, shape.support),
          .breaks = shape.breaks,
          .of_lag = true,
          .resolution = shape.resolution,
          .time_scale = shape.time_scale};
}

double time_scale_of(const Shape& shape, double reach, std::string_view name) {
  if (shape.kind == Shape::Kind::rising) {
    return 1 /
           std::min(shape.fast_rate(), 100 * shape.slow_rate());  // A shorter rise is but a jump.
  }
  if (shape.kind != Shape::Kind::custom) return 1 / ShapeFunction(shape, reach, name).rate();
  if (!(reach > 0)) return kInfinity;
  return std::min(shape.support,
                  time_scale_of(shape.function, std::min(reach, shape.support), name));
}

ShapeFunction::ShapeFunction(Shape shape, double reach, std::string_view name)
    : shape_(std::move(shape)) {
  if (shape_.kind != Shape::Kind::custom) return;
  sampled_ = std::make_shared<const Piecewise>(
      sample_function(shape_.function, lag_request(shape_, reach, name)));
}

ShapeFunction::ShapeFunction(Shape shape, Piecewise sampled)
    : shape_(std::move(shape)), sampled_(std::make_shared<const Piecewise>(std::move(sampled))) {}

double ShapeFunction::operator()(double lag) const {
  if (lag < 0) return 0;
  switch (shape_.kind) {
    case Shape::Kind::step:
      return 1;
    case Shape::Kind::exponential:
      return std::exp(-shape_.decay * lag);
    case Shape::Kind::rising: {
      const double fading = std::exp(-shape_.slow_rate() * lag);
      return fading == 0 ? 0 : risen(shape_, lag) * fading;
    }
    case Shape::Kind::power_law:
      return std::exp(-shape_.exponent * std::log1p(lag / shape_.scale));
    case Shape::Kind::custom:
      break;
  }
  return sampled_->value(lag);
}

double ShapeFunction::integral() const {
  if (sampled_) return sampled_->integral();
  if (shape_.decay > 0) return 1 / shape_.decay;
  if (shape_.exponent > 1) return shape_.scale / (shape_.exponent - 1);
  return kInfinity;
}

double ShapeFunction::rate() const {
  if (shape_.kind != Shape::Kind::power_law) return shape_.fast_rate();
  return std::max(shape_.exponent, 1.0) / shape_.scale;
}

}  // namespace hawkes_cumulants::detail
