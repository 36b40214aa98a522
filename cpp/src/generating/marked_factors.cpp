#include "generating/marked_factors.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "generating/complex_expm1.hpp"
#include "generating/generating_table.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kForMarks = 3e-3;     // The part of a sweep's tolerance for each block of marks.
constexpr double kSurelyAbove = 1e-6;  // Of its own size: Γ M is then above 0, whatever its errors.
constexpr double kLeak = 1e-13;        // Of the largest: rounding may pass from neuron to neuron.

}  // namespace

MarkedFactors::MarkedFactors(const Support& support, std::span<const Complex> thetas, double cut,
                             double rtol)
    : support_(support),
      neurons_(*support.marks),
      thetas_(thetas),
      cut_(cut),
      tolerance_(std::max(kForMarks * rtol, kEpsilon)),
      may_grow_(support.is_signed),
      functions_(neurons_.split().size()),
      magnitudes_(functions_.size()),
      own_(support.fires.size()),
      childless_(thetas.size() * own_.size()),
      iterates_(childless_.size()),
      forcings_(thetas.size(), {0}),
      worst_(forcings_) {
  for (std::size_t j = 0; j < own_.size(); ++j) {
    const NeuronMarks& marks = neurons_.of(j);
    own_[j].resize(neurons_.atoms(j).size());
    for (std::size_t n = 0; n < marks.outline.size() && !own_[j].empty(); ++n) {
      if (support.fires[j] != 0) rows_.push_back({j, &marks.outline[n], n < marks.exact});
    }
  }
}

Forcing MarkedFactors::read(const ObservedSource& source, const Panel& panel,
                            std::span<Samples> terms, std::span<double> magnitudes) {
  const Forcing forcing = source.evaluate(0, panel, functions_, magnitudes_);
  for (std::size_t j = 0; j < own_.size(); ++j) {
    for (std::size_t v = 0; v < own_[j].size(); ++v) {
      Samples& f = functions_[neurons_.atoms(j)[v]];
      own_[j][v] = f = support_.fires[j] != 0 ? f : Samples{};
      const auto [least, most] = std::ranges::minmax(f);
      for (const double value : neurons_.of(j).mean.range(v)) {
        for (const Complex theta : thetas_) {
          may_grow_ |= std::max(theta.real() * least * value, theta.real() * most * value) > 0;
        }
      }
    }
    if (cut_ == 0) keep_only_presence(panel, j);
  }
  for (std::size_t r = 0; r < rows_.size(); ++r) {
    const auto& [j, kind, is_exact] = rows_[r];
    terms[r] = kind->term(own_[j]);
    magnitudes[r] = 0;
    for (std::size_t v = 0; v < own_[j].size(); ++v) {
      magnitudes[r] += std::abs(kind->values[v]) * magnitudes_[neurons_.atoms(j)[v]];
    }
  }
  std::ranges::fill(childless_, std::nullopt);
  for (std::vector<Iterates>& nodes : iterates_) {
    for (Iterates& node : nodes) node.clear();
  }
  return forcing;
}

/// A cut of 0 asks only whether a term is 0, so each f becomes a constant that cannot underflow.
void MarkedFactors::keep_only_presence(const Panel& panel, std::size_t neuron) {
  constexpr double kFaded = 1e-50;
  double largest = 0;
  for (const Samples& f : own_[neuron]) largest = std::max(largest, magnitude(f));
  for (std::size_t v = 0; v < own_[neuron].size(); ++v) {
    Samples& f = own_[neuron][v];
    const bool lasts = panel.interval_start >= support_.lasting_from[neurons_.atoms(neuron)[v]];
    const double peak = std::ranges::max(f, {}, [](double value) { return std::abs(value); });
    f.fill(peak != 0 ? std::ldexp(peak, -std::ilogb(largest)) : lasts ? kFaded : 0);
  }
}

void MarkedFactors::apply(std::span<const Samples> feedback, std::span<Samples> values) {
  const std::size_t neurons = own_.size();
  for (std::size_t k = 0; k < thetas_.size(); ++k) {
    forcings_[k] = {0};
    for (std::size_t j = 0; j < neurons; ++j) {
      const std::size_t real = 2 * k * neurons + j;
      const std::size_t imaginary = real + neurons;
      const MarkMean& mean = neurons_.of(j).mean;
      const Means means = support_.fires[j] == 0 ? Means{}
                          : mean.is_short() ? sum_marks(k, j, feedback[real], feedback[imaginary])
                          : mean.has_one_gain()
                              ? with_one_gain(k, j, feedback[real], feedback[imaginary])
                              : average(k, j, feedback[real], feedback[imaginary]);
      values[real] = means.parts[0];
      values[imaginary] = means.parts[1];
      forcings_[k].magnitude += means.size;
      forcings_[k].error += means.error;
    }
  }
}

/// A few marks are taken one by one, each at all the nodes.
MarkedFactors::Means MarkedFactors::sum_marks(std::size_t k, std::size_t neuron,
                                              const Samples& real, const Samples& imaginary) const {
  const MarkCell& cell = neurons_.of(neuron).mean.law().cells[0];
  Means means;
  for (std::size_t n = 0; n < kNodes && cell.probabilities[n] > 0; ++n) {
    Samples term{};
    for (std::size_t v = 0; v < own_[neuron].size(); ++v) {
      add_scaled(cell.values[v][n], own_[neuron][v], term);
    }
    Samples x{};
    Samples y{};
    for (std::size_t i = 0; i < kNodes && cut_ != kNoCut; ++i) x[i] = -penalty(term[i], cut_);
    add_scaled(thetas_[k].real(), term, x);
    add_scaled(thetas_[k].imag(), term, y);
    add_scaled(cell.values.back()[n], real, x);
    add_scaled(cell.values.back()[n], imaginary, y);
    complex_expm1({&x, 1}, {&y, 1});
    add_scaled(cell.probabilities[n], x, means.parts[0]);
    add_scaled(cell.probabilities[n], y, means.parts[1]);
    means.size += cell.probabilities[n] * (std::abs(x.back()) + std::abs(y.back()));
  }
  return means;
}

MarkedFactors::Means MarkedFactors::average(std::size_t k, std::size_t neuron, const Samples& real,
                                            const Samples& imaginary) {
  const MarkMean& mean = neurons_.of(neuron).mean;
  const double highest = mean.has_heavy_gain() ? 0 : kInfinity;
  const std::vector<Samples>& f = own_[neuron];
  at_node_.resize(f.size());
  Means means;
  MarkSum sum{tolerance_};
  std::vector<Iterates>& iterates = iterates_[k * own_.size() + neuron];
  iterates.resize(kNodes);
  for (std::size_t i = 0; i < kNodes; ++i) {
    bool repeats = i > 0 && real[i] == real[i - 1] && imaginary[i] == imaginary[i - 1];
    for (std::size_t v = 0; v < f.size(); ++v)
      repeats &= std::exchange(at_node_[v], f[v][i]) == f[v][i];
    const Complex feedback(std::min(real[i], highest), imaginary[i]);
    if (const std::optional<MarkSum> known = iterates[i].predict(feedback)) {
      sum = *known;
    } else if (sum.is_finite()) {
      if (!repeats) sum = mean({at_node_, thetas_[k], feedback, cut_}, tolerance_);
      iterates[i].add(feedback, sum);
    }
    means.parts[0][i] = sum.value.real();
    means.parts[1][i] = sum.value.imag();
    means.error = std::max(means.error, sum.error);
  }
  means.size = sum.size;
  return means;
}

/// Then exp(Γ M) is a factor, and one mean serves all iterations.
MarkedFactors::Means MarkedFactors::with_one_gain(std::size_t k, std::size_t neuron,
                                                  const Samples& real, const Samples& imaginary) {
  std::optional<Means>& childless = childless_[k * own_.size() + neuron];
  if (!childless) childless = average(k, neuron, {}, {});
  Samples x = real;
  Samples y = imaginary;
  complex_expm1({&x, 1}, {&y, 1});
  Means means = *childless;
  for (std::size_t i = 0; i < kNodes; ++i) {
    const double own_real = 1 + childless->parts[0][i];
    const double own_imaginary = childless->parts[1][i];
    means.parts[0][i] += own_real * x[i] - own_imaginary * y[i];
    means.parts[1][i] += own_real * y[i] + own_imaginary * x[i];
  }
  const double growth = std::abs(1 + x.back()) + std::abs(y.back());
  means.size = means.size * growth + std::abs(x.back()) + std::abs(y.back());
  means.error *= growth;
  return means;
}

void MarkedFactors::check(std::span<const Samples> feedback) {
  const std::size_t neurons = own_.size();
  for (std::size_t k = 0; k < thetas_.size(); ++k) {
    worst_[k] = {std::max(worst_[k].magnitude, forcings_[k].magnitude),
                 std::max(worst_[k].error, forcings_[k].error)};
    if (!may_grow_) continue;
    const std::span<const Samples> own = feedback.subspan(2 * k * neurons, 2 * neurons);
    const double leak = kLeak * size_at(kNodes - 1, own);
    for (std::size_t j = 0; j < neurons; ++j) {
      if (support_.fires[j] == 0 || !neurons_.of(j).mean.has_heavy_gain()) continue;
      if (std::ranges::max(own[j]) > kSurelyAbove * magnitude(own[j]) + 10 * tail(own[j]) + leak) {
        throw std::overflow_error("the mean over the marks diverges");
      }
    }
  }
}

double MarkedFactors::error(std::size_t k) const {
  return worst_[k].error / (worst_[k].magnitude + kNegligible);
}

DrawnMean log_mean_of_drawn(const MarkMean& mean, Exponent exponent) {
  constexpr double kNever = -1000;  // Its exponential is 0, and yet it does not diverge.
  constexpr double kStep = 1e-6;    // Of the feedback, for a difference quotient.
  MarkSum sum = mean(exponent, kEpsilon);
  if (!sum.is_finite() || sum.value.real() < -0.9) {
    // An offset keeps the mean within range, and its digits from being lost beside 1.
    exponent.offset = -mean.largest_part(exponent);
    // A fine cut may leave nothing, and take an offset whose rounding alone would overflow.
    const bool is_cut_out = exponent.cut != kNoCut && exponent.offset > -kNever;
    if (is_cut_out || std::isinf(exponent.offset)) return {kNever, 0, 1, 0};
    sum = mean(exponent, kEpsilon);
  }
  if (!sum.is_finite()) return {kInfinity, 0, 0, 0};

  const Complex m = sum.value;
  const double modulus = std::abs(1.0 + m) + kNegligible;
  const double logarithm =
      std::abs(m) < 0.5 ? std::log1p(2 * m.real() + std::norm(m)) / 2 : std::log(modulus);
  const double step = kStep * std::min(1.0, std::abs(exponent.feedback));
  exponent.feedback -= step;
  const double slope = step > 0 ? std::abs(mean(exponent, kEpsilon).value - m) / step : modulus;
  return {{logarithm - exponent.offset, std::arg(1.0 + m)},
          slope / modulus,
          sum.size / modulus + std::abs(exponent.offset),
          sum.error / modulus};
}

}  // namespace hawkes_cumulants::detail
