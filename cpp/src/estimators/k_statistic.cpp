#include "estimators/k_statistic.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <optional>
#include <utility>

#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

/// total += factor · a · b.
void add_product(std::vector<double>& total, double factor, const std::vector<double>& a,
                 const std::vector<double>& b) {
  total.resize(std::max(total.size(), a.size() + b.size() - 1));
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) total[i + j] += factor * a[i] * b[j];
  }
}

/// Replaces z^b by (−1)^(b−1) (b−1)! / (n (n−1) … (n−b+1)), which turns a coefficient of E into the
/// k-statistic of n trials.
double average(const std::vector<double>& polynomial, double n) {
  double total = 0;
  double weight = 1 / n;
  for (std::size_t b = 1; b < polynomial.size(); ++b) {
    total += weight * polynomial[b];
    weight *= -static_cast<double>(b) / (n - static_cast<double>(b));
  }
  return total;
}

}  // namespace

double power_sum_count(std::span<const int> orders) {
  double count = 1;
  for (const int order : orders) count *= 2.0 * order + 1;
  return count;
}

void check_trials(std::size_t trials, std::size_t order) {
  require(trials >= order, "too few trials: there are ", trials,
          ", but a sample cumulant of order ", order, " needs at least ", order);
}

KStatistic::KStatistic(std::span<const int> orders, std::size_t trials)
    : trials_(static_cast<double>(trials)), powers_{{std::vector<int>(orders.size()), 0, 0}} {
  std::size_t stride = 1;
  for (std::size_t v = 0; v < orders.size(); ++v) {
    const auto order = static_cast<std::size_t>(orders[v]);
    const std::size_t count = powers_.size();
    for (std::size_t k = 0; k < order * count; ++k) {
      Power power = powers_[k];
      ++power.exponents[v];
      powers_.push_back({std::move(power.exponents), power.degree + 1, power.sum + stride});
    }
    stride *= 2 * order + 1;
    order_ += order;
  }
  check_trials(trials, order_);

  // The r-th derivative of u^j at 0 is j! times a Stirling number, whose recurrence this is.
  binomials_ = {{1}};
  logarithm_ = {{0}};
  reciprocal_ = {{1}};
  for (std::size_t r = 1; r <= order_; ++r) {
    binomials_.emplace_back();
    add_product(binomials_[r], 1, binomials_[r - 1], {1, 1});
    reciprocal_.emplace_back(r + 1);
    logarithm_.emplace_back(r + 1);
    for (std::size_t j = 1; j <= r; ++j) {
      const auto blocks = static_cast<double>(j);
      const Polynomial& before = reciprocal_[r - 1];
      reciprocal_[r][j] = blocks * ((j < r ? before[j] : 0) - before[j - 1]);
      logarithm_[r][j] = -reciprocal_[r][j] / blocks;
    }
  }
}

double KStatistic::work() const {
  const auto count = static_cast<double>(powers_.size());
  return count * count * static_cast<double>(4 * order_);
}

/// The number of ways to pick `part` from `whole`.
double KStatistic::binomial(std::span<const int> whole, std::span<const int> part) const {
  double ways = 1;
  for (std::size_t v = 0; v < whole.size(); ++v) {
    if (part[v] > whole[v]) return 0;
    ways *= binomials_[static_cast<std::size_t>(whole[v])][static_cast<std::size_t>(part[v])];
  }
  return ways;
}

/// The coefficients of E, as moments follow from cumulants: by the block that holds one element.
std::vector<KStatistic::Polynomial> KStatistic::expand(std::span<const double> sums,
                                                       Job& job) const {
  std::vector<Polynomial> series(powers_.size());
  series[0] = {1};
  for (std::size_t t = 1; t < powers_.size(); ++t) {
    if (t % 16 == 0) job.poll();
    std::vector<int> others = powers_[t].exponents;
    --*std::find_if(others.begin(), others.end(), [](int exponent) { return exponent > 0; });
    for (std::size_t rest = 0; rest < t; ++rest) {
      const double ways = binomial(others, powers_[rest].exponents);
      if (ways == 0) continue;
      const Power& block = powers_[t - rest];
      add_product(series[t], ways * sums[block.sum], logarithm_[block.degree], series[rest]);
    }
  }
  return series;
}

KStatistic::Value KStatistic::operator()(std::span<const double> sums, Job& job) const {
  const auto series = expand(sums, job);
  const double value = average(series.back(), trials_);
  if (trials_ == static_cast<double>(order_)) {
    return {value, kInfinity};
  }

  // Without a trial, the statistic is a constant plus Σ influence[T] · x^T.
  const std::size_t top = powers_.size() - 1;
  std::vector<double> influence(top + 1);
  for (std::size_t t = 1; t <= top; ++t) {
    Polynomial term;
    add_product(term, binomial(powers_[top].exponents, powers_[t].exponents),
                reciprocal_[powers_[t].degree], series[top - t]);
    influence[t] = average(term, trials_ - 1);
  }
  double spread = 0;
  for (std::size_t t = 1; t <= top; ++t) {
    if (t % 16 == 0) job.poll();
    const std::size_t a = powers_[t].sum;
    for (std::size_t s = 1; s <= top; ++s) {
      const std::size_t b = powers_[s].sum;
      spread += influence[t] * influence[s] * (sums[a + b] - sums[a] / trials_ * sums[b]);
    }
  }
  return {value, std::sqrt(std::max(spread, 0.0) * (trials_ - 1) / trials_)};
}

Estimate estimate_in_parts(const std::vector<int>& orders, std::size_t points, std::size_t trials,
                           double work, const Options& options, Job& job,
                           const std::function<void(Part, RunningCumulant&)>& summarise) {
  // Memory is asked for once, for the total and for what each thread holds.
  const double sums = power_sum_count(orders) * static_cast<double>(points);
  std::vector<std::optional<RunningCumulant>> finished(part_count(trials));
  const auto threads = static_cast<double>(std::min(job.threads(), finished.size()));
  const RunningCumulant empty(orders, points, options);
  job.require_memory((3 + 2 * threads) * sums * sizeof(double), "this sample cumulant");

  RunningCumulant total = empty;
  std::size_t merged = 0;
  std::mutex mutex;
  const auto run_part = [&](std::size_t index) {
    RunningCumulant part = empty;
    summarise(part_of(trials, index), part);
    const std::scoped_lock lock(mutex);
    finished[index] = std::move(part);
    for (; merged < finished.size() && finished[merged]; ++merged) {
      total.merge(*std::exchange(finished[merged], std::nullopt));
    }
  };
  job.parallel_for(finished.size(), static_cast<double>(trials) * (work + 4 * sums + 100), run_part,
                   true);

  Options finishing = options;
  if (options.progress) finishing.progress = [&](double /*fraction*/) { job.advance(1); };
  return total.estimate(finishing);
}

}  // namespace hawkes_cumulants::detail::sampling
