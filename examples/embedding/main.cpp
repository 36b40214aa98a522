/// A clock-driven simulator checks itself against the exact cumulants of orders 1 to 3.
/// It fails unless its bias shrinks with its time step, until the trials can no longer show any.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <hawkes_cumulants/hawkes_cumulants.hpp>
#include <random>
#include <vector>

#include "clocked_network.hpp"

namespace hc = hawkes_cumulants;

namespace {

constexpr double kDuration = 0.05;
constexpr int kTrials = 20'000;
constexpr double kNoise = 4;  // Standard errors.

hc::Hawkes model_of(const ClockedNetwork& network) {
  const auto size = static_cast<Eigen::Index>(network.baseline.size());
  Eigen::MatrixXd weights(size, size);
  for (Eigen::Index i = 0; i < size; ++i) {
    weights.row(i) = Eigen::RowVectorXd::Map(network.weights[i].data(), size);
  }
  return {hc::ExponentialKernel{weights, network.decay}, network.baseline};
}

/// The sample cumulants of x, of orders 1 to 3.
std::vector<hc::Estimate> measure(const ClockedNetwork& network, int steps,
                                  const hc::Observable& x) {
  const std::size_t size = network.baseline.size();
  std::vector<hc::Accumulator> accumulators{{size, {x}}, {size, {x, x}}, {size, {x, x, x}}};
  std::mt19937_64 random(1);
  for (int trial = 0; trial < kTrials; ++trial) {
    network.run(kDuration, steps, random, [&](std::size_t neuron, double time) {
      for (auto& accumulator : accumulators) accumulator.add_spike(neuron, time);
    });
    for (auto& accumulator : accumulators) accumulator.end_trial();
  }
  return {accumulators[0].estimate(), accumulators[1].estimate(), accumulators[2].estimate()};
}

}  // namespace

int main() {
  const ClockedNetwork network{.weights = {{20, 15}, {30, 10}}, .decay = 60, .baseline = {30, 20}};
  const hc::Observable x = (hc::Potential{0, 0.02} + hc::Potential{1, 0.02})(kDuration);
  const std::vector<double> exact = hc::cumulants(model_of(network), x, 3).values;
  std::printf("exact cumulants: %.6f %.6f %.6f\n\n", exact[0], exact[1], exact[2]);
  std::printf("step (ms)  bias of order 1    bias of order 2    bias of order 3\n");

  bool shrinks = true;
  bool agrees = false;
  std::vector<double> before(3, 2.0);  // So the first step may be off by up to 100%.
  for (const int steps : {20, 80, 320}) {
    std::printf("%9.3f", 1e3 * kDuration / steps);
    const auto estimates = measure(network, steps, x);
    agrees = true;
    for (std::size_t n = 0; n < 3; ++n) {
      const double bias = estimates[n].value / exact[n] - 1;
      const double error = estimates[n].standard_error / exact[n];
      std::printf("  %+7.2f%% ± %5.2f%%", 100 * bias, 100 * error);
      const bool is_noise = std::abs(bias) < kNoise * error;
      shrinks = shrinks && (is_noise || std::abs(bias) < before[n] / 2);
      agrees = agrees && is_noise;
      before[n] = std::abs(bias);
    }
    std::printf("\n");
  }
  const bool passed = shrinks && agrees;
  std::puts(passed ? "\nThe simulator converges to the exact values."
                   : "\nThe simulator is wrong.");
  return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
