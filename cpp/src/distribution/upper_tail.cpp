#include "distribution/upper_tail.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {
namespace {

constexpr double kTailRtol = 1e-9;
constexpr double kTiltedOutside = 1e-10;  // The tilted mass that a window may miss.
constexpr double kHeadroom = 1.2;  // ψ must be finite this far past a tilt, or its window is wide.
constexpr double kWorthARung = 0.02;
constexpr double kHopeless = -80;  // The logarithm of a bound under which the answer is 0.
constexpr int kLowestRung = -100;
constexpr int kHighestRung = 1800;

// With no tilt:
constexpr double kLeastOutside = 1e-11;
constexpr std::size_t kMostUntilted = 1 << 13;  // Terms.
constexpr double kUntiltedEffort = 0.03;        // Of the usual, since a mean over marks is dear.

}  // namespace

double UpperTail::tilt(int rung) const { return std::exp2(rung / 2.0) / terms_.largest(); }

/// ψ at a rung's tilt, but infinite where that has no headroom.
double UpperTail::log_mass(int rung, const Cgf& cgf) const {
  return log_masses_(rung, [&] {
    const double beyond = cgf.roughly(kHeadroom * tilt(rung));
    return std::isinf(beyond) ? beyond : cgf.roughly(tilt(rung));
  });
}

int UpperTail::rung_for(double x, const Cgf& cgf) const {
  const auto bound = [&](int rung) { return log_mass(rung, cgf) - tilt(rung) * x; };
  // Below 0, the terms that matter are no larger than x.
  int rung = terms_.side() < 0 ? static_cast<int>(2 * std::log2(terms_.largest() / -x)) : 0;
  rung = std::clamp(rung, kLowestRung, kHighestRung);
  const auto falls = [&](int step) {
    return bound(rung) > kHopeless && bound(rung + step) < bound(rung) - kWorthARung;
  };
  while (rung > kLowestRung && (std::isinf(bound(rung)) || falls(-1))) --rung;
  while (rung < kHighestRung && falls(1)) ++rung;
  return rung;
}

/// The series with this many terms, or the shortest if `size` is 0.
std::shared_ptr<const FourierSeries> UpperTail::series(int rung, std::size_t size,
                                                       const Cgf& cgf) const {
  return series_({rung, size}, [&] {
    const auto shortest = size > 0 ? series(rung, 0, cgf) : nullptr;
    if (shortest && size <= shortest->size()) return shortest;
    FourierSeries made =
        shortest ? *series(rung, size / 2, cgf)
                 : FourierSeries(rough_, window_of(cgf, terms_, tilt(rung), kTiltedOutside),
                                 tilt(rung), log_mass(rung, cgf), kTailRtol);
    made.extend(cgf, shortest ? size : made.size_for(least_frequency_));
    return std::make_shared<const FourierSeries>(std::move(made));
  });
}

Law::Estimate UpperTail::operator()(double x, const Cgf& cgf) const {
  if (std::isinf(x) || (terms_.side() < 0 && x >= 0)) return {0, 0};
  const int rung = rung_for(x, cgf);
  if (log_mass(rung, cgf) - tilt(rung) * x <= kHopeless) return {0, 0};

  const double rough = (*rough_)(x) + (x < 0 ? rough_->atom : 0);
  for (auto terms = series(rung, 0, cgf);; terms = series(rung, 2 * terms->size(), cgf)) {
    const auto [rest, error] = terms->above(x);
    const double value = std::max(0.0, rough + rest);
    if (error <= kTailTolerance * std::max(value, kSmallestTail) || terms->is_exhausted()) {
      return {value, error};
    }
  }
}

std::shared_ptr<const FourierSeries> UpperTail::untilted_series(double share, int doublings,
                                                                const Cgf& cgf) const {
  return untilted_({share, doublings}, [&]() -> std::shared_ptr<const FourierSeries> {
    std::optional<FourierSeries> made;
    if (doublings > 0) {
      made = *untilted_series(share, doublings - 1, cgf);
    } else if (const std::optional<Window> window = heavy_window(cgf, terms_, share)) {
      made.emplace(rough_, *window, 0, 0, std::min(share / 10, kTailRtol));
    }
    if (!made) return nullptr;
    const std::size_t size = doublings > 0 ? 2 * made->size() : made->size_for(least_frequency_);
    if (size > kMostUntilted || made->is_exhausted(kUntiltedEffort)) return nullptr;
    made->extend(cgf, size);
    return std::make_shared<const FourierSeries>(std::move(*made));
  });
}

Law::Estimate UpperTail::untilted(double x, Law::Estimate best, const Cgf& cgf) const {
  if (std::isinf(x)) return {0, 0};
  const double rough = (*rough_)(x) + (x < 0 ? rough_->atom : 0);
  for (double share = 1; best.error > kTailTolerance * best.value;) {
    // What a window leaves out on each side wraps around, for the law and for its rough part.
    const double allowed = kTailTolerance * (best.value + best.error);
    const double most = std::min({allowed / 16, best.error / 16, share / 2});
    share = std::exp2(3 * std::floor(std::log2(most) / 3));  // Neighbouring x use the same series.
    if (share < kLeastOutside) break;
    for (int doublings = 0;; ++doublings) {
      const auto terms = untilted_series(share, doublings, cgf);
      if (!terms) return best;
      const auto [rest, error] = terms->above(x);
      const Law::Estimate found{std::max(0.0, rough + rest), error + 4 * share};
      if (found.error < best.error) best = found;
      if (error <= std::max(4 * share, kTailTolerance * found.value / 2)) break;
    }
  }
  return best;
}

}  // namespace hawkes_cumulants::detail
