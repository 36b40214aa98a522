// Sweeps of coordinate ascent find which variables are on a bound or at a kink, and exact solves
// move the others (Moré and Toraldo, 1991).
#include <algorithm>
#include <cmath>

#include "inference/cholesky.hpp"
#include "inference/newton.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

class Quadratic {
 public:
  Quadratic(const Expansion& model, std::span<const Variable> variables, Job& job)
      : matrix_(model.information),
        variables_(variables),
        job_(job),
        x_(model.point),
        gradient_(model.gradient) {}

  std::vector<double> maximum() && {
    constexpr int kMostRounds = 30;  // Only rounding could keep a variable from settling.
    sweep();
    for (int round = 0; round < kMostRounds; ++round) {
      while (!solve_face()) job_.poll();
      if (!sweep()) break;
    }
    return std::move(x_);
  }

 private:
  [[nodiscard]] const double* row(std::size_t a) const { return &matrix_[a * x_.size()]; }

  /// 0 on a bound or at a kink, and otherwise the side of any kink.
  [[nodiscard]] int face(std::size_t a) const {
    if (!variables_[a].is_inside(x_[a])) return 0;
    return variables_[a].penalty > 0 && x_[a] < 0 ? -1 : 1;
  }

  void move(std::size_t a, double to) {
    const double change = to - x_[a];
    x_[a] = to;
    for (std::size_t b = 0; change != 0 && b < x_.size(); ++b) gradient_[b] -= change * row(a)[b];
  }

  /// Returns whether any variable changed its face.
  bool sweep() {
    bool changed = false;
    for (std::size_t a = 0; a < x_.size(); ++a) {
      const int before = face(a);
      const double up = x_[a] + (gradient_[a] - variables_[a].penalty) / row(a)[a];
      const double down = x_[a] + (gradient_[a] + variables_[a].penalty) / row(a)[a];
      move(a, up > 0 ? up : std::clamp(down, variables_[a].lower, 0.0));
      changed |= face(a) != before;
    }
    return changed;
  }

  /// Moves toward the maximum of the present face. Returns false if that shrank the face.
  bool solve_face() {
    std::vector<std::size_t> moving;
    std::vector<double> slopes;
    for (std::size_t a = 0; a < x_.size(); ++a) {
      if (face(a) == 0) continue;
      moving.push_back(a);
      slopes.push_back(gradient_[a] - face(a) * variables_[a].penalty);
    }
    std::vector<double> step = slopes;
    Cholesky(matrix_, x_.size(), moving, 0, job_).solve(step);

    // How much of its step each can take before it reaches the face's edge.
    std::vector<double> edges(moving.size());
    std::vector<double> shares(moving.size(), kInfinity);
    double first = kInfinity;
    for (std::size_t k = 0; k < moving.size(); ++k) {
      const std::size_t a = moving[k];
      const bool to_kink = variables_[a].penalty > 0 && face(a) * step[k] < 0;
      edges[k] = to_kink ? 0 : variables_[a].lower;
      if (to_kink || step[k] < 0) shares[k] = (edges[k] - x_[a]) / step[k];
      first = std::min(first, shares[k]);
    }
    const auto end_at = [&](double share, std::size_t k) {
      return share >= shares[k] ? edges[k] : x_[moving[k]] + share * step[k];
    };
    const auto gain_at = [&](double share) {
      std::vector<double> change(moving.size());
      double gain = 0;
      for (std::size_t k = 0; k < moving.size(); ++k) {
        change[k] = end_at(share, k) - x_[moving[k]];
        double slope = slopes[k] - row(moving[k])[moving[k]] * change[k] / 2;
        for (std::size_t l = 0; l < k; ++l) slope -= row(moving[k])[moving[l]] * change[l];
        gain += slope * change[k];
      }
      return gain;
    };
    // Going on past the first edge, along the edges, drops many variables for one factorisation.
    double share = 1;
    const double sure = first < 1 ? gain_at(first) : 0;
    while (share > first && !(gain_at(share) > sure)) share = share > 1e-3 ? share / 4 : 0;
    share = std::max(share, std::min(first, 1.0));
    for (std::size_t k = 0; k < moving.size(); ++k) move(moving[k], end_at(share, k));
    return !(first < 1);
  }

  const std::vector<double>& matrix_;
  std::span<const Variable> variables_;
  Job& job_;
  std::vector<double> x_;
  std::vector<double> gradient_;  ///< At x.
};

}  // namespace

std::vector<double> quadratic_maximum(const Expansion& model, std::span<const Variable> variables,
                                      Job& job) {
  return Quadratic(model, variables, job).maximum();
}

}  // namespace hawkes_cumulants::detail::inference
