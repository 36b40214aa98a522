/// Exact values, for each kind of model, signal and result.
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "check.hpp"

namespace {

const Test distinct("joint cumulants of distinct potentials", [] {
  check_close(hc::cumulant(printed_network(), distinct_potentials(4)).value, 2.2319553395493e-3);
  check_close(hc::cumulant(printed_network(), distinct_potentials(8)).value, 1.2614446819837e-3);
});

const Test borel("every kernel with half a child gives Borel clusters", [] {
  const auto decaying = [](double u) { return std::exp(-10 * u); };
  const hc::ExponentialKernel half{2.5, 10.0};
  for (const hc::Kernel& kernel : std::initializer_list<hc::Kernel>{
           hc::ExponentialKernel{5.0, 10.0}, hc::AlphaKernel{5.0, 10.0},
           half + hc::ExponentialKernel{5.0, 20.0}, hc::ExponentialKernel{5.0, 10.0, 0.05},
           hc::PowerLawKernel{5.5, 1.0, 12.0}, hc::CustomKernel{5.0, decaying}}) {
    const auto size = hc::cumulants(hc::Hawkes{kernel, 1.0}.cluster(0), count(20.0), 3);
    check_close(size.values[0], 2);
    check_close(size.values[1], 4);
    check_close(size.values[2], 32);
  }
});

const Test campbell("with no coupling, every signal obeys Campbell's theorem", [] {
  const hc::Hawkes model{hc::ExponentialKernel{0.0, 1.0}, 3.0};
  const auto identity = [](double u) { return u; };
  check_close(hc::variance(model, hc::Potential{0, 0.5}(40.0)).value, 0.75);
  check_close(hc::variance(model, hc::AlphaPotential{0, 0.5}(40.0)).value, 0.375);
  check_close(hc::variance(model, hc::Filtered{0, identity, 1.0}(2.0)).value, 1);
  check_close(hc::mean(model, hc::SpikeSum{0, identity, 2.0}).value, 6);
  check_close(hc::mean(model, (1 - 2 * hc::Intensity{0})(1.0)).value, -5);
  check_close(hc::moment(model, {count(1.0), count(2.0)}).value, 21);
  check_close(hc::moments(model, count(1.0), 3).values[2], 57);
  check_close(hc::standard_deviation(model, count(3.0)).value, 3);
  check_close(hc::skewness(model, count(3.0)).value, 1.0 / 3);
  check_close(hc::kurtosis(model, count(3.0)).value, 1.0 / 9);
  check_close(hc::fano_factor(model, count(3.0)).value, 1);
  check_close(hc::correlation(model, count(1.0), count(4.0)).value, 0.5);
});

const Test baselines("a mean count is the integral of its baseline", [] {
  const hc::ExponentialKernel none{0.0, 1.0};
  const hc::StepBaseline steps{{0, 1}, {2, 5}};
  const hc::CustomBaseline wave{[](double t) { return 1 + std::sin(t); }};
  check_close(hc::mean({none, steps}, count(3.0)).value, 12);
  check_close(hc::mean({none, wave}, count(std::numbers::pi)).value, std::numbers::pi + 2);
});

const Test regimes("stationary and conditioned models", [] {
  check_close(hc::mean(borel_neuron().stationary(), count(1.0) - count(-2.0)).value, 6);
  const hc::Hawkes quiet{hc::ExponentialKernel{5.0, 10.0}, 0.0};
  check_close(hc::mean(quiet.given({{0.9}}, 1.0), count(20.0)).value, 1 + std::exp(-1.0));
});

const Test arrays("curves, tables and tensors hold the single values", [] {
  const hc::Hawkes model = printed_network();
  const hc::Observable x = hc::Potential{"E1", 0.01}(0.05);
  const hc::Potential v{"I", 0.01};
  const double third = hc::cumulant(model, {x, v(0.1), v(0.1)}).value;
  const hc::Observable curve = v({0.02, 0.1, 0.07});
  check_close(hc::cumulant(model, {x, curve, curve}).values[1], third);
  const auto table = hc::cumulant_table(model, {x, v(0.1)}, {1, 2});
  check(table.shape == std::vector<std::size_t>{2, 3, 1});
  check_close(table.values.back(), third);
  check_close(hc::cumulant_tensor(model, {x, v(0.1)}, 3).values[0b101], third);
});

const Test ring("a large sparse ring counts as one neuron", [] {
  constexpr std::uint32_t kSize = 150;
  std::vector<std::size_t> starts{0};
  std::vector<std::uint32_t> sources;
  hc::Signal total;
  for (std::uint32_t i = 0; i < kSize; ++i) {
    starts.push_back(i + 1);
    sources.push_back((i + 1) % kSize);
    total += hc::Count{i};
  }
  const auto weights = hc::Weights::sparse(kSize, starts, sources, std::vector(kSize, 5.0));
  const hc::Hawkes model{hc::ExponentialKernel{weights, 10.0}, 1.0 / kSize};
  check_close(hc::skewness(model, total(0.3)).value,
              hc::skewness(borel_neuron(), count(0.3)).value);
});

const Test partitions("set partitions and Bell polynomials", [] {
  int with_two_blocks = 0;
  for (const auto& blocks : hc::set_partitions(5)) with_two_blocks += blocks.size() == 2 ? 1 : 0;
  check(with_two_blocks == 15);
  check(hc::bell_polynomial({1, 1, 1, 1, 1}) == 52);
  check(hc::moments_from_cumulants({1, 1, 1}) == std::vector{1.0, 2.0, 5.0});
  check(hc::cumulants_from_moments({1, 2, 5}) == std::vector{1.0, 1.0, 1.0});
});

const Test errors("errors are standard exceptions, and a warning is a flag", [] {
  const hc::Hawkes explosive{hc::ExponentialKernel{20.0, 10.0}, 1.0};
  check(throws<std::invalid_argument>("decay", [] { return hc::ExponentialKernel{1.0, -3.0}; }));
  check(throws<std::invalid_argument>("7", [&] { return hc::mean(explosive, hc::Count{7}(1.0)); }));
  check(throws<hc::UnstableError>("stable", [&] { return explosive.stationary(); }));
  check(throws<std::overflow_error>("", [&] { return hc::mean(explosive, count(100.0)); }));
  check(throws<std::bad_alloc>("needs", [] {
    return hc::cumulant(printed_network(), distinct_potentials(16), {.max_memory = 1000});
  }));
  const hc::Hawkes silenced{hc::ExponentialKernel{{{0, 0}, {-90, 0}}, 10.0}, 1.0};
  check(hc::mean(silenced, hc::Count{1}(1.0)).rectified);
});

}  // namespace
