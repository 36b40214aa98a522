/// Not part of the public interface.
#pragma once

#include <utility>

namespace hawkes_cumulants::detail {

/// The arithmetic that signals and observables share, from T's own +=, *= and /=.
template <class T>
struct Linear {
  friend T operator+(T left, const T& right) { return std::move(left += right); }
  friend T operator+(T left, double right) { return std::move(left += right); }
  friend T operator+(double left, T right) { return std::move(right += left); }
  friend T operator*(T left, double right) { return std::move(left *= right); }
  friend T operator*(double left, T right) { return std::move(right *= left); }
  friend T operator/(T left, double right) { return std::move(left /= right); }
  friend T operator-(T value) { return std::move(value *= -1.0); }
  friend T operator-(T left, const T& right) { return std::move(left += -right); }
  friend T operator-(T left, double right) { return std::move(left += -right); }
  friend T operator-(double left, T right) { return -std::move(right) + left; }
};

}  // namespace hawkes_cumulants::detail
