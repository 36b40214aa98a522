#include "recursion/integrands.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {

void Integrands::measure(std::span<double> sizes) {
  for (std::size_t k = 0; k < sizes.size(); ++k) sizes[k] = fit(integrand(k)).end;
}

void Integrands::integrate(const ImmigrantWeights& weights, const LocalError& local_error,
                           std::span<Integral> shares) {
  for (std::size_t k = 0; k < shares.size(); ++k) {
    const std::span<const Samples> moment = integrand(k);
    Integral share;
    for (std::size_t j = 0; j < moment.size(); ++j) {
      double mass = 0;
      for (std::size_t i = 0; i < kNodes; ++i) {
        share.scale += weights.absolute[j][i] * std::abs(moment[j][i]);
        mass += weights.absolute[j][i];
      }
      share.value += dot(weights.plain[j], moment[j]);
      share.error += mass * tail(moment[j]);
    }
    share.scale = std::max(share.scale, std::abs(share.value));
    share.error = std::max(share.error, local_error.within.pointwise * share.scale);
    shares[k] = share;
  }
}

}  // namespace hawkes_cumulants::detail
