#include "generating/mark_mean.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "quadrature/piecewise_fit.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kMostGrowth = 8;  // Of Re K past its mean, which magnifies a rule's rounding.
constexpr double kAtThreshold = 1 - 1e-9;  // A tail's slope is known no better.

/// What the linear part of K has for each unit of a variable.
Complex coefficient(const Exponent& exponent, std::size_t variable) {
  return variable < exponent.f.size() ? exponent.theta * exponent.f[variable] : exponent.feedback;
}

/// Bounds on K over a block. All but the first need it to have a rule.
struct ExponentRange {
  double top;         ///< Of Re K.
  double travel = 0;  ///< From end to end.
  Complex mean = 0;

  ExponentRange(const MarkBlock& block, const Exponent& exponent) {
    std::array<double, 2> terms{};
    std::array<Complex, 2> ends{exponent.offset, exponent.offset};
    top = exponent.offset;
    for (std::size_t v = 0; v < block.from.size(); ++v) {
      const Complex own = coefficient(exponent, v);
      ends[0] += own * block.from[v];
      ends[1] += own * block.to[v];
      top += std::max(own.real() * block.from[v], own.real() * block.to[v]);
      const double f = v < exponent.f.size() ? exponent.f[v] : 0;
      const bool swaps = f < 0 && !block.rule;
      terms[0] += f * (swaps ? block.to : block.from)[v];
      terms[1] += f * (swaps ? block.from : block.to)[v];
    }
    if (block.rule) top = std::max(ends[0].real(), ends[1].real());
    travel = std::sqrt(std::norm(ends[1] - ends[0]));
    mean = ends[0] + block.centre * (ends[1] - ends[0]);
    if (exponent.cut == kNoCut) return;

    // The penalty is of degree 4, and so is that much steeper than a line.
    const auto [low, high] = std::minmax(terms[0], terms[1]);
    const double least = penalty(std::max({low, -high, 0.0}), exponent.cut);
    const double most = penalty(std::max(-low, high), exponent.cut);
    top -= least;
    mean -= least;
    if (high > low) travel += 4 * (most - least + std::sqrt(std::sqrt(most - least)));
  }
};

/// K beyond the samples, taken to be linear in the log odds.
struct TailExponent {
  Complex value;
  Complex slope = 0;
  Complex final_slope = 0;  ///< Or, if that has no bound, one further out.
  bool diverges = false;

  TailExponent(const MarkTail& tail, const Exponent& exponent) : value(exponent.offset) {
    double heavy = 0;
    double term = 0;
    bool is_cut_off = false;  // A term that has no bound is, however small it is here.
    for (std::size_t v = 0; v < tail.variables.size(); ++v) {
      const MarkTail::Variable& variable = tail.variables[v];
      const Complex own = coefficient(exponent, v);
      value += own * variable.value;
      slope += own * variable.slope;
      final_slope += own * (variable.is_heavy ? 2 * variable.slope : variable.final_slope);
      if (variable.is_heavy) heavy += own.real() * variable.slope;
      if (v == exponent.f.size() || exponent.f[v] == 0 || exponent.cut == kNoCut) continue;
      term += exponent.f[v] * variable.value;
      is_cut_off |= variable.is_heavy || variable.final_slope != 0;
    }
    value -= penalty(term, exponent.cut);
    if (is_cut_off) slope = final_slope = heavy = 0;
    diverges = heavy > 0 || (heavy == 0 && final_slope.real() >= kAtThreshold);
  }

  /// The mean of exp(K) there is its first value over 1 − K′. How far that moves with the slope
  /// further out is its error.
  void add(double mass, MarkSum& sum) const {
    constexpr double kLinear = 1e-8;
    const bool falls = slope.real() < kAtThreshold;
    const Complex own = falls ? slope : final_slope;
    const double log_mass = std::log(mass);
    if (sum.add_if_faint(mass, std::exp(value.real() + log_mass) / (1 - own.real()))) return;
    const Complex first = std::exp(value + log_mass);
    const Complex excess = std::abs(value) < kLinear ? mass * value : first - mass;
    const Complex rest = (excess + mass * own) / (1.0 - own);
    sum.value += rest;
    sum.size += std::abs(rest);
    sum.error += std::abs(rest) * kFitTolerance / std::abs(1.0 - own);  // From the noise in K′.
    sum.error += std::abs(first / (1.0 - own)) *
                 (falls ? std::abs((final_slope - own) / (1.0 - final_slope)) : 1);
  }
};

}  // namespace

MarkMean::MarkMean(MarkCells law, Job& job)
    : law_(std::move(law)), blocks_(make_blocks(law_, job)) {}

bool MarkMean::may_diverge() const {
  return std::ranges::any_of(law_.tails, [](const MarkTail& tail) {
    return std::ranges::any_of(tail.variables, [](const MarkTail::Variable& variable) {
      return variable.is_heavy || variable.final_slope != 0;
    });
  });
}

bool MarkMean::has_heavy_gain() const {
  return std::ranges::any_of(law_.tails,
                             [](const MarkTail& tail) { return tail.variables.back().is_heavy; });
}

MarkSum MarkMean::operator()(const Exponent& exponent, double tolerance) const {
  MarkSum sum{tolerance};
  const auto is_zero = [](double f) { return f == 0; };
  if (exponent.feedback == 0.0 && exponent.offset == 0 &&
      std::ranges::all_of(exponent.f, is_zero)) {
    return sum;
  }
  if (!law_.are_panels()) {
    add(blocks_.back(), exponent, sum);
  } else if (const TailExponent lower(law_.tails[0], exponent), upper(law_.tails[1], exponent);
             lower.diverges || upper.diverges) {
    sum.size = kInfinity;
  } else {
    add(blocks_.back(), exponent, sum);
    lower.add(law_.tails[0].mass, sum);
    upper.add(law_.tails[1].mass, sum);
  }
  if (!sum.is_finite()) sum.value = sum.size = kInfinity;
  return sum;
}

void MarkMean::add(const MarkBlock& block, const Exponent& exponent, MarkSum& sum) const {
  if (!sum.is_finite()) return;
  if (block.cell != nullptr && !law_.are_panels()) return sum.add_atoms(*block.cell, exponent);

  const ExponentRange range(block, exponent);
  const double bound = block.mass * std::exp(range.top);
  if (sum.add_if_faint(block.mass, bound)) return;
  if (block.rule && range.top - range.mean.real() <= kMostGrowth) {
    double error = range.travel * block.spread;
    for (std::size_t power = 1; power < 2 * kNodes; power *= 2) error *= error;
    error *= bound;
    const double size = block.mass * std::min(1.0, std::sqrt(std::norm(range.mean)));
    if (error <= sum.tolerance * (sum.size + size)) {
      sum.error += error;
      return sum.add_atoms(*block.rule, exponent);
    }
  }
  if (block.cell != nullptr) return sum.add_panel(*block.cell, exponent);
  for (const std::size_t half : block.halves) add(blocks_[half], exponent, sum);
}

double MarkMean::largest_part(const Exponent& exponent) const {
  double largest = -kInfinity;
  for (const MarkCell& cell : law_.cells) {
    const Samples term = cell.term(exponent.f);
    for (std::size_t i = 0; i < kNodes; ++i) {
      const double k = exponent.theta.real() * term[i] - penalty(term[i], exponent.cut) +
                       exponent.feedback.real() * cell.values.back()[i];
      largest = std::max(largest, k + std::log(cell.probabilities[i]));
    }
  }
  return largest;
}

}  // namespace hawkes_cumulants::detail
