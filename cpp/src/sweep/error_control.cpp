#include "sweep/error_control.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {
namespace {

// The atol of a tail, for each unit of magnitude. The last two Legendre coefficients may magnify
// the values' rounding tenfold, and must stay under this on every step, so it has a wide margin.
constexpr double kTailNoise = 1e-13;
constexpr double kTailMargin = 16;  // On noise that is known by its size, such as a residual.

// The solver's states come from longer sums, and err by this much more. Up to an ordinary
// ratio of their magnitude to the entry's size, complete() counts that.
constexpr double kRoundingOfStates = 6 * kEpsilon;
constexpr double kOrdinary = 4;

constexpr double kTightest = 2e-14;  // A tolerance. The tail of an exact polynomial is just below.
constexpr double kLoosest = 1e-4;    // No entry gets worse, however little it matters.

}  // namespace

void LocalError::include(const LocalError& other) {
  const auto worse = [](const Norms& a, const Norms& b) {
    return Norms{std::max(a.pointwise, b.pointwise), std::max(a.integral, b.integral)};
  };
  *this = {worse(within, other.within), worse(carried, other.carried),
           std::max(measured, other.measured), finite && other.finite};
}

void ErrorControl::reset(std::size_t entries, const VolterraSolver& solver) {
  solver_ = &solver;
  entries_.assign(entries, {});
  steps_ = truncation_ = 0;
}

/// The shares of an integral's tolerance fall slowly enough to sum to 1 over some thirty steps, by
/// when few errors come near theirs. Each refinement asks for up to sixteen times less.
void ErrorControl::begin(double length) {
  const double share = norm_ == Norm::integral ? 1 / (6 + 3 * steps_) : 1;
  tolerance_ = std::max(kTightest, std::ldexp(share * accuracy_.rtol, -4 * accuracy_.refinement));
  most_growth_ = std::exp(std::min(length * solver_->rate(), 100.0));
  smooth_ = solver_->integrates_smoothly();
}

Forcing ErrorControl::product(std::size_t entry, std::size_t first, std::size_t second,
                              std::span<const Samples> sum) {
  Entry& own = entries_[entry];
  own.factors_magnitude = entries_[first].factors_magnitude + entries_[second].factors_magnitude;
  own.factors_rounding = entries_[first].factors_rounding + entries_[second].factors_rounding;
  own.envelope = entries_[first].envelope * entries_[second].envelope;
  double size = 0;
  double largest = 0;
  for (const std::size_t node : kSpreadNodes) {
    size = size_at(node, sum, solver_->shares());
    largest = std::max(largest, size);
  }
  return {size * own.factors_magnitude, largest * own.factors_rounding, true};
}

void ErrorControl::tighten(Forcing& forcing, std::span<const Split> terms,
                           std::span<const Samples> sum) const {
  double noise = 0;
  double error = 0;
  for (const auto& [first, second, ways] : terms) {
    const Entry& a = entries_[first];
    const Entry& b = entries_[second];
    noise += ways * (a.noise * b.size + a.size * b.noise);
    error += ways * (rounding(first) + rounding(second)) * a.size * b.size;
  }
  const Fit measured = fit(sum, solver_->shares());
  // Sizes are means over atoms, and a rare atom may hold all of a product.
  const double rarest = solver_->shares().empty() ? 1 : std::ranges::min(solver_->shares());
  noise /= rarest;
  error /= rarest;
  forcing.magnitude = std::min(forcing.magnitude, noise / kTailNoise);
  forcing.error = std::min(forcing.error, error / (measured.end + kNegligible) * measured.size);
}

/// Magnitudes are summed over the neurons. Where balanced paths cancel in one neuron alone, a
/// product may hold nothing but that neuron's rounding. Its coefficients then level off on a
/// plateau (Aurentz and Trefethen, 2017), below the rounding of its envelope, and this returns
/// that. Those of a steep rise from 0 level off too. Since noise is random, a plateau is harder to
/// leave than to enter.
double ErrorControl::rounding_on_plateau(Entry& entry, const Fit& measured) {
  if (measured.tail <= entry.noise) return 0;
  entry.on_plateau = measured.gain > (entry.on_plateau ? 1e-5 : 0.03) &&
                     measured.tail <= kTailNoise * entry.envelope &&
                     measured.first >= 1e-20 * measured.end;
  if (!entry.on_plateau) return 0;
  entry.noise += kTailMargin * measured.tail;
  return std::max(measured.tail, kRoundingOfSum * entry.envelope);
}

LocalError ErrorControl::measure(std::size_t entry, std::span<const Samples> values,
                                 const Forcing& forcing, const SolverReport& report) {
  const Fit measured = fit(values, solver_->shares());
  const double magnitude = forcing.magnitude + report.magnitude;
  const double residual = report.residual * report.gain * std::max(measured.end, report.magnitude);
  Entry& own = entries_[entry];
  own.noise = kTailNoise * magnitude + kTailMargin * residual + kSmallestError;
  own.size = measured.end;
  own.envelope = forcing.is_product ? std::max(own.envelope, magnitude) : magnitude;

  // These are relative to the size at the last node, unless the entry happens to cross 0 there.
  const double per_size =
      1 / (std::max(measured.last, measured.end / 4) + kEpsilon * magnitude + kNegligible);
  const double fed_back = report.magnitude * per_size;
  const double fresh =
      (kRoundingOfSum * magnitude + rounding_on_plateau(own, measured)) * per_size +
      kRoundingOfStates * std::max(0.0, fed_back - kOrdinary);

  // Past rounding stays in proportion to the entry, unless that grows. It then grows at most as
  // fast as the network can, and only for the share of the entry that is fed back, not forced. That
  // of different steps adds in squares (Higham, 2.8).
  const double per_whole = 1 / (measured.size + kNegligible);
  const double old = std::min(1.0, own.past_size * per_whole);
  const double kept =
      own.past_rounding * std::min({1.0, old * most_growth_, old + fed_back * (1 - old)});
  own.rounding =
      std::max(std::sqrt(kept * kept + fresh * fresh), std::min(2.0, forcing.error * per_whole));
  if (!forcing.is_product) {
    own.factors_magnitude = own.noise * per_size / kTailNoise;
    own.factors_rounding = own.rounding;
  }

  LocalError error = local_error(measured, std::min(own.noise * per_size, 1 / kEpsilon),
                                 report.error * std::max(1.0, fed_back));
  error.finite = std::isfinite(measured.tail + magnitude);
  return error;
}

/// Both `atol` and the solver's own error are relative.
LocalError ErrorControl::local_error(const Fit& measured, double atol, double of_solver) const {
  const double gain = smooth_ ? measured.gain : 1;
  const double pointwise = tolerance_ / (tolerance_ + atol);
  const double integral = gain * tolerance_ / (tolerance_ + gain * atol);
  const auto norms = [&](double error) {
    return LocalError::Norms{pointwise * std::max(error, of_solver),
                             std::max(integral * error, pointwise * of_solver)};
  };
  const double carried = std::min(measured.tail / (measured.end + kNegligible), 1 / kNegligible);
  return {norms(measured.tail / (measured.size + kNegligible)), norms(carried),
          std::min(1.0, std::max(gain * carried, of_solver))};
}

NeuronError ErrorControl::by_neuron(std::size_t entry, std::span<const Samples> values,
                                    double faint) const {
  const double floor = faint * size(entry) / static_cast<double>(values.size());
  NeuronError error;
  for (const Samples& own : values) {
    const Fit part = fit({&own, 1});
    double& worst = is_rounding(part, entry) ? error.rounding : error.truncation;
    worst = std::max(worst, part.tail / (part.size + floor + 1e20 * kNegligible));
  }
  return error;
}

double ErrorControl::discounted(double error, double magnitude) const {
  return error * tolerance_ / (tolerance_ + kTailNoise * magnitude);
}

double ErrorControl::error_ratio(const LocalError& error, Sensitivity sensitivity) const {
  const double carried = norm_ == Norm::integral ? error.carried.integral : error.carried.pointwise;
  if (std::isnan(sensitivity.own)) return sensitivity.own;
  return std::max(std::max(sensitivity.own, carried * sensitivity.carried) / tolerance_,
                  carried / kLoosest);
}

void ErrorControl::accept(const LocalError& error, Sensitivity sensitivity) {
  ++steps_;
  truncation_ =
      norm_ == Norm::integral
          ? truncation_ + error.measured
          : std::max({truncation_, sensitivity.own, error.carried.pointwise * sensitivity.carried});
  for (Entry& entry : entries_) {
    entry.past_rounding = entry.rounding;
    entry.past_size = entry.size;
    entry.peak = std::max(entry.peak, entry.size);
  }
}

/// A factor just below 1 that carries a state is off by up to ε / 4, and in the same way on every
/// step, so this part grows with their number.
void ErrorControl::complete(ErrorEstimate& estimate) const {
  estimate.truncation += factors_ * solver_->truncation() * estimate.scale;
  const double plain = kEpsilon * (factors_ * (4 + steps_ / 4) + 8) * estimate.scale;
  estimate.rounding =
      std::hypot(estimate.rounding, plain) + factors_ * solver_->rounding() * estimate.scale;
}

}  // namespace hawkes_cumulants::detail
