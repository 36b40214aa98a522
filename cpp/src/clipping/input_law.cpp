#include "clipping/input_law.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "generating/complex_expm1.hpp"
#include "linalg/multiply.hpp"
#include "runtime/simd.hpp"
#include "runtime/vector_exp.hpp"

namespace hawkes_cumulants::detail::clipping {
namespace {

constexpr double kMostPull = 4;  // Of Re p. It is reached where a source is all but silent.

// With e = exp(p) − 1, the factor of g is 1 + e / 2 + this · e². That begins 1 + p / 2 + p² / 3, as
// in a negative binomial law, but stays bounded where inhibition comes in bursts.
constexpr double kLargerGroups = 1.0 / 12;

constexpr std::array kParts{&Table::real, &Table::imag};

std::size_t rows_of(const Target& target) {
  std::size_t rows = 0;
  for (const Link& link : target.links) rows += link.basis->nodes();
  return rows;
}

}  // namespace

InputLaw::InputLaw(const Input& input, Job& job)
    : input_(input),
      job_(job),
      jumps_(rows_of(input.target)),
      pulls_(rows()),
      growths_(rows()),
      coefficients_(input.target.count),
      sums_(input.target.count) {
  double mean = 0;  // These three are of the inhibition alone.
  double variance = 0;
  double deepest = 0;
  for (const Link& link : input.target.links) {
    const Gains& gains = input.gains[link.source];
    for (std::size_t t = 0; t < link.basis->nodes(); ++t) {
      const double spikes = input.rates[link.source] * link.basis->durations[t];
      const double depth = std::max(-link.kernel[t], 0.0);
      mean += spikes * depth;
      variance += spikes * depth * depth * gains.mean_square;
      deepest = std::max(deepest, depth * gains.values.back());
      largest_ = std::max(largest_, link.kernel[t] * gains.values.back());
    }
  }
  // Twice what Poisson sources seldom exceed, since these may fire in bursts.
  const double most = 2 * (mean + 4 * std::sqrt(variance) + 3 * deepest);
  cap_ = std::max(most - input.target.baseline, 0.0);
  largest_ = std::max(std::min(largest_, cap_), input.target.baseline);
}

void InputLaw::find_jumps(const AtNodes& z) {
  input_.for_each_link([&](const Link& link, std::size_t row) {
    const Gains& gains = input_.gains[link.source];
    const std::size_t nodes = link.basis->nodes();
    const auto find = [&](double gain, Table& table, std::size_t first) {
      vectorised([&]<class S>(S) {
        for (std::size_t t = 0; t < nodes; ++t) {
          const double jump = std::min(gain * link.kernel[t], cap_);
          for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
            S::at(table.real[first + t].data())[v] = jump * S::at(z.real.data())[v];
            S::at(table.imag[first + t].data())[v] = jump * S::at(z.imag.data())[v];
          }
        }
      });
      complex_expm1(std::span(table.real).subspan(first, nodes),
                    std::span(table.imag).subspan(first, nodes));
    };
    find(gains.values[0], jumps_, row);
    double counted = gains.probabilities[0];
    for (std::size_t n = 1; n < gains.values.size(); ++n) {  // A running mean.
      find(gains.values[n], growths_, 0);
      counted += gains.probabilities[n];
      for (const auto part : kParts) {
        for (std::size_t t = 0; t < nodes; ++t) {
          add_scaled(-1, (jumps_.*part)[row + t], (growths_.*part)[t]);
          add_scaled(gains.probabilities[n] / counted, (growths_.*part)[t],
                     (jumps_.*part)[row + t]);
        }
      }
    }
  });
}

/// Sets the pulls and their growths. Functions of the lag are projected on each link's forms, so
/// that c acts as the features' covariances.
void InputLaw::find_pulls(const Table& of) {
  const Target& target = input_.target;
  for (const auto part : kParts) {
    input_.for_each_link([&](const Link& link, std::size_t row) {
      const LagBasis& basis = *link.basis;
      multiply({basis.size(), basis.nodes(), kNodes, basis.projection.data(), basis.nodes(),
                (of.*part)[row].data(), kNodes,
                (coefficients_.*part)[link.first - target.first].data(), kNodes});
    });
    multiply({target.count, target.count, kNodes, input_.covariances.data(), target.count,
              (coefficients_.*part)[0].data(), kNodes, (sums_.*part)[0].data(), kNodes});
    input_.for_each_link([&](const Link& link, std::size_t row) {
      const LagBasis& basis = *link.basis;
      const double rate = std::max(input_.rates[link.source], input_.least_rates[link.source]);
      const std::span sums =
          std::span(sums_.*part).subspan(link.first - target.first, basis.size());
      for (Samples& sum : sums) {
        for (double& value : sum) value = rate > 0 ? value / rate : 0;
      }
      multiply({basis.nodes(), basis.size(), kNodes, basis.duals.data(), basis.size(),
                sums[0].data(), kNodes, (pulls_.*part)[row].data(), kNodes});
    });
  }
  vectorised([&](auto) {
    for (Samples& pulls : pulls_.real) {
      for (double& pull : pulls) pull = pull > kMostPull ? kMostPull : pull;
    }
  });
  growths_ = pulls_;
  complex_expm1(growths_.real, growths_.imag);
}

/// Replaces the growths by g exp(p).
void InputLaw::dress() {
  vectorised([&](auto) {
    for (std::size_t row = 0; row < rows(); ++row) {
      const AtNodes g{jumps_.real[row], jumps_.imag[row]};
      const AtNodes e{growths_.real[row], growths_.imag[row]};
      for (std::size_t k = 0; k < kNodes; ++k) {
        growths_.real[row][k] = g.real[k] * (1 + e.real[k]) - g.imag[k] * e.imag[k];
        growths_.imag[row][k] = g.real[k] * e.imag[k] + g.imag[k] * (1 + e.real[k]);
      }
    }
  });
}

AtNodes InputLaw::log_transform(const AtNodes& z) {
  job_.poll();
  find_jumps(z);
  const bool is_correlated = input_.closure != Closure::poisson;
  if (is_correlated) find_pulls(jumps_);
  const AtNodes logs = vectorised([&](auto) {
    AtNodes sum;
    input_.for_each_link([&](const Link& link, std::size_t first) {
      for (std::size_t t = 0, row = first; t < link.basis->nodes(); ++t, ++row) {
        const double spikes = input_.rates[link.source] * link.basis->durations[t];
        const AtNodes g{jumps_.real[row], jumps_.imag[row]};
        const AtNodes e =
            is_correlated ? AtNodes{growths_.real[row], growths_.imag[row]} : AtNodes{};
        for (std::size_t k = 0; k < kNodes; ++k) {
          const double square = e.real[k] * e.real[k] - e.imag[k] * e.imag[k];
          const double x = 1 + e.real[k] / 2 + kLargerGroups * square;
          const double y = e.imag[k] * (0.5 + 2 * kLargerGroups * e.real[k]);
          sum.real[k] += spikes * (g.real[k] * x - g.imag[k] * y);
          sum.imag[k] += spikes * (g.real[k] * y + g.imag[k] * x);
        }
      }
    });
    return sum;
  });
  if (is_correlated) dress();
  return logs;
}

void InputLaw::add_effects(const AtNodes& weights, const AtNodes& weights_alone, Effects& effects) {
  const auto add = [&](const AtNodes& rule, const Table& values, double sign,
                       std::vector<double>& sums) {
    vectorised([&]<class S>(S) {
      for (std::size_t row = 0; row < rows(); ++row) {
        typename S::Vector sum{};
        for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
          sum += S::at(rule.real.data())[v] * S::at(values.real[row].data())[v] -
                 S::at(rule.imag.data())[v] * S::at(values.imag[row].data())[v];
        }
        sums[row] += sign * lane_sum(sum);
      }
    });
  };
  if (input_.closure == Closure::chains) {
    find_pulls(growths_);
    add(weights, growths_, 1, effects.indirect);
    add(weights, pulls_, -1, effects.indirect);
    dress();
  }
  add(weights, input_.closure == Closure::poisson ? jumps_ : growths_, 1, effects.direct);
  add(weights_alone, jumps_, 1, effects.alone);
}

}  // namespace hawkes_cumulants::detail::clipping
