#include "distribution/hermite_series.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "combinatorics/wide.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kGaussianEnd = 40;  // φ is 0 from here on.

/// The series of exp(Σ a_l uˡ), up to a degree.
std::vector<Wide> plain_series(const std::vector<Wide>& a, std::size_t degree) {
  std::vector<Wide> c(degree + 1);
  c[0] = 1;
  for (std::size_t n = 3; n <= degree; ++n) {
    for (std::size_t l = 3; l <= n && l < a.size(); ++l) c[n] += a[l] * l * c[n - l];
    c[n] = c[n] / n;
  }
  return c;
}

/// The same series, in which a_l has the weight l − 2, up to the weight of the last a_l. A product
/// of m of them with the weight w has the degree w + 2 m.
std::vector<Wide> edgeworth_series(const std::vector<Wide>& a, std::size_t degree) {
  const std::size_t weights = a.size() - 2;
  std::vector<Wide> terms(weights * weights);  // [w][m]
  std::vector<Wide> c(degree + 1);
  terms[0] = c[0] = 1;
  for (std::size_t w = 1; w < weights; ++w) {
    for (std::size_t k = 1; k <= w; ++k) {
      const Wide factor = a[k + 2] * k / w;
      for (std::size_t m = 0; m <= w - k; ++m) {
        terms[w * weights + m + 1] += factor * terms[(w - k) * weights + m];
      }
    }
    for (std::size_t m = 1; m <= w; ++m) c[w + 2 * m] += terms[w * weights + m];
  }
  return c;
}

/// Two ends, and every change of sign between them. A polynomial has at most one between two of its
/// derivative's, so no dip is too narrow to be found.
std::vector<double> sign_changes(std::span<const double> scaled) {
  constexpr double kEnd = kGaussianEnd - 3;  // There φ is still a normal double, with a sign.
  if (scaled.size() <= 1) return {-kEnd, kEnd};
  std::vector<double> derivative(scaled.size() - 1);  // Over a constant, to stay in range.
  for (std::size_t n = 1; n < scaled.size(); ++n) {
    derivative[n - 1] =
        scaled[n] * std::sqrt(static_cast<double>(n) / static_cast<double>(scaled.size()));
  }
  const std::vector<double> turns = sign_changes(derivative);
  std::vector<double> changes{-kEnd};
  for (std::size_t k = 1; k < turns.size(); ++k) {
    double low = turns[k - 1];
    double high = turns[k];
    const bool negative = std::signbit(hermite_sum(scaled, low));
    if (negative == std::signbit(hermite_sum(scaled, high))) continue;
    while (high - low > 1e-9) {  // The mass errs by the square of this.
      const double middle = (low + high) / 2;
      (std::signbit(hermite_sum(scaled, middle)) == negative ? low : high) = middle;
    }
    changes.push_back(low);
  }
  changes.push_back(kEnd);
  return changes;
}

}  // namespace

void expand_in_hermite(std::span<const double> cumulants, std::size_t degree, bool grouped,
                       std::vector<double>& coefficients, std::vector<double>& scaled) {
  std::vector<Wide> a(cumulants.size() + 1);  // κ_l / (l! σˡ)
  const double deviation = std::sqrt(cumulants[1]);
  Wide divisor = Wide(2) * cumulants[1];
  for (std::size_t l = 3; l < a.size(); ++l) {
    divisor = divisor * (static_cast<double>(l) * deviation);
    a[l] = cumulants[l - 1] / divisor;
  }
  coefficients.reserve(degree + 1);
  scaled.reserve(degree + 1);
  Wide root_factorial = 1;
  for (const Wide& c : grouped ? edgeworth_series(a, degree) : plain_series(a, degree)) {
    coefficients.push_back(static_cast<double>(c));
    scaled.push_back(static_cast<double>(c * root_factorial));
    if (!std::isfinite(scaled.back())) {
      throw std::overflow_error("the series is past the range of a double. Try a lower order");
    }
    const auto n = static_cast<double>(scaled.size());
    const double root = std::sqrt(n);  // A step of Newton's method gives its further digits.
    const double rest = std::fma(-root, root, n) / (2 * root);
    root_factorial = root_factorial * Wide(DoubleDouble::sum(root, rest));
  }
}

/// By the recurrence of the orthonormal polynomials.
double hermite_sum(std::span<const double> scaled, double z) {
  if (std::abs(z) > kGaussianEnd) return 0;
  const double half = std::exp(-z * z / 4);  // In two halves, φ does not underflow too soon.
  double before = 0;
  double current = half;
  double root = 0;
  double sum = 0;
  for (std::size_t n = 0; n < scaled.size(); ++n) {
    sum += scaled[n] * current;
    const double next_root = std::sqrt(static_cast<double>(n + 1));
    before = std::exchange(current, (z * current - root * before) / next_root);
    root = next_root;
  }
  return sum * half * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

/// The integral of φ H_n from z on is φ H_{n−1}.
double hermite_tail(std::span<const double> scaled, double z, double side) {
  std::vector<double> lowered(scaled.begin() + 1, scaled.end());
  for (std::size_t n = 0; n < lowered.size(); ++n) {
    lowered[n] /= std::sqrt(static_cast<double>(n + 1));
  }
  return std::erfc(side * z / std::numbers::sqrt2) / 2 + side * hermite_sum(lowered, z);
}

double hermite_negative_mass(std::span<const double> scaled) {
  const std::vector<double> edges = sign_changes(scaled);
  double mass = 0;
  for (std::size_t k = 1; k < edges.size(); ++k) {
    const double side = edges[k] + edges[k - 1] > 0 ? 1 : -1;
    const double between =
        side * (hermite_tail(scaled, edges[k - 1], side) - hermite_tail(scaled, edges[k], side));
    mass += std::max(0.0, -between);
  }
  return mass;
}

}  // namespace hawkes_cumulants::detail
