#include "hawkes_cumulants/log_mgf.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "generating/generating_function.hpp"
#include "model/components.hpp"
#include "recursion/mean_rate.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::Complex;
using detail::GeneratingFunction;
using detail::Job;
using detail::LogMean;
using detail::require;
using Query = GeneratingFunction::Query;

constexpr double kRoughly = 1e-8;    // Enough to tell whether a real θ diverges.
constexpr std::size_t kBlock = 256;  // Values between two reports of progress.

/// Whether a spike can descend from one of the same neuron. If not, only marks can diverge.
bool has_loop(const detail::Network& network) {
  bool feeds_itself = false;
  for (const detail::Channel& channel : network.channels) {
    channel.for_each_link(false,
                          [&](std::size_t i, std::size_t j, double) { feeds_itself |= i == j; });
  }
  return feeds_itself || detail::strong_components(network.channels).size() < network.size;
}

/// Each query has one θ.
std::vector<LogMean> evaluate(GeneratingFunction& function, std::span<const Query> queries) {
  const double rtol = function.job().rtol();
  std::vector<LogMean> means = function.evaluate(queries, {rtol});
  for (std::size_t k = 0; k < means.size(); ++k) {
    // The equation can have a solution off the real axis where the mean does not exist.
    const Complex theta = queries[k].thetas[0];
    if (theta.real() != 0 && theta.imag() != 0 &&
        std::isinf(function.evaluate(queries[k].point, theta.real(), detail::kNoCut, kRoughly))) {
      means[k] = {{}, detail::kInfinity};
    }
    detail::refine(
        rtol, [&] { return means[k].needs_refining(rtol); },
        [&](detail::Accuracy finer) {
          const Complex coarser =
              std::exchange(means[k], function.evaluate(queries.subspan(k, 1), finer)[0]).value;
          means[k].compare(std::abs(means[k].value - coarser));
        });
  }
  return means;
}

/// With `parts` 1, only the real parts are kept.
Result log_means(const Hawkes& model, const Observable& x, const std::vector<Complex>& thetas,
                 std::size_t parts, const Options& options) {
  const std::size_t count = x.size() == 1 ? thetas.size() : x.size();
  require(thetas.size() == count || thetas.size() == 1, "theta has ", thetas.size(),
          " entries, but must have one, or one for each of the ", count, " times");
  for (const Complex theta : thetas) {
    require(std::isfinite(std::abs(theta)), "theta holds ", theta.real() + theta.imag(),
            ", but must be finite");
  }
  Job job(options);
  GeneratingFunction function(data_of(model), x, job);
  Result result;
  result.shape = parts == 1 ? std::vector{count} : std::vector{parts, count};
  result.values.resize(parts * count);
  result.errors.resize(parts * count);
  std::vector<detail::ErrorEstimate> estimates;
  double largest = 0;
  double counts = 0;
  for (const detail::ObservableTerm& term : terms_of(x)) {
    if (term.signal.kind == detail::SignalTerm::Kind::count) counts += std::abs(term.signal.scale);
  }
  bool diverges = false;

  for (std::size_t first = 0; first < count; first += kBlock) {
    job.advance(static_cast<double>(first) / static_cast<double>(count));
    std::vector<Query> queries;
    for (std::size_t k = first; k < std::min(count, first + kBlock); ++k) {
      queries.push_back({k % x.size(), {&thetas[k % thetas.size()], 1}});
    }
    std::size_t k = first;
    for (LogMean& mean : evaluate(function, queries)) {
      const auto [constant, rounding] = function.constant(k % x.size());
      const Complex theta = mean.diverges() ? 0 : thetas[k % thetas.size()];
      const Complex value = mean.value + theta * constant;
      mean.scale += std::abs(theta * constant);
      mean.rounding += std::abs(theta) * rounding;
      for (std::size_t part = 0; part < parts; ++part) {
        result.values[part * count + k] = part == 0 ? value.real() : value.imag();
        result.errors[part * count + k] = mean.error();
      }
      // The logarithm of a count's characteristic function returns to 0, as that does to 1.
      if (std::abs(theta.imag()) * counts >= std::numbers::pi) largest = std::max(largest, 1.0);
      estimates.push_back(mean);
      if (!mean.diverges()) largest = std::max(largest, std::abs(value) - mean.error());
      diverges |= mean.diverges();
      ++k;
    }
  }

  const bool by_marks = function.marks() && function.marks()->may_diverge();
  if (diverges && !by_marks && !has_loop(*function.model().network)) {
    throw std::overflow_error("log_mgf is past the range of a double. Try a smaller theta");
  }
  result.rectified = has_negative_mean_rate(function.model(), function.immigrants(),
                                            function.observed().latest(), job);
  detail::Verdict verdict(job.rtol(), function.sampling_error());
  for (const detail::ErrorEstimate& estimate : estimates) verdict.include(estimate, largest);
  return verdict.enforce(std::move(result), "log_mgf");
}

}  // namespace

Result log_mgf(const Hawkes& model, const Observable& x, const std::vector<double>& theta,
               const Options& options) {
  return log_means(model, x, {theta.begin(), theta.end()}, 1, options);
}

Result log_mgf(const Hawkes& model, const Observable& x, double theta, const Options& options) {
  return log_means(model, x, {theta}, 1, options);
}

Result complex_log_mgf(const Hawkes& model, const Observable& x,
                       const std::vector<std::complex<double>>& theta, const Options& options) {
  return log_means(model, x, theta, 2, options);
}

}  // namespace hawkes_cumulants
