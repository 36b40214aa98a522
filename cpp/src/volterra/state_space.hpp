/// Undelayed exponential and rising kernels, as a linear system: φ′ = A φ + B g and Γ M = C φ.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/model.hpp"
#include "runtime/double_double.hpp"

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
/// a rising kernel reaches it. That one follows the first at the rate of the rise.
///
/// In a difference of exponentials the terms cancel: at short lags, and at all if the decays are
/// close. Each neuron's states are then stages of one cascade, which is Newton's form of the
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

  [[nodiscard]] bool is_transposed() const { return transposed_; }

  [[nodiscard]] std::size_t neurons() const { return network_.size; }
  [[nodiscard]] const std::vector<State>& states() const { return states_; }

  /// How many entries of C are not 0.
  [[nodiscard]] std::size_t outputs() const { return outputs_; }

  /// About the largest eigenvalue of A, in absolute value. A norm would be far above it where
  /// excitation and inhibition balance.
  [[nodiscard]] double rate() const { return rate_; }

  /// Among the kernel's shapes, whose rises may be faster.
  [[nodiscard]] double fastest_decay() const;

  /// The sum of the absolute values of each column of C.
  [[nodiscard]] const std::vector<double>& gains() const { return gains_; }

  /// An entry of C that is a sum of several weights.
  struct Output {
    std::uint32_t neuron;
    std::uint32_t state;
    DoubleDouble weight;
  };
  [[nodiscard]] const std::vector<Output>& merged() const { return merged_; }

  /// Calls visit(neuron, state, weight) for each entry of C that is not 0. Entries may repeat.
  template <class Visit>
  void for_each_output(Visit&& visit) const {
    for (const auto& [neuron, state, weight] : merged_)
      visit(std::size_t{neuron}, std::size_t{state}, weight.high);
    std::vector<std::uint32_t> state_of(neurons());
    for (std::size_t c = 0; c < reads_.size(); ++c) {
      for (const Read& read : reads_[c]) state_of[read.neuron] = read.state;
      network_.channels[c].for_each_link(transposed_,
                                         [&](std::size_t from, std::size_t to, double weight) {
                                           visit(to, std::size_t{state_of[from]}, weight);
                                         });
    }
  }

 private:
  /// The state that a channel's weights from a neuron read.
  struct Read {
    std::uint32_t neuron;
    std::uint32_t state;
  };

  /// Or one more, for a rising shape. Each adds entries to C.
  static constexpr std::size_t kMostStages = 6;
  using Factors = std::array<DoubleDouble, kMostStages + 1>;

  /// States in a row, which one neuron feeds.
  struct Cascade {
    std::uint32_t neuron;
    std::uint32_t first_state = 0;
    std::size_t stages = 0;
    std::array<double, kMostStages + 1> decays{};

    /// Each gains the stages that a shape needs, or returns false if it cannot.
    bool append(const Shape& shape);
    bool merge(const Shape& shape);

    [[nodiscard]] Factors factors_of(const Shape& shape) const;
  };

  /// The cascade from which a channel reads one neuron, and the size of the weights that do.
  struct Use {
    std::size_t cascade;
    double size;
  };

  std::vector<std::vector<Use>> plan(std::vector<Cascade>& cascades);
  void add_states(std::vector<Cascade>& cascades);
  void merge_outputs();

  const Network& network_;
  bool transposed_;
  bool cascades_;
  std::size_t outputs_ = 0;
  double rate_ = 0;
  std::vector<double> gains_;
  std::vector<State> states_;             ///< Cascade by cascade.
  std::vector<std::vector<Read>> reads_;  ///< Of each channel, by neuron,
  std::vector<Output> merged_;            ///< or all entries of C, if their terms may cancel.
};

}  // namespace hawkes_cumulants::detail
