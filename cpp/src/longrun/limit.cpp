#include "longrun/limit.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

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
