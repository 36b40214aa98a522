/// Points at which one observable moves against the others. They share those others' cumulant
/// density, and each is then an integral of the moving one's f against it.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "curves/populations.hpp"
#include "curves/side.hpp"
#include "recursion/integrate.hpp"

namespace hawkes_cumulants::detail {

struct LagCurve {
  /// Sets each wanted cumulant that has the moving observable once, with some of the fixed ones if
  /// there are any, and lists those integrands. An error is infinite where no value was found.
  std::vector<std::size_t> set_results(Setting& setting, const TablePlan& plan,
                                       std::span<Integral> results) const;

  Side fixed;
  Side moving;
  Populations populations;    ///< That the moving one reads.
  std::vector<Shifts> lines;  ///< The points that share a density, on the fixed ones' clock.
  double worth;               ///< The plain sweeps that a line saves.
};

/// The cheapest such curve, if it is cheaper than so many plain sweeps.
std::optional<LagCurve> lag_curve_of(const Setting& setting, const Observed& observed,
                                     const TablePlan& plan, std::size_t sweeps);

}  // namespace hawkes_cumulants::detail
