#pragma once

#include <cstddef>
#include <memory>
#include <utility>

#include "distribution/fourier_series.hpp"
#include "distribution/memo.hpp"
#include "distribution/terms.hpp"

namespace hawkes_cumulants::detail {

/// The relative error that the odds in a tail's rough part may have.
inline constexpr double kTailOdds = 2e-7;

/// Small probabilities of being above x, from the law times exp(tilt · x). The tilt is about the
/// one that gives Chernoff's bound at x, so that the series' errors shrink with that bound.
///
/// Series are made when they are first needed, and kept. No value depends on what was asked before.
class UpperTail {
 public:
  /// Each series is of the law less the rough part, and reaches `least_frequency`.
  UpperTail(const Terms& terms, std::shared_ptr<const RoughPart> rough, double least_frequency)
      : terms_(terms), rough_(std::move(rough)), least_frequency_(least_frequency) {}

  /// Threads may call it at once.
  [[nodiscard]] Law::Estimate operator()(double x, const Cgf& cgf) const;

  /// For a law with no exponential moments, which no tilt can serve. It betters an estimate as far
  /// as it can, by series on wider and wider windows.
  [[nodiscard]] Law::Estimate untilted(double x, Law::Estimate best, const Cgf& cgf) const;

 private:
  /// Tilts lie on a ladder, so that neighbouring x share them.
  [[nodiscard]] double tilt(int rung) const;
  [[nodiscard]] std::shared_ptr<const FourierSeries> untilted_series(double share, int doublings,
                                                                     const Cgf& cgf) const;
  [[nodiscard]] double log_mass(int rung, const Cgf& cgf) const;
  [[nodiscard]] int rung_for(double x, const Cgf& cgf) const;
  [[nodiscard]] std::shared_ptr<const FourierSeries> series(int rung, std::size_t size,
                                                            const Cgf& cgf) const;

  Terms terms_;
  std::shared_ptr<const RoughPart> rough_;
  double least_frequency_;

  Memo<int, double> log_masses_;
  Memo<std::pair<int, std::size_t>, std::shared_ptr<const FourierSeries>> series_;
  /// By the share that the window leaves out, and the doublings. Null if it is too wide.
  Memo<std::pair<double, int>, std::shared_ptr<const FourierSeries>> untilted_;
};

}  // namespace hawkes_cumulants::detail
