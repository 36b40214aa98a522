/// The simulator, spikes and sample cumulants.
#include <cmath>
#include <stdexcept>

#include "check.hpp"

namespace {

const Test exact("simulation agrees with the exact values", [] {
  const hc::Observable x = hc::Potential{"I", 0.01}(0.02);
  const hc::Estimate estimate = hc::monte_carlo(printed_network(), {x, x}, {.trials = 2000});
  const double variance = hc::variance(printed_network(), x).value;
  check(std::abs(estimate.value - variance) < 4 * estimate.standard_error);
  check(estimate.standard_error < 0.05 * variance);
});

const Test kinds("no kernel or regime lets a neuron fire at a negative rate", [] {
  const hc::Weights weights{{5, -45}, {20, -10}};
  const hc::Matrix delays{{0, 0.01}, {0.02, 0}};
  const auto ripple = [](double u) { return std::exp(-30 * u) * std::cos(20 * u); };
  const hc::CustomBaseline rising{[](double t) { return 200 * t; }};
  for (const hc::Kernel& kernel : std::initializer_list<hc::Kernel>{
           hc::ExponentialKernel{weights, 50.0, delays}, hc::AlphaKernel{weights, 50.0},
           hc::PowerLawKernel{weights, 0.02, 3.0}, hc::CustomKernel{weights, ripple, 0.1}}) {
    const hc::Hawkes plain{kernel, 40.0};
    for (const hc::Hawkes& model :
         {plain.stationary(), plain.given({{0.1}, {0.05, 0.1}}, 0.1), hc::Hawkes{kernel, rising}}) {
      const hc::Spikes spikes = hc::simulate(model, 1.5, {.seed = 1});
      std::vector<double> times = spikes[0][0];
      std::erase_if(times, [](double time) { return time <= 0.1; });
      const hc::Matrix rates = spikes.observe(hc::Intensity{0}(times), model);
      check(rates.cols() > 5);
      for (const double rate : rates.values()) check(rate > 0);
    }
    check(hc::negative_rate_probability(plain, {0.2}, {.trials = 100})(0, 0) > 0.05);
  }
});

const Test parts("parts sent as numbers merge into the same bits", [] {
  const auto observables = distinct_potentials(2);
  const hc::Sampling sampling{.trials = 30, .seed = 2};
  hc::RunningCumulant total({1, 1});
  for (std::size_t k = 0; k < hc::monte_carlo_parts(observables, sampling); ++k) {
    const auto state = hc::monte_carlo_part(printed_network(), observables, sampling, k).state();
    total.merge(hc::RunningCumulant::from_state(state));
  }
  check(total.estimate().value == hc::monte_carlo(printed_network(), observables, sampling).value);
  check(throws<std::invalid_argument>(
      "state", [] { return hc::RunningCumulant::from_state(std::vector{5.0, 1.0, 1.0, 2.0}); }));
});

const Test portable("a seed means the same for every compiler and processor", [] {
  const hc::Spikes spikes = hc::simulate(printed_network(), 1.0, {.seed = 7});
  check(spikes[0][3].back() == 0x1.ffb5ef32d5cc6p-1);

  const hc::Hawkes heavy{hc::PowerLawKernel{hc::Weights{{30, -5}, {10, 10}}, 0.01, 1.5}, 5.0};
  const hc::Spikes run = hc::simulate(heavy, 50.0, {.seed = 7});
  check(run.observe(hc::Intensity{0}(run[0][1]), heavy).values().back() == 0x1.4c329677c97dcp+3);
});

const Test statistics("k-statistics are stable far from zero", [] {
  std::vector<double> x{0, 0, 1, 1, 2, 3, 7};
  for (double& value : x) value += 1e6;
  check_close(hc::sample_cumulant({x, x, x}).value, 25.2);
  check_close(hc::sample_cumulant({x, x, x, x}).value, 113.6);
});

const Test grid("times are compared on a sampling grid", [] {
  const hc::Spikes spikes({hc::Trains{{3 * 0.1}}}, 1.0, 0.0, {" Basket"}, 0.1);
  check(spikes.observe(count(0.29))(0, 0) == 0);
  check(spikes.observe(hc::Count{"basket"}(0.7 - 0.4))(0, 0) == 1);
  check(spikes[0][0][0] == 0.3 && spikes.resolution() == 0.1);
});

const Test late("a stationary run starts near its window, and knows if that is too late", [] {
  const hc::Observable x = count(1.7e9 + 1) - count(1.7e9);
  const hc::Sampling sampling{.trials = 500, .max_spikes = 1000};
  const hc::Estimate estimate = hc::monte_carlo(borel_neuron().stationary(), {x}, sampling);
  check(std::abs(estimate.value - 2) < 4 * estimate.standard_error);
  check(!hc::burn_in_bias(borel_neuron().stationary(), {x, x}, sampling));

  const auto aftershocks = hc::Hawkes{hc::PowerLawKernel{36.0, 0.005, 1.2}, 0.1}.stationary();
  const std::vector<hc::Observable> twice(2, count(30.0));
  const auto bias = hc::burn_in_bias(aftershocks, twice, {.trials = 100'000});
  check(bias && !hc::burn_in_bias(aftershocks, twice,
                                  {.trials = 100'000, .burn_in = 1.01 * bias->burn_in}));
});

const Test marks("marks lie beside their times, and multiply the kernel", [] {
  const hc::Spikes recorded({hc::Trains{{0.5, 0.2}}}, 1.0, 0.0, {}, {}, {hc::Trains{{3, 7}}});
  check(recorded.marks(0) == hc::Trains{{7, 3}} && recorded.split(0.3).marks(1)[0][0] == 3);
  check(recorded.observe(hc::Count{0}.weighted()(0.3))(0, 0) == 7);
  check(throws<std::invalid_argument>("marks[0][0]", [] {
    return hc::Spikes({hc::Trains{{0.5, 0.2}}}, 1.0, 0.0, {}, {}, {hc::Trains{{3}}});
  }));

  // Half of the spikes fail, and the others have one child on average.
  const hc::Hawkes model{hc::ExponentialKernel{0.5, 1.0}, 1.0, {}, {hc::Marks({0.0, 2.0})}};
  const hc::Estimate size =
      hc::monte_carlo(model.cluster(0), {count(200.0), count(200.0)}, {.trials = 20'000});
  check(std::abs(size.value - 6) < 4 * size.standard_error && size.standard_error < 0.4);

  const auto uniform = hc::Marks::from_quantile([](double p) { return p; }, 0.5);
  const hc::Hawkes graded{hc::AlphaKernel{0.5, 1.0}, 1.0, {}, {uniform}};
  const hc::Observable x = hc::Intensity{0}.weighted([](double z) { return z * z; })(2.0);
  const hc::Spikes spikes = hc::simulate(graded, 2.0, {.trials = 50});
  hc::Accumulator mean(graded, {x});
  check(throws<std::invalid_argument>("mark is missing", [&] { mean.add_spike(0, 1.0); }));
  for (std::size_t trial = 0; trial < spikes.trials(); ++trial) {
    for (std::size_t k = spikes[trial][0].size(); k-- > 0;) {
      mean.add_spike(0, spikes[trial][0][k], spikes.marks(trial)[0][k]);
    }
    mean.end_trial();
  }
  check_close(mean.estimate().value, hc::monte_carlo(graded, {x}, {.trials = 50}).value);
});

const Test limits("limits end in errors", [] {
  const hc::Hawkes explosive{hc::ExponentialKernel{20.0, 10.0}, 1.0};
  check(throws<std::overflow_error>(
      "max_spikes", [&] { return hc::simulate(explosive, 100, {.max_spikes = 1000}); }));
  const hc::Spikes spikes({hc::Trains{{0.5, 0.2}}}, 1.0);
  check(spikes.observe(count(0.2))(0, 0) == 1);
  check(throws<std::invalid_argument>("until", [&] { return spikes.observe(count(2.0)); }));
  check(throws<std::out_of_range>("trial", [&] { return spikes[1]; }));
});

}  // namespace
