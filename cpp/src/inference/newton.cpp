#include "inference/newton.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

constexpr std::size_t kMostEvaluations = 1000;
constexpr std::size_t kRoughEvaluations = 30;  // Three times what an ordinary maximum takes.
/// A sum of logarithms is self-concordant (Nesterov and Nemirovskii, 1994), so a last step that
/// gains this leaves at most its square, however the steps before it went.
constexpr double kLongestLast = 1e-5;
constexpr double kArmijo = 1e-4;  // A step must gain this share of what its slope promises.

double inner(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Makes the information positive definite. Where there is no curvature, a variable then moves by a
/// few times its size. The damping vanishes with the gradient, so convergence stays quadratic (Li,
/// Fukushima, Qi and Yamashita, 2004).
Expansion damped(Expansion model, std::span<const Variable> variables) {
  constexpr double kLongestStep = 4;
  constexpr double kRidge = 1e-12;  // Well above the rounding of the information.
  for (std::size_t a = 0; a < variables.size(); ++a) {
    const double x = model.point[a];
    const double penalty = variables[a].penalty;
    const double slope = x == 0 ? std::max(std::abs(model.gradient[a]) - penalty, 0.0)
                                : std::abs(model.gradient[a] - std::copysign(penalty, x));
    const double size = std::abs(x) + variables[a].scale;
    double& diagonal = model.information[a * variables.size() + a];
    diagonal += kRidge * diagonal + (slope / kLongestStep + kRidge / size) / size;
  }
  return model;
}

/// After a step that failed, adds the curvature that it met, in the direction in which the gradient
/// strayed: a symmetric rank-one update. So only the variables at fault are held back, as at a
/// spike whose rate fell to 0 or at a kink of the clipped integral.
void stiffen(Expansion& model, std::span<const double> step, double promised,
             const Expansion& trial) {
  const std::size_t size = step.size();
  std::vector<double> strayed(size);
  double curvature = 0;
  double largest = 0;
  for (std::size_t a = 0; a < size; ++a) {
    const double foreseen = inner(std::span(model.information).subspan(a * size, size), step);
    strayed[a] = model.gradient[a] - foreseen - trial.gradient[a];
    curvature += foreseen * step[a];
    largest = std::max(largest, std::abs(strayed[a] * step[a]));
  }
  // Along the step, the model's maximum moves to a third of its length.
  const double added = 3 * promised - curvature;
  const double along = inner(strayed, step);
  if (!(along > 1e-3 * largest && std::isfinite(along))) {
    for (double& entry : model.information) entry *= 1 + added / curvature;
    return;
  }
  for (double& entry : strayed) entry *= std::sqrt(added) / along;
  for (std::size_t a = 0; a < size; ++a) {
    for (std::size_t b = 0; b < size; ++b)
      model.information[a * size + b] += strayed[a] * strayed[b];
  }
}

}  // namespace

double penalty_at(std::span<const Variable> variables, std::span<const double> point) {
  double sum = 0;
  for (std::size_t a = 0; a < point.size(); ++a) sum += variables[a].penalty * std::abs(point[a]);
  return sum;
}

bool maximise(const Expand& expand, std::span<const Variable> variables, Expansion& best, Stop stop,
              Job& job) {
  const std::size_t size = variables.size();
  Expansion model = damped(best, variables);
  std::vector<double> step(size);
  double before = 0;  // What the last step promised, if it was taken.
  const std::size_t most = stop.is_rough ? kRoughEvaluations : kMostEvaluations;
  for (std::size_t evaluations = 0; evaluations < most; ++evaluations) {
    std::vector<double> point = quadratic_maximum(model, variables, job);
    double penalty = 0;  // Its change, term by term so that it keeps its digits.
    for (std::size_t a = 0; a < size; ++a) {
      step[a] = point[a] - best.point[a];
      penalty += variables[a].penalty * (std::abs(point[a]) - std::abs(best.point[a]));
    }
    const double promised = inner(best.gradient, step) - penalty;
    if (!std::isfinite(promised)) return false;
    // Each gain is about a constant times the square of the last.
    const bool is_close = stop.foresees && promised < kLongestLast &&
                          promised * promised * promised < kEpsilon * before * before;
    if (promised <= stop.gain || is_close) {
      best.point = std::move(point);
      best.value += penalty + promised / 2;
      return true;
    }
    Expansion trial = expand(std::move(point), best.value + penalty - best.rounding);
    // Where rounding hides the gain, the slope at the step's end still shows an overshoot.
    const double gain = trial.value - best.value - penalty;
    const bool gains = std::abs(gain) > best.rounding || std::isnan(gain)
                           ? gain > kArmijo * promised
                           : inner(trial.gradient, step) - penalty > -promised / 2;
    before = gains ? promised : 0;
    if (gains) {
      best = std::move(trial);
      model = damped(best, variables);
    } else {
      stiffen(model, step, promised, trial);
    }
  }
  return false;
}

}  // namespace hawkes_cumulants::detail::inference
