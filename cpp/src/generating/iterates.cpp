#include "generating/iterates.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hawkes_cumulants::detail {
namespace {

double taxicab(Complex z) { return std::abs(z.real()) + std::abs(z.imag()); }

}  // namespace

std::optional<MarkSum> Iterates::predict(Complex feedback) const {
  constexpr double kClose = 0.01;  // Of the latest point. Further off, rare marks may come in.
  if (count_ > 0 && feedback == points_[0]) return latest_;
  const double step = taxicab(feedback - points_[0]);
  if (count_ < 2 ||
      step > std::min(taxicab(points_[0] - points_[1]), kClose * taxicab(points_[0]))) {
    return std::nullopt;
  }
  MarkSum mean = latest_;
  Complex product = 1;
  for (std::size_t n = 1; n < count_; ++n) {
    product *= feedback - points_[n - 1];
    const Complex term = differences_[n] * product;
    mean.value += term;
    if (taxicab(term) <= mean.tolerance * mean.size) {
      mean.error += taxicab(term);
      return mean;
    }
  }
  return std::nullopt;
}

void Iterates::add(Complex feedback, const MarkSum& mean) {
  latest_ = mean;
  count_ = mean.is_finite() ? std::min(count_ + 1, kMost) : 0;
  Complex point = feedback;
  Complex difference = mean.value;
  for (std::size_t n = 0; n < count_; ++n) {
    point = std::exchange(points_[n], point);
    const Complex before = std::exchange(differences_[n], difference);
    const Complex gap = feedback - point;
    if (!(std::norm(gap) > kNegligible)) count_ = n + 1;
    if (n + 1 < count_) difference = (difference - before) * std::conj(gap) / std::norm(gap);
  }
}

}  // namespace hawkes_cumulants::detail
