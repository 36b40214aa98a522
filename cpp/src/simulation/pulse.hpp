#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "hawkes_cumulants/detail/shape.hpp"
#include "quadrature/piecewise.hpp"

namespace hawkes_cumulants::detail::sampling {

/// A shape as the simulator uses it: with portable arithmetic, and with what it must know of signs
/// and tails.
class Pulse {
 public:
  /// Good for lags up to `reach`, which may be infinite. `name` is what errors call a custom shape.
  Pulse(Shape shape, double reach, std::string_view name);

  [[nodiscard]] const Shape& shape() const { return shape_; }

  /// The polynomials of a custom shape; null for a built-in one.
  [[nodiscard]] const Piecewise* sampled() const { return sampled_.get(); }

  /// The value at a lag of 0 or more.
  double operator()(double lag) const;

  /// A lag past which every value is 0.
  [[nodiscard]] double end() const;

  /// Whether weight · pulse is positive at some lag.
  [[nodiscard]] bool excites(double weight) const {
    return (weight > 0 && positive_) || (weight < 0 && negative_);
  }

  /// About the lag past which `share` of the integral of |pulse|^power is left.
  [[nodiscard]] double fades(double share, int power) const;

  /// The integral from each lag to infinity, as `factor` times a pulse.
  struct Tail;

  /// Nothing unless the shape is a power law, or a custom one. Its reach is infinite.
  [[nodiscard]] std::optional<Tail> slow_tail() const;

 private:
  explicit Pulse(Piecewise sampled);

  Shape shape_;
  std::shared_ptr<const Piecewise> sampled_;
  bool positive_ = true;
  bool negative_ = false;
};

struct Pulse::Tail {
  double factor;
  Pulse pulse;
};

}  // namespace hawkes_cumulants::detail::sampling
