#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "inference/gains.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::inference {

/// Times in rising order.
using Times = std::span<const double>;

/// The part of a trial that is scored.
struct Window {
  double since;
  double until;
  double slack;  ///< On a sampling grid, lags that differ by no more than this rounding are equal.
};

/// The trials of some recordings in a row. Their times count from origin(), which is subtracted
/// where that is exact, so that a late clock costs no digits. It refers to the recordings' trains.
class Recording {
 public:
  /// `sinces` is empty, or has a `since` for each part. The network turns marks into gains.
  Recording(const std::vector<Spikes>& parts, const Network& network, std::optional<double> since,
            std::span<const double> sinces, Job& job);
  Recording(const Recording&) = delete;
  Recording& operator=(const Recording&) = delete;

  [[nodiscard]] std::size_t size() const { return trains_.size(); }
  [[nodiscard]] double origin() const { return origin_; }
  [[nodiscard]] const std::vector<Window>& windows() const { return windows_; }
  /// The length of the longest trial, with its history.
  [[nodiscard]] double reach() const { return reach_; }
  /// The largest of the windows'.
  [[nodiscard]] double slack() const { return slack_; }
  [[nodiscard]] double bytes() const { return bytes_; }

  /// A neuron's spikes in each trial, or only those that are scored.
  [[nodiscard]] const std::vector<Times>& trains(std::size_t neuron) const {
    return trains_[neuron];
  }
  [[nodiscard]] std::vector<Times> scored(std::size_t neuron) const;
  /// How many it has in all, history included; or all neurons together.
  [[nodiscard]] std::size_t count(std::size_t neuron) const { return counts_[neuron]; }
  [[nodiscard]] std::size_t count() const { return count_; }

  /// Whether any spike's gain may differ from 1.
  [[nodiscard]] bool has_gains() const { return has_gains_; }
  [[nodiscard]] const Gains& gains(std::size_t neuron) const { return gains_[neuron]; }
  /// One for each spike of a train, or null if all are 1. The number after the last may be read.
  [[nodiscard]] const double* gains(std::size_t neuron, std::size_t trial) const {
    return has_gains_ ? gains_[neuron].from(firsts_[trial * size() + neuron]) : nullptr;
  }

 private:
  void add(const Trains& trial);

  double origin_ = 0;
  double reach_ = 0;
  double slack_ = 0;
  double bytes_ = 0;
  std::vector<Window> windows_;
  std::vector<std::vector<Times>> trains_;
  std::vector<std::size_t> counts_;
  std::size_t count_ = 0;
  std::vector<double> shifted_;  ///< All times, unless the origin is 0.
  bool has_gains_ = false;
  std::vector<Gains> gains_;
  std::vector<std::size_t> firsts_;  ///< Where each train's gains start, by [trial][neuron].
};

}  // namespace hawkes_cumulants::detail::inference
