#pragma once

#include <cstddef>
#include <vector>

#include "estimators/blocks.hpp"
#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/sample_cumulant.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail::sampling {

/// An observable's value in each trial and at each point, or at just one for all, and its mean.
struct Variable {
  Matrix samples;
  std::vector<double> means;
};

/// The k-statistic of one or two variables at each point, to the power 1, −1/2 or −1.
struct KFactor {
  std::vector<const Variable*> variables;
  std::vector<double> statistics;
  double power;
};

/// The product of the factors, which is NaN where a denominator is 0. A trial's influence is what
/// the product loses without it: the jackknife (Tukey, 1958), with each k-statistic downdated
/// exactly.
Estimate jackknife(const std::vector<KFactor>& factors, const Blocks& blocks, Job& job);

/// Sets `value` and `standard_error` if there is one point, and checks for overflow.
Estimate finished(Estimate estimate);

}  // namespace hawkes_cumulants::detail::sampling
