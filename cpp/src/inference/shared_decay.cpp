#include "inference/shared_decay.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "linalg/multiply.hpp"
#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"
#include "runtime/vector_exp.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

constexpr double kEpoch = 32;   // In lifetimes. A factor's rounding grows in proportion.
constexpr double kSpeedUp = 8;  // Of an addition over a step of one feature's own filter.

}  // namespace

Population::Population(const Recording& recording, Job& job) : starts{0} {
  spikes.reserve(recording.count());
  if (recording.has_gains()) gains.reserve(recording.count());
  for (std::size_t trial = 0; trial < recording.windows().size(); ++trial) {
    std::vector<std::size_t> runs;
    for (std::size_t neuron = 0; neuron < recording.size(); ++neuron) {
      runs.push_back(spikes.size());
      for (const double time : recording.trains(neuron)[trial]) spikes.push_back({time, neuron});
    }
    merge_runs(spikes, std::move(runs), job);
    starts.push_back(spikes.size());
    if (!recording.has_gains()) continue;
    std::vector<const double*> own(recording.size());
    for (std::size_t neuron = 0; neuron < own.size(); ++neuron)
      own[neuron] = recording.gains(neuron, trial);
    merge_gains(spikes, std::move(own), gains);
  }
}

SharedDecay::SharedDecay(const Population& population, const Recording& recording, double decay,
                         double delay)
    : population_(population),
      recording_(recording),
      decay_(decay),
      delay_(delay),
      growths_(padded(population.spikes.size())) {
  for (std::size_t trial = 0; trial + 1 < population.starts.size(); ++trial) {
    double epoch = -kInfinity;
    for (std::size_t k = population.starts[trial]; k < population.starts[trial + 1]; ++k) {
      const double arrival = population.spikes[k].time + delay;
      growths_[k] = decay * (arrival - epoch);
      if (!(growths_[k] <= kEpoch)) epoch = arrival;
    }
  }
  vectorised([&]<class S>(S) {
    for (std::size_t v = 0; v < growths_.size() / S::kLanes; ++v) {
      const typename S::Vector age = S::at(growths_.data())[v];
      S::at(growths_.data())[v] = age <= kEpoch ? split_exp(age).exp() : typename S::Vector{};
    }
  });
}

bool SharedDecay::suits(const Recording& recording, const Weights& weights, double decay) {
  double length = 0;
  for (const Window& window : recording.windows()) length += window.until - window.since;
  const double lifetimes = decay * length;
  const auto spikes = static_cast<double>(recording.count());
  const auto size = static_cast<double>(recording.size());
  // An integral is the fall of a level over the decay, and so has the rounding of that level.
  // Many spikes in a lifetime raise it, and so does one whose gain dwarfs the others.
  constexpr double kHighestLevel = 1e3;
  bool keeps_digits = spikes < kHighestLevel * size * lifetimes && decay * recording.reach() > 1;
  for (std::size_t neuron = 0; keeps_digits && size > 2 && neuron < recording.size(); ++neuron) {
    keeps_digits = recording.gains(neuron).are_within(kHighestLevel);
  }
  const double steps = static_cast<double>(weights.values().size()) * spikes / size;
  const double additions = size * (spikes + size * std::min(spikes, lifetimes / kEpoch));
  return keeps_digits && size > 2 && additions < 2 * kSpeedUp * steps;
}

bool SharedDecay::pays_for(std::span<const Feature> features, std::size_t readings) const {
  std::size_t steps = 0;
  for (const Feature& feature : features) steps += readings + recording_.count(feature.source);
  return features.size() > 1 &&
         kSpeedUp * static_cast<double>(steps) > static_cast<double>(recording_.count());
}

class SharedDecay::Levels final : public Filter {
 public:
  Levels(const SharedDecay& shared, std::span<const Feature> features)
      : shared_(shared), sources_(shared.recording_.size()) {
    for (const Feature& feature : features) read_.push_back({feature.source});
  }

  void start(std::size_t trial) override {
    const Window& window = shared_.recording_.windows()[trial];
    next_ = shared_.population_.starts[trial];
    end_ = shared_.population_.starts[trial + 1];
    slack_ = shared_.delay_ > 0 ? window.slack : 0;
    epoch_ = -kInfinity;
    std::ranges::fill(sources_, Source{});
    read({&window.since, 1}, nullptr, nullptr, nullptr);
  }

  void read(Times times, double* values, double* integrals, DoubleDouble* totals) override {
    // First the levels and the arrivals, and then what is left of the levels, for all times at
    // once.
    std::array<double, kBlockRows> left{};
    Source* const sources = sources_.data();
    const std::span<Reading> read = read_;
    const bool has_gains = !shared_.population_.gains.empty();
    for (std::size_t k = 0; k < times.size(); ++k) {
      has_gains ? take_in<true>(times[k]) : take_in<false>(times[k]);
      left[k] = times[k] - epoch_;
      for (std::size_t j = 0; values != nullptr && j < read.size(); ++j) {
        values[j * kBlockRows + k] = sources[read[j].source].level;
      }
      for (std::size_t j = 0; integrals != nullptr && j < read.size(); ++j) {
        integrals[j * kBlockRows + k] = std::exchange(sources[read[j].source].arrived, 0);
      }
    }
    std::array<double, kBlockRows> unused;
    fade(shared_.decay_, left.data(), times.size(), left.data(), unused.data());
    const double lifetime = 1 / shared_.decay_;
    for (std::size_t j = 0, first = 0; j < read.size(); ++j, first += kBlockRows) {
      for (std::size_t k = 0; values != nullptr && k < times.size(); ++k)
        values[first + k] *= left[k];
      Reading last = read[j];
      Source& now = sources[last.source];
      double arrived = std::exchange(now.arrived, 0);
      for (std::size_t k = first; integrals != nullptr && k < first + times.size(); ++k) {
        arrived += integrals[k];
        integrals[k] = lifetime * last.move_to(values[k], integrals[k]);
      }
      const double total = lifetime * read[j].move_to(left[times.size() - 1] * now.level, arrived);
      if (totals != nullptr) totals[j] += total;
    }
  }

 private:
  struct Source {
    double level = 0;
    double arrived = 0;  ///< The gains of its spikes since it was last read.
  };

  struct Reading {
    std::size_t source;
    double value = 0;

    /// Returns what has decayed since the last one.
    double move_to(double new_value, double arrived) {
      const double before = value + arrived;
      value = new_value;
      return std::max(before - value, 0.0);
    }
  };

  /// Whatever arrives before a time.
  template <bool HasGains>
  void take_in(double time) {
    const Event* const spikes = shared_.population_.spikes.data();
    const double* const growths = shared_.growths_.data();
    const double* const gains = shared_.population_.gains.data();
    const double delay = shared_.delay_;
    const double latest = time - slack_;
    std::size_t k = next_;
    for (; k < end_ && spikes[k].time + delay < latest; ++k) {
      Source& source = sources_[spikes[k].what];
      double growth = growths[k];
      if (growth == 0) {
        const double arrival = spikes[k].time + delay;
        const double left = std::exp(shared_.decay_ * (std::exchange(epoch_, arrival) - arrival));
        for (Source& each : sources_) each.level *= left;
        growth = 1;
      }
      const double gain = HasGains ? gains[k] : 1;
      source.level += gain * growth;
      source.arrived += gain;
    }
    next_ = k;
  }

  const SharedDecay& shared_;
  std::vector<Source> sources_;
  std::vector<Reading> read_;
  std::size_t next_ = 0;
  std::size_t end_ = 0;
  double slack_ = 0;
  double epoch_ = 0;
};

std::unique_ptr<Filter> SharedDecay::filter(std::span<const Feature> features) const {
  return std::make_unique<Levels>(*this, features);
}

}  // namespace hawkes_cumulants::detail::inference
