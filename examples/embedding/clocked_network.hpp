/// The host's own simulator, which knows nothing of the library.
#pragma once

#include <cmath>
#include <cstddef>
#include <random>
#include <vector>

/// In each time step a neuron fires at most once, with the chance rate · step. Both that and
/// holding the rates still within a step are errors of the first order in the step.
struct ClockedNetwork {
  std::vector<std::vector<double>> weights;  ///< [target][source]
  double decay;
  std::vector<double> baseline;

  /// Runs one trial, and calls on_spike(neuron, time) as each spike happens.
  template <class OnSpike>
  void run(double duration, int steps, std::mt19937_64& random, OnSpike on_spike) const {
    const std::size_t size = baseline.size();
    const double step = duration / steps;
    const double fading = std::exp(-decay * step);
    std::vector<double> input(size);
    std::vector<std::size_t> fired;
    for (int k = 0; k < steps; ++k) {
      for (std::size_t i = 0; i < size; ++i) {
        const double uniform = static_cast<double>(random()) * 0x1p-64;
        if (uniform < (baseline[i] + input[i]) * step) fired.push_back(i);
        input[i] *= fading;
      }
      for (; !fired.empty(); fired.pop_back()) {
        on_spike(fired.back(), (k + 0.5) * step);
        for (std::size_t i = 0; i < size; ++i) input[i] += weights[i][fired.back()] * fading;
      }
    }
  }
};
