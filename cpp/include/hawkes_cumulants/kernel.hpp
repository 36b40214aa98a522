/// Kernels: how much a spike of source j raises the rate of target i at a lag u afterwards.
/// Below, w is weights(i, j). Constructors throw std::invalid_argument for bad input.
#pragma once

#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include "hawkes_cumulants/detail/terms.hpp"
#include "hawkes_cumulants/function.hpp"
#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/weights.hpp"

namespace hawkes_cumulants {

/// Any of the kernels below, or a sum of them.
class Kernel {
 public:
  /// The number of neurons.
  [[nodiscard]] std::size_t size() const { return terms_.front().weights.size(); }

  friend Kernel operator+(Kernel left, const Kernel& right);

 protected:
  explicit Kernel(detail::KernelTerm term);

 private:
  friend const std::vector<detail::KernelTerm>& terms_of(const Kernel& kernel) {
    return kernel.terms_;
  }
  std::vector<detail::KernelTerm> terms_;
};

/// w · exp(−decay · u), with u the lag less the delay. A `rise` time convolves that with
/// exp(−u / rise) / rise, which keeps its integral. All three are numbers or matrices.
struct ExponentialKernel : Kernel {
  ExponentialKernel(Weights weights, Matrix decay, Matrix delay = 0.0, Matrix rise = 0.0);
};

/// w · decay · u · exp(−decay · u), with u the lag less the delay. Both are numbers or matrices.
struct AlphaKernel : Kernel {
  AlphaKernel(Weights weights, Matrix decay, Matrix delay = 0.0);
};

/// w · (1 + u / scale)^−exponent.
struct PowerLawKernel : Kernel {
  PowerLawKernel(Weights weights, double scale, double exponent);
};

/// w · shape(u) up to `support`, and 0 beyond. The shape is smooth between its `breaks`.
/// `resolution` is the width of its narrowest feature: no longer stretch goes unsampled.
struct CustomKernel : Kernel {
  CustomKernel(Weights weights, Function shape,
               double support = std::numeric_limits<double>::infinity(),
               std::vector<double> breaks = {}, std::optional<double> resolution = {});
};

}  // namespace hawkes_cumulants
