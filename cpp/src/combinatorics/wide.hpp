/// A pair of doubles with an exponent of its own, for sums whose terms cancel, or hold factorials
/// and powers past the range of a double. It rescales only in steps of 2⁵¹², and so seldom
/// (Smith, Olver and Lozier, 1981). Values must be finite.
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>

#include "runtime/double_double.hpp"

namespace hawkes_cumulants::detail {

class Wide {
 public:
  Wide() = default;
  explicit Wide(DoubleDouble value) : Wide(value, 0) { rescale(); }  // It may take two steps.
  Wide(double value) : Wide(DoubleDouble(value)) {}                  // NOLINT(*-explicit-*)

  explicit operator double() const {
    return steps_ == 0 ? digits_.high : std::scalbln(digits_.high, 512L * steps_);
  }

  friend Wide operator+(Wide a, Wide b) {
    if (a.steps_ != b.steps_) {
      if (a.digits_.high == 0 || (a.steps_ < b.steps_ && b.digits_.high != 0)) std::swap(a, b);
      if (a.steps_ != b.steps_ + 1) return a;
      b.shift(1);
    }
    return {a.digits_ + b.digits_, a.steps_};
  }
  friend Wide operator-(Wide a, Wide b) { return a + Wide(-b.digits_, b.steps_); }
  friend Wide operator*(Wide a, Wide b) { return {a.digits_ * b.digits_, a.steps_ + b.steps_}; }
  friend Wide operator/(Wide a, Wide b) { return {a.digits_ / b.digits_, a.steps_ - b.steps_}; }
  Wide& operator+=(Wide other) { return *this = *this + other; }

  /// Σ a[j] · b[n − j], for j from 1 to `last`. Terms of one scale are summed as in Dot2 (Ogita,
  /// Rump and Oishi, 2005), with no rescaling.
  static Wide convolve(const Wide* a, const Wide* b, std::size_t n, std::size_t last) {
    Wide sum;
    double lost = 0;
    for (std::size_t j = 1; j <= last; ++j) {
      const DoubleDouble x = a[j].digits_;
      const DoubleDouble y = b[n - j].digits_;
      if (a[j].steps_ + b[n - j].steps_ == sum.steps_) {
        const DoubleDouble term = DoubleDouble::product(x.high, y.high);
        lost += sum.digits_.low + term.low + (x.high * y.low + x.low * y.high);
        sum.digits_ = DoubleDouble::sum(sum.digits_.high, term.high);
      } else {
        sum = Wide(sum.digits_ + std::exchange(lost, 0), sum.steps_) + a[j] * b[n - j];
      }
    }
    return {sum.digits_ + lost, sum.steps_};
  }

 private:
  Wide(DoubleDouble digits, int steps) : digits_(digits), steps_(steps) { rescale(); }

  void rescale() {
    const double size = std::abs(digits_.high);
    if (size >= 0x1p256) shift(1);
    if (size < 0x1p-256 && size > 0) shift(-1);
  }
  void shift(int step) {
    digits_.high *= step > 0 ? 0x1p-512 : 0x1p512;
    digits_.low *= step > 0 ? 0x1p-512 : 0x1p512;
    steps_ += step;
  }

  DoubleDouble digits_;  ///< 0, or within a factor of 2²⁵⁶ of 1, so that products stay in range.
  int steps_ = 0;
};

}  // namespace hawkes_cumulants::detail
