/// Upper bounds of rates, whose integrals can be inverted. A Poisson process with such a rate moves
/// from one point to the next by gathering an exponentially distributed mass. Thinning then gives
/// the rate itself (Lewis and Shedler, 1979).
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "quadrature/piecewise.hpp"
#include "runtime/portable_math.hpp"
#include "simulation/portable_shape.hpp"

namespace hawkes_cumulants::detail::sampling {

/// A step function that is nowhere negative.
class Staircase {
 public:
  Staircase() = default;
  /// heights[k] holds from edges[k] to edges[k + 1].
  Staircase(std::vector<double> edges, std::vector<double> heights);

  [[nodiscard]] double total() const { return masses_.back(); }
  [[nodiscard]] double height(std::size_t step) const { return heights_[step]; }

  /// The integral up to x.
  [[nodiscard]] double mass_before(double x) const;

  /// The step in which the integral reaches a mass below the total. It is `from` or a later one.
  [[nodiscard]] std::size_t step_of(double mass, std::size_t from = 0) const {
    if (mass < masses_[from + 1]) return from;
    const auto after = std::upper_bound(masses_.begin(), masses_.end(), mass);
    return static_cast<std::size_t>(after - masses_.begin()) - 1;
  }

  /// The point in that step at which it does.
  [[nodiscard]] double point_of(double mass, std::size_t step) const {
    return std::min(edges_[step] + (mass - masses_[step]) / heights_[step], edges_[step + 1]);
  }

 private:
  std::vector<double> edges_;
  std::vector<double> heights_;
  std::vector<double> masses_{0.0};
};

/// Steps that are nowhere below 0, nor below sign · function.
struct Ceiling {
  std::vector<double> edges;
  std::vector<double> heights;  ///< [step][component]
};
Ceiling ceiling_of(const Piecewise& function, double sign);

/// A bound of sign · shape. That of an exponential or a power law is the shape itself.
class ShapeBound {
 public:
  /// How far along the bound a spike's effect has come.
  struct Position {
    double lag;
    double level;  ///< The bound's value there; for a staircase, its integral so far.
  };

  ShapeBound(const PortableShape& shape, double sign);

  [[nodiscard]] Position position(double lag) const;
  [[nodiscard]] Position start() const { return start_; }

  /// Moves on by that much of the integral, or returns false if less is left.
  bool advance(Position& at, double mass) const {
    if (decay_ == 0) return advance_slowly(at, mass);
    const double drop = mass * decay_;
    if (!(drop < at.level)) return false;
    at.lag -= portable::log1p(-drop / at.level) / decay_;
    at.level -= drop;
    return true;
  }

  /// The integral from there to a later lag.
  [[nodiscard]] double mass_until(const Position& at, double lag) const;

  [[nodiscard]] bool is_exponential() const { return decay_ > 0; }
  [[nodiscard]] bool is_tight() const { return tight_; }

  /// The shape's share of the bound.
  [[nodiscard]] double share(const Position& at) const;

 private:
  void touch(const Shape& shape);
  bool advance_slowly(Position& at, double mass) const;

  PortableShape shape_;
  double sign_;
  double decay_;       ///< That of an exponential bound; 0 for the others.
  double height_ = 1;  ///< Its value at lag 0.
  bool tight_;
  Staircase steps_;
  Position start_;
};

}  // namespace hawkes_cumulants::detail::sampling
