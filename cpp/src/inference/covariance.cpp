#include "inference/covariance.hpp"

#include <cmath>
#include <utility>

#include "inference/cholesky.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::inference {

Covariance covariance_at(const Expansion& best, std::span<const Variable> variables, Job& job) {
  constexpr double kDependent = 1e-11;  // Less of a column's information is mostly rounding.
  const std::size_t n = variables.size();
  std::vector<std::size_t> inside;
  for (std::size_t k = 0; k < n; ++k) {
    if (variables[k].is_inside(best.point[k])) inside.push_back(k);
  }
  const auto information = [&](std::size_t a, std::size_t b) {
    return best.information[inside[a] * n + inside[b]];
  };
  const Cholesky factor(best.information, n, inside, kDependent, job);
  std::vector<double> covariance(n * n);
  std::vector<double> doubt(n, std::nan(""));
  for (const std::size_t k : inside) doubt[k] = 0;
  std::vector<double> column(inside.size());
  for (std::size_t a = 0; a < inside.size(); ++a) {
    // A column of the inverse; or the combination of the others that equals a dependent one.
    const bool is_dependent = factor.is_dependent(a);
    for (std::size_t b = 0; b < inside.size(); ++b) {
      column[b] = is_dependent ? information(a, b) : static_cast<double>(a == b);
    }
    factor.solve(column);
    for (std::size_t b = 0; b < inside.size(); ++b) {
      if (!is_dependent) covariance[inside[a] * n + inside[b]] = column[b];
      const double part = column[b] * column[b] * information(b, b);
      if (is_dependent && (a == b || part > std::sqrt(kDependent) * information(a, a))) {
        doubt[inside[b]] = kInfinity;
      }
    }
    job.poll();
  }
  return {std::move(covariance), std::move(doubt)};
}

}  // namespace hawkes_cumulants::detail::inference
