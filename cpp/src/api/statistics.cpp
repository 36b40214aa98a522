#include "hawkes_cumulants/statistics.hpp"

#include <cmath>
#include <initializer_list>

#include "curves/joint_cumulants.hpp"
#include "hawkes_cumulants/cumulants.hpp"

namespace hawkes_cumulants {
namespace {

/// The cumulant of one multiset, to a power that is 1, a half, or negative.
struct Factor {
  std::size_t set;
  double power;
};

/// The product of such factors. Only the first may have a positive power. `unit` is as in finish().
Result product(detail::JointCumulants& all, std::initializer_list<Factor> factors,
               double unit = 0) {
  Result result = all.blank({});
  all.copy(factors.begin()->set, result, 0);
  for (std::size_t p = 0; p < all.points(); ++p) {
    double& value = result.values[p];
    double& error = result.errors[p];
    for (const Factor& factor : factors) {
      const detail::Integral& base = all.at(factor.set, p);
      if (factor.power == 0.5) {
        value = std::sqrt(base.value);
        error = std::sqrt(base.value + base.error()) - value + 0x1p-52 * value;
      } else if (factor.power < 0) {
        // In two halves, so that a small variance's power does not overflow.
        const double half = base.value == 0      ? std::nan("")
                            : factor.power == -1 ? 1 / std::sqrt(std::abs(base.value))
                                                 : std::pow(base.value, factor.power / 2);
        value *= factor.power == -1 ? std::copysign(half, base.value) : half;
        value *= half;
        const double least =
            std::max(0.0, 1 - std::abs(base.error() / base.value));  // Of the base, relative.
        const double rise = std::pow(least, factor.power) - 1 + 0x1p-50;
        error = error * std::abs(half) * std::abs(half) * (1 + rise) + std::abs(value) * rise;
      }
    }
  }
  return all.finish(std::move(result), unit);
}

/// A product of the cumulants of x, where a factor's multiset is its order.
Result of_orders(const Hawkes& model, const Observable& x, std::initializer_list<Factor> factors,
                 const Options& options) {
  const std::size_t order = factors.begin()->set;
  detail::Job job(options);
  detail::JointCumulants all(data_of(model), {{&x}, {order}, order, factors.size() == 1}, job);
  return product(all, factors);
}

}  // namespace

Result mean(const Hawkes& model, const Observable& x, const Options& options) {
  return of_orders(model, x, {{1, 1}}, options);
}

Result variance(const Hawkes& model, const Observable& x, const Options& options) {
  return of_orders(model, x, {{2, 1}}, options);
}

Result standard_deviation(const Hawkes& model, const Observable& x, const Options& options) {
  return of_orders(model, x, {{2, 0.5}}, options);
}

Result skewness(const Hawkes& model, const Observable& x, const Options& options) {
  return of_orders(model, x, {{3, 1}, {2, -1.5}}, options);
}

Result kurtosis(const Hawkes& model, const Observable& x, const Options& options) {
  return of_orders(model, x, {{4, 1}, {2, -2}}, options);
}

Result fano_factor(const Hawkes& model, const Observable& x, const Options& options) {
  return of_orders(model, x, {{2, 1}, {1, -1}}, options);
}

Result covariance(const Hawkes& model, const Observable& x, const Observable& y,
                  const Options& options) {
  return cumulant(model, {x, y}, options);
}

Result correlation(const Hawkes& model, const Observable& x, const Observable& y,
                   const Options& options) {
  detail::Job job(options);
  detail::JointCumulants all(data_of(model), {{&x, &y}, {2, 2}, 2, true}, job);
  const auto pair = [&](std::size_t a, std::size_t b) { return all.sets().with(a + 1, b); };
  return product(all, {{pair(0, 1), 1}, {pair(0, 0), -0.5}, {pair(1, 1), -0.5}}, 1);
}

}  // namespace hawkes_cumulants
