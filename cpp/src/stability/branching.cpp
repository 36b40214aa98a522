#include "stability/branching.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "hawkes_cumulants/errors.hpp"
#include "model/channels.hpp"
#include "model/marks/law.hpp"
#include "model/shape_function.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

Weights weighted_sum(const Network& network, std::span<const double> integrals) {
  std::vector<ScaledWeights> finite;
  std::vector<ScaledWeights> endless;
  for (std::size_t c = 0; c < integrals.size(); ++c) {
    const double integral = integrals[c];
    const Weights& weights = network.channels[c].weights;
    finite.push_back({std::isinf(integral) ? 0 : integral, weights});
    endless.push_back({std::isinf(integral) ? std::copysign(1, integral) : 0, weights});
  }
  Weights sum = sum_of(finite);
  if (std::ranges::all_of(endless, [](auto& part) { return part.factor == 0; })) return sum;
  const Weights signs = sum_of(endless);
  std::vector<double> values(sum.values().begin(), sum.values().end());
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (signs.values()[k] != 0) values[k] = signs.values()[k] * kInfinity;
  }
  return with_values(sum, std::move(values));
}

}  // namespace

bool is_silent(const Weights& weights) {
  return std::ranges::all_of(weights.values(), [](double weight) { return weight == 0; });
}

Branching branching_of(const Network& network) {
  std::vector<double> integrals;
  double error = 0;
  double end_error = 0;
  for (const Channel& channel : network.channels) {
    integrals.push_back(0);
    if (is_silent(channel.weights)) continue;
    const ShapeFunction form(channel.shape, kInfinity, "shape");
    integrals.back() = form.integral();
    if (form.sampled() == nullptr || std::isinf(integrals.back())) continue;
    error = std::max({error, form.sampled()->error, form.sampled()->end_error});
    end_error = std::max(end_error, form.sampled()->end_error);
  }
  Weights matrix = weighted_sum(network, integrals);
  std::vector<double> endless(network.marks.size(), 1.0);
  for (std::size_t j = 0; j < endless.size(); ++j) {
    if (network.law(j) == nullptr) continue;
    end_error = std::max(end_error, network.law(j)->mean_gain_error());
    error = std::max(error, end_error);
    if (std::isinf(network.law(j)->mean_gain())) endless[j] = kInfinity;
  }
  bool has_endless_gain = false;
  if (std::ranges::count(endless, kInfinity) > 0) {
    Weights scaled = scaled_by_source(matrix, endless);
    has_endless_gain = !std::ranges::equal(scaled.values(), matrix.values());
    matrix = std::move(scaled);
  }
  return {std::move(matrix), std::move(integrals), error, end_error, has_endless_gain};
}

bool Branching::is_finite() const {
  return !has_endless_gain &&
         std::ranges::all_of(integrals, [](double integral) { return std::isfinite(integral); });
}

Result Branching::checked(Result result, double magnified) const {
  if (!(magnified * end_error > Options().rtol)) return result;
  throw AccuracyError(message("the integral of the kernel's shape is out of reach: it, or a law of "
                              "marks, has a pole or a heavy tail "
                              "that is no plain power law, which leaves a relative error of up to ",
                              roughly(magnified * end_error),
                              ". Give it a finite support, or bound it at the pole"),
                      std::move(result));
}

}  // namespace hawkes_cumulants::detail
