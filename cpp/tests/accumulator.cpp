/// Sample cumulants of a host's spikes.
#include <limits>
#include <stdexcept>

#include "check.hpp"

namespace {

/// Passes the spikes in no order of time.
void add_trial(hc::Accumulator& accumulator, const hc::Trains& trains) {
  for (std::size_t i = 0; i < trains.size(); ++i) {
    for (auto time = trains[i].rbegin(); time != trains[i].rend(); ++time) {
      accumulator.add_spike(i, *time);
    }
  }
  accumulator.end_trial();
}

const Test counts("silent trials count", [] {
  hc::Accumulator third(1, {count(1.0), count(1.0), count(1.0)});
  for (const std::size_t spikes : {0, 0, 1, 1, 2, 3, 7}) {
    third.add_spike(0, 1.5);
    add_trial(third, {std::vector(spikes, 0.5)});
  }
  check(third.trials() == 7);
  check_close(third.estimate().value, 25.2);
});

const Test merging("merged accumulators give the estimate of all trials", [] {
  const hc::Hawkes model = printed_network();
  const hc::Observable x = hc::Potential{"E2", 0.01}({0.01, 0.03});
  const hc::Observable y = hc::Intensity{"I"}(0.02);
  const hc::Spikes spikes = hc::simulate(model, 0.04, {.trials = 50});
  hc::Accumulator total(model, {x, y, x});
  std::vector<hc::Accumulator> shares(3, total);
  for (std::size_t k = 0; k < spikes.trials(); ++k) add_trial(shares[k < 9 ? 0 : 2], spikes[k]);
  for (const auto& share : shares) total.merge(share);

  const hc::Matrix xs = spikes.observe(x);
  const hc::Estimate expected = hc::sample_cumulant({xs, spikes.observe(y, model), xs});
  const hc::Estimate merged = total.estimate();
  check(merged.trials == 50 && merged.values.size() == 2);
  check_close(merged.values[1], expected.values[1]);
  check_close(merged.standard_errors[1], expected.standard_errors[1]);
});

const Test refusals("bad input changes nothing", [] {
  using Error = std::invalid_argument;
  hc::Accumulator mean(2, {count(1.0)});
  check(throws<Error>("too few trials", [&] { return mean.estimate(); }));
  check(throws<Error>("neuron is 2", [&] { mean.add_spike(2, 0.5); }));
  check(throws<Error>("start", [&] { mean.add_spike(0, -0.5); }));
  check(throws<Error>("nan", [&] { mean.add_spike(0, std::numeric_limits<double>::quiet_NaN()); }));
  check(throws<Error>("same observables", [&] { mean.merge({2, {count(2.0)}}); }));
  check(throws<Error>("model", [] { return hc::Accumulator(2, {hc::Intensity{0}(1.0)}); }));
  mean.end_trial();
  check(mean.estimate().value == 0);
});

}  // namespace
