/// Trials made of a recording, and their statistics.
#include <cmath>
#include <stdexcept>

#include "check.hpp"

namespace {

const Test new_trials("a spike on an edge is in one piece, and in every window", [] {
  const hc::Spikes whole({{{0, 0.3, 0.4, 0.9, 1}, {0.5}}}, 1, 0, {"a", "b"});
  const hc::Matrix counts = whole.split(0.3).observe(count(0.3));
  check(counts.rows() == 3 && counts(0, 0) == 2 && counts(1, 0) == 1 && counts(2, 0) == 1);
  const hc::Spikes around = whole.cut({0.1 * 3, 0.6}, 0.3, -0.3);
  check(around[0][0].size() == 3 && around[0][0][1] == 0 && around[1][0].back() == 0.3);
  const hc::Spikes chosen =
      around.select(std::vector<std::size_t>{1}, std::vector<hc::Neuron>{"b"});
  check(chosen.trials() == 1 && chosen.labels() == std::vector<std::string>{"b"});
  check(whole.select(std::nullopt) == whole);
  check(throws<std::invalid_argument>("events[0] is 0.9", [&] { return whole.cut({0.9}, 0.3); }));
  check(throws<std::out_of_range>("trial is 1",
                                  [&] { return whole.select(std::vector<std::size_t>{1}); }));
});

const Test measured_twins("measured statistics agree with the exact ones", [] {
  const hc::Hawkes model = borel_neuron().stationary();
  const hc::Spikes spikes = hc::simulate(model, 20'000, {.seed = 1});
  const auto agrees = [](const hc::Estimate& estimate, double exact) {
    return std::abs(estimate.value - exact) < 4 * estimate.standard_error &&
           estimate.standard_error < 0.1 * exact;
  };
  const hc::Spikes pieces = spikes.split(2);
  check(pieces.trials() == 10'000);
  check(agrees(hc::sample::rates(spikes), 2));
  check(agrees(hc::sample::covariance_density(spikes, {0, 0.2}), 15 * (1 - std::exp(-1))));
  check(agrees(hc::sample::fano_factor(pieces, count(2)), hc::fano_factor(model, count(2)).value));
  check(agrees(hc::sample::correlation(pieces, count(1), count(2)),
               hc::correlation(model, count(1), count(2)).value));
});

}  // namespace
