/// Gradients and long-run statistics, against exact laws.
#include <cmath>
#include <stdexcept>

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

const Test rise_slopes("the gradient of a variance by the rise, rate · tau² / (2 (tau + rise))",
                       [] {
                         const hc::Hawkes poisson =
                             hc::Hawkes(hc::ExponentialKernel(0.0, 1.0), 8.0).stationary();
                         const hc::Observable v = hc::Potential(0, 10, 30)(0.0);
                         const hc::Gradient slope = hc::gradient(poisson, {v, v});
                         check_close(slope.value[0], 10);
                         check_close(slope.signal_rise[0] + slope.signal_rise[1], -0.25);
                       });

const Test rise_limit("a rise of 1 / decay is the alpha shape, whose decay moves both rates", [] {
  const auto slope = [](const hc::Kernel& kernel) {
    return hc::gradient(hc::Hawkes(kernel, 1.0), {count(1.0), count(2.0)});
  };
  const hc::Gradient alpha = slope(hc::AlphaKernel(2.0, 4.0));
  const hc::Gradient rising = slope(hc::ExponentialKernel(2.0, 4.0, 0.0, std::nextafter(0.25, 1)));
  check_close(rising.value[0], alpha.value[0]);
  check_close(rising.kernels[0].decay[0] - rising.kernels[0].rise[0] / 16,
              alpha.kernels[0].decay[0]);
});

const Test bad_widths("a rise and a resolution are checked", [] {
  const auto one = [](double) { return 1.0; };
  check(throws<std::invalid_argument>("rise is -1", [] { return hc::Potential(0, 1, -1); }));
  check(throws<std::invalid_argument>("resolution is 0",
                                      [&] { return hc::CustomBaseline(one, {}, 0.0); }));
});

const Test long_run("the long-run statistics of one neuron", [] {
  check_close(hc::stationary_rates(borel_neuron()).value, 2);
  check_close(hc::integrated_cumulant(borel_neuron(), {0, 0, 0, 0}).value, 832);
  check_close(hc::integrated_cumulant_tensor(borel_neuron(), 3).value, 64);
  check_close(hc::covariance_density(borel_neuron(), {0.2}).value, 15 * std::exp(-1.0));
  check_close(hc::spectrum(borel_neuron(), {0.0}).values[0].real(), 8);
});

}  // namespace
