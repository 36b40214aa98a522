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

}  // namespace hawkes_cumulants::detail
