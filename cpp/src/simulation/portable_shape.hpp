#pragma once

#include <memory>
#include <numbers>
#include <optional>
#include <string_view>

#include "hawkes_cumulants/detail/shape.hpp"
#include "model/exponential_mixture.hpp"
#include "quadrature/piecewise.hpp"
#include "runtime/portable_math.hpp"

namespace hawkes_cumulants::detail::sampling {

inline constexpr double kOneFold = 1 / std::numbers::e;

/// A rising shape over exp(−slow_rate · lag), where `gap` is the fast rate less the slow one.
inline double portably_risen(double rise_rate, double gap, double lag) {
  return gap == 0 ? rise_rate * lag : rise_rate / gap * -portable::expm1(-gap * lag);
}

/// A shape as the simulator uses it: with portable arithmetic, and with what it must know of signs
/// and tails.
class PortableShape {
 public:
  /// Good for lags up to `reach`, which may be infinite. `name` is what errors call a custom shape.
  PortableShape(Shape shape, double reach, std::string_view name);

  [[nodiscard]] const Shape& parameters() const { return parameters_; }

  /// The polynomials of a custom shape; null for a built-in one.
  [[nodiscard]] const Piecewise* sampled() const { return sampled_.get(); }

  /// The exponentials of a power law, if its reach is finite; or else null.
  [[nodiscard]] const ExponentialMixture* mixture() const { return mixture_.get(); }

  /// The value at a lag of 0 or more.
  double operator()(double lag) const;

  /// That of a rising shape, over exp(−slow_rate · lag).
  [[nodiscard]] double risen(double lag) const {
    const double gap = parameters_.fast_rate() - parameters_.slow_rate();
    return portably_risen(parameters_.rise_rate, gap, lag);
  }

  /// A lag past which every value is 0.
  [[nodiscard]] double end() const;

  /// Whether weight · shape is positive at some lag.
  [[nodiscard]] bool excites(double weight) const {
    return (weight > 0 && positive_) || (weight < 0 && negative_);
  }

  /// About the lag past which `share` of the integral of |shape|^power is left.
  [[nodiscard]] double fades(double share, int power) const;

  /// The integral from each lag to infinity, as `factor` times a shape.
  struct Tail;

  /// Nothing unless the shape is a power law, or a custom one. Its reach is infinite.
  [[nodiscard]] std::optional<Tail> slow_tail() const;

 private:
  explicit PortableShape(Piecewise sampled);

  Shape parameters_;
  std::shared_ptr<const Piecewise> sampled_;
  std::shared_ptr<const ExponentialMixture> mixture_;
  bool positive_ = true;
  bool negative_ = false;
};

struct PortableShape::Tail {
  double factor;
  PortableShape shape;
};

}  // namespace hawkes_cumulants::detail::sampling
