/// Generating functions, exact laws and expansions, against laws that are known.
#include <cmath>
#include <future>
#include <numbers>

#include "check.hpp"

namespace {

hc::Hawkes poisson() { return {hc::ExponentialKernel{0.0, 1.0}, 4.0}; }

const Test generating("the generating function of a Poisson count", [] {
  check_close(hc::log_mgf(poisson(), count(1.0), 0.5).value, 4 * std::expm1(0.5));
  check_close(hc::complex_log_mgf(poisson(), count(1.0), {{0.0, 1.0}}).values[1],
              4 * std::sin(1.0));
});

const Test cluster_size("the size of a cluster is Borel", [] {
  const hc::Hawkes cluster = hc::Hawkes{hc::ExponentialKernel{1.0, 10.0}, 0.0}.cluster(0);
  const hc::Distribution size = hc::distribution(cluster, count(5.0), 1e-4, {.threads = 2});
  check(size.is_discrete());
  check_close(size.pmf(3), std::exp(-0.3) * 0.09 / 6);
});

const Test dickman("a stationary Poisson potential is Dickman's", [] {
  const auto law = hc::distribution(poisson().stationary(), hc::Potential{0, 0.5}(0.0), 1e-3);
  check(std::abs(law.cdf(1) - std::exp(-2 * std::numbers::egamma) / 2) < 1e-3);
});

const Test tails("two threads may ask one law for its tail", [] {
  const hc::Distribution law = hc::distribution(poisson(), count(0.25));
  double tail = 0;
  for (int k = 14; k < 30; ++k) tail += std::exp(-1 - std::lgamma(k + 1));
  auto other = std::async(std::launch::async, [&] { return law.sf(13); });
  check_close(law.sf(13), tail, 1e-3);
  check_close(other.get(), tail, 1e-3);
});

const Test expansion("the Gram-Charlier expansion of a Poisson count", [] {
  check_close(hc::gram_charlier(poisson(), count(1.0), 2).cdf(6), std::erfc(-std::sqrt(0.5)) / 2);
  check_close(hc::gram_charlier(poisson(), count(1.0)).coefficients()[3], 1.0 / 12);
});

}  // namespace
