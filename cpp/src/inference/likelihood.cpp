#include "inference/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace hawkes_cumulants::detail::inference {
namespace {

/// The baseline's step at each time, unless there is only one.
std::vector<std::uint32_t> steps_at(const Rate& rate, const std::vector<Times>& times) {
  std::vector<std::uint32_t> steps;
  if (rate.steps() == 1) return steps;
  const Problem& problem = rate.problem();
  for (const Times some : times) {
    for (const double time : some) {
      steps.push_back(
          static_cast<std::uint32_t>(problem.step_at(time + problem.recording.slack())));
    }
  }
  return steps;
}

Rows rows_of(const Block& block, const std::vector<std::uint32_t>& steps) {
  return {block.rows, block.values, steps.empty() ? nullptr : &steps[block.first]};
}

/// The time that the intervals spend in each step, and then the features' integrals over them.
std::vector<double> exposures_of(const Rate& rate, const Unclipped& intervals,
                                 const std::vector<double>& integrals) {
  std::vector<DoubleDouble> lengths(rate.steps());
  for (std::size_t k = 0; k < intervals.times.size(); k += 2) {
    rate.problem().for_each_step(intervals.times[k], intervals.times[k + 1],
                                 [&](std::size_t step, double length) { lengths[step] += length; });
  }
  std::vector<double> exposures(lengths.begin(), lengths.end());
  exposures.insert(exposures.end(), integrals.begin(), integrals.end());
  return exposures;
}

/// The same, from a scan of its own that also adds the crossings' curvature to any `sums`.
std::vector<double> clipped_exposures(const Rate& rate, const Unclipped& intervals, RowSums* sums,
                                      Job& job) {
  const std::vector<Times> times = intervals.by_trial();
  const auto steps = steps_at(rate, times);
  std::vector<DoubleDouble> integrals(rate.features().size());
  rate.scan(times, true, job, [&](const Block& block) {
    for (std::size_t j = 0; j < integrals.size(); ++j) {
      double sum = 0;
      for (std::size_t k = 1; k < block.rows; k += 2) sum += block.integrals[j * kBlockRows + k];
      integrals[j] += sum;
    }
    if (sums != nullptr) sums->add_crossings(rows_of(block, steps), &intervals.slopes[block.first]);
  });
  return exposures_of(rate, intervals, {integrals.begin(), integrals.end()});
}

/// ∫ max(λ, 0).
double compensator(std::span<const double> parameters, const std::vector<double>& exposures) {
  return std::inner_product(parameters.begin(), parameters.end(), exposures.begin(), 0.0);
}

Unclipped unclipped_of(const Rate& rate, Job& job) {
  if (!rate.may_be_negative(rate.parameters())) return Unclipped::whole(rate.problem().recording);
  Crossings crossings(rate, job);
  return std::move(crossings.find(rate.parameters()));
}

}  // namespace

double bytes_to_score(const Rate& rate, std::span<const double> parameters) {
  const std::size_t steps = rate.steps() == 1 ? 0 : rate.count() * sizeof(std::uint32_t);
  return rate.scan_bytes() + static_cast<double>(steps) +
         (rate.may_be_negative(parameters) ? Crossings::bytes(rate) : 0);
}

double log_likelihood_of(const Rate& rate, Job& job) {
  const auto steps = steps_at(rate, rate.spikes());
  RowSums sums(rate.steps(), rate.features().size(), false);
  const auto totals = rate.scan(rate.spikes(), false, job, [&](const Block& block) {
    sums.add_spikes(rows_of(block, steps), rate.parameters(), {});
  });
  if (sums.is_floored()) return -kInfinity;
  const Unclipped intervals = unclipped_of(rate, job);
  return sums.logs() -
         compensator(rate.parameters(), intervals.is_everything
                                            ? exposures_of(rate, intervals, totals)
                                            : clipped_exposures(rate, intervals, nullptr, job));
}

std::vector<double> residuals_of(const Rate& rate, Job& job) {
  // The spikes and the ends of the intervals, in one list. `stops` gets the length of each trial's.
  const Unclipped intervals = unclipped_of(rate, job);
  const std::vector<Times> edges = intervals.by_trial();
  std::vector<double> times;
  std::vector<bool> is_spike;
  std::vector<Times> stops;
  times.reserve(rate.count() + intervals.times.size());
  for (std::size_t trial = 0; trial < edges.size(); ++trial) {
    const std::size_t first = times.size();
    for (Times spikes = rate.spikes()[trial], ends = edges[trial];
         spikes.size() + ends.size() > 0;) {
      is_spike.push_back(ends.empty() || (!spikes.empty() && spikes[0] < ends[0]));
      Times& next = is_spike.back() ? spikes : ends;
      times.push_back(next[0]);
      next = next.subspan(1);
    }
    stops.push_back(Times(times).subspan(first));
  }

  const std::vector<double>& parameters = rate.parameters();
  std::vector<double> residuals;
  residuals.reserve(rate.count());
  std::vector<double> areas;
  double sum = 0;
  bool is_open = false;
  rate.scan(stops, true, job, [&](const Block& block) {
    areas.assign(block.rows, 0.0);
    for (std::size_t j = 0; j < rate.features().size(); ++j) {
      const double weight = parameters[rate.steps() + j];
      for (std::size_t k = 0; k < block.rows; ++k) {
        areas[k] += weight * block.integrals[j * kBlockRows + k];
      }
    }
    for (std::size_t k = 0, row = block.first; k < block.rows; ++k, ++row) {
      if (is_open) {
        rate.problem().for_each_step(
            times[row - 1], times[row],
            [&](std::size_t step, double length) { areas[k] += parameters[step] * length; });
        sum += std::max(areas[k], 0.0);
      }
      if (is_spike[row]) residuals.push_back(std::exchange(sum, 0));
      if (!is_spike[row]) is_open = !is_open;
    }
  });
  return residuals;
}

double Likelihood::bytes_to_keep(const Rate& rate) {
  return static_cast<double>(rate.count() + kBlockRows) *
         static_cast<double>(rate.features().size() * sizeof(double));
}

Likelihood::Likelihood(const Rate& rate, Buffer<double>* store, Job& job)
    : rate_(rate),
      job_(job),
      steps_(steps_at(rate, rate.spikes())),
      counts_(rate.steps()),
      sums_(rate.steps(), rate.features().size(), true) {
  const std::size_t size = rate.features().size();
  if (store != nullptr) {
    const std::size_t length = (rate.count() + kBlockRows) * size;
    store->reserve(length);
    kept_ = {store->data(), length};
  }
  const Job::Stage stage(job, 0, kFirstScan);
  const auto integrals = rate.scan(rate.spikes(), false, job, [&](const Block& block) {
    if (!kept_.empty())
      std::copy_n(block.values, size * kBlockRows, kept_.data() + block.first * size);
  });
  exposures_ = totals_ = exposures_of(rate, Unclipped::whole(rate.problem().recording), integrals);
  if (rate.steps() == 1) counts_[0] = static_cast<double>(rate.count());
  for (const std::uint32_t step : steps_) ++counts_[step];
}

void Likelihood::find_exposures(std::span<const double> parameters, double blur) {
  exposures_ = totals_;
  if (blur == 0 && !rate_.may_be_negative(parameters)) return;
  if (!crossings_) crossings_.emplace(rate_, job_);
  const Unclipped& intervals = crossings_->find(parameters, blur);
  excess_ = intervals.excess;
  if (!intervals.is_everything) exposures_ = clipped_exposures(rate_, intervals, &sums_, job_);
}

void Likelihood::thin(std::size_t stride) {
  stride_ = stride;
  std::size_t summed = 0;
  for (std::size_t first = 0; first < rate_.count(); first += stride * kBlockRows) {
    summed += std::min(kBlockRows, rate_.count() - first);
  }
  factor_ = static_cast<double>(rate_.count()) / static_cast<double>(summed);
}

double Likelihood::evaluate(std::span<const double> parameters, const Floors& floors, double blur,
                            double to_beat) {
  const double done = std::exchange(done_, done_ + (1 - done_) * kFirstScan / factor_);
  const Job::Stage stage(job_, done, done_);
  job_.advance(0);
  sums_.clear();
  const auto add = [&](const Block& block) {
    if (block.first / kBlockRows % stride_ != 0) return;
    sums_.add_spikes(rows_of(block, steps_), parameters, floors);
  };
  if (kept_.empty()) rate_.scan(rate_.spikes(), false, job_, add);
  for (std::size_t first = 0; !kept_.empty() && first < rate_.count();
       first += stride_ * kBlockRows) {
    const std::size_t size = rate_.features().size();
    add({first, std::min(kBlockRows, rate_.count() - first), &kept_[first * size], nullptr});
    job_.poll();
  }
  // The integral over any part of the windows is at most the clipped one.
  const bool is_hopeless =
      sums_.is_floored() && factor_ * sums_.logs() - compensator(parameters, exposures_) < to_beat;
  excess_ = 0;
  if (!is_hopeless) find_exposures(parameters, blur);
  magnitude_ = std::abs(sums_.logs());
  for (std::size_t a = 0; a < parameters.size(); ++a) {
    magnitude_ += std::abs(parameters[a] * exposures_[a]);
  }
  return factor_ * sums_.logs() - compensator(parameters, exposures_) - excess_;
}

}  // namespace hawkes_cumulants::detail::inference
