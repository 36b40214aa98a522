/// What a Hawkes object holds, in the form that the computations use.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "hawkes_cumulants/baseline.hpp"
#include "hawkes_cumulants/detail/terms.hpp"
#include "hawkes_cumulants/neuron.hpp"
#include "hawkes_cumulants/weights.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

/// The pairs of neurons that share one shape and one delay: weights(i, j) · shape(lag − delay).
struct Channel {
  Shape shape;
  double delay;
  Weights weights;

  /// Calls visit(i, j, weight) for each weight that is not 0; or visit(j, i, weight).
  template <class Visit>
  void for_each_link(bool transposed, const Visit& visit) const {
    for (std::size_t i = 0; i < weights.size(); ++i) {
      weights.for_each_input(i, [&](std::size_t j, double weight) {
        if (weight != 0) transposed ? visit(j, i, weight) : visit(i, j, weight);
      });
    }
  }
};

/// Names for the positions 0 to size − 1.
class Labels {
 public:
  /// `names` is empty, or holds `size` distinct ones.
  Labels(std::size_t size, std::vector<std::string> names);

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

  /// Throws std::invalid_argument for a position out of range or an unknown label.
  [[nodiscard]] std::size_t position(const Neuron& neuron) const;

 private:
  std::size_t size_;
  std::vector<std::string> names_;
  std::unordered_map<std::string, std::size_t> positions_;
};

/// The part of a model that its regimes share.
struct Network {
  std::size_t size;
  Labels labels;
  std::vector<KernelTerm> terms;  ///< The kernel as it was given.
  std::vector<Channel> channels;  ///< The same, regrouped by shape and delay. Never empty.
  bool inhibitory;                ///< Whether the kernel may be negative anywhere.

  /// Whether some pair of neurons has terms of both signs, as in a difference of exponentials.
  [[nodiscard]] bool may_cancel() const;

  /// The shortest of its shapes', at lags up to `reach`.
  [[nodiscard]] double time_scale(double reach) const;
};

enum class Regime : std::uint8_t { from_silence, cluster, given, stationary };

struct Model {
  std::shared_ptr<const Network> network;
  BaselineData baseline;  ///< Zero for a cluster.
  Regime regime = Regime::from_silence;

  /// Random spikes come after this time: 0, that of the cluster, `now`, or −∞.
  double start = 0;
  /// The known spikes of each neuron, sorted, up to `start`. Empty unless given or a cluster.
  std::vector<std::vector<double>> history{};
  /// Each neuron's mean rate. Empty unless stationary.
  std::vector<double> stationary_rates{};

  [[nodiscard]] std::size_t size() const { return network->size; }
  [[nodiscard]] bool has_constant_baseline() const {
    return !baseline.function && baseline.times.size() == 1;
  }

  /// No spike, random or known, comes before this.
  [[nodiscard]] double earliest() const {
    double time = start;
    for (const auto& spikes : history)
      time = spikes.empty() ? time : std::min(time, spikes.front());
    return time;
  }

  /// The baseline's part in Intensity(neuron)(time): its value just before that time, but its first
  /// value at time 0, and nothing earlier unless the model is stationary.
  [[nodiscard]] double baseline_before(std::size_t neuron, double time) const;
};

/// A custom baseline on [from, to], checked not to be negative. Its width is 1 or the model's size.
/// `time_scale` is the shortest of the observables.
struct Piecewise;
Piecewise sample_baseline(const Model& model, double from, double to,
                          double time_scale = kInfinity);

}  // namespace hawkes_cumulants::detail
