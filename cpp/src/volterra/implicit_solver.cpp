#include "volterra/implicit_solver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/exponential.hpp"
#include "linalg/krylov.hpp"
#include "quadrature/local_error.hpp"
#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kMostSteps = 400;

std::span<double> flat(std::vector<Samples>& values) {
  return {values[0].data(), values.size() * kNodes};
}

/// d/dx on [0, 1], with the value at 0 penalised: entry (i, k) acts on node k.
PreciseMatrix weak_derivative(const Samples& at_start) {
  const PanelRule& rule = panel_rule();
  PreciseMatrix matrix(kNodes * kNodes);
  for (std::size_t i = 0; i < kNodes; ++i) {
    for (std::size_t k = 0; k < kNodes; ++k) {
      matrix[i * kNodes + k] +=
          static_cast<long double>(at_start[i]) * at_start[k] / rule.weights[i];
      if (k == i) continue;
      const long double slope =
          rule.barycentric[k] / rule.barycentric[i] / (rule.nodes[i] - rule.nodes[k]);
      matrix[i * kNodes + k] += slope;
      matrix[i * kNodes + i] -= slope;
    }
  }
  return matrix;
}

}  // namespace

GalerkinFilters::GalerkinFilters(std::span<const StateSpace::State> states, double length)
    : states_(states) {
  static const Samples at_start = interpolation_weights(0);
  static const PreciseMatrix derivative = weak_derivative(at_start);
  for (std::size_t a = 0; a < states.size(); ++a) {
    if (a + 1 < states.size() && states[a + 1].decay == states[a].decay) continue;
    PreciseMatrix system = derivative;
    for (std::size_t i = 0; i < kNodes; ++i) {
      system[i * (kNodes + 1)] += static_cast<long double>(states[a].decay) * length;
    }
    const PreciseMatrix solution = inverse(system, kNodes);
    Filter& filter = filters_.emplace_back(Filter{a + 1, {}, {}});
    for (std::size_t i = 0; i < kNodes; ++i) {
      long double from_start = 0;
      for (std::size_t k = 0; k < kNodes; ++k) {
        filter.from_input[k][i] = static_cast<double>(length * solution[i * kNodes + k]);
        from_start += solution[i * kNodes + k] * at_start[k] / panel_rule().weights[k];
      }
      filter.from_start[i] = static_cast<double>(from_start);
    }
  }
}

void GalerkinFilters::apply(std::span<const Samples> moment, const double* start,
                            std::span<Samples> phi) const {
  vectorised([&]<class S>(S) {
    std::size_t a = 0;
    for (const Filter& filter : filters_) {
      for (; a < filter.end; ++a) {
        const StateSpace::State state = states_[a];
        const Samples& input = state.second_stage ? phi[state.input] : moment[state.input];
        for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
          typename S::Vector sum{};
          for (std::size_t k = 0; k < kNodes; ++k) {
            sum += input[k] * S::at(filter.from_input[k].data())[v];
          }
          if (state.second_stage) sum *= state.decay;
          if (start != nullptr) sum += start[a] * S::at(filter.from_start.data())[v];
          S::at(phi[a].data())[v] = sum;
        }
      }
    }
  });
}

std::size_t ImplicitSolver::workspace(std::size_t neurons, std::size_t states) {
  return kNodes * (3 * neurons + states) + krylov_workspace(kNodes * neurons);
}

/// result = Γ M
void ImplicitSolver::respond(std::span<const Samples> moment, const double* start, double* result) {
  problem_->job.poll();
  filters_->apply(moment, start, phi_);
  problem_->coupling.apply(phi_[0].data(), result, kNodes);
}

/// Solves M = guess + change, where change = residual + Γ change, with each neuron in units of its
/// own size. The guess is that φ stays as it is, which is right once transients have died.
bool ImplicitSolver::find_moment(const double* start, double tolerance) {
  const std::span<const Samples> source = problem_->values;
  for (std::size_t a = 0; a < phi_.size(); ++a) phi_[a].fill(start[a]);
  problem_->coupling.apply(phi_[0].data(), scratch_[0].data(), kNodes);
  for (std::size_t j = 0; j < source.size(); ++j) {
    for (std::size_t i = 0; i < kNodes; ++i) moment_[j][i] = source[j][i] + scratch_[j][i];
  }
  respond(moment_, start, change_[0].data());
  std::vector<double> scales(source.size());
  for (std::size_t j = 0; j < source.size(); ++j) {
    scales[j] = magnitude(source[j]) + magnitude(scratch_[j]) + magnitude(change_[j]) + kNegligible;
    for (std::size_t i = 0; i < kNodes; ++i) {
      change_[j][i] = (change_[j][i] - scratch_[j][i]) / scales[j];
    }
  }

  const auto scaled = [&](std::span<const double> in, std::span<double> out) {
    const std::span<double> unscaled = flat(scratch_);
    for (std::size_t k = 0; k < in.size(); ++k) unscaled[k] = in[k] * scales[k / kNodes];
    respond(scratch_, nullptr, out.data());
    for (std::size_t k = 0; k < in.size(); ++k) out[k] /= scales[k / kNodes];
  };
  const std::span<double> change = flat(change_);
  if (!solve_fixed_point(scaled, change, 0, kMostSteps, tolerance)) return false;
  for (std::size_t k = 0; k < change.size(); ++k)
    flat(moment_)[k] += scales[k / kNodes] * change[k];
  return true;
}

ImplicitSolver::Errors ImplicitSolver::solve(const PanelProblem& problem,
                                             const GalerkinFilters& filters) {
  problem_ = &problem;
  filters_ = &filters;
  const std::size_t states = problem.states.size();
  const double* start = problem.start + problem.entries[0] * states;
  phi_.resize(states);
  for (auto* values : {&moment_, &change_, &scratch_}) values->resize(problem.values.size());

  const double tolerance = std::max(kEpsilon, problem.tolerance / 100);
  if (!find_moment(start, 4 * tolerance)) return {std::numeric_limits<double>::infinity(), 0};
  const double fed = fit(problem.values).size;
  const double size = fit(moment_).size;
  respond(moment_, start, problem.values[0].data());

  // The polynomials' jump from the true start shows what they fail to resolve.
  static const Samples at_start = interpolation_weights(0);
  static const Samples at_end = interpolation_weights(1);
  double* end = problem.end + problem.entries[0] * states;
  double jump = 0;
  double extent = kNegligible;
  double outflow = 0;
  for (std::size_t a = 0; a < states; ++a) {
    const double last = dot(at_end, phi_[a]);
    end[a] = std::abs(last) < kNegligible ? 0 : last;
    jump += std::abs(dot(at_start, phi_[a]) - start[a]);
    extent += magnitude(phi_[a]);
    outflow += problem.states[a].decay * magnitude(phi_[a]);
  }
  if (size < 1e20 * kNegligible) return {0, 0};
  // The network amplifies a residual as it does the source, by at most the generations in the
  // panel.
  const double gain = std::min(size / fed, outflow / extent * problem.length);
  return {std::max(0.0, jump / extent - 16 * tolerance * gain), tolerance * gain};
}

}  // namespace hawkes_cumulants::detail
