#include "hawkes_cumulants/gram_charlier.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <stdexcept>
#include <utility>

#include "hawkes_cumulants/cumulants.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::require;
using Polynomial = std::vector<long double>;

constexpr std::size_t kMostDegree = 300;  // √n! leaves the range of a double just beyond.
constexpr double kFar = 40;               // φ is 0 from here on.

/// The highest Hermite polynomial of the series.
std::size_t degree_of(std::size_t order, std::optional<int> hermite_degree) {
  if (hermite_degree) {
    require(*hermite_degree >= 0 && *hermite_degree <= static_cast<int>(kMostDegree),
            "hermite_degree is ", *hermite_degree, ", but must be from 0 to ", kMostDegree);
    return static_cast<std::size_t>(*hermite_degree);
  }
  require(3 * (order - 2) <= kMostDegree, "the order is ", order, ", but must be at most ",
          kMostDegree / 3 + 2, ", unless hermite_degree cuts the series");
  return std::max<std::size_t>(2, 3 * (order - 2));
}

/// The series of exp(Σ a_l uˡ), up to a degree.
Polynomial plain_series(const Polynomial& a, std::size_t degree) {
  Polynomial c(degree + 1);
  c[0] = 1;
  for (std::size_t n = 3; n <= degree; ++n) {
    for (std::size_t l = 3; l <= n && l < a.size(); ++l) c[n] += l * a[l] * c[n - l] / n;
  }
  return c;
}

/// The same series, in which a_l has the weight l − 2, up to the weight of the last a_l.
Polynomial edgeworth_series(const Polynomial& a, std::size_t degree) {
  std::vector<Polynomial> by_weight(a.size() - 2, Polynomial(degree + 1));
  by_weight[0][0] = 1;
  Polynomial c = by_weight[0];
  for (std::size_t weight = 1; weight < by_weight.size(); ++weight) {
    for (std::size_t k = 1; k <= weight; ++k) {
      for (std::size_t n = 0; n <= 3 * (weight - k); ++n) {
        by_weight[weight][n + k + 2] += k * a[k + 2] * by_weight[weight - k][n] / weight;
      }
    }
    for (std::size_t n = 0; n <= degree; ++n) c[n] += by_weight[weight][n];
  }
  return c;
}

/// φ(z) Σ scaled[n] H_n(z) / √n!, by the recurrence of the orthonormal polynomials.
double hermite_sum(std::span<const double> scaled, double z) {
  if (std::abs(z) > kFar) return 0;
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

/// The mass above z, or with `side` −1 below it. The integral of φ H_n from z on is φ H_{n−1}.
double mass_beyond(std::span<const double> scaled, double z, double side) {
  std::vector<double> lowered(scaled.begin() + 1, scaled.end());
  for (std::size_t n = 0; n < lowered.size(); ++n) {
    lowered[n] /= std::sqrt(static_cast<double>(n + 1));
  }
  return std::erfc(side * z / std::numbers::sqrt2) / 2 + side * hermite_sum(lowered, z);
}

/// Two ends, and every change of sign between them. A polynomial has at most one between two of its
/// derivative's, so no dip is too narrow to be found.
std::vector<double> sign_changes(std::span<const double> scaled) {
  constexpr double kEnd = kFar - 3;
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
    while (high - low > 1e-9) {
      const double middle = (low + high) / 2;
      (std::signbit(hermite_sum(scaled, middle)) == negative ? low : high) = middle;
    }
    changes.push_back(low);
  }
  changes.push_back(kEnd);
  return changes;
}

Result as_result(const std::vector<double>& cumulants) {
  Result result;
  result.values = cumulants;
  result.shape = {cumulants.size()};
  return result;
}

}  // namespace

GramCharlier::GramCharlier(const std::vector<double>& cumulants, std::optional<int> hermite_degree)
    : GramCharlier(as_result(cumulants), hermite_degree) {}

GramCharlier::GramCharlier(const Result& cumulants, std::optional<int> hermite_degree)
    : rectified_(cumulants.rectified) {
  const std::size_t order = cumulants.shape.empty() ? 0 : cumulants.shape[0];
  require(order >= 2, "cumulants has ", order, " entries, but must hold a mean and a variance");
  const std::size_t points = cumulants.values.size() / order;
  const std::size_t degree = degree_of(order, hermite_degree);

  for (std::size_t p = 0; p < points; ++p) {
    const auto kappa = [&](std::size_t n) { return cumulants.values[(n - 1) * points + p]; };
    for (std::size_t n = 1; n <= order; ++n) {
      require(std::isfinite(kappa(n)), "cumulants[", n - 1, "] is ", kappa(n),
              ", but must be finite");
    }
    if (!(kappa(2) > 0)) {
      require(cumulants.shape.size() > 1, "the variance is ", kappa(2),
              ", but must be positive for there to be a density");
      const std::vector<double> unknown(degree + 1, std::nan(""));
      series_.push_back({std::nan(""), std::nan(""), unknown, unknown});
      continue;
    }

    Series series{kappa(1), std::sqrt(kappa(2)), {}, {}};
    Polynomial a(order + 1);  // κ_l / (l! σˡ)
    long double divisor = kappa(2) * 2.0L;
    for (std::size_t l = 3; l <= order; ++l) a[l] = kappa(l) / (divisor *= l * series.deviation);
    long double root_factorial = 1;
    for (const auto c : hermite_degree ? plain_series(a, degree) : edgeworth_series(a, degree)) {
      series.coefficients.push_back(static_cast<double>(c));
      series.scaled.push_back(static_cast<double>(c * root_factorial));
      root_factorial *= std::sqrt(static_cast<long double>(series.scaled.size()));
      if (std::isfinite(series.scaled.back())) continue;
      throw std::overflow_error("the series is past the range of a double. Try a lower order");
    }
    series_.push_back(std::move(series));
  }
}

double GramCharlier::pdf(double x, std::size_t point) const {
  const Series& series = series_.at(point);
  return hermite_sum(series.scaled, (x - series.mean) / series.deviation) / series.deviation;
}

double GramCharlier::cdf(double x, std::size_t point) const {
  const Series& series = series_.at(point);
  return mass_beyond(series.scaled, (x - series.mean) / series.deviation, -1);
}

double GramCharlier::sf(double x, std::size_t point) const {
  const Series& series = series_.at(point);
  return mass_beyond(series.scaled, (x - series.mean) / series.deviation, 1);
}

const std::vector<double>& GramCharlier::coefficients(std::size_t point) const {
  return series_.at(point).coefficients;
}

double GramCharlier::negative_mass(std::size_t point) const {
  const Series& series = series_.at(point);
  if (std::isnan(series.mean)) return series.mean;
  const std::vector<double> edges = sign_changes(series.scaled);
  double mass = 0;
  for (std::size_t k = 1; k < edges.size(); ++k) {
    const double side = edges[k] + edges[k - 1] > 0 ? 1 : -1;
    const double between = side * (mass_beyond(series.scaled, edges[k - 1], side) -
                                   mass_beyond(series.scaled, edges[k], side));
    mass += std::max(0.0, -between);
  }
  return mass;
}

GramCharlier gram_charlier(const Hawkes& model, const Observable& x, int order,
                           std::optional<int> hermite_degree, const Options& options) {
  require(order >= 2, "order is ", order, ", but must be at least 2, which gives the Gaussian");
  degree_of(static_cast<std::size_t>(order), hermite_degree);
  Result result = cumulants(model, x, order, options);
  if (x.size() == 1) result.shape.pop_back();
  return GramCharlier(result, hermite_degree);
}

}  // namespace hawkes_cumulants
