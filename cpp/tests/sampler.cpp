/// The sampler of users' functions alone, against known integrals.
#include "quadrature/sampler.hpp"

#include <cmath>
#include <iostream>
#include <numbers>
#include <sstream>
#include <stdexcept>
#include <vector>

#include "check.hpp"

namespace sampler_tests {

using hc::detail::kInfinity;
using hc::detail::Piecewise;
using hc::detail::sample_function;

Piecewise over_all_lags(const hc::Function& function) {
  return sample_function(function, {.name = "f", .to = kInfinity, .of_lag = true});
}

const Test jumps("an undeclared jump becomes one edge, at the very double", [] {
  const Piecewise step =
      sample_function([](double t) { return t < 0.3 ? 1 : t; }, {.name = "f", .to = 1});
  check(step.edges == std::vector{0.0, 0.3, 1.0});
});

const Test pulses("pulses as wide as a time scale or a resolution are found", [] {
  const hc::Function pulse = [](double t) { return t >= 37 && t < 37.0078125 ? 128 : 0; };
  check_close(sample_function(pulse, {.name = "f", .to = 100, .time_scale = 0.0078125}).integral(),
              1);
  check_close(sample_function(pulse, {.name = "f", .to = 100, .resolution = 0.0078125}).integral(),
              1);
  check(throws<std::invalid_argument>("resolution", [&] {
    return sample_function(pulse, {.name = "f", .to = 100, .resolution = 1e-9});
  }));
});

const Test warns("a range past the budget brings a warning", [] {
  const std::ostringstream log;
  std::streambuf* const usual = std::clog.rdbuf(log.rdbuf());
  const Piecewise flat =
      sample_function([](double) { return 2; }, {.name = "f", .to = 1e6, .time_scale = 1});
  std::clog.rdbuf(usual);
  check_close(flat.integral(), 2e6);
  check(log.str().find("resolution") != std::string::npos);
});

const Test ends("a pole and a heavy tail keep their integrals", [] {
  const Piecewise both = over_all_lags([](double u) { return std::pow(u, -0.95) / (1 + u); });
  check(both.poles.size() == 1);
  check_close(both.integral(), std::numbers::pi / std::sin(0.05 * std::numbers::pi), 1e-12);
  check_close(over_all_lags([](double u) { return std::pow(1 + u, -1.02); }).integral(), 50, 1e-11);
  check(std::isinf(over_all_lags([](double u) { return 1 / (1 + u); }).integral()));
  check(std::isinf(over_all_lags([](double u) { return std::exp(-u) / u; }).integral()));
});

const Test fails("a function may throw once it has died out, and not before", [] {
  const auto up_to = [](double last) {
    return over_all_lags(
        [=](double u) { return u < last ? std::exp(-u) : throw std::out_of_range("table"); });
  };
  check_close(up_to(1000).integral(), 1, 1e-13);
  check(throws<std::out_of_range>("table", [&] { return up_to(10); }));
});

}  // namespace sampler_tests
