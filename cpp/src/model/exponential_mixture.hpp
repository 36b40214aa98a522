/// A power law as a sum of exponentials, which turns any number of past spikes into a short state.
/// The arithmetic is portable, since the simulator relies on it.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "hawkes_cumulants/detail/shape.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

/// Σ weight · exp(−rate · lag), by the trapezoid rule in log s on Euler's integral
/// v^−p = ∫ s^(p − 1) e^(−s v) ds / Γ(p), with v = 1 + lag / scale (Beylkin and Monzón, 2010).
/// Each decade of v takes about ten terms, and its two ends some sixty.
class ExponentialMixture {
 public:
  /// The relative error at any lag within reach: a quarter each for the rule's step, its two ends
  /// and its scaling. A value also has the rounding of the power law itself, about ε · log(value).
  static constexpr double kError = 16 * kEpsilon;

  /// For lags from 0 to `reach`. Null unless the shape is a power law whose rates fit a double.
  static std::shared_ptr<const ExponentialMixture> of(const Shape& shape, double reach);

  [[nodiscard]] std::size_t size() const { return rates_.size(); }
  /// Falling, and positive.
  [[nodiscard]] std::span<const double> rates() const { return rates_; }
  /// None is negative, and they sum to 1.
  [[nodiscard]] std::span<const double> weights() const { return weights_; }

  /// The terms before this one no longer matter to a spike of that age.
  [[nodiscard]] std::size_t first_term(double lag) const;

  /// The cost of taking in or reading at so many times, and of ageing or reading so many trains.
  /// Its unit is one value of the power law, so a literal sum of fewer terms is cheaper.
  [[nodiscard]] double work(std::size_t times, std::size_t trains) const;

 private:
  ExponentialMixture(double scale, double exponent, double reach);

  double scale_;
  std::vector<double> rates_;
  std::vector<double> weights_;
};

/// For each of several trains, the sum of a power law over its first spikes, as the level of each
/// exponential at one time. Each move adds a rounding. No memory is used before the first.
class MixtureState {
 public:
  /// The mixture must outlive this, and reach from the first spike to the last reading.
  MixtureState(const ExponentialMixture& mixture, std::size_t trains)
      : mixture_(&mixture), trains_(trains) {}

  [[nodiscard]] const ExponentialMixture& mixture() const { return *mixture_; }
  [[nodiscard]] double time() const { return time_; }
  /// How many spikes of that train it holds.
  [[nodiscard]] std::size_t held(std::size_t train) const {
    return held_.empty() ? 0 : held_[train];
  }

  /// Moves on to a time that is no earlier than the last.
  void move_to(double time);

  /// Takes in a train's next spike, which arrived `lag` before time() and counts so many times.
  void take(std::size_t train, double lag, double count = 1);

  /// A train's sum at `ahead` past time(). Trains that are read at one time share the exponentials.
  double sum(std::size_t train, double ahead);

 private:
  void look(double ahead);

  const ExponentialMixture* mixture_;
  std::size_t trains_;
  double time_ = -kInfinity;
  std::vector<std::size_t> held_;
  std::vector<double> levels_;  ///< [train][term]
  double ahead_ = -1;
  std::size_t first_term_ = 0;  ///< The first that matters so far ahead,
  std::vector<double> fading_;  ///< and what is then left of each.
};

}  // namespace hawkes_cumulants::detail
