#include "generating/exponent.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "generating/complex_expm1.hpp"
#include "quadrature/fit.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kMostTravel = 24;  // Of K on a panel, beyond which Gauss's rule has no chance.
constexpr double kLeastSlope = 12;  // Of K, below which Levin's series has none.
constexpr double kExponentNoise = 64 * kEpsilon;  // What rounding leaves in the tail of exp(K).
constexpr int kLongestSeries = 14;
constexpr int kDeepestBisection = 48;
constexpr double kLargeExponent = 300;  // It is taken out, since a tiny probability may offset it.

using Parts = std::array<Samples, 2>;  ///< Real and imaginary.

/// Maps of a panel's values, each stored by columns.
struct PanelMaps {
  std::array<NodeMatrix, 2> halves;
  NodeMatrix derivative;

  PanelMaps() {
    for (std::size_t k = 0; k < kNodes; ++k) {
      Samples unit{};
      unit[k] = 1;
      halves[0][k] = detail::apply(restriction(0, 0.5), unit);
      halves[1][k] = detail::apply(restriction(0.5, 1), unit);
      derivative[k] = slopes(unit);
    }
  }
};

const PanelMaps& panel_maps() {
  static const PanelMaps maps;
  return maps;
}

Parts mapped(const NodeMatrix& columns, const Parts& values) {
  Parts result;
  vectorised([&]<class S>(S) {
    for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
      for (std::size_t part = 0; part < 2; ++part) {
        typename S::Vector even{};  // Two sums, so that few products wait.
        typename S::Vector odd{};
        for (std::size_t k = 0; k < kNodes; k += 2) {
          even += values[part][k] * S::at(columns[k].data())[v];
          odd += values[part][k + 1] * S::at(columns[k + 1].data())[v];
        }
        S::at(result[part].data())[v] = even + odd;
      }
    }
  });
  return result;
}

Complex at(const Samples& weights, const Parts& values) {
  return {dot(weights, values[0]), dot(weights, values[1])};
}

double size_of(const Parts& values) {
  const Samples& weights = panel_rule().weights;
  return absolute_dot(weights, values[0]) + absolute_dot(weights, values[1]);
}

/// K without its penalty.
Parts linear_part(const MarkCell& cell, const Exponent& exponent, const Samples& term) {
  Parts k{};
  k[0].fill(exponent.offset);
  add_scaled(exponent.theta.real(), term, k[0]);
  add_scaled(exponent.theta.imag(), term, k[1]);
  add_scaled(exponent.feedback.real(), cell.values.back(), k[0]);
  add_scaled(exponent.feedback.imag(), cell.values.back(), k[1]);
  return k;
}

Parts with_penalty(Parts k, const Samples& term, double cut) {
  for (std::size_t i = 0; i < kNodes && cut != kNoCut; ++i) k[0][i] -= penalty(term[i], cut);
  return k;
}

/// Replaces K by exp(K) − 1, and returns the weights. Where that would overflow it takes them in,
/// and returns ones.
Samples exponentiate(Parts& k, Samples weights) {
  if (std::ranges::count_if(k[0], [](double x) { return x > kLargeExponent; }) == 0) {
    complex_expm1({&k[0], 1}, {&k[1], 1});
    return weights;
  }
  for (std::size_t i = 0; i < kNodes; ++i) {
    const double weight = std::exchange(weights[i], 1);
    const double modulus = weight > 0 ? std::exp(k[0][i] + std::log(weight)) : 0;
    k[0][i] = modulus * std::cos(k[1][i]) - weight;
    k[1][i] = modulus * std::sin(k[1][i]);
  }
  return weights;
}

/// The integral of density · (exp(K) − 1) over a panel.
struct PanelIntegral {
  MarkSum& sum;
  double cut;

  /// `others` are the density and the term.
  void add(const Parts& linear, const Parts& others, int depth) const {
    const PanelRule& rule = panel_rule();
    const auto& [density, term] = others;
    const double mass = dot(rule.weights, density);
    std::array<Complex, 2> ends{at(rule.at_start, linear), at(rule.at_end, linear)};
    double top = std::max({std::ranges::max(linear[0]), ends[0].real(), ends[1].real()});
    double travel = 0;
    if (cut != kNoCut) {
      const std::array outer{dot(rule.at_start, term), dot(rule.at_end, term)};
      const auto [low, high] =
          std::minmax({std::ranges::min(term), std::ranges::max(term), outer[0], outer[1]});
      const double least = penalty(std::max({low, -high, 0.0}), cut);
      top -= least;
      travel = penalty(std::max(-low, high), cut) - least;
      for (std::size_t end = 0; end < 2; ++end) ends[end] -= penalty(outer[end], cut);
    }
    const double bound = std::exp(top + std::log(mass));
    if (!(mass > 0) || sum.add_if_faint(mass, bound)) return;

    for (const Samples& part : linear) {
      for (std::size_t i = 1; i < kNodes; ++i) travel += std::abs(part[i] - part[i - 1]);
    }
    const Parts k = with_penalty(linear, term, cut);
    const double noise = kExponentNoise * size_of(linear) * bound;
    if (travel <= kMostTravel || depth == kDeepestBisection) {
      if (by_gauss(k, density, noise, depth == kDeepestBisection)) return;
    } else if (by_levin(k, density, ends, top, noise)) {
      return;
    }
    for (const NodeMatrix& half : panel_maps().halves) {
      Parts own = mapped(half, others);
      for (double& value : own[0]) value /= 2;
      if (sum.is_finite()) add(mapped(half, linear), own, depth + 1);
    }
  }

  [[nodiscard]] bool by_gauss(Parts k, const Samples& density, double noise, bool must) const {
    const Samples weights = exponentiate(k, density);
    for (Samples& part : k) {
      for (std::size_t i = 0; i < kNodes; ++i) part[i] *= weights[i];
    }
    const Fit measured = fit(k);
    const double size = size_of(k);
    const double error = measured.tail * measured.gain;
    noise += kExponentNoise * size;
    if (error > sum.tolerance * (sum.size + size) + noise && std::isfinite(size) && !must) {
      return false;
    }
    sum.value += at(panel_rule().weights, k);
    sum.size += size;
    sum.error += error;
    return true;
  }

  /// If q′ + K′ q is the density, the integral of that times exp(K) is q exp(K) between the ends
  /// (Levin, 1982). Where K is steep, q is the sum of density / K′, −(that)′ / K′, and so on.
  [[nodiscard]] bool by_levin(const Parts& k, const Samples& density, std::array<Complex, 2> ends,
                              double top, double noise) const {
    const NodeMatrix& derivative = panel_maps().derivative;
    Parts inverse = mapped(derivative, k);  // Of −K′.
    double least = kInfinity;
    for (std::size_t i = 0; i < kNodes; ++i) {
      const double norm = inverse[0][i] * inverse[0][i] + inverse[1][i] * inverse[1][i];
      least = std::min(least, norm);
      inverse[0][i] *= -1 / norm;
      inverse[1][i] *= 1 / norm;
    }
    if (!(least > kLeastSlope * kLeastSlope)) return false;

    const double mass = dot(panel_rule().weights, density);
    const double unit = std::exp(top + std::log(mass));
    const double allowed = sum.tolerance * (sum.size + mass) + noise;
    Parts term{};
    add_scaled(-1 / mass, density, term[0]);
    Parts q{};
    double error = kInfinity;
    for (int n = 0;; ++n) {
      for (std::size_t i = 0; i < kNodes; ++i) {
        const double real = term[0][i] * inverse[0][i] - term[1][i] * inverse[1][i];
        term[1][i] = term[0][i] * inverse[1][i] + term[1][i] * inverse[0][i];
        term[0][i] = real;
        q[0][i] += real;
        q[1][i] += term[1][i];
      }
      const double before = std::exchange(error, unit * size_of(term));
      if (error <= allowed) break;
      // The terms fall ever more slowly, so this is a hope at best.
      if (!(error * std::pow(error / before, kLongestSeries - n) <= allowed)) return false;
      term = mapped(derivative, term);
    }
    if (!(unit * (tail(q[0]) + tail(q[1])) <= allowed)) return false;

    const Complex integral = unit * (at(panel_rule().at_end, q) * std::exp(ends[1] - top) -
                                     at(panel_rule().at_start, q) * std::exp(ends[0] - top));
    sum.value += integral - mass;
    sum.size += mass + std::abs(integral.real()) + std::abs(integral.imag());
    sum.error += error;
    return true;
  }
};

}  // namespace

bool MarkSum::add_if_faint(double mass, double bound) {
  if (!(bound <= tolerance * (size + mass))) return false;
  value -= mass;
  size += mass;
  error += bound;
  return true;
}

void MarkSum::add_atoms(const MarkCell& cell, const Exponent& exponent) {
  vectorised([&](auto /*widest*/) {
    const Samples term = cell.term(exponent.f);
    Parts k = with_penalty(linear_part(cell, exponent, term), term, exponent.cut);
    const Samples weights = exponentiate(k, cell.probabilities);
    value += at(weights, k);
    size += absolute_dot(weights, k[0]) + absolute_dot(weights, k[1]);
  });
}

void MarkSum::add_panel(const MarkCell& cell, const Exponent& exponent) {
  Parts others{cell.probabilities, cell.term(exponent.f)};
  if (exponent.cut == 0 && magnitude(others[1]) > 0) {
    add_if_faint(cell.mass(), 0);
    return;
  }
  for (std::size_t i = 0; i < kNodes; ++i) others[0][i] /= panel_rule().weights[i];
  PanelIntegral{*this, exponent.cut}.add(linear_part(cell, exponent, others[1]), others, 0);
}

}  // namespace hawkes_cumulants::detail
