/// Features: what the spikes of one source add to a rate through one kernel, for a weight of 1.
/// Each spike counts as many times as its gain.
#pragma once

#include <cstddef>
#include <memory>

#include "hawkes_cumulants/detail/shape.hpp"
#include "inference/curve.hpp"
#include "inference/recording.hpp"
#include "model/exponential_mixture.hpp"
#include "runtime/double_double.hpp"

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

  [[nodiscard]] Times spikes(const Recording& recording, std::size_t trial) const {
    return source == kNoSource ? Times() : recording.trains(source)[trial];
  }
  /// Those of its spikes, or null if all are 1.
  [[nodiscard]] const double* gains(const Recording& recording, std::size_t trial) const {
    return source == kNoSource ? nullptr : recording.gains(source, trial);
  }
};

/// Features are found at so many times at once: an even number, and no power of two, which would
/// put all columns in the same sets of a cache.
inline constexpr std::size_t kBlockRows = 264;

/// Follows one or more features forward through one trial after another.
class Filter {
 public:
  static std::unique_ptr<Filter> of(const Feature& feature, const Recording& recording, Job& job);
  virtual ~Filter() = default;

  /// Stands at the start of a trial's window, with the earlier spikes taken in.
  virtual void start(std::size_t trial) = 0;

  /// Moves through 1 to kBlockRows times, and adds each feature's integral over the way to its
  /// total. Unless null, `values` gets the features just before each time, and `integrals` their
  /// integrals since the last, in a column of kBlockRows for each. The second needs the first.
  virtual void read(Times times, double* values, double* integrals, DoubleDouble* totals) = 0;
};

/// The one for a feature that has a curve.
std::unique_ptr<Filter> curve_filter(const Feature& feature, const Recording& recording, Job& job);

/// For each gap, what is left of an exponential that starts at 1, and its integral over the gap.
/// All three arrays are padded to whole registers.
void fade(double rate, const double* gaps, std::size_t count, double* left, double* integrals);

}  // namespace hawkes_cumulants::detail::inference
