/// The host stays in charge of threads, stopping and progress, and keeps its own Eigen.
#include <Eigen/LU>
#include <cmath>
#include <functional>
#include <future>
#include <stdexcept>
#include <stop_token>
#include <thread>

#include "check.hpp"

namespace {

using Work = std::function<std::vector<double>(const hc::Options&)>;

hc::Estimate simulated(std::size_t trials, const hc::Options& options) {
  return hc::monte_carlo(printed_network(), distinct_potentials(2), {.trials = trials}, options);
}

const Test bits("the number of threads changes no bit", [] {
  const hc::Hawkes model = printed_network();
  for (const Work& work : std::initializer_list<Work>{
           [&](const auto& options) {
             const auto result = hc::cumulant(model, distinct_potentials(12), options);
             check_close(result.value, 3.5438122691544e-3);
             return result.values;
           },
           [&](const auto& options) { return simulated(300, options).values; },
           [&](const auto& options) {
             return hc::simulate(model, 0.1, {.trials = 300}, options)[299][3];
           },
           [&](const auto& options) {
             const auto rates =
                 hc::negative_rate_probability(model, {0.1}, {.trials = 300}, options);
             return std::vector{rates(3, 0)};
           }}) {
    check(work({.threads = 1}) == work({.threads = 3}));
  }
});

const Test sharing("many threads may use one model", [] {
  const hc::Hawkes model = printed_network();
  const hc::Observable x = hc::Filtered{3, [](double u) { return std::exp(-100 * u); }}(0.05);
  const auto work = [&] {
    return std::vector{hc::skewness(model, x).value, hc::mean(model.stationary(), x).value,
                       model.spectral_radius(), hc::gradient(model, {x}).baseline[0],
                       hc::monte_carlo(model, {x}, {.trials = 9}).value};
  };
  std::vector<std::future<std::vector<double>>> results(4);
  for (auto& result : results) result = std::async(std::launch::async, work);
  const auto expected = work();
  for (auto& result : results) check(result.get() == expected);
});

const Test stopping("another thread stops a job, whose progress comes on the caller's", [] {
  for (const Work& endless : std::initializer_list<Work>{
           [](const auto& options) { return simulated(1'000'000'000'000, options).values; },
           [](const auto& options) {
             return hc::cumulant(printed_network(), distinct_potentials(17), options).values;
           }}) {
    std::stop_source source;
    const auto caller = std::this_thread::get_id();
    const auto report = [&](double fraction) {
      check(std::this_thread::get_id() == caller && fraction >= 0 && fraction < 1);
      std::jthread([&] { source.request_stop(); });
    };
    const hc::Options options{.threads = 2, .progress = report, .stop_token = source.get_token()};
    check(throws<hc::Cancelled>("cancelled", [&] { return endless(options); }));
  }
});

const Test throwing("an error in a host's callback reaches the host", [] {
  const auto fail = [](double) -> double { throw std::domain_error("the host's own"); };
  check(throws<std::domain_error>(
      "own", [&] { return simulated(1'000'000'000'000, {.threads = 2, .progress = fail}); }));
  check(throws<std::domain_error>(
      "own", [&] { return hc::mean(borel_neuron(), hc::Filtered{0, fail}(1.0)); }));
});

// This file is compiled for other vector instructions than the library, and both use these types.
const Test eigen("the host's Eigen objects and the library's do not mix", [] {
  const Eigen::MatrixXd weights = Eigen::MatrixXd::NullaryExpr(
      9, 9, [](Eigen::Index i, Eigen::Index j) { return static_cast<double>((2 * i + j) % 5); });
  const Eigen::VectorXd baseline = Eigen::VectorXd::LinSpaced(9, 1, 9);
  const Eigen::MatrixXd escape = Eigen::MatrixXd::Identity(9, 9) - weights.transpose() / 50;
  const Eigen::VectorXd rates = escape.partialPivLu().solve(baseline);
  const hc::Hawkes model{hc::ExponentialKernel{weights.transpose(), 50.0}, baseline};
  check_close(hc::mean(model.stationary(), hc::Count{2}(1.0)).value, rates[2]);
});

}  // namespace
