/// The law of a positive y on one band of values, by a Laplace inversion.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "distribution/fourier_series.hpp"
#include "distribution/spectrum.hpp"
#include "distribution/terms.hpp"

namespace hawkes_cumulants::detail {

/// The Fourier series of exp(−σ y) times the distribution function of the law less a rough part.
/// The damping hides the mass beyond one period, as in Abate and Whitt (The Fourier-series method
/// for inverting transforms of probability distributions, 1992). A smooth filter ends the series,
/// so it converges fast wherever the law is smooth, however rough that is nearer to 0 (Gottlieb and
/// Shu, On the Gibbs phenomenon and its resolution, 1997).
class DampedSeries {
 public:
  /// y is the size of x. The series errs by `relative` times the mass above the band's start for
  /// its damping, and by as much for its sweeps. `is_last` says that no mass lies above the band.
  /// Where that mass is small, the damping may leave more of it: the share `aliased`.
  DampedSeries(Window band, bool is_last, const Terms& terms, double relative, double aliased);

  [[nodiscard]] std::size_t size() const { return spectrum_.values().size(); }
  /// The number of terms that a smooth law needs, or more, to pass a frequency unfiltered.
  [[nodiscard]] std::size_t size_for(double frequency) const;

  void extend(const Cgf& cgf, std::size_t size) { spectrum_.extend(cgf, size); }
  /// Takes this out of the law, in place of what was before.
  void subtract(const RoughPart& rough, Job& job);

  /// The most that the sum changes within the band, from a filter that is shorter by √2; and the
  /// change before that.
  [[nodiscard]] std::array<double, 2> changes() const;
  /// The error that the terms' own leave.
  [[nodiscard]] double noise() const;

  /// The mass in the band, with knots close enough for this tolerance, and the mass above it.
  struct Table {
    Measure inside;
    double beyond;
  };
  [[nodiscard]] Table tabulate(double tolerance) const;

 private:
  [[nodiscard]] Complex theta(std::size_t k) const;
  [[nodiscard]] std::vector<Complex> filtered(double length) const;
  [[nodiscard]] std::vector<double> sums(std::vector<Complex> terms, std::size_t count) const;

  Window band_;
  double side_;
  double relative_;
  double period_;
  double damping_;  ///< σ
  Spectrum spectrum_;
  std::vector<Complex> terms_;
  double mass_ = 0;  ///< Of the law less the rough part.
};

}  // namespace hawkes_cumulants::detail
