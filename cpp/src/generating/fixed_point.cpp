#include "generating/fixed_point.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "quadrature/fit.hpp"
#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr int kMostIterations = 40;   // Beyond, two shorter panels are quicker.
constexpr double kSlowest = 0.7;      // A change that falls by less than this factor has stalled.
constexpr double kConverged = 1e-12;  // A stall below this is at the fixed point.
constexpr double kWildest = 1e4;      // After a larger change, M − Γ M has lost its digits.
constexpr double kSteady = 5e-14;     // The rounding of one solve, on a long panel.

/// The largest absolute value of a − factor · b; infinite if any is not finite.
double largest(std::span<const Samples> a, double factor, std::span<const Samples> b) {
  return vectorised([&]<class S>(S) {
    typename S::Vector most{};
    typename S::Vector zero{};
    for (std::size_t v = 0; v < a.size() * kNodes / S::kLanes; ++v) {
      typename S::Vector value = S::at(a[0].data())[v] - factor * S::at(b[0].data())[v];
      value = value < 0 ? -value : value;
      most = value > most ? value : most;
      zero += 0 * value;
    }
    double result = 0;
    for (std::size_t lane = 0; lane < S::kLanes; ++lane) {
      result = std::max(result, zero[lane] == 0 ? most[lane] : kInfinity);
    }
    return result;
  });
}

}  // namespace

FixedPoint::FixedPoint(std::size_t entries, std::size_t neurons)
    : entries_(entries),
      feedback_(entries * neurons),
      values_(feedback_.size()),
      next_(feedback_.size()),
      guess_(feedback_.size()) {
  std::iota(entries_.begin(), entries_.end(), 0);
}

bool FixedPoint::solve(VolterraSolver& solver, double tolerance, double unit,
                       const std::function<void()>& apply) {
  for (std::size_t n = 0; n < guess_.size(); ++n) feedback_[n].fill(guess_[n]);
  apply();
  double before = kInfinity;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    for (std::size_t n = 0; n < next_.size(); ++n) {
      for (std::size_t i = 0; i < kNodes; ++i) next_[n][i] = values_[n][i] - feedback_[n][i];
    }
    const double change = solver.solve(entries_, next_) ? largest(next_, 1, feedback_) : kInfinity;
    if (std::isinf(change) || change > kWildest * unit) break;
    // In a steady state the guess stands. Iterating would blow up its rounding on a long panel.
    const double steady = std::max(kSteady, 10 * tolerance);
    if (iteration == 0 && change <= steady * std::min(unit, largest(values_, 0, values_))) {
      return true;
    }
    feedback_.swap(next_);
    apply();
    const double size = largest(values_, 0, values_);
    if (std::isinf(size)) break;

    const double scale = std::min(unit, size) + kNegligible;
    const bool stalled = iteration > 2 && change > kSlowest * before;
    const double left =
        iteration > 1 ? change * std::clamp(3 * change / before, 0.03, 1.0) : change;
    if (left <= tolerance * scale || (stalled && change <= kConverged * scale)) {
      for (std::size_t n = 0; n < guess_.size(); ++n) guess_[n] = feedback_[n].back();
      return true;
    }
    if (stalled) break;
    before = change;
  }
  return false;
}

}  // namespace hawkes_cumulants::detail
