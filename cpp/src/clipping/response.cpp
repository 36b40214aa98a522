/// With M the transform of u, E max(u, 0) = ∫ M(z) / z² dz / 2πi, up a line to the right of 0. The
/// same integral given a spike is the cross-correlation of its source with the clipped rate. The
/// linear kernel that has those correlations solves the Wiener-Hopf equation.
#include "clipping/response.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <vector>

#include "linalg/krylov.hpp"

namespace hawkes_cumulants::detail::clipping {
namespace {

// The trapezoid rule on the line Re z = c.
constexpr std::size_t kBlocks = 3;  // Of 16 nodes. They resolve u to about 1 / (15 c).
constexpr double kAliasing = 16;    // c times the period: the rule's error is about exp(−that).
constexpr double kGrowth = 4;       // The most that log M(2c), or 2c times a jump, may be.
constexpr double kFilter = 12;      // The last node's weight is exp(−that), against ringing.
constexpr double kLadder = 0.6;     // The ratio of the values of c that are tried.

constexpr double kResidual = 1e-7;  // Of the Wiener-Hopf equation, which takes some ten steps.
constexpr std::size_t kMostKrylovSteps = 100;

/// By Chernoff's bound, a modest M(2c) keeps the upper tail from aliasing. The lower one is damped,
/// however deep it is. A chord of the convex log M errs on the safe side.
double abscissa(InputLaw& law, double baseline) {
  AtNodes z;
  z.real[0] = kGrowth / law.largest();
  for (std::size_t k = 1; k + 1 < kNodes; ++k) z.real[k] = kLadder * z.real[k - 1];
  Samples logs = law.log_transform(z).real;  // The last z is 0.
  add_scaled(baseline, z.real, logs);
  // The closure can bend log M down at large z, so each chord is made as steep as the one before.
  for (std::size_t k = kNodes - 3; k > 0; --k) {
    logs[k - 1] = std::max(logs[k - 1], logs[k] + (logs[k] - logs[k + 1]) / kLadder);
  }
  std::size_t k = kNodes - 1;
  while (k > 0 && logs[k - 1] <= kGrowth) --k;
  if (k == 0) return z.real[0] / 2;
  return std::lerp(z.real[k], z.real[k - 1], (kGrowth - logs[k]) / (logs[k - 1] - logs[k])) / 2;
}

/// Returns the mean rate, and adds up the effects of a spike on it.
double integrate(const Input& input, InputLaw& law, InputLaw::Effects& effects) {
  const double baseline = input.target.baseline;
  const double c = abscissa(law, baseline);
  const double step = 2 * std::numbers::pi * c / kAliasing;

  // Between sparse spikes u is about at its baseline, with the probability `resting`. The rule
  // resolves that atom poorly, so each integral is also taken for it alone, where it is known.
  double rate = 0;
  double rate_alone = 0;
  double resting = 0;
  double bound = 0;  // No transform is larger than on the real axis.
  for (std::size_t first = 0; first < kBlocks * kNodes; first += kNodes) {
    AtNodes z;
    for (std::size_t k = 0; k < kNodes; ++k) z.set(k, {c, step * static_cast<double>(first + k)});
    const AtNodes logs = law.log_transform(z);
    if (first == 0) bound = logs.real[0];
    AtNodes weights;
    AtNodes alone;
    resting = 0;  // It is what the transform tends to.
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double place = z.imag[k] / (step * kBlocks * kNodes);
      const double width = (place == 0 ? step / 2 : step) * std::exp(-kFilter * std::pow(place, 6));
      const auto transform = std::exp(std::complex(std::min(logs.real[k], bound), logs.imag[k]));
      alone.set(k, width / std::numbers::pi / z.at(k) * std::exp(baseline * z.at(k)) / z.at(k));
      weights.set(k, alone.at(k) * transform);
      rate += weights.real[k];
      rate_alone += alone.real[k];
      resting += transform.real() / kNodes;
    }
    law.add_effects(weights, alone, effects);
  }
  resting = std::clamp(resting, 0.0, 1.0);

  input.for_each_link([&](const Link& link, std::size_t row) {
    const Gains& gains = input.gains[link.source];
    for (std::size_t t = 0; t < link.basis->nodes(); ++t) {
      double alone = 0;
      double passed = 0;
      for (std::size_t n = 0; n < gains.values.size(); ++n) {
        const double jump = gains.values[n] * link.kernel[t];
        alone += gains.probabilities[n] * std::clamp(jump, -baseline, law.cap());
        passed += gains.probabilities[n] * std::max(jump - law.cap(), 0.0);
      }
      effects.direct[row + t] += resting * (alone - effects.alone[row + t]) + passed;
      rate += input.rates[link.source] * link.basis->durations[t] * passed;
    }
  });
  return rate + resting * (baseline - rate_alone);
}

/// The Wiener-Hopf equation is kernel + its pull = the correlation, (1 + g) exp(P) − 1. P is the
/// pull of the direct effect, so what is left to solve is y + its pull = the indirect effect.
void add_indirect(const Input& input, InputLaw::Effects& effects) {
  const Target& target = input.target;
  std::vector<double> coefficients(target.count);
  const auto project = [&](const Link& link, const double* values, std::span<double> out) {
    const std::size_t nodes = link.basis->nodes();
    for (std::size_t a = 0; a < link.basis->size(); ++a) {
      out[link.first - target.first + a] =
          std::inner_product(values, values + nodes, &link.basis->projection[a * nodes], 0.0);
    }
  };
  std::vector<double> pulls(effects.direct.size());  // With a minus sign.
  const auto pull = [&](std::span<const double> in, std::span<double> out) {
    std::ranges::fill(pulls, 0.0);
    input.for_each_link([&](const Link& link, std::size_t row) {
      const LagBasis& basis = *link.basis;
      const double rate = input.rates[link.source];
      for (std::size_t a = 0; rate > 0 && a < basis.size(); ++a) {
        const double* own = &input.covariances[(link.first - target.first + a) * target.count];
        const double sum = std::inner_product(in.begin(), in.end(), own, 0.0) / rate;
        for (std::size_t t = 0; t < basis.nodes(); ++t) {
          pulls[row + t] -= basis.duals[t * basis.size() + a] * sum;
        }
      }
      project(link, &pulls[row], out);
    });
  };
  input.for_each_link([&](const Link& link, std::size_t row) {
    project(link, &effects.indirect[row], coefficients);
  });
  // It fails only if the features' covariances are singular. The direct effect then stands alone.
  if (!solve_fixed_point(pull, coefficients, kResidual, kMostKrylovSteps)) return;
  std::vector<double> image(target.count);
  pull(coefficients, image);
  for (std::size_t row = 0; row < pulls.size(); ++row) {
    effects.direct[row] += effects.indirect[row] + pulls[row];
  }
}

}  // namespace

double respond(const Input& input, std::span<double> weights, Job& job) {
  const Target& target = input.target;
  double rate = target.baseline;
  for (std::size_t f = target.first; f < target.first + target.count; ++f) {
    const Feature& feature = input.wiring.features[f];
    weights[f] = target.is_clipped ? 0 : feature.weight;
    rate += input.rates[feature.source] * weights[f] * input.wiring.forms[feature.form].integral;
  }
  if (!target.is_clipped) return std::max(rate, 0.0);

  InputLaw law(input, job);
  if (!(law.largest() > 0)) return 0;
  const std::vector<double> zeros(law.rows());
  InputLaw::Effects effects{zeros, zeros, zeros};
  rate = integrate(input, law, effects);
  if (input.closure == Closure::chains) add_indirect(input, effects);
  input.for_each_link([&](const Link& link, std::size_t row) {
    const std::span<double> own = weights.subspan(link.first, link.basis->size());
    for (std::size_t a = 0; a < own.size(); ++a)
      own[a] = input.wiring.features[link.first + a].weight;
    link.basis->fit(std::span(effects.direct).subspan(row, link.basis->nodes()), own);
  });
  return std::max(rate, 0.0);
}

}  // namespace hawkes_cumulants::detail::clipping
