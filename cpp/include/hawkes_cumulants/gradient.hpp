/// Exact derivatives of a joint cumulant by every parameter, from the adjoint of its sweep.
#pragma once

#include <cstddef>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"

namespace hawkes_cumulants {

/// The derivatives by the parameters of one kernel of a sum.
struct KernelGradient {
  std::vector<double> weights;  ///< In the order of Weights::values(), zeros included.
  std::vector<double> decay;    ///< One, or one for each pair, row by row.
  std::vector<double>
      rise{};  ///< Likewise; from above at 0. An alpha kernel has none, and gets a 0.
};

/// Every array has a last axis for the observables' times: entry k at point p is [k · points + p].
struct Gradient {
  std::size_t points = 1;
  std::vector<double> value;  ///< The cumulant itself.

  std::vector<KernelGradient> kernels;  ///< In the order in which they were added up.
  std::vector<double> baseline;         ///< For a constant added to one neuron's.
  std::vector<double> tau;   ///< For an amount added to every tau of one listed observable.
  std::vector<double> time;  ///< For all observation times moving later together.

  bool rectified = false;  ///< As in Result.

  /// For an amount added to the rise of every Potential of one listed observable. NaN where a first
  /// rise makes the cumulant jump: in a mean that is read at the very time of a known spike.
  std::vector<double> signal_rise{};
};

/// The joint cumulant of the observables and its derivatives, in any regime. Throws
/// std::invalid_argument unless the kernels are exponential or alpha, with no delay.
Gradient gradient(const Hawkes& model, const std::vector<Observable>& observables,
                  const Options& options = {});

}  // namespace hawkes_cumulants
