/// Eigen's complex factors and products, which are slow to compile, kept to one translation unit.
#pragma once

#include <Eigen/Core>

#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

/// How many columns of a large matrix are worked on between two polls.
inline constexpr Eigen::Index kPolledColumns = 32;

/// Replaces a matrix by its inverse, and returns an angle of its determinant.
double invert(Eigen::MatrixXcd& matrix, Job& job);

Eigen::MatrixXcd product(const Eigen::Ref<const Eigen::MatrixXcd>& left,
                         const Eigen::Ref<const Eigen::MatrixXcd>& right);

}  // namespace hawkes_cumulants::detail
