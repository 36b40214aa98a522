#include "inference/recording.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

void count_spikes(const Trains& trial, std::vector<std::size_t>& counts) {
  for (std::size_t neuron = 0; neuron < trial.size(); ++neuron)
    counts[neuron] += trial[neuron].size();
}

}  // namespace

Recording::Recording(const std::vector<Spikes>& parts, const Network& network,
                     std::optional<double> since, std::span<const double> sinces, Job& job)
    : trains_(parts.front().size()), counts_(parts.front().size()) {
  double first = kInfinity;
  double last = -kInfinity;
  std::size_t trials = 0;
  std::vector<std::size_t> spikes(size());
  for (const Spikes& part : parts) {
    first = std::min(first, part.start());
    last = std::max(last, part.until());
    trials += part.trials();
    for (std::size_t trial = 0; trial < part.trials(); ++trial) {
      count_spikes(part[trial], spikes);
    }
  }
  require(std::isfinite(last - first), "the spikes run from ", first, " to ", last,
          ", but that length must be finite: use a longer unit of time");
  require(!since || (*since >= first && *since <= last), "since is ", since.value_or(0),
          ", but must lie between the spikes' start, ", first, ", and until, ", last);
  // Numbers within a factor of two have an exact difference (Sterbenz, 1974). Any other clock reads
  // less than twice the length of the record.
  if (first >= last / 2 || last <= first / 2) origin_ = first;

  std::size_t shifted = 0;
  std::size_t gains = 0;
  for (std::size_t neuron = 0; neuron < size(); ++neuron) {
    if (origin_ != 0) shifted += spikes[neuron];
    if (Gains::are_needed(network, neuron)) gains += spikes[neuron];
  }
  has_gains_ = gains > 0;
  const std::size_t per_train = sizeof(Times) + (has_gains_ ? sizeof(std::size_t) : 0);
  bytes_ = static_cast<double>((shifted + gains) * sizeof(double) +
                               trials * (sizeof(Window) + size() * per_train));
  job.require_memory(bytes_, "reading the spikes");
  for (std::size_t neuron = 0; neuron < size(); ++neuron) {
    gains_.emplace_back(network, neuron, parts, job);
  }
  shifted_.reserve(shifted);
  for (auto& trains : trains_) trains.reserve(trials);
  std::vector<std::size_t> passed(size());
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Spikes& part = parts[k];
    if (!sinces.empty()) since = sinces[k];
    const bool is_scored = !since || *since <= part.until();
    for (std::size_t trial = 0; has_gains_ && trial < part.trials(); ++trial) {
      if (is_scored) firsts_.insert(firsts_.end(), passed.begin(), passed.end());
      count_spikes(part[trial], passed);
    }
    if (!is_scored) continue;
    const double rounding = 8 * kEpsilon * std::max(-part.start(), part.until());
    const double slack = std::min(rounding, part.resolution().value_or(0) / 2);
    const double from = std::max(since.value_or(first), part.start());
    reach_ = std::max(reach_, part.until() - part.start());
    slack_ = std::max(slack_, slack);
    for (std::size_t trial = 0; trial < part.trials(); ++trial) {
      windows_.push_back({from - origin_, part.until() - origin_, slack});
      add(part[trial]);
    }
    job.poll();
  }
}

void Recording::add(const Trains& trial) {
  Window& window = windows_.back();
  const double since = window.since;
  for (std::size_t neuron = 0; neuron < trial.size(); ++neuron) {
    Times train = trial[neuron];
    if (origin_ != 0) {
      for (const double time : train) shifted_.push_back(time - origin_);
      train = Times(shifted_).last(train.size());
    }
    // A spike that is before the window only by rounding is in it.
    const auto early = std::ranges::lower_bound(train, since - window.slack);
    if (early != train.end()) window.since = std::min(window.since, *early);
    trains_[neuron].push_back(train);
    counts_[neuron] += train.size();
    count_ += train.size();
  }
}

std::vector<Times> Recording::scored(std::size_t neuron) const {
  std::vector<Times> scored = trains_[neuron];
  for (std::size_t trial = 0; trial < scored.size(); ++trial) {
    Times& train = scored[trial];
    train = {std::ranges::lower_bound(train, windows_[trial].since), train.end()};
  }
  return scored;
}

}  // namespace hawkes_cumulants::detail::inference
