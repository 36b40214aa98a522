/// Undelayed exponential and alpha kernels, as a linear system: φ′ = A φ + B g and Γ M = C φ.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/model.hpp"

namespace hawkes_cumulants::detail {

/// Whether the kernel is one that StateSpace can hold.
bool is_state_space(const Network& network);

/// Σ gain · |φ| over the states.
inline double output_magnitude(const std::vector<double>& gains, const double* phi) {
  double sum = 0;
  for (const double gain : gains) sum += gain * std::abs(*phi++);
  return sum;
}

/// There is a state for each neuron and each decay with which it is reached, and a second one where
/// an alpha kernel reaches it.
///
/// Nearly equal decays may come with large weights that nearly cancel, as in a difference of
/// exponentials. Their states are then stages of one cascade, which is Newton's form of the
/// transfer function: the weights cancel once, exactly, and not on every step.
class StateSpace {
 public:
  /// φ′ = −decay · φ + M(input), or for a later stage, φ′ = decay · (φ(input) − φ).
  struct State {
    double decay;
    std::uint32_t input;
    bool later_stage;
  };

  /// The sweep carries M from a target to Γ M at its sources; with `transposed`, the other way.
  StateSpace(const Network& network, bool transposed);

  [[nodiscard]] std::size_t neurons() const { return network_.size; }
  [[nodiscard]] const std::vector<State>& states() const { return states_; }

  /// How many entries of C are not 0.
  [[nodiscard]] std::size_t outputs() const { return outputs_; }

  /// About the largest eigenvalue of A, in absolute value. A norm would be far above it where
  /// excitation and inhibition balance.
  [[nodiscard]] double rate() const { return rate_; }

  /// The sum of the absolute values of each column of C.
  [[nodiscard]] const std::vector<double>& gains() const { return gains_; }

  /// Calls visit(neuron, state, weight) for each entry of C that is not 0. Entries may repeat.
  template <class Visit>
  void for_each_output(Visit&& visit) const {
    for (const auto& [neuron, state, weight] : merged_)
      visit(std::size_t{neuron}, std::size_t{state}, weight);
    std::vector<const Read*> first_read(neurons());
    for (std::size_t c = 0; c < reads_.size(); ++c) {
      const Read* const end = reads_[c].data() + reads_[c].size();
      for (std::size_t r = reads_[c].size(); r-- > 0;)
        first_read[reads_[c][r].neuron] = &reads_[c][r];
      network_.channels[c].for_each_link(
          transposed_, [&](std::size_t from, std::size_t to, double weight) {
            const Read* read = first_read[from];
            do {
              visit(to, std::size_t{read->state}, read->factor * weight);
            } while (++read != end && read->neuron == from);
          });
    }
  }

 private:
  /// A channel's filter of a neuron is a sum of states times factors.
  struct Read {
    std::uint32_t neuron;
    std::uint32_t state;
    double factor;
  };

  static constexpr std::size_t kMostStages = 6;  // Each adds to the entries of C.
  using Factors = std::array<double, kMostStages>;
  struct Cascade {
    std::array<std::uint32_t, kMostStages> states;
    std::size_t stages = 0;
  };
  struct Output {
    std::uint32_t neuron;
    std::uint32_t state;
    double weight;
  };
  void merge_outputs();
  Factors expand(const Shape& shape, std::uint32_t neuron, Cascade& cascade);

  const Network& network_;
  bool transposed_;
  std::size_t outputs_ = 0;
  double rate_ = 0;
  std::vector<double> gains_;
  std::vector<State> states_;             ///< By falling decay.
  std::vector<std::vector<Read>> reads_;  ///< Of each channel, by neuron,
  std::vector<Output> merged_;            ///< or all entries of C, if their terms may cancel.
};

}  // namespace hawkes_cumulants::detail
