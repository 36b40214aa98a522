/// Measures whose density is constant between knots.
#pragma once

#include <cstddef>
#include <vector>

#include "recursion/generating_table.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

struct Profile {
  std::vector<double> knots;  ///< Rising. There are none if there is no mass.
  std::vector<double> above;  ///< The mass above each knot, which keeps a tail's digits.

  [[nodiscard]] double mass() const { return above.empty() ? 0 : above.front(); }
  /// The mass above x.
  double operator()(double x) const;
};

/// The mass spread evenly between two values, in either order.
Profile uniform(double from, double to, double mass);

Profile sum(const Profile& a, const Profile& b);
Profile sum(std::vector<Profile> parts);

/// With fewer knots, and within `tolerance`. Toward either end the error also stays small beside
/// the mass that is left there, down to a small part of the tolerance.
Profile thinned(const Profile& profile, double tolerance);

/// ∫ exp(θ x) over the measure, for θ = first + k · step and k below `count`.
std::vector<Complex> transform_of(const Profile& profile, Complex first, Complex step,
                                  std::size_t count, Job& job);

/// The measure of x + y, where x has a profile and an atom at 0, and y has another profile.
class Convolution {
 public:
  Convolution(Profile base, double atom, Profile added);

  [[nodiscard]] const Profile& base() const { return base_; }
  [[nodiscard]] const Profile& added() const { return added_; }

  /// The mass above x.
  double operator()(double x) const;
  [[nodiscard]] Profile tabulate(double tolerance, Job& job) const;

 private:
  Profile base_;
  double atom_;
  Profile added_;
  std::vector<double> areas_;  ///< The integral of the base's mass above, from each knot on.
};

}  // namespace hawkes_cumulants::detail
