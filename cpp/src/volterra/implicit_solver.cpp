#include "volterra/implicit_solver.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "linalg/krylov.hpp"
#include "quadrature/fit.hpp"
#include "runtime/numbers.hpp"
#include "runtime/simd.hpp"
#include "volterra/series.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kMostSteps = 400;

std::span<double> flat(std::vector<Samples>& values) {
  return {values[0].data(), values.size() * kNodes};
}

}  // namespace

GalerkinFilters::GalerkinFilters(std::span<const StateSpace::State> states, double length)
    : states_(states) {
  const SeriesBasis& basis = series_basis();
  std::map<double, std::uint32_t> places;
  filter_of_.reserve(states.size());
  for (const StateSpace::State& state : states) {
    const auto [place, is_new] = places.try_emplace(state.decay, filters_.size());
    filter_of_.push_back(place->second);
    if (!is_new) continue;
    const SeriesMap leaky = compose(leaky_integration(state.decay, length), basis.to_nodes);
    Filter& filter = filters_.emplace_back(Filter{compose(basis.from_nodes, leaky), {}});
    filter.from_start.fill(1);
    add_scaled(-state.decay, leaky[0], filter.from_start);
  }
}

void GalerkinFilters::apply(std::span<const Samples> moment, const double* start,
                            std::span<Samples> phi) const {
  vectorised([&]<class S>(S) {
    for (std::size_t a = 0; a < states_.size(); ++a) {
      const StateSpace::State state = states_[a];
      const Filter& filter = filters_[filter_of_[a]];
      const Samples& input = state.later_stage ? phi[state.input] : moment[state.input];
      for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
        typename S::Vector sum{};
        for (std::size_t k = 0; k < kNodes; ++k) {
          sum += input[k] * S::at(filter.from_input[k].data())[v];
        }
        if (state.later_stage) sum *= state.decay;
        if (start != nullptr) sum += start[a] * S::at(filter.from_start.data())[v];
        S::at(phi[a].data())[v] = sum;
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

/// The guess is that φ stays as it is, which is right once transients have died.
void ImplicitSolver::guess(const double* start) {
  for (std::size_t a = 0; a < phi_.size(); ++a) phi_[a].fill(start[a]);
  problem_->coupling.apply(phi_[0].data(), scratch_[0].data(), kNodes);
  for (std::size_t j = 0; j < moment_.size(); ++j) {
    moment_[j] = problem_->values[j];
    add_scaled(1, scratch_[j], moment_[j]);
  }
}

/// Solves M = guess + change, where change = residual + Γ change, with each neuron in units of its
/// own size.
bool ImplicitSolver::find_moment(const double* start, double tolerance) {
  const std::span<const Samples> source = problem_->values;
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

bool ImplicitSolver::solve(const PanelProblem& problem, const GalerkinFilters& filters) {
  problem_ = &problem;
  filters_ = &filters;
  const std::size_t states = problem.states.size();
  const double* start = problem.start + problem.entries[0] * states;
  phi_.resize(states);
  for (auto* values : {&moment_, &change_, &scratch_}) values->resize(problem.values.size());

  // The network amplifies a residual as it does the source, by at most the generations in the
  // panel.
  const double fed = fit(problem.values).size;
  guess(start);
  const double foreseen =
      std::min(fit(moment_).size / (fed + kNegligible), problem.fastest_decay * problem.length);
  const double tolerance = std::max(kEpsilon, problem.tolerance / std::max(100.0, 10 * foreseen));
  if (!find_moment(start, 4 * tolerance)) return false;
  const double size = fit(moment_).size;
  respond(moment_, start, problem.values[0].data());

  // The polynomials' jump from the true start shows what they fail to resolve.
  const PanelRule& rule = panel_rule();
  double* end = problem.end + problem.entries[0] * states;
  double jump = 0;
  double extent = kNegligible;
  double outflow = 0;
  for (std::size_t a = 0; a < states; ++a) {
    const double last = dot(rule.at_end, phi_[a]);
    end[a] = std::abs(last) < kNegligible ? 0 : last;
    jump += std::abs(dot(rule.at_start, phi_[a]) - start[a]);
    extent += magnitude(phi_[a]);
    outflow += std::min(problem.states[a].decay, problem.fastest_decay) * magnitude(phi_[a]);
  }

  const double gain = std::min(size / fed, outflow / extent * problem.length);
  const bool underflows = size < 1e20 * kNegligible;
  problem.reports[problem.entries[0]] =
      underflows ? SolverReport{}
                 : SolverReport{.error = jump / extent + (tolerance - kEpsilon) * gain,
                                .residual = tolerance,
                                .gain = gain};
  return true;
}

}  // namespace hawkes_cumulants::detail
