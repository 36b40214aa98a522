#include "hawkes_cumulants/gram_charlier.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "distribution/hermite_series.hpp"
#include "hawkes_cumulants/cumulants.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::hermite_sum;
using detail::hermite_tail;
using detail::require;

constexpr std::size_t kMostDegree = 300;  // √n! leaves the range of a double just beyond.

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

  std::vector<double> kappa(order);
  for (std::size_t p = 0; p < points; ++p) {
    for (std::size_t n = 0; n < order; ++n) {
      kappa[n] = cumulants.values[n * points + p];
      require(std::isfinite(kappa[n]), "cumulants[", n, "] is ", kappa[n], ", but must be finite");
    }
    if (!(kappa[1] > 0)) {
      require(cumulants.shape.size() > 1, "the variance is ", kappa[1],
              ", but must be positive for there to be a density");
      const std::vector<double> unknown(degree + 1, std::nan(""));
      series_.push_back({std::nan(""), std::nan(""), unknown, unknown});
      continue;
    }

    Series series{kappa[0], std::sqrt(kappa[1]), {}, {}};
    detail::expand_in_hermite(kappa, degree, !hermite_degree, series.coefficients, series.scaled);
    series_.push_back(std::move(series));
  }
}

double GramCharlier::pdf(double x, std::size_t point) const {
  const Series& series = series_.at(point);
  return hermite_sum(series.scaled, (x - series.mean) / series.deviation) / series.deviation;
}

double GramCharlier::cdf(double x, std::size_t point) const {
  const Series& series = series_.at(point);
  return hermite_tail(series.scaled, (x - series.mean) / series.deviation, -1);
}

double GramCharlier::sf(double x, std::size_t point) const {
  const Series& series = series_.at(point);
  return hermite_tail(series.scaled, (x - series.mean) / series.deviation, 1);
}

const std::vector<double>& GramCharlier::coefficients(std::size_t point) const {
  return series_.at(point).coefficients;
}

double GramCharlier::negative_mass(std::size_t point) const {
  const Series& series = series_.at(point);
  if (std::isnan(series.mean)) return series.mean;
  return detail::hermite_negative_mass(series.scaled);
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
