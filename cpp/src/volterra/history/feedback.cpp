#include "volterra/history/feedback.hpp"

#include <algorithm>
#include <utility>

#include "linalg/krylov.hpp"
#include "linalg/multiply.hpp"
#include "model/components.hpp"
#include "runtime/buffer.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kAlwaysInverted = 2;  // Neurons.
constexpr std::size_t kAlwaysFactored = 6;
constexpr std::size_t kMostFactored = 32;
constexpr double kStiff = 8;  // Past it, iterations are many.
constexpr std::size_t kMostIterations = 300;
constexpr std::size_t kMostKnownEntries = 1 << 21;

}  // namespace

/// Neurons are ordered so that the matrix is block upper triangular. Pivoting then stays within a
/// strongly connected component, and what nothing reaches stays exactly 0.
Feedback::Feedback(const Network& network, const Workload& workload, const Circuit& circuit,
                   const DelayLine& line, Job& job)
    : circuit_(circuit),
      line_(line),
      job_(job),
      inverts_(network.size <= std::max(kAlwaysInverted, workload.entries / kNodes)) {
  if (network.size > kMostFactored) return;
  place_.resize(network.size);
  std::size_t next = 0;
  for (const auto& component : strong_components(network.channels)) {
    for (const std::uint32_t neuron : component) {
      place_[neuron] = workload.transposed ? network.size - ++next : next++;
    }
  }
}

void Feedback::begin(double length, double stiffness) {
  factors_ = nullptr;
  if (place_.empty() || line_.present().empty()) return;
  if (place_.size() > kAlwaysFactored && stiffness < kStiff) return;
  const std::size_t size = place_.size() * kNodes;
  if (known_.size() * size * size > kMostKnownEntries && !known_.contains(length)) known_.clear();
  auto found = known_.find(length);
  if (found == known_.end()) found = known_.emplace(length, factor()).first;
  factors_ = &found->second;
}

Feedback::Factors Feedback::factor() const {
  const std::size_t size = place_.size() * kNodes;
  std::vector<double> matrix(size * size);
  for (std::size_t k = 0; k < size; ++k) matrix[k * size + k] = 1;
  for (const DelayLine::Read& read : line_.present()) {
    const SeriesMap& convolver = circuit_.banks[read.tap->bank].convolver->present();
    const SeriesMap map = read.map == nullptr ? convolver : compose(convolver, *read.map);
    read.tap->for_each_link([&](std::uint32_t state, std::uint32_t to, double weight) {
      double* block = &matrix[(place_[circuit_.neuron_of[state]] * size + place_[to]) * kNodes];
      for (std::size_t n = 0; n < kNodes; ++n) {
        for (std::size_t m = 0; m < kNodes; ++m) block[n * size + m] -= weight * map[n][m];
      }
    });
  }
  Factors factors{{size, std::move(matrix)}};
  if (inverts_) factors.inverse.resize(size * place_.size());
  for (std::size_t k = 0; inverts_ && k < size; ++k) {
    const auto row = std::span(factors.inverse).subspan(k * place_.size(), place_.size());
    row[k / kNodes][k % kNodes] = 1;
    substitute(factors.lu, row);
  }
  return factors;
}

void Feedback::substitute(const Lu& lu, std::span<Series> values) const {
  std::array<Series, kMostFactored> ordered;
  for (std::size_t j = 0; j < values.size(); ++j) ordered[place_[j]] = values[j];
  lu.solve({ordered[0].data(), values.size() * kNodes});
  for (std::size_t j = 0; j < values.size(); ++j) values[j] = ordered[place_[j]];
}

bool Feedback::solve(std::span<Series> values, std::span<const double> tolerances,
                     std::span<Series> workspace) const {
  const std::size_t size = circuit_.neurons * kNodes;
  if (factors_ != nullptr && inverts_) {
    std::ranges::copy(values, workspace.begin());
    multiply({tolerances.size(), size, size, workspace[0].data(), size, factors_->inverse[0].data(),
              size, values[0].data(), size});
    return true;
  }
  for (std::size_t e = 0; e < tolerances.size(); ++e) {
    const auto own = values.subspan(e * circuit_.neurons, circuit_.neurons);
    if (factors_ != nullptr) {
      substitute(factors_->lu, own);
    } else if (!iterate(own, tolerances[e])) {
      return false;
    }
  }
  return true;
}

bool Feedback::iterate(std::span<Series> values, double tolerance) const {
  const std::size_t count = circuit_.neuron_of.size();
  const Buffer<Series> workspace(2 * count + values.size());
  const std::span<Series> inputs(workspace.data(), count);
  const std::span<Series> states(workspace.data() + count, count);
  const std::span<Series> sums(workspace.data() + 2 * count, values.size());
  const auto apply = [&](std::span<const double> in, std::span<double> out) {
    job_.poll();
    std::ranges::copy(in, sums[0].data());
    circuit_.spread(sums, inputs);
    std::ranges::fill(states, Series{});
    circuit_.add_present(inputs, states);
    std::ranges::fill(sums, Series{});
    double magnitude = 0;
    line_.add_present(states, sums, {&magnitude, 1});
    std::copy_n(sums[0].data(), out.size(), out.data());
  };
  return solve_fixed_point(apply, {values[0].data(), values.size() * kNodes}, tolerance,
                           kMostIterations);
}

}  // namespace hawkes_cumulants::detail
