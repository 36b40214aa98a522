#include "hawkes_cumulants/kernel.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/checks.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::checked;
using detail::Range;
using detail::require;
using detail::Shape;

void check_pairwise(const Matrix& values, std::size_t size, Range range, std::string_view name) {
  require(values.rows() == values.cols() && (values.rows() == 1 || values.rows() == size), name,
          " has shape (", values.rows(), ", ", values.cols(),
          "), but must be a number or have the shape of weights, (", size, ", ", size, ")");
  detail::check_entries(values, range, name);
}

detail::KernelTerm decaying(Shape::Kind kind, Weights weights, Matrix decay, Matrix delay,
                            Matrix rise) {
  check_pairwise(decay, weights.size(), Range::positive, "decay");
  check_pairwise(delay, weights.size(), Range::non_negative, "delay");
  check_pairwise(rise, weights.size(), Range::non_negative, "rise");
  detail::check_rises(rise);
  return {std::move(weights), {.kind = kind}, std::move(decay), std::move(delay), std::move(rise)};
}

Shape power_law(double scale, double exponent) {
  checked(scale, Range::positive, "scale");
  checked(exponent, Range::positive, "exponent");
  require(std::isfinite(std::max(exponent, 1.0) / scale), "scale is ", scale,
          ", but must be large enough to have an inverse, and exponent / scale must be finite");
  return {.kind = Shape::Kind::power_law, .scale = scale, .exponent = exponent};
}

detail::KernelTerm undelayed(Weights weights, Shape shape) {
  return {std::move(weights), std::move(shape), Matrix(), Matrix(0.0), Matrix(0.0)};
}

}  // namespace

Kernel::Kernel(detail::KernelTerm term) { terms_.push_back(std::move(term)); }

Kernel operator+(Kernel left, const Kernel& right) {
  require(left.size() == right.size(), "the kernels have ", left.size(), " and ", right.size(),
          " neurons, but must have the same number to be added");
  left.terms_.insert(left.terms_.end(), right.terms_.begin(), right.terms_.end());
  return left;
}

ExponentialKernel::ExponentialKernel(Weights weights, Matrix decay, Matrix delay, Matrix rise)
    : Kernel(decaying(Shape::Kind::exponential, std::move(weights), std::move(decay),
                      std::move(delay), std::move(rise))) {}

AlphaKernel::AlphaKernel(Weights weights, Matrix decay, Matrix delay)
    : Kernel(decaying(Shape::Kind::rising, std::move(weights), std::move(decay), std::move(delay),
                      0.0)) {}

PowerLawKernel::PowerLawKernel(Weights weights, double scale, double exponent)
    : Kernel(undelayed(std::move(weights), power_law(scale, exponent))) {}

CustomKernel::CustomKernel(Weights weights, Function shape, double support,
                           std::vector<double> breaks, std::optional<double> resolution)
    : Kernel(undelayed(std::move(weights),
                       detail::custom_shape(std::move(shape), support, std::move(breaks),
                                            resolution, "shape"))) {}

}  // namespace hawkes_cumulants
