/// A cumulant integrates products of the users' functions, so what their samples leave out at a
/// pole or in a heavy tail is judged in each integrand: u^−0.5 has an integral at 0, and its square
/// has none.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "recursion/integrands.hpp"
#include "sources/ladder.hpp"

namespace hawkes_cumulants::detail {

/// The integrals over the rungs of one ladder, and over the unknown stretch that they lead to.
class LadderSums {
 public:
  LadderSums(const Ladder& ladder, std::size_t integrals) : ladder_(ladder), sums_(integrals) {}

  /// Takes in a panel's shares of the last of the integrals.
  void add(const Panel& panel, std::span<const Integral> shares);

  /// Puts the extrapolation in place of what the sweep found in the unknown stretch.
  void correct(std::span<Integral> totals) const;

 private:
  struct Sums {
    Mass unknown;
    std::array<Mass, kRungs> rungs;
    double rounding = 0;  ///< In the first rung.
  };

  Ladder ladder_;
  std::vector<Sums> sums_;
};

}  // namespace hawkes_cumulants::detail
