#include "volterra/panel_operator.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "linalg/multiply.hpp"
#include "quadrature/panel_rule.hpp"
#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kShort = 5;            // Up to this norm of length · A, the series is tried.
constexpr double kMostCancelled = 200;  // Where every mode decays, its terms dwarf their sum.
constexpr std::size_t kMostTerms = 80;
constexpr std::size_t kKeptBytes = std::size_t{64} << 20;
constexpr std::size_t kKeptOperators = 48;

/// What the series' term p does to a source on [0, 1], where ℓ_k is the polynomial of node k.
struct Integrals {
  std::array<NodeMatrix, kMostTerms> to_node;  ///< [p][k][i]: ∫ (x_i − y)ᵖ ℓ_k(y) dy up to x_i.
  std::array<Samples, kMostTerms> to_end;      ///< [p][k]: the same up to 1.
  std::array<Samples, kMostTerms> power;       ///< [p][i]: x_iᵖ.

  Integrals() : to_node{}, to_end{}, power{} {
    const PanelRule& rule = panel_rule();
    for (std::size_t p = 0; p < kMostTerms; ++p) {
      const auto degree = static_cast<double>(p);
      double moment = 1 / (degree + 1);  // ∫ (1 − y)ᵖ P_n(2y − 1) dy
      for (std::size_t n = 0; n < kNodes; ++n) {
        for (std::size_t k = 0; k < kNodes; ++k) to_end[p][k] += moment * rule.to_legendre[n][k];
        moment *= (static_cast<double>(n) - degree) / (static_cast<double>(n) + degree + 2);
      }
    }
    for (std::size_t i = 0; i < kNodes; ++i) {
      const NodeMatrix part = restriction(0, rule.nodes[i]);
      for (std::size_t p = 0; p < kMostTerms; ++p) {
        power[p][i] = std::pow(rule.nodes[i], static_cast<double>(p));
        Samples sum{};
        for (std::size_t q = 0; q < kNodes; ++q) {
          for (std::size_t k = 0; k < kNodes; ++k) sum[k] += to_end[p][q] * part[q][k];
        }
        for (std::size_t k = 0; k < kNodes; ++k) {
          to_node[p][k][i] = sum[k] * power[p][i] * rule.nodes[i];
        }
      }
    }
  }
};

/// How one half of a panel takes its source from the whole, and gives its solution back.
struct Half {
  NodeMatrix take;    ///< [node of the half][node of the whole]
  NodeMatrix give{};  ///< Likewise.

  explicit Half(double start) : take(restriction(start, start + 0.5)) {
    for (std::size_t i = 0; i < kNodes; ++i) {
      const double x = 2 * (panel_rule().nodes[i] - start);
      if (x < 0 || x > 1) continue;
      const Samples weights = interpolation_weights(x);
      for (std::size_t q = 0; q < kNodes; ++q) give[q][i] = weights[q];
    }
  }
};

}  // namespace

PanelOperators::PanelOperators(const StateSpace& system)
    : neurons_(system.neurons()),
      samples_(neurons_ * kNodes),
      states_(system.states().size()),
      stride_(padded(states_)),
      inputs_(system.states()),
      gains_(system.gains()),
      system_(states_ * states_) {
  const std::size_t block = (states_ + neurons_) * stride_;
  powers_.reserve(block * kMostTerms / 2);
  powers_.resize(block);
  double* outputs = powers_.data() + states_ * stride_;
  system.for_each_output([&](std::size_t neuron, std::size_t state, double weight) {
    outputs[neuron * stride_ + state] += weight;
  });
  for (std::size_t a = 0; a < states_; ++a) {
    const StateSpace::State& state = inputs_[a];
    DoubleDouble* row = &system_[a * states_];
    if (state.later_stage) {
      row[state.input] = state.decay;
    } else {
      std::copy_n(outputs + state.input * stride_, states_, row);
      for (const auto& [neuron, b, weight] : system.merged()) {
        if (neuron == state.input) row[b] = weight;
      }
    }
    row[a] -= state.decay;
    powers_[a * stride_ + a] = 1;
    double sum = 0;
    for (std::size_t b = 0; b < states_; ++b) sum += std::abs(row[b].high);
    norm_ = std::max(norm_, sum);
  }
}

const PanelOperator& PanelOperators::of_length(double length) {
  const std::size_t bytes = width() * width() * sizeof(double);
  if (known_.size() > std::clamp<std::size_t>(kKeptBytes / bytes, 4, kKeptOperators)) {
    // Powers of two are the lengths that recur, and so do this length's halves and doubles.
    std::erase_if(known_, [&](const auto& known) {
      int exponent = 0;
      const bool near = known.first <= 2 * length && 4 * known.first >= length;
      const double mantissa = std::frexp(known.first, &exponent);
      const bool recurs = mantissa == 0.5 || mantissa == std::frexp(length, &exponent);
      return !recurs || (!near && bytes > kKeptBytes / 64);
    });
  }
  return find(length);
}

PanelOperator& PanelOperators::find(double length) {
  if (const auto known = known_.find(length); known != known_.end()) return known->second;
  if (length * norm_ <= kShort) {
    PanelOperator series = by_series(length);
    if (series.largest_term <= std::max(1.0, kMostCancelled * series.growth))
      return known_[length] = std::move(series);
  }

  PanelOperator& half = find(length / 2);
  if (half.carry.empty()) half.carry = exponential(system_, states_, length / 2);
  PanelOperator& whole = known_[length] = by_doubling(half);
  if (width() * width() * sizeof(double) > kKeptBytes / 64) known_.erase(length / 8);
  return whole;
}

PanelOperator PanelOperators::blank() const {
  return {.matrix = Buffer<double>((samples_ + states_) * width()), .carry = {}};
}

void PanelOperators::measure(PanelOperator& panel) const {
  panel.gains.resize(states_);
  for (std::size_t a = 0; a < states_; ++a) {
    for (std::size_t b = 0; b < states_; ++b) {
      const double carried = std::abs(panel.matrix[(samples_ + a) * width() + samples_ + b]);
      panel.gains[a] += carried * gains_[b];
      panel.growth = std::max(panel.growth, std::isnan(carried) ? kInfinity : carried);
    }
  }
}

void PanelOperators::extend_powers(std::size_t terms) {
  const std::size_t block = (states_ + neurons_) * stride_;
  if (powers_.size() >= terms * block) return;
  std::vector<double> unit(states_ * stride_);
  for (std::size_t a = 0; a < states_ && norm_ > 0; ++a) {
    for (std::size_t b = 0; b < states_; ++b) {
      unit[a * stride_ + b] = system_[a * states_ + b].high / norm_;
    }
  }
  std::size_t known = powers_.size() / block;
  powers_.resize(terms * block);
  for (; known < terms; ++known) {
    double* next = &powers_[known * block];
    multiply({states_ + neurons_, states_, stride_, next - block, stride_, unit.data(), stride_,
              next, stride_});
  }
}

/// Sums the series of exp(y A) term by term. It goes on by the length of the longest path through
/// the network, so that a distant neuron's tiny share is right to its own last digits.
PanelOperator PanelOperators::by_series(double length) {
  static const Integrals integrals;
  std::array<double, kMostTerms> factor{1};  // (length · norm)ᵖ / p!
  std::size_t terms = 1;
  for (std::size_t spare = states_; terms < kMostTerms && spare > 0; ++terms) {
    factor[terms] = factor[terms - 1] * length * norm_ / static_cast<double>(terms);
    if (factor[terms] < 1e-16) --spare;
  }
  extend_powers(terms);

  PanelOperator result = blank();
  const std::size_t block = (states_ + neurons_) * stride_;
  Buffer<double> work(terms * (states_ + neurons_) + neurons_ * kNodes * kNodes +
                      padded(states_ + neurons_) * kNodes + kColumnBlock);
  double* to_nodes = work.data();
  double* to_end = to_nodes + neurons_ * kNodes * kNodes;
  double* column = to_end + padded(states_ + neurons_) * kNodes;  // [row of a power][p]
  result.matrix.clear();

  for (std::size_t a = 0; a < states_; ++a) {
    // What φ(a) at the start becomes.
    double* row = &result.matrix[(samples_ + a) * width()];
    std::size_t needed = 1;  // The norm overstates the terms, so the last of them are negligible.
    for (std::size_t b = 0; b < states_ + neurons_; ++b) {
      double* own = column + b * terms;
      double sum = 0;
      double largest = 0;
      for (std::size_t p = terms; p-- > 0;) {
        sum += own[p] = factor[p] * powers_[p * block + b * stride_ + a];
        largest = std::max(largest, std::abs(own[p]));
      }
      std::size_t last = terms;
      while (last > needed && std::abs(own[last - 1]) <= kEpsilon / 16 * largest) --last;
      needed = last;
      if (b == a) result.largest_term = std::max(result.largest_term, largest);
      if (b < states_) row[samples_ + b] = sum;
    }
    const double* outputs = column + states_ * terms;
    multiply(
        {neurons_, needed, kNodes, outputs, terms, integrals.power[0].data(), kNodes, row, kNodes});
    if (inputs_[a].later_stage) continue;

    // What the source that feeds φ(a) becomes.
    multiply({neurons_, needed, kNodes * kNodes, outputs, terms, integrals.to_node[0][0].data(),
              kNodes * kNodes, to_nodes, kNodes * kNodes});
    multiply({states_, needed, kNodes, column, terms, integrals.to_end[0].data(), kNodes, to_end,
              kNodes});
    double* const rows = &result.matrix[inputs_[a].input * kNodes * width()];
    vectorised([=, neurons = neurons_, wide = width()]<class S>(S) {
      for (std::size_t k = 0; k < kNodes; ++k) {
        for (std::size_t j = 0; j < neurons; ++j) {
          for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
            S::at(rows + k * wide + j * kNodes)[v] +=
                length * S::at(to_nodes + (j * kNodes + k) * kNodes)[v];
          }
        }
      }
    });
    for (std::size_t k = 0; k < kNodes; ++k) {
      for (std::size_t b = 0; b < states_; ++b) {
        rows[k * width() + samples_ + b] += length * to_end[b * kNodes + k];
      }
    }
  }
  measure(result);
  return result;
}

/// Solves on each half in turn, and reads the whole panel's nodes off the halves. That is exact to
/// rounding wherever the whole panel resolves the solution, which the sweep sees to.
PanelOperator PanelOperators::by_doubling(const PanelOperator& half) const {
  static const std::array<Half, 2> halves{Half(0), Half(0.5)};
  const std::size_t rows = samples_ + states_;
  const std::size_t wide = width();
  const double* from_state = &half.matrix[samples_ * wide];

  PanelOperator whole = blank();
  const std::array<Buffer<double>, 2> solved{blank().matrix, blank().matrix};
  for (std::size_t side = 0; side < 2; ++side) {
    for (std::size_t first = 0; first < samples_; first += kNodes) {
      multiply({kNodes, kNodes, wide, halves[side].take[0].data(), 1, &half.matrix[first * wide],
                wide, &solved[side][first * wide], wide, false, kNodes});
    }
  }
  std::copy_n(from_state, states_ * wide, &solved[0][samples_ * wide]);
  std::fill_n(&solved[1][samples_ * wide], states_ * wide, 0.0);
  multiply({rows, states_, wide, &solved[0][samples_], wide, from_state, wide, solved[1].data(),
            wide, true});

  for (std::size_t side = 0; side < 2; ++side) {
    for (std::size_t first = 0; first < samples_; first += kNodes) {
      multiply({rows, kNodes, kNodes, &solved[side][first], wide, halves[side].give[0].data(),
                kNodes, &whole.matrix[first], wide, side == 1});
    }
  }
  for (std::size_t row = 0; row < rows; ++row) {
    std::copy_n(&solved[1][row * wide + samples_], stride_, &whole.matrix[row * wide + samples_]);
  }

  whole.carry = square(half.carry, states_);
  for (std::size_t a = 0; a < states_; ++a) {
    for (std::size_t b = 0; b < states_; ++b) {
      whole.matrix[(samples_ + a) * wide + samples_ + b] = whole.carry[b * states_ + a].high;
    }
  }
  whole.largest_term = half.largest_term;
  measure(whole);
  return whole;
}

}  // namespace hawkes_cumulants::detail
