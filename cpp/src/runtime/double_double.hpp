/// About 32 digits from a pair of doubles, the same on every platform (Dekker, 1971). A sum or a
/// product errs by a few times 2⁻¹⁰⁶ of its operands (Joldes, Muller and Popescu, 2017). The range
/// is that of a double, and infinities pass through.
#pragma once

#include <cmath>
#include <compare>

namespace hawkes_cumulants::detail {

struct DoubleDouble {
  double high = 0;  ///< The nearest double.
  double low = 0;

  constexpr DoubleDouble() = default;
  constexpr DoubleDouble(double value) : high(value) {}  // NOLINT(*-explicit-*)
  explicit constexpr operator double() const { return high; }

  /// a + b and a · b, exactly.
  static DoubleDouble sum(double a, double b) {
    DoubleDouble result = a + b;
    const double taken = result.high - a;
    const double left = (a - (result.high - taken)) + (b - taken);
    result.low = std::isfinite(result.high) ? left : 0;
    return result;
  }
  static DoubleDouble product(double a, double b) {
    DoubleDouble result = a * b;
    const double left = std::fma(a, b, -result.high);
    result.low = std::isfinite(result.high) ? left : 0;
    return result;
  }

  friend DoubleDouble operator-(DoubleDouble a) {
    a.high = -a.high;
    a.low = -a.low;
    return a;
  }
  friend DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
    const DoubleDouble highs = sum(a.high, b.high);
    return sum(highs.high, highs.low + (a.low + b.low));
  }
  friend DoubleDouble operator-(DoubleDouble a, DoubleDouble b) { return a + -b; }
  friend DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
    const DoubleDouble highs = product(a.high, b.high);
    if (!std::isfinite(highs.high)) return highs;
    return sum(highs.high, highs.low + (a.high * b.low + a.low * b.high));
  }
  friend DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
    const double first = a.high / b.high;
    if (!std::isfinite(first) || !std::isfinite(b.high)) return first;
    return sum(first, (a - b * first).high / b.high);
  }
  DoubleDouble& operator+=(DoubleDouble other) { return *this = *this + other; }
  DoubleDouble& operator-=(DoubleDouble other) { return *this = *this - other; }

  friend constexpr auto operator<=>(const DoubleDouble&, const DoubleDouble&) = default;
};

}  // namespace hawkes_cumulants::detail
