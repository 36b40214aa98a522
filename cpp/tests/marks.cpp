/// Marks, against the moments of their laws.
#include <cmath>
#include <stdexcept>

#include "check.hpp"

namespace {

double exponential_quantile(double p) { return -std::log1p(-p); }

/// Its count up to time 1, when weighted, has the moments of the mark as its cumulants.
hc::Hawkes marked_poisson(const hc::Marks& marks) {
  return {hc::ExponentialKernel(0.0, 1.0), 1.0, {}, {marks}};
}

const Test failing("a spike that has no children or twice as many", [] {
  const hc::Hawkes model(hc::ExponentialKernel(5.0, 10.0), 1.0, {}, {hc::Marks({0.0, 2.0})});
  check_close(hc::integrated_cumulant(model, {0, 0, 0, 0}).value, 2338);
  check_close(hc::variance(model.cluster(0), count(20.0)).value, 6);
  check_close(hc::mean(model.cluster(0, 0.0, 3.0), count(20.0)).value, 4);
  check_close(hc::mean(model.given({{0.5, 0.2}}, 1, {{3, 7}}), count.weighted()(0.3)).value, 7);
});

const Test by_quantile("a law from its quantile function alone", [] {
  const hc::Hawkes model = marked_poisson(hc::Marks::from_quantile(exponential_quantile));
  check_close(hc::cumulants(model, count.weighted()(1.0), 4).values[3], 24);
  const hc::Signal large = count.weighted([](double z) { return z >= 3 ? 1.0 : 0.0; }, {3.0});
  check_close(hc::mean(model, large(1.0)).value, std::exp(-3.0));
});

const Test by_both("a high order needs the upper tail, and is never wrong without it", [] {
  const auto twelfth = [](const hc::Function& upper) {
    const hc::Marks marks = hc::Marks::from_quantile(exponential_quantile, 1, upper);
    return hc::cumulants(marked_poisson(marks), count.weighted()(1.0), 12).values[11];
  };
  check_close(twelfth([](double p) { return -std::log(p); }), 479001600);
  check(throws<hc::AccuracyError>("marks", [&] { return twelfth({}); }));
});

const Test bad_marks("laws are checked, and so are the moments that they lack", [] {
  const auto pareto = hc::Marks::from_quantile([](double p) { return std::pow(1 - p, -0.5); });
  check_close(hc::mean(marked_poisson(pareto), count.weighted()(1.0)).value, 2);
  check(throws<std::invalid_argument>(
      "infinite", [&] { return hc::variance(marked_poisson(pareto), count.weighted()(1.0)); }));
  check(throws<std::invalid_argument>(
      "must only rise", [] { return hc::Marks::from_quantile([](double p) { return 1 - p; }); }));
  check(throws<std::invalid_argument>(
      "negative", [] { return hc::Marks::from_quantile([](double p) { return p - 0.1; }); }));
  check(throws<std::invalid_argument>("add up", [] { return hc::Marks({1, 2}, {0.5, 0.6}); }));
});

}  // namespace
