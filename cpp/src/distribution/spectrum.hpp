/// The values of ψ on a vertical line of the complex plane, at even spacing.
#pragma once

#include <cstddef>
#include <vector>

#include "distribution/cgf.hpp"

namespace hawkes_cumulants::detail {

/// ψ is far smoother than exp(ψ), so most values come from a few polynomials in the logarithm of
/// the frequency. Where exp(ψ) has fallen below its peak, ψ needs that many fewer digits.
class Spectrum {
 public:
  struct Tolerance {
    Accuracy sweeps;                 ///< At the peak.
    double interpolation;            ///< The error that it may leave in exp(ψ − peak).
    double least_peak = -kInfinity;  ///< The peak is ψ(tilt), or this if it is more.
  };

  /// `is_rough` says that ψ is known to oscillate, so that only long runs are worth interpolating.
  Spectrum(double tilt, double spacing, Tolerance tolerance, bool is_rough = false)
      : tilt_(tilt), spacing_(spacing), tolerance_(tolerance), is_rough_(is_rough) {}

  [[nodiscard]] Complex theta(double k) const { return {tilt_, k * spacing_}; }
  /// ψ(theta(k)), from k = 0.
  [[nodiscard]] const std::vector<LogMean>& values() const { return values_; }

  void extend(const Cgf& cgf, std::size_t count);

 private:
  struct Run;

  [[nodiscard]] double slack(double level) const;
  [[nodiscard]] double highest(const Run& run) const;
  void fill(const Cgf& cgf, const Run& run);
  bool interpolate(const std::vector<LogMean>& known, const Run& run);

  double tilt_;
  double spacing_;
  Tolerance tolerance_;
  bool is_rough_;
  std::vector<LogMean> values_;
};

}  // namespace hawkes_cumulants::detail
