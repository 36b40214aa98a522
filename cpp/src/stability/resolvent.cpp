#include "stability/resolvent.hpp"

#include <algorithm>
#include <utility>

#include "hawkes_cumulants/errors.hpp"
#include "linalg/krylov.hpp"
#include "runtime/double_double.hpp"
#include "runtime/message.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kMostFactored = 500;  // Neurons. Past it, GMRES is quicker than factoring.
constexpr std::size_t kMostGmresSteps = 20'000;  // So that a singular block ends in an error.
constexpr double kFirstResidual = 1e-12;         // The second pass takes it down to rounding.

Lu factor(const Weights& block) {
  std::vector<double> matrix = dense_columns(block);
  for (double& entry : matrix) entry = -entry;
  for (std::size_t k = 0; k < block.size(); ++k) matrix[k * (block.size() + 1)] += 1;
  return {block.size(), std::move(matrix)};
}

/// Row i of b − x + G x, as if in twice the precision: Dot2 of Ogita, Rump and Oishi (2005).
double residual(const Weights& matrix, std::size_t i, double b, std::span<const double> x) {
  return vectorised([&](auto) {  // For the fused multiply-add.
    DoubleDouble sum = DoubleDouble::sum(b, -x[i]);
    double lost = sum.low;
    matrix.for_each_input(i, [&](std::size_t j, double weight) {
      if (weight == 0) return;
      const DoubleDouble term = DoubleDouble::product(weight, x[j]);
      sum = DoubleDouble::sum(sum.high, term.high);
      lost += sum.low + term.low;
    });
    return sum.high + lost;
  });
}

}  // namespace

Resolvent::Resolvent(Weights matrix, Job& job)
    : matrix_(std::move(matrix)), blocks_(matrix_), job_(job) {
  for (std::size_t b = 0; b < blocks_.count(); ++b) {
    job.poll();
    const Weights block = blocks_.within(b, matrix_);
    if (block.size() > kMostFactored) {
      loops_.emplace(b, block);
    } else if (!block.values().empty()) {
      loops_.emplace(b, factor(block));
    }
  }
}

void Resolvent::solve_block(std::size_t block, std::span<double> values) const {
  const auto loop = loops_.find(block);
  if (loop == loops_.end()) return;
  if (const Lu* factors = std::get_if<Lu>(&loop->second)) return factors->solve(values);
  const auto apply = [&](std::span<const double> in, std::span<double> out) {
    job_.poll();
    multiply(std::get<Weights>(loop->second), in, out);
  };
  if (!solve_fixed_point(apply, values, kFirstResidual, kMostGmresSteps)) {
    throw AccuracyError(message("the long-run equations of ", values.size(),
                                " connected neurons do not converge: the branching matrix has "
                                "eigenvalues too near to 1"),
                        {});
  }
}

/// One step of iterative refinement, since near criticality the first solve loses digits.
void Resolvent::solve(std::span<double> values) const {
  std::vector<double> solution(values.size());
  std::vector<double> change;
  for (std::size_t b = 0; b < blocks_.count(); ++b) {
    for (int pass = 0; pass < 2; ++pass) {
      change.clear();
      for (const std::uint32_t i : blocks_.neurons(b)) {
        change.push_back(residual(matrix_, i, values[i], solution));
      }
      solve_block(b, change);
      for (std::size_t k = 0; k < change.size(); ++k) solution[blocks_.neurons(b)[k]] += change[k];
    }
  }
  std::ranges::copy(solution, values.begin());
}

}  // namespace hawkes_cumulants::detail
