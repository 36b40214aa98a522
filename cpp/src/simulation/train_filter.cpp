#include "simulation/train_filter.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <utility>

#include "runtime/message.hpp"
#include "runtime/portable_math.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

constexpr std::size_t kPollAfter = 256;  // Spikes or times, beside which a poll costs little.

double factor_of(std::span<const double>::iterator spike, std::span<const double> train,
                 Factors factors) {
  return factors[static_cast<std::size_t>(spike - train.begin())];
}

}  // namespace

Grid::Grid(std::span<const double> unsorted, double origin) : places(unsorted.size()) {
  std::iota(places.begin(), places.end(), std::size_t{0});
  std::sort(places.begin(), places.end(),
            [&](std::size_t a, std::size_t b) { return unsorted[a] < unsorted[b]; });
  for (const std::size_t place : places) times.push_back(unsorted[place] - origin);
}

TrainFilter::TrainFilter(SignalTerm::Kind kind, PortableShape shape, double delay,
                         std::shared_ptr<const Grid> grid, double slack)
    : kind_(kind),
      shape_(std::move(shape)),
      delay_(delay),
      slack_(slack),
      strict_(kind == SignalTerm::Kind::intensity),
      grid_(std::move(grid)) {
  const Shape& rates = shape_.parameters();
  const auto& times = grid_->times;
  for (std::size_t k = 0; rates.decay > 0 && k < times.size(); ++k) {
    const double step = k == 0 ? kInfinity : times[k] - times[k - 1];
    fading_.push_back(portable::exp(-rates.slow_rate() * step));
    if (rates.kind != Shape::Kind::rising) continue;
    const double risen = fading_[k] > 0 ? shape_.risen(step) : 0;
    rises_.push_back({portable::exp(-rates.fast_rate() * step), risen});
  }
}

void TrainFilter::apply(std::span<const double> train, Factors factors, double* values,
                        Job& job) const {
  if (size() == 0) return;
  if (kind_ == SignalTerm::Kind::count) {
    return factors.values.empty() ? count(train, values) : weighted_count(train, factors, values);
  }
  if (kind_ == SignalTerm::Kind::spike_sum) return sum(train, factors, values);
  if (shape_.parameters().kind == Shape::Kind::exponential)
    return recur<false>(train, factors, values);
  if (shape_.parameters().kind == Shape::Kind::rising) return recur<true>(train, factors, values);
  if (gains_by_mixture(train)) return recur_mixture(train, factors, values, job);
  convolve(train, factors, values, job);
}

double TrainFilter::term_at(double x, double factor) const {
  if (factor == 0) return 0;
  require(shape_.sampled() == nullptr || !shape_.sampled()->is_at_pole(x),
          "a spike is read at a pole of a function of yours, at ", x,
          ", so the signal is infinite");
  return factor * shape_(x);
}

void TrainFilter::count(std::span<const double> train, double* values) const {
  const auto origin = std::lower_bound(train.begin(), train.end(), 0.0);
  auto next = std::upper_bound(train.begin(), train.end(), grid_->times[0] + slack_);
  for (std::size_t k = 0; k < size(); ++k) {
    while (next != train.end() && *next <= grid_->times[k] + slack_) ++next;
    values[grid_->places[k]] = static_cast<double>(next - origin);
  }
}

/// A weighted count. It is summed outward from time 0, so that no far spike adds its rounding.
void TrainFilter::weighted_count(std::span<const double> train, Factors factors,
                                 double* values) const {
  count(train, values);
  const auto origin = std::lower_bound(train.begin(), train.end(), 0.0) - train.begin();
  const auto add_up = [&](auto place, auto end, std::ptrdiff_t sign) {
    double sum = 0;
    for (std::ptrdiff_t taken = 0; place != end; ++place) {
      for (; taken < sign * static_cast<std::ptrdiff_t>(values[*place]); ++taken) {
        const auto k = static_cast<std::size_t>(sign > 0 ? origin + taken : origin - 1 - taken);
        sum += static_cast<double>(sign) * factors[k];
      }
      values[*place] = sum;
    }
  };
  const auto& places = grid_->places;
  const auto turn = std::partition_point(places.begin(), places.end(),
                                         [&](std::size_t place) { return values[place] < 0; });
  add_up(turn, places.end(), 1);
  add_up(std::make_reverse_iterator(turn), places.rend(), -1);
}

void TrainFilter::sum(std::span<const double> train, Factors factors, double* values) const {
  auto next = std::lower_bound(train.begin(), train.end(), 0.0);
  double total = 0;
  for (std::size_t k = 0; k < size(); ++k) {
    for (; next != train.end() && includes(*next, grid_->times[k]); ++next) {
      total += term_at(std::min(*next, shape_.end()), factor_of(next, train, factors));
    }
    values[grid_->places[k]] = total;
  }
}

/// Carries Σ exp(−slow_rate · lag), and for a rising shape its own sum, from each time to the next.
template <bool kRising>
void TrainFilter::recur(std::span<const double> train, Factors factors, double* values) const {
  const auto& times = grid_->times;
  const double decay = shape_.parameters().slow_rate();
  const double forgotten = times[0] - delay_ - shape_.end();
  auto next = train.begin();
  if (!train.empty() && train[0] < forgotten) {
    next = std::lower_bound(train.begin(), train.end(), forgotten);
  }
  double level = 0;
  double aged = 0;
  for (std::size_t k = 0; k < times.size(); ++k) {
    const double time = times[k];
    level *= fading_[k];
    if constexpr (kRising) aged = aged * rises_[k].fading + rises_[k].risen * level;
    for (; next != train.end() && includes(*next, time); ++next) {
      const double age = lag(*next, time);
      const double value = factor_of(next, train, factors) * portable::exp(-decay * age);
      level += value;
      if constexpr (kRising) aged += value != 0 ? shape_.risen(age) * value : 0;
    }
    values[grid_->places[k]] = kRising ? aged : level;
  }
}

bool TrainFilter::gains_by_mixture(std::span<const double> train) const {
  if (shape_.mixture() == nullptr) return false;
  std::size_t terms = 0;
  auto next = train.begin();
  for (const double time : grid_->times) {
    while (next != train.end() && includes(*next, time)) ++next;
    terms += static_cast<std::size_t>(next - train.begin());
  }
  const auto spikes = static_cast<std::size_t>(next - train.begin());
  return static_cast<double>(terms) > shape_.mixture()->work(spikes + size(), size());
}

/// The state moves only to take in spikes, so that a fine grid adds no rounding.
void TrainFilter::recur_mixture(std::span<const double> train, Factors factors, double* values,
                                Job& job) const {
  MixtureState state(*shape_.mixture(), 1);
  std::size_t next = 0;
  for (std::size_t k = 0; k < size(); ++k) {
    const double time = grid_->times[k];
    for (; next < train.size() && includes(train[next], time); ++next) {
      if (state.time() < time) state.move_to(time);
      state.take(0, lag(train[next], time), factors[next]);
      if (next % kPollAfter == 0) job.poll();
    }
    values[grid_->places[k]] = state.sum(0, time - state.time());
    if ((k + 1) % kPollAfter == 0) job.poll();
  }
}

void TrainFilter::convolve(std::span<const double> train, Factors factors, double* values,
                           Job& job) const {
  const double end = shape_.end();
  auto oldest = train.begin();
  for (std::size_t k = 0; k < size(); ++k) {
    const double time = grid_->times[k];
    oldest = std::partition_point(oldest, train.end(),
                                  [&](double s) { return lag(s, time) > end + slack_; });
    double total = 0;
    for (auto spike = oldest; spike != train.end() && includes(*spike, time); ++spike) {
      total += term_at(std::min(lag(*spike, time), end), factor_of(spike, train, factors));
    }
    values[grid_->places[k]] = total;
    if (train.size() > kPollAfter || (k + 1) % kPollAfter == 0) job.poll();
  }
}

}  // namespace hawkes_cumulants::detail::sampling
