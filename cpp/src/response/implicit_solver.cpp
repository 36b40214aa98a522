#include "response/implicit_solver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "quadrature/misfit.hpp"
#include "response/exponential.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr int kMostIterations = 300;

using Vector = std::vector<Samples>;

double inner(const Vector& a, const Vector& b) {
  double sum = 0;
  for (std::size_t j = 0; j < a.size(); ++j) sum += dot(a[j], b[j]);
  return sum;
}

/// out = a + factor · b
void combine(Vector& out, const Vector& a, double factor, const Vector& b) {
  for (std::size_t j = 0; j < out.size(); ++j) {
    for (std::size_t i = 0; i < kNodes; ++i) out[j][i] = a[j][i] + factor * b[j][i];
  }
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

Filters::Filters(std::span<const StateSpace::State> states, double length) : states_(states) {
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

void Filters::apply(std::span<const Samples> moment, const double* start,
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

std::size_t ImplicitSolver::room(std::size_t neurons, std::size_t states) {
  return kNodes * (8 * neurons + states);
}

/// result = Γ M
void ImplicitSolver::respond(const Vector& moment, const double* start, Vector& result) {
  problem_->job.poll();
  filters_->apply(moment, start, phi_);
  problem_->coupling.apply(phi_[0].data(), result[0].data(), kNodes);
}

/// out = (I − Γ) in, with each neuron in units of its own scale.
void ImplicitSolver::apply_scaled(const Vector& in, Vector& out) {
  for (std::size_t j = 0; j < in.size(); ++j) {
    for (std::size_t i = 0; i < kNodes; ++i) unscaled_[j][i] = scales_[j] * in[j][i];
  }
  respond(unscaled_, nullptr, out);
  for (std::size_t j = 0; j < in.size(); ++j) {
    const double unit = 1 / scales_[j];
    for (std::size_t i = 0; i < kNodes; ++i) out[j][i] = in[j][i] - unit * out[j][i];
  }
}

/// Solves (I − Γ) change = residual, and says whether that succeeded.
bool ImplicitSolver::iterate(double tolerance) {
  const auto is_small = [&] {
    return std::all_of(residual_.begin(), residual_.end(),
                       [&](const Samples& r) { return magnitude(r) <= tolerance; });
  };
  std::fill(change_.begin(), change_.end(), Samples{});
  double rho = 0;
  for (int iteration = 0; iteration < kMostIterations && std::isfinite(rho); ++iteration) {
    if (is_small()) return true;
    // At the start, and where a feed-forward network has left the shadow behind.
    if (rho * rho <= 1e-16 * inner(shadow_, shadow_) * inner(residual_, residual_)) {
      shadow_ = direction_ = residual_;
      rho = inner(shadow_, residual_);
    }
    apply_scaled(direction_, image_);
    const double alpha = rho / inner(shadow_, image_);
    combine(change_, change_, alpha, direction_);
    combine(residual_, residual_, -alpha, image_);
    if (is_small()) return true;

    apply_scaled(residual_, second_image_);
    const double omega = inner(second_image_, residual_) / inner(second_image_, second_image_);
    combine(change_, change_, omega, residual_);
    combine(residual_, residual_, -omega, second_image_);
    const double before = std::exchange(rho, inner(shadow_, residual_));
    combine(direction_, direction_, -omega, image_);
    combine(direction_, residual_, rho / before * alpha / omega, direction_);
  }
  return false;
}

ImplicitSolver::Errors ImplicitSolver::solve(const PanelProblem& problem, const Filters& filters) {
  problem_ = &problem;
  filters_ = &filters;
  const std::span<Samples> source = problem.values;
  const std::size_t states = problem.states.size();
  const double* start = problem.start + problem.entries[0] * states;
  phi_.resize(states);
  scales_.resize(source.size());
  for (Vector* vector : {&moment_, &unscaled_, &change_, &residual_, &shadow_, &direction_, &image_,
                         &second_image_}) {
    vector->assign(source.size(), Samples{});
  }

  // The first guess is that φ stays as it is, which is right once transients have died.
  for (std::size_t a = 0; a < states; ++a) phi_[a].fill(start[a]);
  problem.coupling.apply(phi_[0].data(), image_[0].data(), kNodes);
  std::copy(source.begin(), source.end(), moment_.begin());
  combine(moment_, moment_, 1, image_);
  respond(moment_, start, residual_);
  combine(residual_, residual_, -1, image_);
  double fed = 0;
  for (std::size_t j = 0; j < source.size(); ++j) {
    fed += magnitude(source[j]);
    scales_[j] =
        magnitude(source[j]) + magnitude(image_[j]) + magnitude(residual_[j]) + kNegligible;
    for (double& value : residual_[j]) value /= scales_[j];
  }

  const double tolerance = std::max(kEpsilon, problem.tolerance / 100);
  if (!iterate(tolerance)) return {std::numeric_limits<double>::infinity(), 0};
  double size = 0;
  for (std::size_t j = 0; j < source.size(); ++j) {
    for (std::size_t i = 0; i < kNodes; ++i) moment_[j][i] += scales_[j] * change_[j][i];
    size += magnitude(moment_[j]);
  }
  respond(moment_, start, image_);
  std::copy(image_.begin(), image_.end(), source.begin());

  // The polynomials' jump from the true start shows what they fail to resolve.
  static const Samples at_start = interpolation_weights(0);
  static const Samples at_end = interpolation_weights(1);
  double* end = problem.end + problem.entries[0] * states;
  double jump = 0;
  double extent = kNegligible;
  double fastest = 0;
  for (std::size_t a = 0; a < states; ++a) {
    const double last = dot(at_end, phi_[a]);
    end[a] = std::abs(last) < kNegligible ? 0 : last;
    jump += std::abs(dot(at_start, phi_[a]) - start[a]);
    extent += magnitude(phi_[a]);
    fastest = std::max(fastest, problem.states[a].decay);
  }
  if (size < 1e20 * kNegligible) return {0, 0};
  // The network amplifies a residual as it does the source, for as long as the panel lasts.
  const double gain = std::min(size / fed, fastest * problem.length);
  return {std::max(0.0, jump / extent - 16 * tolerance * gain), tolerance * gain};
}

}  // namespace hawkes_cumulants::detail
