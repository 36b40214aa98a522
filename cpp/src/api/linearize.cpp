#include "hawkes_cumulants/linearize.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "api/rebuilt.hpp"
#include "clipping/steady_state.hpp"
#include "hawkes_cumulants/errors.hpp"
#include "runtime/message.hpp"
#include "stability/branching.hpp"

namespace hawkes_cumulants {
namespace detail {
namespace {

/// The wiring's terms with these weights of its features. Copies that stay silent are left out.
void set_terms(const clipping::Wiring& wiring, std::span<const double> weights,
               const Network& network, Linearization& result) {
  std::vector<std::vector<double>> values;
  for (const KernelTerm& term : wiring.terms) {
    values.emplace_back(term.weights.values().begin(), term.weights.values().end());
  }
  for (std::size_t f = 0; f < weights.size(); ++f) {
    const clipping::Feature& feature = wiring.features[f];
    if (weights[f] == feature.weight) continue;
    values[feature.term][feature.entry] = weights[f] / network.gain_scale(feature.source);
  }
  for (std::size_t t = 0; t < values.size(); ++t) {
    KernelTerm term = wiring.terms[t];
    term.weights = with_values(term.weights, std::move(values[t]));
    if (wiring.origins[t] != t && is_silent(term.weights)) continue;
    result.terms.push_back(std::move(term));
    result.origins.push_back(wiring.origins[t]);
  }
}

}  // namespace

Linearization linearization_of(const Hawkes& model, const Options& options) {
  Job job(options);
  const Model& given = data_of(model);
  const Network& network = *given.network;
  const bool is_stationary = given.regime == Regime::stationary;
  require(is_stationary || given.regime == Regime::from_silence, "the model is the result of ",
          given.regime == Regime::cluster ? "cluster()" : "given()",
          ", but linearize describes the stationary process: pass the original model");
  require(given.has_constant_baseline(),
          "the baseline varies in time, but must be constant, since linearize describes the "
          "stationary process: use monte_carlo for a stimulus");
  const auto unchanged = [&] {
    return Linearization{is_stationary ? model : model.stationary(options)};
  };
  if (!branching_of(network).is_finite()) return unchanged();
  if (!network.inhibitory && model.is_stable(options)) return unchanged();
  const clipping::Wiring wiring(given, job);
  const bool is_clipped = std::ranges::any_of(wiring.targets, &clipping::Target::is_clipped);
  if (!is_clipped && !wiring.has_idle) return unchanged();

  clipping::LinearNetwork linear;
  if (is_clipped) {
    linear = clipping::steady_state(wiring, clipping::gains_of(wiring, network, job), job);
  } else {  // The neurons that can fire are a linear network already.
    for (const clipping::Target& target : wiring.targets)
      linear.baseline.push_back(target.baseline);
  }
  Linearization result{.model = model, .baseline = std::move(linear.baseline)};
  set_terms(wiring, linear.weights, network, result);
  Kernel kernel = Rebuilt<Kernel>(result.terms.front());
  for (std::size_t t = 1; t < result.terms.size(); ++t)
    kernel = kernel + Rebuilt<Kernel>(result.terms[t]);
  std::vector<std::optional<Marks>> marks;
  for (const auto& law : network.marks) marks.push_back(marks_of(law));
  try {
    result.model = Hawkes(kernel, result.baseline, model.labels(), marks).stationary(options);
  } catch (const UnstableError&) {
    if (!is_clipped) throw;
    throw UnstableError(
        "the clipped process has no stable state that linearize can find: its rates balance, but "
        "fluctuations about them grow. It may oscillate, switch between states or explode: use "
        "simulate or monte_carlo");
  }
  return result;
}

}  // namespace detail

Hawkes linearize(const Hawkes& model, const Options& options) {
  return detail::linearization_of(model, options).model;
}

}  // namespace hawkes_cumulants
