#include "estimators/jackknife.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "linalg/multiply.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

double at_point(const std::vector<double>& values, std::size_t point) {
  return values[values.size() == 1 ? 0 : point];
}

double deviation(const Variable& x, std::size_t trial, std::size_t point) {
  return x.samples(trial, x.samples.cols() == 1 ? 0 : point) - at_point(x.means, point);
}

/// A factor's k-statistic at one point, and how far leaving out a trial moves it.
class Downdate {
 public:
  Downdate(const KFactor& factor, std::size_t point)
      : factor_(factor),
        point_(point),
        trials_(static_cast<double>(factor.variables[0]->samples.rows())),
        statistic_(at_point(factor.statistics, point)) {
    double largest = std::abs(statistic_);
    for (std::size_t trial = 0; trial < factor.variables[0]->samples.rows(); ++trial) {
      const double change = std::abs(change_without(trial));
      if (std::isfinite(change)) largest = std::max(largest, change);
    }
    rounding_ = 4 * trials_ * kEpsilon * largest;
  }

  /// The factor, from all trials or from all but one.
  [[nodiscard]] double operator()(std::optional<std::size_t> without = {}) const {
    const double k = statistic_ + (without ? change_without(*without) : 0);
    if (factor_.power == 1) return k;
    if (std::abs(k) <= rounding_) return std::nan("");
    return 1 / (factor_.power == -1 ? k : std::sqrt(k));
  }

 private:
  [[nodiscard]] double change_without(std::size_t trial) const {
    const double n = trials_;
    const double first = deviation(*factor_.variables[0], trial, point_);
    if (factor_.variables.size() == 1) return -first / (n - 1);
    const double second = deviation(*factor_.variables[1], trial, point_);
    return (statistic_ - n / (n - 1) * first * second) / (n - 2);
  }

  const KFactor& factor_;
  std::size_t point_;
  double trials_;
  double statistic_;
  double rounding_ = 0;  ///< Of a sum over the trials. A denominator within it is 0.
};

}  // namespace

Estimate jackknife(const std::vector<KFactor>& factors, const Blocks& blocks, Job& job) {
  const std::size_t points = factors[0].statistics.size();
  const std::size_t trials = factors[0].variables[0]->samples.rows();
  const auto n = static_cast<double>(trials);
  Estimate estimate;
  estimate.trials = trials;
  estimate.values.resize(points);
  estimate.standard_errors.resize(points);
  const auto run_point = [&](std::size_t p) {
    std::vector<Downdate> parts;
    parts.reserve(factors.size());
    for (const KFactor& factor : factors) parts.emplace_back(factor, p);
    const auto product = [&](std::optional<std::size_t> without) {
      double value = 1;
      for (const Downdate& part : parts) value *= part(without);
      return value;
    };
    const double value = estimate.values[p] = product({});

    constexpr std::size_t kStride = padded(1);
    std::vector<double> influences(blocks.size() * kStride);
    double total = 0;
    for (std::size_t trial = 0; trial < trials; ++trial) {
      const double influence = (value - product(trial)) * (n - 1) / n;
      influences[blocks.of(trial) * kStride] += influence;
      total += influence;
    }
    for (std::size_t k = 0; k < blocks.size(); ++k)
      influences[k * kStride] -= total * blocks.share(k);
    double& error = estimate.standard_errors[p];
    blocks.standard_errors(influences, {&error, 1});
    if (!std::isfinite(total)) error = std::isnan(value) ? value : kInfinity;
    job.poll();
  };
  const double work = 30 * n * static_cast<double>(factors.size()) + blocks.work();
  job.parallel_for(points, work * static_cast<double>(points), run_point, true);
  return finished(std::move(estimate));
}

Estimate finished(Estimate estimate) {
  if (std::any_of(estimate.values.begin(), estimate.values.end(),
                  [](double value) { return std::isinf(value); })) {
    throw std::overflow_error("an estimate is past the range of a double: use another unit");
  }
  if (estimate.values.size() == 1) {
    estimate.value = estimate.values[0];
    estimate.standard_error = estimate.standard_errors[0];
  }
  return estimate;
}

}  // namespace hawkes_cumulants::detail::sampling
