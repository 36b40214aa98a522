#include "distribution/continuous_law.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "distribution/scales.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kInversion = 0.6;        // The parts of atol for the inversion,
constexpr double kThinning = 0.1;         // and for the final table,
constexpr double kLeastThinning = 0.005;  // which yields most of that to a hard inversion.

/// The sum of the falls of the cdf, leaving out those that ringing of this size could cause.
double negative_mass(const Measure& measure, double ringing) {
  double total = 0;
  double low = measure.mass();  // The mass above, where the current fall began and at its peak.
  double high = low;
  const auto close = [&](double restart) {
    if (high - low > ringing) total += high - low;
    low = high = restart;
  };
  for (const double above : measure.above) {
    if (above < low || above < high - ringing) close(above);
    high = std::max(high, above);
  }
  close(0);
  return total;
}

}  // namespace

ContinuousLaw::ContinuousLaw(const Cgf& cgf, const Terms& terms, double atol, double resolution)
    : ContinuousLaw(invert_by_scales(cgf, terms, kInversion * atol, (1 - 2 * kLeastThinning) * atol,
                                     resolution),
                    cgf, terms, atol) {}

ContinuousLaw::ContinuousLaw(Inversion law, const Cgf& cgf, const Terms& terms, double atol)
    : table_(tabulate(law, cgf.is_signed(), atol)),
      tail_(terms, law.rough, law.least_frequency),
      is_heavy_(cgf.has_heavy_tail(1, terms.largest())) {}

DensityTable ContinuousLaw::tabulate(Inversion& law, bool is_signed, double atol) {
  const double mass = 1 - law.atom;
  const double negative = is_signed ? negative_mass(law.measure, law.error / 2) : 0;
  const bool stays_signed = negative > atol || mass < 0;

  law.measure.above.back() = 0;
  const double total = law.measure.mass();
  for (double& above : law.measure.above) above = total == 0 ? 0 : above / total * mass;

  Measure measure = law.measure;
  if (!stays_signed) make_monotone(measure, mass);
  double repair = 0;  // A law that is truly negative somewhere has been moved by that.
  for (std::size_t k = 0; k < measure.above.size() && negative > 0; ++k) {
    repair = std::max(repair, std::abs(measure.above[k] - law.measure.above[k]));
  }
  const double thinning =
      std::clamp((atol - law.error) / 2.5, kLeastThinning * atol, kThinning * atol) *
      std::min(1.0, std::abs(mass));
  const double error = law.error + 2 * thinning;
  if (!(error <= atol)) refuse_error("cdf", error, atol, "Raise atol");

  facts = {law.atom, negative};
  if (!is_signed) tail_below_ = std::min(0.5, error / kTailTolerance);
  error_ = error;
  Measure thin = thinned(error + repair <= atol ? measure : law.measure, thinning);
  const double kept = thin.mass();
  return {std::move(thin), kept, law.atom, negative > 0};
}

}  // namespace hawkes_cumulants::detail
