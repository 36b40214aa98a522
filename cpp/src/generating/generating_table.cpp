#include "generating/generating_table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "generating/complex_expm1.hpp"
#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kAtPole = 1e-9;   // Panels shrink to this part of their usual length only there.
constexpr double kMostPhase = 30;  // Radians on one panel: about twice what it resolves.
constexpr double kCrawl = 4;  // A panel that fails at this part of its offset has stopped doubling.
constexpr double kResolved = 1e-3;  // A local error at which Γ M has its sign.
constexpr double kFaint = -25;      // The logarithm of a factor whose phase does not matter.

/// Rare large marks add a faint part to M that turns too fast for the nodes. So an integral cannot
/// count on the coefficients to go on falling, and errs by a fair part of the last ones.
LocalError with_aliasing(LocalError error) {
  constexpr double kAliased = 0.03;
  for (LocalError::Norms* norms : {&error.within, &error.carried}) {
    norms->integral = std::max(norms->integral, kAliased * norms->pointwise);
  }
  return error;
}

}  // namespace

KernelTimes::KernelTimes(const Network& network) {
  constexpr double kLifetimes = 4;  // By then an exponential has shown nearly all of its change.
  for (const auto& [shape, delay, weights] : network.channels) {
    if (is_exponential(shape)) decay = std::max(decay, shape.slow_rate());
    memory = std::max(
        memory, delay + (is_exponential(shape) ? kLifetimes / shape.slow_rate() : shape.support));
  }
}

GeneratingTable::GeneratingTable(const ObservedSource& source, std::span<const Complex> thetas,
                                 double cut, const Support& support, double rtol)
    : source_(source),
      thetas_(thetas),
      cut_(cut),
      support_(support),
      rtol_(rtol),
      small_(cut > 0 ? cut : kInfinity),
      neurons_(support.fires.size()),
      iteration_(2 * thetas.size(), neurons_),
      mixed_(neurons_) {
  if (support.marks != nullptr) marked_.emplace(support, thetas, cut, rtol);
  terms_.resize(marked_ ? marked_->rows().size() : neurons_);
  magnitudes_.resize(terms_.size());
  penalties_.resize(terms_.size());
  for (const Complex theta : thetas) {
    small_ = std::min(small_, 1 / std::abs(theta.real()));
    if (std::abs(theta.imag()) > std::abs(fastest_.imag())) fastest_ = theta;
  }
}

double GeneratingTable::enter(const Source& source, const VolterraSolver& solver) {
  return 4 * std::max({source.rate(0), solver.rate(), support_.kernel.decay});
}

LocalError GeneratingTable::fill(const Panel& panel, const Source& /*source*/,
                                 VolterraSolver& solver, ErrorControl& control) {
  const Forcing of_source = read_terms(panel);
  if (may_hide_small_terms(panel) || turns_too_often()) return LocalError::of(kInfinity);

  const bool solved = solve(panel, solver);
  const double usual = std::min(panel.offset, 1 / solver.rate());
  if (panel.length < std::max({kAtPole * usual, 1e-13 * panel.offset, kNegligible})) {
    const Fit all = fit(iteration_.values());
    double growth = all.size * solver.rate() * panel.length;
    // A mean over marks has a pole of its own, which M reaches as a lower power of the time.
    const auto is_large = [](const Samples& real) { return real.back() > 1; };
    if (marked_ && support_.marks->may_diverge() && std::ranges::any_of(entry(0), is_large)) {
      growth = std::max(growth, all.last / all.first - 1);
    }
    if (!solved || growth > 1e-4) throw std::overflow_error("M diverges");
  }
  if (!solved) return LocalError::of(kInfinity);

  const double of_terms = std::min(2.0, of_source.error / (fit(terms()).size + kNegligible));
  LocalError error;
  for (std::size_t k = 0; k < roots(); ++k) {
    error.include(
        control.measure(k, entry(2 * k, 2), forcing_of(k, of_terms), report_of(k, solver)));
  }
  if (marked_ && fastest_.imag() != 0) error = with_aliasing(error);
  for (std::size_t j = 0; j < terms_.size() && support_.resolves_terms; ++j) {
    const Fit term = fit({&terms_[j], 1});
    const double scale = term.end + cut_;
    error.include(LocalError::of(control.discounted(term.tail / scale, magnitudes_[j] / scale)));
  }
  if (marked_ && error.within.pointwise < kResolved) marked_->check(iteration_.feedback());
  return error;
}

/// On a long panel, a network that is not well short of critical amplifies rounding, though M's own
/// saturation keeps it steady, and so the sweep crawls. But once M has settled under a constant f,
/// the solver's past is the same however long that lasts, and it can be given a short step. Only
/// the last digits tell a steady state from a slow drift, whatever the tolerance.
bool GeneratingTable::solve(const Panel& panel, VolterraSolver& solver) {
  const bool is_constant = source_.rate(0) == 0 && std::ranges::all_of(terms(), is_level);
  if (!is_constant || panel.offset == 0) crawls_ = false;
  if (!crawls_ || !iteration_.has_stayed()) steady_from_ = panel.offset;

  const double rate = solver.rate() + support_.kernel.decay;
  double length = panel.length;
  if (crawls_ &&
      panel.offset - steady_from_ >= std::max(support_.kernel.memory, panel.offset / 4)) {
    length = std::min(length, std::ldexp(1.0, -std::ilogb(rate + kNegligible)));
    solver.begin(length);
  }
  const double tolerance = std::min(rtol_ / 1000, crawls_ ? 4 * kEpsilon : 1);
  const bool solved =
      iteration_.solve(solver, length * rate, tolerance, 1, [this] { exponentiate(); });
  crawls_ |= !solved && is_constant &&
             panel.offset > std::max(support_.kernel.memory, kCrawl * panel.length);
  return solved;
}

/// The solver judges each part by its own size, but a faint one may be lost beside the other.
SolverReport GeneratingTable::report_of(std::size_t k, const VolterraSolver& solver) {
  SolverReport both;
  std::array<double, 2> sizes{};
  for (std::size_t part = 0; part < 2; ++part) {
    const SolverReport& own = solver.report(2 * k + part);
    both = {both.magnitude + own.magnitude, 0, std::max(both.residual, own.residual),
            std::max(both.gain, own.gain)};
    for (const std::size_t node : kSpreadNodes) sizes[part] += size_at(node, entry(2 * k + part));
    sizes[part] = sizes[part] / kSpreadNodes.size() + own.magnitude + kNegligible;
  }
  for (std::size_t part = 0; part < 2; ++part) {
    const double share = std::min(1.0, sizes[part] / sizes[1 - part]);
    both.error = std::max(both.error, share * solver.report(2 * k + part).error);
  }
  return both;
}

/// An error in f reaches M times the slope of the exponent, and times exp(K) = 1 + M.
Forcing GeneratingTable::forcing_of(std::size_t k, double relative_error) {
  const std::span<const Samples> real = entry(2 * k);
  const std::span<const Samples> imaginary = entry(2 * k + 1);
  const double theta = std::abs(thetas_[k].real()) + std::abs(thetas_[k].imag());
  const auto slope = [&](std::size_t j, std::size_t node) {
    const std::size_t neuron = marked_ ? marked_->rows()[j].neuron : j;
    double factor = std::abs(1 + real[neuron][node]) + std::abs(imaginary[neuron][node]);
    if (marked_) {  // The marks' factors may cancel in M, but their errors do not.
      const double own = thetas_[k].real() * terms_[j][node] - penalties_[j][node];
      factor = std::min(1 + factor, marked_->rows()[j].kind->mass * std::exp(own));
    }
    if (factor == 0 || support_.fires[neuron] == 0) return 0.0;
    return factor * (theta + 4 * penalties_[j][node] / (std::abs(terms_[j][node]) + kNegligible));
  };
  Forcing forcing{size_at(kNodes - 1, entry(2 * k, 2))};
  for (std::size_t j = 0; j < terms_.size(); ++j)
    forcing.magnitude += slope(j, kNodes - 1) * magnitudes_[j];
  for (const std::size_t node : kSpreadNodes) {
    double change = 0;
    for (std::size_t j = 0; j < terms_.size(); ++j)
      change += slope(j, node) * std::abs(terms_[j][node]);
    forcing.error = std::max(forcing.error, relative_error * change);
  }
  if (marked_) {
    forcing.magnitude += marked_->forcing(k).magnitude;
    forcing.error += marked_->forcing(k).error;
  }
  return forcing;
}

/// M ← exp(θ f + Γ M) − 1. A neuron that never fires has M = 0, so that it cannot diverge.
void GeneratingTable::exponentiate() {
  if (marked_) return marked_->apply(iteration_.feedback(), iteration_.values());
  const std::size_t neurons = neurons_;
  for (std::size_t k = 0; k < thetas_.size(); ++k) {
    const Samples* feedback = &iteration_.feedback()[2 * k * neurons];
    const std::span<Samples> real = entry(2 * k);
    const std::span<Samples> imaginary = entry(2 * k + 1);
    vectorised([&]<class S>(S) {
      const Complex theta = thetas_[k];
      for (std::size_t j = 0; j < neurons; ++j) {
        const bool fires = support_.fires[j] != 0;
        for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
          const typename S::Vector f = S::at(terms_[j].data())[v];
          const typename S::Vector x =
              S::at(feedback[j].data())[v] + (theta.real() * f - S::at(penalties_[j].data())[v]);
          const typename S::Vector y = S::at(feedback[neurons + j].data())[v] + theta.imag() * f;
          S::at(real[j].data())[v] = fires ? x : typename S::Vector{};
          S::at(imaginary[j].data())[v] = fires ? y : typename S::Vector{};
        }
      }
    });
    complex_expm1(real, imaginary);
  }
}

Forcing GeneratingTable::read_terms(const Panel& panel) {
  const Forcing forcing = marked_ ? marked_->read(source_, panel, terms_, magnitudes_)
                                  : source_.evaluate(0, panel, terms_, magnitudes_);
  for (std::size_t j = 0; j < terms_.size(); ++j) {
    if (!marked_ && support_.fires[j] == 0) {
      terms_[j] = {};
    } else if (!marked_ && cut_ == 0) {
      const bool counts =
          magnitude(terms_[j]) > 0 || panel.interval_start >= support_.lasting_from[j];
      penalties_[j].fill(counts ? kInfinity : 0);
    } else if (cut_ != kNoCut) {
      for (std::size_t i = 0; i < kNodes; ++i) penalties_[j][i] = penalty(terms_[j][i], cut_);
    }
  }
  return forcing;
}

/// Where a large f passes through 0, the factor has a narrow peak that could fall between nodes.
bool GeneratingTable::may_hide_small_terms(const Panel& panel) const {
  const PanelRule& rule = panel_rule();
  if (panel.length * support_.peak_rate < rtol_ || panel.length < 1e-8 * panel.offset) return false;
  return std::any_of(terms_.begin(), terms_.end(), [&](const Samples& f) {
    if (!(magnitude(f) > 32 * small_)) return false;
    const auto [least, most] = std::minmax_element(f.begin(), f.end());
    const auto [low, high] =
        std::minmax({*least, *most, dot(rule.at_start, f), dot(rule.at_end, f)});
    return std::max(low, -high) - tail(f) < 8 * small_ && high - low > 64 * small_;
  });
}

/// Far past what a panel can resolve, its error no longer says how much too long it is.
bool GeneratingTable::turns_too_often() const {
  for (std::size_t j = 0; j < terms_.size(); ++j) {
    if (marked_ && !marked_->rows()[j].is_exact) continue;  // A mean over many marks does not turn.
    const Samples& f = terms_[j];
    const auto matters = [&](std::size_t i) {
      return fastest_.real() * f[i] - penalties_[j][i] > kFaint;
    };
    double travel = 0;
    for (std::size_t i = 1; i < kNodes; ++i) {
      if (matters(i) && matters(i - 1)) travel += std::abs(f[i] - f[i - 1]);
    }
    if (travel * std::abs(fastest_.imag()) > kMostPhase) return true;
  }
  return false;
}

std::span<const Samples> GeneratingTable::integrand(std::size_t k) {
  const std::span<const Samples> real = entry(k - k % 2);
  const std::span<const Samples> imaginary = entry(k - k % 2 + 1);
  const double sign = k % 2 == 0 ? 1 : -1;
  for (std::size_t j = 0; j < mixed_.size(); ++j) {
    for (std::size_t i = 0; i < kNodes; ++i) mixed_[j][i] = real[j][i] + sign * imaginary[j][i];
  }
  return mixed_;
}

}  // namespace hawkes_cumulants::detail
