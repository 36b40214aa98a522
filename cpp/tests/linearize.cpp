/// The linear model of clipped rates, against an exact law.
#include <cmath>
#include <stdexcept>

#include "check.hpp"

namespace {

const Test shunted("a spike that silences its target for a time leaves it exp(−rate · time)", [] {
  const hc::CustomKernel box({{0, 0}, {-30, 0}}, [](double) { return 1.0; }, 0.05);
  const hc::Hawkes linear = hc::linearize(hc::Hawkes(box, 10.0, {"in", "out"}));
  const hc::Result rates = hc::stationary_rates(linear);
  check_close(rates.values[0], 10);
  check_close(rates.values[1], 10 * std::exp(-0.5), 1e-3);
  check(linear.labels()[1] == "out");
});

const Test unclipped("without inhibition it is the stationary model", [] {
  check_close(hc::cumulant(hc::linearize(borel_neuron()), {count(1.0)}).value, 2);
});

const Test no_state("it refuses a cluster, and rates that run away", [] {
  const hc::Hawkes explosive(hc::ExponentialKernel({{2, -0.1}, {0.1, 0}}, 1.0), 1.0);
  check(throws<hc::UnstableError>("no stable state", [&] { return hc::linearize(explosive); }));
  check(throws<std::invalid_argument>("cluster()",
                                      [&] { return hc::linearize(explosive.cluster(0)); }));
});

}  // namespace
