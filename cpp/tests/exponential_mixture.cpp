/// The exponentials that stand for a power law, against the power law itself.
#include "model/exponential_mixture.hpp"

#include <cmath>
#include <vector>

#include "check.hpp"

namespace mixture_tests {

using hc::detail::ExponentialMixture;
using hc::detail::kEpsilon;
using hc::detail::MixtureState;
using hc::detail::Shape;

Shape power_law(double scale, double exponent) {
  return {.kind = Shape::Kind::power_law, .scale = scale, .exponent = exponent};
}

const Test meets("a mixture meets its error at every lag, for any exponent and reach", [] {
  for (const double exponent : {1e-300, 1e-6, 0.1, 0.5, 1.0, 1.5, 2.0, 7.0, 40.0, 1e3, 1e8, 1e19}) {
    for (const double span : {0.0, 1e-9, 1.0, 1e3, 1e12, 1e90}) {
      const double scale = 0.003;
      const auto mixture = ExponentialMixture::of(power_law(scale, exponent), span * scale);
      check(mixture->size() < 300 + 25 * std::log10(1 + span));
      MixtureState state(*mixture, 1);
      state.move_to(0);
      state.take(0, 0);
      check_close(state.sum(0, 0), 1, ExponentialMixture::kError);
      for (double lag = span * scale; lag * exponent > 1e-18 * scale; lag *= 0.93) {
        const double folds = exponent * std::log1p(lag / scale);
        if (folds > 650) continue;
        const double rtol = ExponentialMixture::kError + 4 * kEpsilon * folds;
        check_close(state.sum(0, lag), std::exp(-folds), rtol);
      }
    }
  }
});

const Test refuses("there is none for another shape, or past the range of a double", [] {
  check(!ExponentialMixture::of(Shape::alpha(1), 1));
  check(!ExponentialMixture::of(power_law(1, 2), hc::detail::kInfinity));
  check(!ExponentialMixture::of(power_law(1e-300, 2), 1e-299));
});

const Test sums("a state holds each train's sum, whenever it takes the spikes in", [] {
  const auto mixture = ExponentialMixture::of(power_law(0.01, 0.7), 2000);
  MixtureState state(*mixture, 3);
  check(state.sum(1, 5) == 0);
  std::vector<double> expected(3);
  for (std::size_t k = 0; k < 1000; ++k) {
    const auto spike = static_cast<double>(k * k) / 1000;
    if (spike > state.time()) state.move_to(spike + static_cast<double>(k % 7));
    state.take(k % 2, state.time() - spike);
    expected[k % 2] += std::pow(1 + (1010 - spike) / 0.01, -0.7);
  }
  for (std::size_t train = 0; train < 3; ++train) {
    check_close(state.sum(train, 1010 - state.time()), expected[train], 1e-14);
  }
  check(state.held(0) == 500 && state.held(2) == 0);
});

}  // namespace mixture_tests
