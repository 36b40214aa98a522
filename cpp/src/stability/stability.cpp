#include "stability/stability.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "hawkes_cumulants/errors.hpp"
#include "linalg/krylov.hpp"
#include "model/channels.hpp"
#include "runtime/double_double.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "stability/eigenvalues.hpp"
#include "stability/loop.hpp"
#include "stability/resolvent.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kSmallLoop = 64;           // Neurons, for a determinant at each frequency.
constexpr std::size_t kLargestDenseLoop = 1000;  // The same, where nothing else can tell.
constexpr int kMostPowers = 5000;                // Enough to fade by 1e-7 at a gain of 0.996.

bool only_excites(const Loop& loop) {
  return std::ranges::all_of(loop.transforms, &Transform::is_positive) &&
         std::ranges::all_of(loop.channels,
                             [](auto& c) { return std::ranges::min(c.weights.values()) >= 0; });
}

/// For G ≥ 0, x = (I − G)⁻¹ 1 is positive just if the radius is below 1. Solving once more then
/// multiplies it by about 1 / (1 − radius).
bool is_subcritical(const Weights& branching, Job& job) {
  const Resolvent resolvent(branching, job);
  std::vector<double> once(branching.size(), 1.0);
  resolvent.solve(once);
  if (!std::ranges::all_of(once, [](double x) { return x > 0; })) return false;
  std::vector<double> twice = once;
  resolvent.solve(twice);
  return std::ranges::equal(once, twice, [](double x, double y) { return kCritical * y < x; });
}

/// With one channel, it is enough that |eigenvalue| · ∫|shape| < 1. Then powers of the weights take
/// even a vector that has a share of every mode to nothing.
bool do_powers_fade(const Weights& weights, double mass, Job& job) {
  std::vector<double> vector = scattered_values(weights.size());
  std::vector<double> image(weights.size());
  double length = 1;
  for (int power = 0; power < kMostPowers && length > 1e-7 && length < 1e9; ++power) {
    job.poll();
    multiply(weights, vector, image);
    length *= mass * normalise(image);
    vector.swap(image);
  }
  return length <= 1e-7;
}

bool is_stable(const Loop& loop, Job& job) {
  const Weights bound = loop.bound();
  const std::optional<bool> contracts = is_radius_below(bound, 1 - kCritical, job);
  if (contracts == true) return true;
  if (only_excites(loop)) return !contracts.has_value() && is_subcritical(bound, job);

  const bool one = loop.channels.size() == 1;
  if (loop.size() > (one ? kSmallSpectrum : kSmallLoop)) {
    if (one && do_powers_fade(loop.channels[0].weights, loop.transforms[0]->bound(0), job))
      return true;
    if (const std::optional<bool> dies_out = does_pulse_die_out(loop, job)) return *dies_out;
  }
  if (loop.size() <= kLargestDenseLoop) return has_no_growing_root(loop, job);
  throw AccuracyError(message("a group of ", loop.size(),
                              " connected neurons is too near the edge of stability to tell on "
                              "which side it lies. Finite times need no stability"),
                      {});
}

/// baseline + G · rates − rates.
std::vector<double> residual_of(const Network& network, const Branching& branching,
                                std::span<const double> baseline, std::span<const double> rates) {
  std::vector<DoubleDouble> sums(baseline.begin(), baseline.end());
  for (std::size_t c = 0; c < network.channels.size(); ++c) {
    const Channel& channel = network.channels[c];
    const DoubleDouble integral =
        channel.shape.decay > 0 ? 1 / DoubleDouble(channel.shape.decay) : branching.integrals[c];
    for (std::size_t i = 0; i < sums.size(); ++i) {
      DoubleDouble input;
      channel.weights.for_each_input(i, [&](std::size_t j, double weight) {
        input += DoubleDouble::product(weight, rates[j]);
      });
      if (input != 0) sums[i] += integral * input;
    }
  }
  std::vector<double> residual(sums.size());
  for (std::size_t i = 0; i < sums.size(); ++i) residual[i] = (sums[i] - rates[i]).high;
  return residual;
}

double radius_of(const Weights& branching, Job& job) {
  const Blocks blocks(branching);
  double radius = 0;
  for (std::size_t b = 0; b < blocks.count(); ++b) {
    job.poll();
    radius = std::max(radius, largest_modulus(blocks.within(b, branching), job));
  }
  return radius;
}

bool is_stable(const Network& network, const Branching& branching, Job& job) {
  if (is_silent(network.channels.front().weights)) return true;
  if (!branching.is_finite()) return false;
  if (const double error = branching.end_error; error > kCritical) {
    constexpr double kMayDiverge = 0.1;
    const double radius = radius_of(branching.matrix, job);
    if (radius * (1 - error) < 1 && (radius * (1 + error) >= 1 || error > kMayDiverge))
      branching.check_ends(1 / std::min(1.0, std::abs(1 - radius)));
  }
  std::vector<Transform> transforms;
  transforms.reserve(network.channels.size());
  for (const Channel& channel : network.channels) transforms.emplace_back(channel.shape);

  const Blocks blocks(network.channels);
  for (std::size_t b = 0; b < blocks.count(); ++b) {
    job.poll();
    Loop loop;
    for (std::size_t c = 0; c < transforms.size(); ++c) {
      const Channel& channel = network.channels[c];
      Weights weights = blocks.within(b, channel.weights);
      if (is_silent(weights)) continue;
      loop.channels.push_back({channel.shape, channel.delay, std::move(weights)});
      loop.transforms.push_back(&transforms[c]);
    }
    if (!loop.channels.empty() && !is_stable(loop, job)) return false;
  }
  return true;
}

}  // namespace

Weights Loop::bound() const {
  std::vector<ScaledWeights> parts;
  for (std::size_t c = 0; c < channels.size(); ++c) {
    const Weights& weights = channels[c].weights;
    std::vector<double> sizes(weights.values().size());
    std::ranges::transform(weights.values(), sizes.begin(), [](double w) { return std::abs(w); });
    parts.push_back({transforms[c]->bound(0), with_values(weights, std::move(sizes))});
  }
  return sum_of(parts);
}

double spectral_radius(const Network& network, Job& job) {
  const Branching branching = branching_of(network);
  branching.check_ends();
  return radius_of(branching.matrix, job);
}

bool is_stable(const Network& network, Job& job) {
  return is_stable(network, branching_of(network), job);
}

std::vector<double> stationary_rates(const Model& model, Job& job) {
  require(model.has_constant_baseline(),
          "the baseline varies in time, but must be constant for the stationary regime and for "
          "long-run quantities");
  const Branching branching = branching_of(*model.network);
  if (!is_stable(*model.network, branching, job)) {
    throw UnstableError(message(
        "the model is unstable, so it has no stationary regime and no long-run quantities: ",
        branching.has_endless_gain
            ? "the mean gain of its marks is infinite, so cut their law off at a largest mark"
        : branching.is_finite()
            ? "its linear response does not die out (see is_stable and spectral_radius)"
            : "its kernel's integral is infinite",
        branching.has_endless_gain ? "" : ". Finite times from silence are always allowed"));
  }
  std::vector<double> rates(model.size());
  for (std::size_t i = 0; i < model.size(); ++i) rates[i] = model.baseline_before(i, 0);
  const std::vector<double> baseline = rates;
  const Resolvent resolvent(branching.matrix, job);
  resolvent.solve(rates);

  // Near criticality, or where kernels cancel, the rounding of the branching matrix would show, so
  // one step of iterative refinement goes back to the weights and decays themselves.
  if (model.network->may_cancel() ||
      !std::ranges::equal(rates, baseline,
                          [](double rate, double own) { return std::abs(rate) <= 32 * own; })) {
    std::vector<double> change = residual_of(*model.network, branching, baseline, rates);
    resolvent.solve(change);
    for (std::size_t i = 0; i < rates.size(); ++i) rates[i] += change[i];
  }
  if (!std::ranges::all_of(rates, [](double rate) { return std::isfinite(rate); })) {
    throw std::overflow_error("a stationary rate is past the range of a double");
  }
  return rates;
}

}  // namespace hawkes_cumulants::detail
