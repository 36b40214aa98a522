/// The marks of simulated spikes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "model/model.hpp"
#include "simulation/random.hpp"

namespace hawkes_cumulants::detail::sampling {

/// MarkLaw::gain(), in portable arithmetic. Without a law it is 1.
double portable_gain(const MarkLaw* law, double mark);

/// A factor for each spike of a train. If there are none, each is 1.
struct Factors {
  std::span<const double> values{};

  double operator[](std::size_t k) const { return values.empty() ? 1 : values[k]; }
};

/// The spikes of a trial so far, the known ones first. There is a train for each neuron, and a last
/// one for the source that stands for a stationary past. Without marks, only `times` has any.
struct Trial {
  /// The known spikes, but for one that draws its mark.
  explicit Trial(const Model& model);

  /// How many numbers it keeps for each spike of that model.
  static double width(const Model& model) { return model.network->marks.empty() ? 1 : 4; }

  [[nodiscard]] Factors gains_of(std::size_t neuron) const {
    return neuron < gains.size() ? Factors{gains[neuron]} : Factors{};
  }

  Trains times;
  Trains marks;
  Trains gains;
  /// Where each mark lies in its law: its position among the values, or else its log odds.
  Trains draws;
};

/// Draws marks: from an alias table if a law is finite, and otherwise by inversion. They have a
/// stream of their own, so that marks whose gain is 1 move no spike. Copies share their tables.
class Marking {
 public:
  explicit Marking(const Network& network);

  [[nodiscard]] bool has_marks() const { return sources_ != nullptr; }

  /// No trial has so large a number as the complement of another's.
  void restart(std::uint64_t seed, std::uint64_t trial) { random_ = Random(seed, ~trial); }

  /// Gives a neuron's newest spike its mark, and returns its gain.
  double mark(std::size_t neuron, Trial& trial);

 private:
  struct Source {
    const MarkLaw* law;
    std::optional<AliasTable> choices{};  ///< Of a finite law,
    std::vector<double> gains{};          ///< and the gain of each value.
  };

  /// For each neuron; null if it has no law. The whole is null if none has.
  std::shared_ptr<const std::vector<std::shared_ptr<const Source>>> sources_;
  Random random_;
};

}  // namespace hawkes_cumulants::detail::sampling
