#include <algorithm>
#include <bit>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "estimators/k_statistic.hpp"
#include "hawkes_cumulants/sample_cumulant.hpp"
#include "runtime/job.hpp"
#include "runtime/message.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants {
namespace {

using detail::require;

constexpr int kHighestOrder = 32;  // Past it, the 64th powers leave no digit of the error.

std::size_t highest_power(int order) { return 2 * static_cast<std::size_t>(order); }

}  // namespace

RunningCumulant::RunningCumulant(std::vector<int> orders, std::size_t points,
                                 const Options& options)
    : orders_(std::move(orders)), points_(points) {
  require(!orders_.empty(), "orders is empty, but must hold one for each variable");
  double total = 0;
  for (std::size_t v = 0; v < orders_.size(); ++v) {
    require(orders_[v] >= 1, "orders[", v, "] is ", orders_[v], ", but must be at least 1");
    total += orders_[v];
  }
  require(total <= kHighestOrder, "the order is ", static_cast<long long>(total),
          ", but that of a sample cumulant must be at most ", kHighestOrder);
  const double count = detail::sampling::power_sum_count(orders_) * static_cast<double>(points);
  detail::Job(options).require_memory(2 * count * sizeof(double), "this sample cumulant");
  centres_.resize(orders_.size() * points);
  sums_.resize(static_cast<std::size_t>(count));
}

void RunningCumulant::add(std::span<const double> values) {
  require(values.size() == centres_.size(), "a trial has ", values.size(),
          " values, but must have ", centres_.size(), ": one for each variable and point");
  for (const double value : values) {
    require(std::isfinite(value), "a sample is ", value, ", but must be finite");
  }
  if (trials_ == 0) centres_.assign(values.begin(), values.end());

  // Each variable in turn multiplies the table of products so far by each of its powers.
  scratch_.resize(sums_.size() / (highest_power(orders_.back()) + 1) + points_);
  detail::vectorised([&](auto /*simd*/) {
    const std::size_t points = points_;
    double* __restrict const deviations = scratch_.data();
    double* __restrict const products = deviations + points;
    double* __restrict const sums = sums_.data();
    for (std::size_t p = 0; p < points; ++p) products[p] = 1;
    for (std::size_t p = 0; p < points; ++p) sums[p] += 1;
    std::size_t size = points;
    for (std::size_t v = 0; v < orders_.size(); ++v) {
      for (std::size_t p = 0; p < points; ++p) {
        deviations[p] = values[v * points + p] - centres_[v * points + p];
      }
      const bool last = v + 1 == orders_.size();  // Its products are not needed again.
      for (std::size_t power = 1; power <= highest_power(orders_[v]); ++power) {
        for (std::size_t row = 0; row < size; row += points) {
          const double* const from = products + row + (last ? 0 : (power - 1) * size);
          double* const to = products + row + (last ? 0 : power * size);
          double* const sum = sums + row + power * size;
          for (std::size_t p = 0; p < points; ++p) sum[p] += to[p] = from[p] * deviations[p];
        }
      }
      size *= highest_power(orders_[v]) + 1;
    }
  });
  // Sums about a point far from the mean would cancel, so they follow it, ever more seldom.
  if (std::has_single_bit(++trials_)) move_to(means());
}

// The binomial theorem in each variable, by repeated differences as in Horner's shift.
void RunningCumulant::move_to(std::span<const double> centres) {
  std::size_t stride = points_;
  std::vector<double> shifts(points_);
  for (std::size_t v = 0; v < orders_.size(); ++v) {
    for (std::size_t p = 0; p < points_; ++p) {
      const std::size_t k = v * points_ + p;
      shifts[p] = centres[k] - std::exchange(centres_[k], centres[k]);
    }
    const std::size_t highest = highest_power(orders_[v]);
    for (std::size_t block = 0; block < sums_.size(); block += stride * (highest + 1)) {
      for (std::size_t lowest = 1; lowest <= highest; ++lowest) {
        for (std::size_t row = block + (highest + 1) * stride; row > block + lowest * stride;) {
          row -= points_;
          for (std::size_t p = 0; p < points_; ++p) {
            sums_[row + p] -= shifts[p] * sums_[row - stride + p];
          }
        }
      }
    }
    stride *= highest + 1;
  }
}

std::vector<double> RunningCumulant::means() const {
  std::vector<double> means = centres_;
  std::size_t stride = points_;
  for (std::size_t v = 0; v < orders_.size(); ++v) {
    for (std::size_t p = 0; p < points_; ++p) {
      means[v * points_ + p] += sums_[stride + p] / static_cast<double>(trials_);
    }
    stride *= highest_power(orders_[v]) + 1;
  }
  return means;
}

void RunningCumulant::merge(RunningCumulant other) {
  require(orders_ == other.orders_ && points_ == other.points_,
          "only sample cumulants with the same orders and the same number of points can be merged");
  if (other.trials_ == 0) return;
  if (trials_ == 0) {
    *this = std::move(other);
    return;
  }
  const double share =
      static_cast<double>(other.trials_) / static_cast<double>(trials_ + other.trials_);
  std::vector<double> centres = means();
  const std::vector<double> theirs = other.means();
  for (std::size_t k = 0; k < centres.size(); ++k) centres[k] += share * (theirs[k] - centres[k]);
  move_to(centres);
  other.move_to(centres);
  for (std::size_t k = 0; k < sums_.size(); ++k) sums_[k] += other.sums_[k];
  trials_ += other.trials_;
}

Estimate RunningCumulant::estimate(const Options& options) const {
  detail::Job job(options);
  const detail::sampling::KStatistic statistic(orders_, trials_);
  RunningCumulant centred = *this;
  centred.move_to(means());
  const bool is_mean = orders_ == std::vector{1};

  Estimate estimate;
  estimate.trials = trials_;
  estimate.values.resize(points_);
  estimate.standard_errors.resize(points_);
  job.parallel_for(points_, statistic.work() * static_cast<double>(points_), [&](std::size_t p) {
    std::vector<double> sums;
    for (std::size_t k = p; k < sums_.size(); k += points_) sums.push_back(centred.sums_[k]);
    const auto [value, error] = statistic(sums, job);
    if (!std::isfinite(value) || !std::isfinite(sums.back()) || std::isnan(error)) {
      throw std::overflow_error(
          "a sample cumulant or its error is past the range of a double; scale the samples down");
    }
    estimate.values[p] = is_mean ? centred.centres_[p] + value : value;
    estimate.standard_errors[p] = error;
  });
  if (points_ == 1) {
    estimate.value = estimate.values[0];
    estimate.standard_error = estimate.standard_errors[0];
  }
  return estimate;
}

std::vector<double> RunningCumulant::state() const {
  std::vector<double> state{static_cast<double>(trials_), static_cast<double>(points_),
                            static_cast<double>(orders_.size())};
  state.insert(state.end(), orders_.begin(), orders_.end());
  state.insert(state.end(), centres_.begin(), centres_.end());
  state.insert(state.end(), sums_.begin(), sums_.end());
  return state;
}

RunningCumulant RunningCumulant::from_state(std::span<const double> state) {
  constexpr auto kComplaint = "state is not one that RunningCumulant::state() returned";
  std::size_t read = 0;
  const auto whole = [&](double most) {
    require(read < state.size() && state[read] >= 0 && state[read] <= most, kComplaint);
    return static_cast<std::size_t>(state[read++]);
  };
  const std::size_t trials = whole(0x1p63);
  const std::size_t points = whole(static_cast<double>(state.size()));
  std::vector<int> orders(whole(kHighestOrder));
  for (int& order : orders) order = static_cast<int>(whole(kHighestOrder));
  const double per_point =
      detail::sampling::power_sum_count(orders) + static_cast<double>(orders.size());
  require(static_cast<double>(state.size() - read) == per_point * static_cast<double>(points),
          kComplaint);

  RunningCumulant result(std::move(orders), points);
  result.trials_ = trials;
  const auto centres = state.subspan(read, result.centres_.size());
  result.centres_.assign(centres.begin(), centres.end());
  result.sums_.assign(centres.end(), state.end());
  return result;
}

}  // namespace hawkes_cumulants
