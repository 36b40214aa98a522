/// Undelayed exponential and alpha kernels, as a linear system: φ′ = A φ + B g and Γ M = C φ.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/model.hpp"

namespace hawkes_cumulants::detail {

/// Whether the kernel is one that StateSpace can hold.
bool is_state_space(const Network& network);

/// There is a state for each neuron and each decay with which it is reached, and a second one where
/// an alpha kernel reaches it.
class StateSpace {
 public:
  /// φ′ = −decay · φ + M(input), or for a second stage, φ′ = decay · (φ(input) − φ).
  struct State {
    double decay;
    std::uint32_t input;
    bool second_stage;
  };

  /// With `transposed`, γ_ji stands for γ_ij.
  StateSpace(const Network& network, bool transposed);

  [[nodiscard]] std::size_t neurons() const { return network_.size; }
  [[nodiscard]] const std::vector<State>& states() const { return states_; }

  /// How many entries of C are not 0.
  [[nodiscard]] std::size_t outputs() const { return outputs_; }

  /// About the largest eigenvalue of A, in absolute value. A norm would be far above it where
  /// excitation and inhibition balance.
  [[nodiscard]] double rate() const { return rate_; }

  /// Calls visit(neuron, state, weight) for each entry of C that is not 0. Entries may repeat.
  template <class Visit>
  void for_each_output(Visit&& visit) const {
    std::vector<std::uint32_t> state_of(neurons());
    for (std::size_t c = 0; c < read_states_.size(); ++c) {
      for (const auto& read : read_states_[c]) state_of[read.neuron] = read.state;
      for_each_pair(network_.channels[c], [&](std::size_t from, std::size_t to, double weight) {
        visit(to, std::size_t{state_of[from]}, weight);
      });
    }
  }

 private:
  struct Read {
    std::uint32_t neuron;
    std::uint32_t state;
  };

  /// Calls visit(from, to, weight): the sweep carries M(from) to Γ M(to), from target to source.
  template <class Visit>
  void for_each_pair(const Channel& channel, Visit&& visit) const {
    for (std::size_t i = 0; i < neurons(); ++i) {
      channel.weights.for_each_input(i, [&](std::size_t j, double weight) {
        if (weight != 0) transposed_ ? visit(j, i, weight) : visit(i, j, weight);
      });
    }
  }

  const Network& network_;
  bool transposed_;
  std::size_t outputs_ = 0;
  double rate_ = 0;
  std::vector<State> states_;                   ///< Sorted by decay.
  std::vector<std::vector<Read>> read_states_;  ///< The states that each channel's weights read.
};

}  // namespace hawkes_cumulants::detail
