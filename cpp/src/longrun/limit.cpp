#include "longrun/limit.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "hawkes_cumulants/signal.hpp"
#include "recursion/mean_rate.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "stability/stability.hpp"

namespace hawkes_cumulants::detail::longrun {
namespace {

Model stationary(const Model& model, Job& job) {
  if (model.regime == Regime::stationary) return model;
  require(model.regime == Regime::from_silence, "the model is the result of ",
          model.regime == Regime::cluster ? "cluster()" : "given()",
          ", but long-run quantities are those of the original model: pass that");
  return {.network = model.network,
          .baseline = model.baseline,
          .regime = Regime::stationary,
          .start = -kInfinity,
          .stationary_rates = stationary_rates(model, job)};
}

}  // namespace

Limit::Limit(const Hawkes& of, Job& job)
    : model(stationary(data_of(of), job)),
      rectified(
          has_negative_mean_rate(model, ImmigrantIntensity(model, model.start, job), 0, job)) {}

SplitModel Limit::split(std::span<const std::size_t> neurons, std::span<const std::size_t> limits,
                        std::size_t order, Job& job) const {
  std::vector<Observable> counts;
  std::vector<const Observable*> listed;
  counts.reserve(model.network->marks.empty() ? 0 : neurons.size());
  for (std::size_t k = 0; k < neurons.size() && !model.network->marks.empty(); ++k) {
    listed.push_back(&counts.emplace_back(Count(neurons[k])(0.0)));
  }
  return {model, {listed, limits, order}, job};
}

std::vector<double> Limit::mark_noise(Job& job) const {
  std::vector<std::size_t> neurons(size());
  std::iota(neurons.begin(), neurons.end(), 0);
  const SplitModel marked = split(neurons, std::vector<std::size_t>(size(), 2), 2, job);
  std::vector<double> noise(size());
  for (std::size_t a = 0; marked->atoms && a < marked->size(); ++a) {
    const double deviation = marked->atoms->gains[a] - 1;
    noise[marked->atoms->owners[a]] += marked->stationary_rates[a] * deviation * deviation;
  }
  return noise;
}

Result Limit::blank(std::vector<std::size_t> shape) const {
  const std::size_t count =
      std::reduce(shape.begin(), shape.end(), std::size_t{1}, std::multiplies{});
  return {.values = std::vector<double>(count),
          .errors = std::vector<double>(count),
          .shape = std::move(shape),
          .rectified = rectified};
}

Weights transposed(const Weights& weights) {
  const std::size_t size = weights.size();
  std::vector<std::size_t> starts(size + 1);
  for (std::size_t i = 0; i < size; ++i) {
    weights.for_each_input(i, [&](std::size_t j, double /*weight*/) { ++starts[j + 1]; });
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  std::vector<std::size_t> next = starts;
  std::vector<double> values(starts.back());
  std::vector<std::uint32_t> columns(weights.columns().size());
  for (std::uint32_t i = 0; i < size; ++i) {
    weights.for_each_input(i, [&](std::size_t j, double weight) {
      if (weights.is_sparse()) columns[next[j]] = i;
      values[next[j]++] = weight;
    });
  }
  if (!weights.is_sparse()) return Matrix(size, size, std::move(values));
  return Weights::sparse(size, std::move(starts), std::move(columns), std::move(values));
}

void check_range(double value) {
  if (std::isfinite(value)) return;
  throw std::overflow_error(
      "the result is past the range of a double. Try a lower order, or another unit of time");
}

Result finished(Result result) {
  std::ranges::for_each(result.values, check_range);
  if (result.values.size() == 1) {
    result.value = result.values.front();
    result.error = result.errors.front();
  }
  return result;
}

}  // namespace hawkes_cumulants::detail::longrun
