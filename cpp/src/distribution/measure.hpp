/// Measures whose density is constant between knots.
#pragma once

#include <cstddef>
#include <vector>

#include "generating/generating_table.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

struct Measure {
  std::vector<double> knots;  ///< Rising. There are none if there is no mass.
  std::vector<double> above;  ///< The mass above each knot, which keeps a tail's digits.

  [[nodiscard]] double mass() const { return above.empty() ? 0 : above.front(); }
  /// The mass above x.
  double operator()(double x) const;
};

/// The mass spread evenly between two values, in either order.
Measure uniform(double from, double to, double mass);

Measure sum(const Measure& a, const Measure& b);
Measure sum(std::vector<Measure> parts);

/// With fewer knots, and within `tolerance`. Toward either end the error also stays small beside
/// the mass that is left there, down to a small part of the tolerance.
Measure thinned(const Measure& measure, double tolerance);

/// Takes the mean of the closest monotone functions from above and from below, between 0 and
/// `mass`. No error grows by it.
void make_monotone(Measure& measure, double mass);

/// The part between two values.
Measure restricted(const Measure& measure, double from, double to);

/// The measure of −x.
Measure mirrored(const Measure& measure);

/// ∫ exp(θ x) over the measure, for θ = first + k · step and k below `count`.
std::vector<Complex> transform_of(const Measure& measure, Complex first, Complex step,
                                  std::size_t count, Job& job);

/// The measure of x + y, where x has the base and an atom at 0, and y has the added measure.
class Convolution {
 public:
  Convolution(Measure base, double atom, Measure added);

  [[nodiscard]] const Measure& base() const { return base_; }
  [[nodiscard]] const Measure& added() const { return added_; }

  /// The mass above x.
  double operator()(double x) const;
  [[nodiscard]] Measure tabulate(double tolerance, Job& job) const;

 private:
  Measure base_;
  double atom_;
  Measure added_;
  std::vector<double> areas_;  ///< The integral of the base's mass above, from each knot on.
};

}  // namespace hawkes_cumulants::detail
