/// The statistics of spike trains in the long run, for every kernel.
///
/// A model from silence stands for the stationary process that it tends to. Each function throws
/// std::invalid_argument for a cluster, a forecast or a baseline that varies, and UnstableError
/// unless the model is stable. Below, G is the branching matrix and r holds the stationary rates.
#pragma once

#include <complex>
#include <cstddef>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/neuron.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/result.hpp"

namespace hawkes_cumulants {

/// r = (I − G)⁻¹ · baseline. The shape is (size).
Result stationary_rates(const Hawkes& model, const Options& options = {});

/// The limit of the joint cumulant of these neurons' counts in a window, over its length.
Result integrated_cumulant(const Hawkes& model, const std::vector<Neuron>& neurons,
                           const Options& options = {});

/// Entry (i1, …, in) is the integrated cumulant of those neurons. The shape is (size, …, size).
Result integrated_cumulant_tensor(const Hawkes& model, int order, const Options& options = {});

/// Entry (i, j, k) is Cov(dN_i(t + lags[k]), dN_j(t)) / dt², without a spike's own delta. At a jump
/// it is the mean of both sides. Of these functions, only this one has a use for `options.rtol`.
Result covariance_density(const Hawkes& model, const std::vector<double>& lags,
                          const Options& options = {});

/// Like a Result, but complex.
struct Spectrum {
  std::vector<std::complex<double>> values;
  std::vector<std::size_t> shape;  ///< (size, size, frequencies)
  bool rectified = false;
};

/// The Fourier transform of the covariance density with its delta, by exp(−2πi · frequency · lag).
Spectrum spectrum(const Hawkes& model, const std::vector<double>& frequencies,
                  const Options& options = {});

}  // namespace hawkes_cumulants
