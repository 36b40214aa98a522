/// What a stationary run loses, under a heavy tail, by beginning at all.
///
/// A count is its mean plus the integral of a response R against the spikes' innovations, so its
/// variance is the rate times ∫ R². A run has the right mean, but no innovation before its start.
/// R is a difference of the descendants that a spike has by each lag, and under a heavy tail these
/// number about 1 / (1 − its children so far), by Karamata's Tauberian theorem. The whole network
/// is taken for one neuron whose kernel is all in the slow tail, which errs on the large side.
#include <algorithm>
#include <cmath>
#include <vector>

#include "hawkes_cumulants/simulation.hpp"
#include "runtime/numbers.hpp"
#include "simulation/burn_in.hpp"
#include "simulation/observer.hpp"
#include "simulation/portable_shape.hpp"
#include "stability/stability.hpp"

namespace hawkes_cumulants {
namespace {

using detail::Model;
using detail::sampling::kOneFold;
using detail::sampling::PortableShape;

/// The largest share of its input that inhibition takes from any neuron. The linear rates, which
/// stand for the time before the run, can be wrong by about so much where rates are clipped.
double inhibited_share(const Model& model) {
  const Weights branching = detail::branching_of(*model.network).matrix;
  const auto rate = [&](std::size_t i) { return std::max(model.stationary_rates[i], 0.0); };
  double share = 0;
  for (std::size_t i = 0; i < model.size(); ++i) {
    double inhibition = 0;
    branching.for_each_input(i, [&](std::size_t source, double children) {
      inhibition += std::max(-children, 0.0) * rate(source);
    });
    if (inhibition > 0) share = std::max(share, inhibition / (inhibition + rate(i)));
  }
  return share;
}

/// The longest time for which a filtered signal among the observables remembers most of a spike.
double longest_memory(const std::vector<Observable>& observables, double reach) {
  double memory = 0;
  for (const Observable& x : observables) {
    for (const auto& term : terms_of(x)) {
      if (term.signal.kind != detail::SignalTerm::Kind::filtered) continue;
      memory =
          std::max(memory, PortableShape(term.signal.shape, reach, "response").fades(kOneFold, 1));
    }
  }
  return memory;
}

/// The shares that a window loses if the run starts only `lead` before it.
struct Loss {
  double lead;
  double of_variance;
  double of_mean;  ///< Were the mean of the time before not added.
};

/// At falling leads. `tail` is the kernel's integral from each lag on.
std::vector<Loss> losses(const PortableShape& tail, double margin, double window) {
  constexpr double kRatio = 1.125;  // Between lags. The sums below are then good to a tenth.
  constexpr double kRange = 1e15;   // A double can add the window to lags up to so many times it.
  const auto steps = static_cast<int>(std::log(kRange) / std::log(kRatio));
  std::vector<Loss> curve;
  double whole = 0;  // A kernel that changes sign may have its largest tail at any lag.
  for (int k = steps; k >= -steps; --k) {
    curve.push_back({window * std::pow(kRatio, k), 0, 0});
    whole = std::max(whole, std::abs(tail(curve.back().lead)));
  }
  const auto family = [&](double lag) {
    return 1 / (margin + (1 - margin) * std::abs(tail(lag)) / whole);
  };
  double before = 0;
  double within = 0;
  for (Loss& loss : curve) {
    const double width = (kRatio - 1) * loss.lead;
    before += width * std::pow(family(loss.lead + window) - family(loss.lead), 2);
    if (loss.lead < window) within += width * std::pow(family(loss.lead) - 1, 2);
    loss = {loss.lead, before, 1 - margin * family(loss.lead)};
  }
  for (Loss& loss : curve) loss.of_variance /= before + within;
  return curve;
}

}  // namespace

std::optional<BurnInBias> burn_in_bias(const Hawkes& hawkes,
                                       const std::vector<Observable>& observables,
                                       const Sampling& sampling, const Options& options) {
  namespace runs = detail::sampling;
  detail::Job job(options);
  const Model& model = data_of(hawkes);
  if (model.regime != detail::Regime::stationary) return std::nullopt;
  std::vector<PortableShape> tails;
  double generation = 0;
  for (const detail::Channel& channel : model.network->channels) {
    const PortableShape shape(channel.shape, detail::kInfinity, "shape");
    if (auto tail = shape.slow_tail()) {
      tails.push_back(std::move(tail->shape));
      generation = std::max(generation, shape.fades(kOneFold, 1));
    }
  }
  if (tails.empty()) return std::nullopt;

  const runs::Run run = runs::run_for(model, observables, sampling, job);
  runs::Interval read = runs::times_read(observables);
  read = {read.first - run.origin, read.last - run.origin};
  const double burn_in = std::min(read.first, 0.0) - run.first;
  if (runs::counts_from_zero(model, observables)) read = {std::min(read.first, 0.0), run.last};
  const double lead = read.first - run.first;
  const double window = std::max(
      read.last - read.first + longest_memory(observables, run.last - run.first), generation);

  // Half a standard error of a variance, roughly, and never more than a plot would show.
  const double allowed = std::min(0.05, 0.5 / std::sqrt(static_cast<double>(sampling.trials)));
  const double fluctuates = observables.size() > 1 ? 1 : 0;
  const double clipped = inhibited_share(model);
  const double margin = runs::stability_margin(*model.network, job);
  BurnInBias bias{0, burn_in};
  for (const PortableShape& tail : tails) {
    double enough = detail::kInfinity;
    double share = 0;
    for (const Loss& loss : losses(tail, margin, window)) {
      if (loss.lead < lead) break;
      share = std::max({share, fluctuates * loss.of_variance, clipped * loss.of_mean});
      if (share <= allowed) enough = loss.lead;
    }
    bias = {std::max(bias.share, share), std::max(bias.burn_in, burn_in + enough - lead)};
  }
  return bias.share > allowed ? std::optional(bias) : std::nullopt;
}

}  // namespace hawkes_cumulants
