/// The covariances of a linear network's features, from its spectrum (Hawkes, 1971).
#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "clipping/wiring.hpp"

namespace hawkes_cumulants::detail::clipping {

/// They only correct the law of an input, so a coarse rule over the frequency serves.
class Covariances {
 public:
  Covariances(const Wiring& wiring, std::span<const Gains> gains, Job& job);

  /// For the network with these rates, and these weights of the features.
  void update(std::span<const double> rates, std::span<const double> weights);

  /// The matrix of a target's features, without each spike's covariance with itself.
  [[nodiscard]] std::vector<double> of(const Target& target) const;

 private:
  using Complex = std::complex<double>;
  void update_frequency(std::size_t k, std::span<const double> rates,
                        std::span<const double> weights);

  const Wiring& wiring_;
  std::span<const Gains> gains_;
  Job& job_;
  std::size_t count_ = 0;            ///< Of frequencies.
  std::vector<double> widths_;       ///< The rule's weights, over π.
  std::vector<Complex> transforms_;  ///< [form][frequency]
  std::vector<Complex> spectra_;     ///< [i][j ≤ i][frequency], times the rule's weights.
  bool fits_threads_ = false;
};

}  // namespace hawkes_cumulants::detail::clipping
