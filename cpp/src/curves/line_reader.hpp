#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "curves/densities.hpp"
#include "curves/lag_curve.hpp"

namespace hawkes_cumulants::detail {

/// Integrates the moving observable against the densities of one line after another.
class LineReader {
 public:
  /// It sets those of the integrands among the `results`, which have `count` at each point.
  LineReader(const LagCurve& curve, const Setting& setting, std::span<const std::size_t> integrands,
             std::size_t count, std::span<Integral> results);

  /// A pole or a heavy tail must be judged in its product with the other observables.
  [[nodiscard]] bool can_read() const { return !has_ladders_; }

  void read(const Shifts& line, Densities& densities) const;

 private:
  struct Lag {
    std::size_t group;
    Time lag;  ///< The origin of that group's clock, on the forward clock of the line.
    std::size_t point;
  };

  /// This is the mean of the observable, if its spikes came at that intensity and had no children.
  void integrate(const ImmigrantIntensity& density, Time start, std::span<const Lag> lags,
                 std::size_t integrand) const;

  const LagCurve& curve_;
  Job& job_;
  Multisets one_{{1}, 1};
  Observed observed_;  ///< The moving observable, as one of populations.
  std::vector<Shifts> groups_;
  std::vector<std::size_t> group_of_;         ///< For each point.
  std::vector<std::pair<Time, Time>> spans_;  ///< Each group's first breakpoint and last rise.
  bool has_ladders_ = false;
  double memory_;
  std::span<const std::size_t> integrands_;
  std::size_t count_;  ///< Of all integrands.
  std::span<Integral> results_;
};

}  // namespace hawkes_cumulants::detail
