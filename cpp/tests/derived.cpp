/// Gradients and long-run statistics, against exact laws.
#include <cmath>

#include "check.hpp"

namespace {

const Test slopes("the gradient of a stationary mean count, baseline / (1 − weight / decay)", [] {
  const hc::Gradient slope = hc::gradient(borel_neuron().stationary(), {count(1.0)});
  check_close(slope.value[0], 2);
  check_close(slope.kernels[0].weights[0], 0.4);
  check_close(slope.kernels[0].decay[0], -0.2);
  check_close(slope.baseline[0], 2);
  check_close(slope.time[0], 2);
});

const Test linear("a cumulant is linear in the baselines", [] {
  const hc::Gradient slope = hc::gradient(printed_network(), distinct_potentials(4));
  double total = 0;
  for (const double derivative : slope.baseline) total += 250 * derivative;
  check_close(total, 2.2319553395493e-3);
});

const Test long_run("the long-run statistics of one neuron", [] {
  check_close(hc::stationary_rates(borel_neuron()).value, 2);
  check_close(hc::integrated_cumulant(borel_neuron(), {0, 0, 0, 0}).value, 832);
  check_close(hc::integrated_cumulant_tensor(borel_neuron(), 3).value, 64);
  check_close(hc::covariance_density(borel_neuron(), {0.2}).value, 15 * std::exp(-1.0));
  check_close(hc::spectrum(borel_neuron(), {0.0}).values[0].real(), 8);
});

}  // namespace
