#include "distribution/density_table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hawkes_cumulants::detail {

DensityTable::DensityTable(Measure measure, double mass, double atom, bool is_signed)
    : measure_(std::move(measure)),
      mass_(mass),
      atom_(atom),
      is_signed_(is_signed),
      leans_(measure_.knots.size()) {
  const std::vector<double>& x = measure_.knots;
  const auto slope_toward = [this, &x](std::size_t cell, std::size_t other) {
    const double ratio = this->mass(other) / width(other) * width(cell);
    return (ratio - this->mass(cell)) * width(cell) /
           (x[other] + x[other - 1] - x[cell] - x[cell - 1]);
  };
  for (std::size_t cell = 2; cell + 1 < x.size(); ++cell) {
    const double left = slope_toward(cell, cell - 1);
    const double right = slope_toward(cell, cell + 1);
    if (left * right > 0) leans_[cell] = std::abs(left) < std::abs(right) ? left : right;
  }
  for (const double knot : x) {
    peaks_.push_back(std::max(cdf(knot), peaks_.empty() ? 0 : peaks_.back()));
  }
}

std::size_t DensityTable::cell_of(double x) const {
  const auto next = std::upper_bound(measure_.knots.begin(), measure_.knots.end(), x);
  return static_cast<std::size_t>(next - measure_.knots.begin());
}

double DensityTable::above(double x) const {
  const std::size_t cell = cell_of(x);
  if (cell == 0) return measure_.above.front();
  if (cell == leans_.size()) return measure_.above.back();
  const double left = (measure_.knots[cell] - x) / width(cell);
  const double value = measure_.above[cell] + left * (mass(cell) + leans_[cell] * (1 - left));
  return mass(cell) >= 0 ? std::min(value, measure_.above[cell - 1]) : value;
}

double DensityTable::density(double x) const {
  const std::size_t cell = cell_of(x);
  if (cell == 0 || cell == leans_.size()) return 0;
  const double left = (measure_.knots[cell] - x) / width(cell);
  const double value = mass(cell) + leans_[cell] * (1 - 2 * left);
  return (mass(cell) >= 0 && !is_signed_ ? std::max(value, 0.0) : value) / width(cell);
}

double DensityTable::ppf(double q) const {
  const auto reached = std::lower_bound(peaks_.begin(), peaks_.end() - 1, q);
  const auto cell = static_cast<std::size_t>(reached - peaks_.begin());
  double high = measure_.knots[cell];
  double low = measure_.knots[cell > 0 ? cell - 1 : 0];
  if (cdf(0) >= q && (cell == 0 ? high > 0 : low < 0 && high >= 0)) high = 0;
  if (cdf(high) < q) return std::max(high, 0.0);
  if (high == 0 && cdf(0) - atom_ < q) return 0;
  for (int halving = 0; halving < 60 && low < high; ++halving) {
    const double middle = (low + high) / 2;
    (cdf(middle) >= q ? high : low) = middle;
  }
  return high;
}

}  // namespace hawkes_cumulants::detail
