#include "generating/fixed_point.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"
#include "sweep/refine.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr int kMostIterations = 40;   // Beyond, two shorter panels are quicker.
constexpr double kSlowest = 0.7;      // A change that falls by less than this factor has stalled.
constexpr double kConverged = 1e-12;  // A stall below this is at the fixed point.
constexpr double kWildest = 1e4;      // After a larger change, M − Γ M has lost its digits.
constexpr double kSteady = 5e-14;     // The rounding of one solve, on a long panel.

/// The largest absolute value of those that it is given; infinite if any is not finite.
template <class S>
struct Largest {
  typename S::Vector most{};
  typename S::Vector zero{};

  [[gnu::always_inline]] void include(const typename S::Vector& value) {
    const typename S::Vector size = value < 0 ? -value : value;
    most = size > most ? size : most;
    zero += 0 * value;
  }
  [[nodiscard, gnu::always_inline]] double result() const {
    double result = 0;
    for (std::size_t lane = 0; lane < S::kLanes; ++lane) {
      result = std::max(result, zero[lane] == 0 ? most[lane] : kInfinity);
    }
    return result;
  }
};

double distance(std::span<const Samples> a, std::span<const Samples> b) {
  return vectorised([&]<class S>(S) {
    Largest<S> largest;
    for (std::size_t v = 0; v < a.size() * kNodes / S::kLanes; ++v) {
      largest.include(S::at(a[0].data())[v] - S::at(b[0].data())[v]);
    }
    return largest.result();
  });
}

}  // namespace

FixedPoint::FixedPoint(std::size_t entries, std::size_t neurons)
    : entries_(entries),
      feedback_(entries * neurons),
      values_(feedback_.size()),
      sources_(feedback_.size()),
      next_(feedback_.size()),
      guess_(feedback_.size()),
      anchor_(feedback_.size()) {
  std::iota(entries_.begin(), entries_.end(), 0);
}

/// Sets g, and a copy of it for the solver to replace.
FixedPoint::Sizes FixedPoint::update_sources() {
  return vectorised([&]<class S>(S) {
    const double* const values = values_[0].data();
    const double* const feedback = feedback_[0].data();
    double* const sources = sources_[0].data();
    double* const next = next_[0].data();
    Largest<S> size;
    Largest<S> drift;
    for (std::size_t v = 0, end = next_.size() * kNodes / S::kLanes; v < end; ++v) {
      const typename S::Vector value = S::at(values)[v];
      const typename S::Vector source = value - S::at(feedback)[v];
      size.include(value);
      drift.include(source - S::at(sources)[v]);
      S::at(sources)[v] = source;
      S::at(next)[v] = source;
    }
    return Sizes{size.result(), drift.result()};
  });
}

bool FixedPoint::solve(VolterraSolver& solver, double reach, double tolerance, double unit,
                       const std::function<void()>& apply) {
  for (std::size_t n = 0; n < guess_.size(); ++n) feedback_[n].fill(guess_[n]);
  apply();
  Sizes sizes = update_sources();
  double before = kInfinity;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    const double change = solver.solve(entries_, next_) ? distance(next_, feedback_) : kInfinity;
    if (std::isinf(change) || change > kWildest * unit) break;
    // In a steady state the guess stands. Iterating would blow up its rounding on a long panel.
    const double steady = std::max(kSteady, 10 * tolerance);
    if (iteration == 0 && change <= steady * std::min(unit, sizes.values)) return true;

    // The next change is about the drift of g times this gain: at first, Gronwall's bound.
    const double gain =
        iteration == 0 ? std::expm1(std::min(reach, 100.0))
                       : std::max(std::min(reach, 1.0), 3 * change / (sizes.drift + kNegligible));
    feedback_.swap(next_);
    apply();
    sizes = update_sources();
    if (std::isinf(sizes.values)) break;

    const double scale = std::min(unit, sizes.values) + kNegligible;
    const bool stalled = iteration > 2 && change > kSlowest * before;
    const double fall = iteration > 1 ? std::clamp(3 * change / before, 0.03, 1.0) : 1;
    const double left = std::min(fall * change, gain * sizes.drift);
    if (left <= tolerance * scale || (stalled && change <= kConverged * scale)) {
      for (std::size_t n = 0; n < guess_.size(); ++n) guess_[n] = feedback_[n].back();
      return true;
    }
    if (stalled) break;
    before = change;
  }
  return false;
}

bool FixedPoint::has_stayed() {
  double size = 0;
  for (const double value : guess_) size = std::max(size, std::abs(value));
  bool stayed = largest_change(guess_, anchor_) <= kConverged * std::min(1.0, size);
  // However faint a neuron's part is, a supercritical loop may go on to amplify it.
  const std::size_t neurons = guess_.size() / entries_.size();
  for (std::size_t n = 0; n < guess_.size() && stayed; ++n) {
    if (n / neurons % 2 != 0) continue;
    const auto modulus = [&](const std::vector<double>& parts) {
      return std::hypot(parts[n], parts[n + neurons]);
    };
    stayed = modulus(guess_) <= (1 + kConverged) * modulus(anchor_);
  }
  if (stayed) return true;
  anchor_ = guess_;
  return false;
}

}  // namespace hawkes_cumulants::detail
