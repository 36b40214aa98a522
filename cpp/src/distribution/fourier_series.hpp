/// The Fourier series of what is left of a law once its rough parts are taken out.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "distribution/law.hpp"
#include "distribution/measure.hpp"

namespace hawkes_cumulants::detail {

/// The outcomes with at most one term above a cut. To first order in the odds J of such a term,
/// their measure is B + B ∗ J, where B is the law under that cut. With a cut of 0, B is the atom
/// and the base just as it is tabulated, so that no error of that table reaches the law.
struct RoughPart {
  double cut;
  double atom;
  Convolution with_one;  ///< Its base is B less the atom.

  /// The mass above x, less the atom.
  double operator()(double x) const { return with_one.base()(x) + with_one(x); }
};

/// The series of (law − rough part) · exp(tilt · x) on a window. A smooth filter ends it.
class FourierSeries {
 public:
  /// `log_mass` is about ψ(tilt). Each term is held to `rtol`.
  FourierSeries(std::shared_ptr<const RoughPart> rough, Window window, double tilt, double log_mass,
                double rtol);

  [[nodiscard]] std::size_t size() const { return terms_.size(); }
  /// The least number of terms that reaches this frequency unfiltered.
  [[nodiscard]] std::size_t size_for(double frequency) const;
  /// Whether twice as many terms as now would cost more than so many times the usual effort.
  [[nodiscard]] bool is_exhausted(double efforts = 1) const;
  /// The part of the error that more terms would not lessen.
  [[nodiscard]] double noise() const { return noise_; }
  void extend(const Cgf& cgf, std::size_t size);

  /// The mass above x. The tilt must not be negative.
  [[nodiscard]] Law::Estimate above(double x) const;

  /// These are for a tilt and a log_mass of 0. The first is the worst error at any x.
  [[nodiscard]] double error() const;
  /// Knots close enough for this tolerance, if they are not too many. Adds the error to `error`.
  [[nodiscard]] Measure tabulate(double tolerance, double& error) const;

 private:
  [[nodiscard]] Complex theta(std::size_t k) const;

  std::shared_ptr<const RoughPart> rough_;
  Window window_;
  double tilt_;
  double log_mass_;
  double rtol_;
  std::vector<Complex> terms_;
  /// The integrated terms under the filter, and under ones a half and a quarter as long.
  std::vector<std::array<Complex, 3>> filtered_;
  double noise_ = 1e-15;  ///< The error that the terms' own leave in a mass.
  double effort_ = 0;
};

}  // namespace hawkes_cumulants::detail
