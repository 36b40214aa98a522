#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "hawkes_cumulants/sample_cumulant.hpp"
#include "runtime/job.hpp"
#include "simulation/parts.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The number of power sums of a joint k-statistic and its error: each variable's power runs to
/// twice its order.
double power_sum_count(std::span<const int> orders);

/// Throws std::invalid_argument unless there are enough trials for that order.
void check_trials(std::size_t trials, std::size_t order);

/// A joint k-statistic (Fisher, 1930) and its jackknife error (Tukey, 1958), from the power sums
/// S_T = Σ_trials x^T.
///
/// A cumulant is Σ (−1)^(b−1) (b−1)! times a product of b moments, over all partitions into b
/// blocks. Such a product is estimated without bias by taking each factor from a different trial.
/// With u = e^(θ·x) − 1, those sums are the coefficients of z^b in
///
///     E(θ, z) = Π_trials (1 + z · u) = exp Σ_T q_|T|(z) S_T θ^T / T!,
///
/// where q_r is the r-th cumulant of a Bernoulli variable of mean z. Leaving a trial out divides E
/// by its 1 + z · u. So the statistic without that trial is a polynomial in its x, whose spread
/// over all trials follows from the power sums too: the exact jackknife, with no trial kept.
class KStatistic {
 public:
  struct Value {
    double value;
    double standard_error;
  };

  KStatistic(std::span<const int> orders, std::size_t trials);

  /// `sums` is laid out with the first variable's power fastest. It should be taken about the mean.
  Value operator()(std::span<const double> sums, Job& job) const;

  /// About how many multiplications that takes.
  [[nodiscard]] double work() const;

 private:
  /// In z, from the constant term up.
  using Polynomial = std::vector<double>;

  /// A power T ≤ orders. They are listed so that subtracting two subtracts their positions.
  struct Power {
    std::vector<int> exponents;
    std::size_t degree;
    std::size_t sum;  ///< The position of S_T.
  };

  [[nodiscard]] std::vector<Polynomial> expand(std::span<const double> sums, Job& job) const;
  [[nodiscard]] double binomial(std::span<const int> whole, std::span<const int> part) const;

  double trials_;
  std::size_t order_ = 0;
  std::vector<Power> powers_;
  std::vector<std::vector<double>> binomials_;
  std::vector<Polynomial> logarithm_;   ///< The r-th derivatives of log(1 + z · u): the q_r.
  std::vector<Polynomial> reciprocal_;  ///< Those of 1 / (1 + z · u).
};

/// The k-statistic of all trials, which `summarise` adds, part by part and on any thread, to empty
/// sums. `work` is about how many multiplications it takes to produce one trial.
Estimate estimate_in_parts(const std::vector<int>& orders, std::size_t points, std::size_t trials,
                           double work, const Options& options, Job& job,
                           const std::function<void(Part, RunningCumulant&)>& summarise);

}  // namespace hawkes_cumulants::detail::sampling
