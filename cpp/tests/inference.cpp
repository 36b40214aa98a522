/// The likelihood and the fit, against values that are known and against simulations.
#include <cmath>
#include <numeric>
#include <stop_token>

#include "check.hpp"

namespace {

const hc::Spikes two_spikes{{{{1.0, 2.0}}}, 3.0};

hc::Hawkes inhibited_pair() {
  return {hc::ExponentialKernel{{{-9.0, 3.0}, {2.0, -14.0}}, 5.0}, {4.0, 3.0}, {"a", "b"}};
}

const Test likelihood("the likelihood of two spikes", [] {
  const hc::Hawkes model{hc::ExponentialKernel{0.5, 1.0}, 1.0};
  const double second = std::log(1 + std::exp(-1) / 2);
  const double whole = second - 4 + (std::exp(-1) + std::exp(-2)) / 2;
  check_close(hc::log_likelihood(model, two_spikes), whole);
  check_close(hc::log_likelihood(model, {two_spikes, two_spikes}), 2 * whole);
  check_close(hc::log_likelihood(model, two_spikes, 2.0), whole + 2.5 - std::exp(-1) / 2);
  check_close(hc::residuals(model, two_spikes)[0][1], 1.5 - std::exp(-1) / 2);
});

const Test clipping("every kind of shape is clipped where the rate is 0", [] {
  const hc::Spikes first{{{{0.0}}}, 9.0};
  const double exponential = -(9 - std::log(2) - 1 + 2 * std::exp(-9));
  const auto fading = [](double u) { return std::exp(-u); };
  check_close(hc::log_likelihood({hc::ExponentialKernel{-2.0, 1.0}, 1.0}, first), exponential);
  check_close(hc::log_likelihood({hc::CustomKernel{-2.0, fading}, 1.0}, first), exponential);
  check_close(hc::log_likelihood({hc::PowerLawKernel{-2.0, 1.0, 1.0}, 1.0}, first),
              -(8 - 2 * std::log(5)));
});

const Test poisson_fit("the fit of a Poisson process", [] {
  const hc::Hawkes like{hc::ExponentialKernel{0.0, 1.0}, 5.0};
  const hc::Fit found = hc::fit(two_spikes, like, {.free_weights = false});
  check_close(found.estimates.baseline(0, 0), 2.0 / 3);
  check_close(found.standard_errors.baseline(0, 0), std::sqrt(2) / 3, 1e-4);
  check(std::isnan(found.standard_errors.weights[0][0]));
  check_close(found.aic, 2 - 2 * (2 * std::log(2.0 / 3) - 2));
});

const Test recovery("a fit recovers inhibition, and leaves unit residuals", [] {
  const hc::Spikes spikes = hc::simulate(inhibited_pair(), 100.0, {.trials = 5, .seed = 1});
  const hc::Hawkes like{hc::ExponentialKernel{{{0.0, 0.0}, {0.0, 0.0}}, 5.0}, 0.0};
  const hc::Fit found = hc::fit(spikes, like, {.inhibition = true}, {.threads = 2});
  check(found.model.labels() == spikes.labels());
  check_close(hc::log_likelihood(found.model, spikes), found.log_likelihood, 1e-12);
  check(found.log_likelihood > hc::log_likelihood(inhibited_pair(), spikes));
  check(std::abs(found.estimates.weights[0][3] + 14) < 4 * found.standard_errors.weights[0][3]);
  const std::vector<double> gaps = hc::residuals(found.model, spikes)[1];
  check_close(std::accumulate(gaps.begin(), gaps.end(), 0.0), static_cast<double>(gaps.size()),
              0.01);
});

const Test network_fit("a network with sums, steps, a mask and a penalty", [] {
  const hc::Matrix weights{{1.0, 0.0, 1.0}, {1.0, 1.0, 0.0}, {0.0, 1.0, 1.0}};
  const hc::Hawkes model{hc::ExponentialKernel{weights, 9.0} + hc::AlphaKernel{weights, 20.0},
                         hc::StepBaseline{{0.0, 1.0}, {5.0, 9.0}}};
  const hc::Spikes spikes = hc::simulate(model, 2.0, {.trials = 30, .seed = 2});
  const hc::Fit found = hc::fit(spikes, model, {.mask = weights, .inhibition = true, .l1 = 1});
  check(found.estimates.weights[1][1] == 0 && found.estimates.baseline.cols() == 2);
  check_close(hc::log_likelihood(found.model, spikes), found.log_likelihood, 1e-12);
});

const Test marked_fit("marks scale each spike's kernel, and become the fitted law", [] {
  const hc::Spikes spikes{{{{1.0, 2.0}}}, 3.0, 0.0, {}, {}, {{{3.0, 0.0}}}};
  const auto model = [](double exponent) {
    return hc::Hawkes{
        hc::ExponentialKernel{0.5, 1.0}, 1.0, {}, {hc::Marks{{1.0, 7.0}, {}, exponent}}};
  };
  check_close(hc::log_likelihood(model(2), spikes),
              std::log(1 + 4.5 * std::exp(-1)) - 3 - 4.5 * (1 - std::exp(-2)));
  check_close(hc::residuals(model(2), spikes)[0][1], 1 + 4.5 * (1 - std::exp(-1)));
  check(throws<std::invalid_argument>("has no marks",
                                      [&] { return hc::log_likelihood(model(2), two_spikes); }));

  const hc::Fit found = hc::fit(spikes, model(2), {.free_weights = false});
  check_close(found.model.branching_matrix().values()[0], 0.5 * (9.0 + 0.0) / 2);
  check_close(hc::log_likelihood(found.model, spikes), found.log_likelihood, 1e-12);
  check(throws<std::invalid_argument>("in all recordings or in none",
                                      [&] { return hc::fit({spikes, two_spikes}, model(0)); }));
});

const Test unobserved_marks("a fit keeps the law of marks that it does not see", [] {
  const hc::Spikes spikes{{{{1.0, 2.0}, {}, {1.5}}}, 3.0, 0.0, {}, {}, {{{1.0, 3.0}, {}, {9.0}}}};
  const auto law = hc::Marks::from_quantile([](double p) { return -std::log1p(-p); }, 2.0,
                                            [](double p) { return -std::log(p); });
  const hc::Matrix weights{{0.1, 0.1, 0.1}, {0.0, 0.0, 0.0}, {0.0, 0.0, 0.0}};
  const hc::Hawkes like{hc::ExponentialKernel{weights, 1.0}, 1.0, {}, {law, law, std::nullopt}};
  const hc::Weights branching =
      hc::fit(spikes, like, {.free_weights = false}).model.branching_matrix();
  check_close(branching.values()[0], 0.1 * (1.0 + 9.0) / 2);
  check_close(branching.values()[1], 0.1 * 2, 1e-12);
  check_close(branching.values()[2], 0.1);
});

const Test unfittable("what cannot be fitted is refused", [] {
  const hc::Hawkes like{hc::ExponentialKernel{1.0, 100.0}, 0.0};
  check(throws<std::invalid_argument>(
      "free the baseline", [&] { return hc::fit(two_spikes, like, {.free_baseline = false}); }));
  check(throws<hc::AccuracyError>("toward −∞",
                                  [&] { return hc::fit(two_spikes, like, {.inhibition = true}); }));
  check(throws<std::invalid_argument>("mask has shape (2, 1)", [&] {
    return hc::fit(two_spikes, like, {.mask = std::vector{1.0, 1.0}});
  }));
  check(throws<std::invalid_argument>("the model has 2 neurons",
                                      [&] { return hc::residuals(inhibited_pair(), two_spikes); }));
  std::stop_source source;
  source.request_stop();
  check(throws<hc::Cancelled>(
      "", [&] { return hc::fit(two_spikes, like, {}, {.stop_token = source.get_token()}); }));
});

}  // namespace
