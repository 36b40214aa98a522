#pragma once

#include <cstddef>
#include <vector>

#include "hawkes_cumulants/detail/terms.hpp"
#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/options.hpp"

namespace hawkes_cumulants {

/// A stationary linear model whose rates and covariances are about those of `model`'s process with
/// its rates clipped at 0. Without inhibition it is model.stationary(). Otherwise it is an
/// approximation, which has no use for `options.rtol`: docs/clipping.md gives its errors.
///
/// Throws std::invalid_argument for a cluster, a forecast or a baseline that varies, UnstableError
/// if the clipped process has no stable state, and AccuracyError if the iteration does not
/// converge.
Hawkes linearize(const Hawkes& model, const Options& options = {});

namespace detail {

/// That model with its parts, which are empty if they are those given.
struct Linearization {
  Hawkes model;
  std::vector<KernelTerm> terms{};
  std::vector<std::size_t> origins{};  ///< For each term, the given one that it is made from.
  std::vector<double> baseline{};
};

Linearization linearization_of(const Hawkes& model, const Options& options);

}  // namespace detail
}  // namespace hawkes_cumulants
