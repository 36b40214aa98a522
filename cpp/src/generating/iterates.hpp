/// An analytic function at the iterates of a fixed point.
#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <optional>

#include "generating/exponent.hpp"

namespace hawkes_cumulants::detail {

/// They close in geometrically, so Newton's polynomial through the first few gives the rest.
class Iterates {
 public:
  void clear() { count_ = 0; }
  /// The mean at this feedback, if the polynomial has converged there.
  [[nodiscard]] std::optional<MarkSum> predict(Complex feedback) const;
  void add(Complex feedback, const MarkSum& mean);

 private:
  static constexpr std::size_t kMost = 6;

  std::size_t count_ = 0;
  std::array<Complex, kMost> points_;       ///< The latest first.
  std::array<Complex, kMost> differences_;  ///< Divided, over the first one, two, and so on.
  MarkSum latest_{0};
};

}  // namespace hawkes_cumulants::detail
