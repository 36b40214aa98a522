#include "hawkes_cumulants/baseline.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/checks.hpp"
#include "model/model.hpp"
#include "quadrature/probes.hpp"
#include "quadrature/sampler.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::BaselineData;
using detail::Range;
using detail::require;

BaselineData constant(std::vector<double> rates) {
  require(!rates.empty(), "baseline is empty, but must be a number or one for each neuron");
  if (rates.size() == 1) detail::checked(rates[0], Range::non_negative, "baseline");
  detail::check_each(rates, Range::non_negative, "baseline");
  return {{0.0}, Matrix(std::move(rates)), {}};
}

std::vector<double> as_vector(const Matrix& rates) {
  require(rates.rows() == 1 || rates.cols() == 1, "baseline has shape (", rates.rows(), ", ",
          rates.cols(), "), but must be a number or a vector; StepBaseline takes a matrix");
  return {rates.values().begin(), rates.values().end()};
}

Matrix shared_steps(std::vector<double> rates) {
  detail::check_each(rates, Range::non_negative, "rates");
  const std::size_t steps = rates.size();
  return {1, steps, std::move(rates)};
}

BaselineData custom(Function function, std::vector<double> breaks,
                    std::optional<double> resolution) {
  require(static_cast<bool>(function), "function is empty, but must be callable");
  return {detail::checked_breaks(std::move(breaks)), Matrix(), std::move(function),
          detail::checked_resolution(resolution)};
}

/// The model's custom baseline, which throws where it is negative by more than rounding.
Function guarded(const detail::Model& model) {
  const auto checked = [&model](std::span<const double> times) {
    constexpr double kRounding = 1e-14;
    auto rates = detail::evaluate(model.baseline.function, times, "baseline", model.network->size);
    const double slack = kRounding * std::max(0.0, *std::max_element(rates.begin(), rates.end()));
    for (std::size_t k = 0; k < rates.size(); ++k) {
      if (rates[k] < -slack) {
        const bool shared = rates.size() == times.size();
        const auto entry = shared ? "" : detail::message("[", k / times.size(), "]");
        require(false, "baseline(", times[k % times.size()], ")", entry, " is ", rates[k],
                ", but must be non-negative");
      }
      rates[k] = std::max(rates[k], 0.0);
    }
    return rates;
  };
  return {checked, supplier_of(model.baseline.function)};
}

}  // namespace

Baseline::Baseline(BaselineData data) : data_(std::move(data)) {}
Baseline::Baseline(double rate) : Baseline(constant({rate})) {}
Baseline::Baseline(std::vector<double> rates) : Baseline(constant(std::move(rates))) {}
Baseline::Baseline(std::initializer_list<double> rates) : Baseline(constant(rates)) {}
Baseline::Baseline(const Matrix& rates) : Baseline(constant(as_vector(rates))) {}

StepBaseline::StepBaseline(std::vector<double> times, std::vector<double> rates)
    : Baseline(checked(std::move(times), shared_steps(std::move(rates)))) {}

BaselineData StepBaseline::checked(std::vector<double> times, Matrix rates) {
  require(!times.empty(), "times is empty, but must hold the start of each step");
  detail::check_each(times, Range::finite, "times");
  require(times[0] <= 0, "times[0] is ", times[0],
          ", but must be at most 0, so that the baseline is known from the start: give the first "
          "step the time 0");
  for (std::size_t k = 1; k < times.size(); ++k) {
    require(times[k] > times[k - 1], "times[", k, "] is ", times[k], ", but must exceed times[",
            k - 1, "], which is ", times[k - 1]);
  }
  if (rates.cols() == 1 && times.size() > 1) rates = shared_steps(as_vector(rates));
  require(rates.rows() > 0 && rates.cols() == times.size(), "rates has shape (", rates.rows(), ", ",
          rates.cols(), "), but must have a column for each of the ", times.size(), " times");
  detail::check_entries(rates, Range::non_negative, "rates");
  return {std::move(times), std::move(rates), {}};
}

CustomBaseline::CustomBaseline(Function function, std::vector<double> breaks,
                               std::optional<double> resolution)
    : Baseline(custom(std::move(function), std::move(breaks), resolution)) {}

namespace detail {

double Model::baseline_before(std::size_t neuron, double time) const {
  if (time < 0 && regime != Regime::stationary) return 0;
  if (baseline.function) {
    const double before = std::nextafter(time, 0.0);
    const auto rates = guarded(*this)({&before, 1});
    return rates[rates.size() == 1 ? 0 : neuron];
  }
  const auto& times = baseline.times;
  const auto next = time > 0 ? std::lower_bound(times.begin(), times.end(), time)
                             : std::upper_bound(times.begin(), times.end(), 0.0);
  const auto step = static_cast<std::size_t>(next - times.begin()) - 1;
  return baseline.rates(baseline.rates.rows() == 1 ? 0 : neuron, step);
}

Piecewise sample_baseline(const Model& model, double from, double to, double time_scale) {
  Piecewise sampled = sample_function(
      guarded(model), {.name = "baseline",
                       .from = from,
                       .to = to,
                       .breaks = model.baseline.times,
                       .rows = model.network->size,
                       .resolution = model.baseline.resolution,
                       .time_scale = std::min(time_scale, model.network->time_scale(to - from))});
  sampled.require_integrable("baseline");
  return sampled;
}

}  // namespace detail
}  // namespace hawkes_cumulants
