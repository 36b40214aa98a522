#include "recursion/integrands.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {

void Integrands::measure(std::span<double> sizes, const ErrorControl& control) {
  for (std::size_t k = 0; k < sizes.size(); ++k) sizes[k] = control.size(entry_of(k));
}

void Integrands::integrate(const ImmigrantWeights& weights, const LocalError& error,
                           const ErrorControl& control, std::span<Integral> shares) {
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
      const Fit own = fit({&moment[j], 1});
      (control.is_rounding(own, entry_of(k)) ? share.rounding : share.truncation) +=
          mass * own.tail;
    }
    share.scale = std::max(share.scale, std::abs(share.value));
    share.truncation = std::max(share.truncation, error.within.pointwise * share.scale);
    share.rounding = std::max(share.rounding, control.rounding(entry_of(k)) * share.scale);
    shares[k] = share;
  }
}

}  // namespace hawkes_cumulants::detail
