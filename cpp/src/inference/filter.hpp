/// Features: what the spikes of one source add to a rate through one kernel, for a weight of 1.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "hawkes_cumulants/detail/shape.hpp"
#include "inference/curve.hpp"
#include "inference/recording.hpp"
#include "model/exponential_mixture.hpp"

namespace hawkes_cumulants::detail::inference {

/// One pair's entry in one kernel of a sum. A custom baseline is one too, with no source: its
/// curve is a function of the time, not of a lag.
struct Feature {
  static constexpr std::size_t kNoSource = -1;

  std::size_t source = kNoSource;
  Shape shape{};
  double delay = 0;
  const ExponentialMixture* mixture = nullptr;  ///< For a power law.
  const Curve* curve = nullptr;                 ///< For a custom shape.
};

/// Follows a feature forward through one trial after another.
class Filter {
 public:
  static std::unique_ptr<Filter> of(const Feature& feature, Job& job);
  virtual ~Filter() = default;

  /// Stands at the window's start, with the source's earlier spikes taken in.
  virtual void start(Times spikes, const Window& window) = 0;

  /// Moves through the times, and returns the feature's integral over the whole way. Unless null,
  /// `values` gets the feature just before each, and `integrals` the integral since the last.
  virtual double read(Times times, double* values, double* integrals) = 0;
};

/// For each gap, what is left of an exponential that starts at 1, and its integral over the gap.
/// All three arrays are padded to whole registers.
void fade(double rate, const double* gaps, std::size_t count, double* left, double* integrals);

}  // namespace hawkes_cumulants::detail::inference
