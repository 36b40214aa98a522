/// What a Hawkes object holds, in the form that the computations use.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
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

class MarkLaw;
struct Atoms;

/// The part of a model that its regimes share.
struct Network {
  std::size_t size;
  Labels labels;
  std::vector<KernelTerm> terms;  ///< The kernel as it was given.
  /// The mean kernel: the same times gain_scale(), regrouped by shape and delay. Never empty.
  std::vector<Channel> channels;
  bool inhibitory;  ///< Whether the kernel may be negative anywhere.

  /// Empty, or each neuron's law. A neuron that has none has the mark 1 and the gain 1.
  std::vector<std::shared_ptr<const MarkLaw>> marks{};
  std::vector<Channel> unscaled{};  ///< Empty without marks.

  /// The kernel of a spike whose gain is 1.
  [[nodiscard]] const std::vector<Channel>& unit_channels() const {
    return marks.empty() ? channels : unscaled;
  }
  [[nodiscard]] const MarkLaw* law(std::size_t neuron) const {
    return marks.empty() ? nullptr : marks[neuron].get();
  }
  /// The mean gain, or 1 if that is infinite.
  [[nodiscard]] double gain_scale(std::size_t neuron) const;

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
  /// The marks of the known spikes. A neuron's are empty if they are all 1, or if one is drawn.
  std::vector<std::vector<double>> history_marks{};
  /// The neuron of a cluster's first spike, if that draws its mark.
  std::optional<std::size_t> drawn{};

  /// Set only in the copy that split_by_marks() makes, whose neurons are these atoms.
  std::shared_ptr<const Atoms> atoms{};
  std::size_t width = 0;  ///< Their number.

  [[nodiscard]] std::size_t size() const { return atoms ? width : network->size; }
  /// Those of a neuron's known spikes, one for each. A mark that is drawn has the gain_scale().
  [[nodiscard]] std::vector<double> known_marks(std::size_t neuron) const;
  [[nodiscard]] std::vector<double> known_gains(std::size_t neuron) const;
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
