#include "inference/row_sums.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "linalg/multiply.hpp"
#include "runtime/simd.hpp"
#include "runtime/vector_exp.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

constexpr std::size_t kTile = 3;  // Nine sums and their six factors fill the registers.
constexpr std::size_t kScale = 0;
constexpr std::size_t kFactor = 1;
constexpr std::size_t kFirstFeature = 2;

std::size_t tiled(std::size_t features) {
  return (kFirstFeature + features + kTile - 1) / kTile * kTile;
}

/// Adds the products of three columns with three others.
template <class S>
[[gnu::always_inline]] inline void add_tile(const double* left, const double* right,
                                            std::size_t registers, double* sums,
                                            std::size_t stride) {
  typename S::Vector tile[kTile][kTile]{};  // NOLINT(*-avoid-c-arrays): as in multiply().
  for (std::size_t v = 0; v < registers; ++v) {
#pragma GCC unroll 3
    for (std::size_t a = 0; a < kTile; ++a) {
#pragma GCC unroll 3
      for (std::size_t b = 0; b < kTile; ++b) {
        tile[a][b] += S::at(left + a * kBlockRows)[v] * S::at(right + b * kBlockRows)[v];
      }
    }
  }
#pragma GCC unroll 3
  for (std::size_t a = 0; a < kTile; ++a) {
#pragma GCC unroll 3
    for (std::size_t b = 0; b < kTile; ++b) sums[a * stride + b] += lane_sum(tile[a][b]);
  }
}

/// Σ log λ of positive rates, each of which it replaces by its inverse. That is
/// the logarithm of a product, whose powers of two are counted apart.
template <class S>
[[gnu::always_inline]] inline double take_logs(double* rates, std::size_t registers) {
  using Vector = typename S::Vector;
  using Bits = decltype(Vector{} < Vector{});
  constexpr std::int64_t kFraction = (std::int64_t{1} << 52) - 1;
  constexpr std::int64_t kOne = std::int64_t{1023} << 52;
  Vector product = Vector{} + 1;
  Bits twos{};
  for (std::size_t v = 0; v < registers; ++v) {
    const Vector rate = S::at(rates)[v];
    const auto bits = reinterpret_cast<Bits>(rate);
    twos += bits >> 52;
    product *= reinterpret_cast<Vector>((bits & kFraction) | kOne);
    S::at(rates)[v] = 1 / rate;
  }
  double fraction = 1;
  std::int64_t exponent = 0;
  for (std::size_t lane = 0; lane < S::kLanes; ++lane) {
    fraction *= product[lane];
    exponent += twos[lane] - 1023 * static_cast<std::int64_t>(registers);
  }
  int more = 0;
  fraction = 2 * std::frexp(fraction, &more);
  return std::log(fraction) + static_cast<double>(exponent + more - 1) * std::numbers::ln2;
}

}  // namespace

RowSums::RowSums(std::size_t steps, std::size_t features, bool with_derivatives)
    : steps_(steps),
      size_(features),
      width_(with_derivatives ? tiled(features) : kFirstFeature),
      with_derivatives_(with_derivatives),
      columns_(width_ * kBlockRows),
      products_(width_ * width_),
      by_step_(steps * width_) {
  columns_.clear();
}

double RowSums::bytes(std::size_t steps, std::size_t features) {
  const auto width = static_cast<double>(tiled(features));
  return width * (width + static_cast<double>(steps + kBlockRows)) * sizeof(double);
}

void RowSums::clear() {
  std::ranges::fill(products_, 0.0);
  std::ranges::fill(by_step_, 0.0);
  logs_ = 0;
  is_floored_ = false;
}

void RowSums::add_spikes(const Rows& rows, std::span<const double> parameters,
                         const Floors& floors) {
  double* const rates = column(kScale);
  const std::size_t length = padded(rows.count);
  const double least = std::max(floors.least, std::numeric_limits<double>::min());
  for (std::size_t k = 0; rows.steps != nullptr && k < length; ++k) {
    rates[k] = parameters[rows.steps[std::min(k, rows.count - 1)]];
  }
  const bool are_high = vectorised([&]<class S>(S) {
    using Vector = typename S::Vector;
    const double* const weights = parameters.data() + steps_;
    const double* const values = rows.values;
    const std::size_t size = size_;
    const bool has_steps = rows.steps != nullptr;
    const Vector constant = Vector{} + parameters[0];
    auto is_high = Vector{} < 1;
    for (std::size_t v = 0; v < length / S::kLanes; ++v) {
      Vector rate = has_steps ? S::at(rates)[v] : constant;
      for (std::size_t j = 0; j < size; ++j) rate += weights[j] * S::at(values + j * kBlockRows)[v];
      is_high &= rate >= least;
      S::at(rates)[v] = rate;
    }
    return lane_sum(is_high ? Vector{} : Vector{} + 1) == 0;
  });
  if (!are_high || !floors.per_feature.empty()) {
    raise_to_floors(rows, least, floors.per_feature);
  } else {
    reset_factors();
  }
  std::fill(rates + rows.count, rates + length, 1.0);
  logs_ += vectorised([&]<class S>(S) { return take_logs<S>(rates, length / S::kLanes); });
  if (with_derivatives_) add_products(rows);
}

void RowSums::reset_factors() {
  if (!std::exchange(has_unit_factors_, true)) std::fill_n(column(kFactor), kBlockRows, 1.0);
}

void RowSums::raise_to_floors(const Rows& rows, double least, std::span<const double> per_feature) {
  double* const rates = column(kScale);
  double* const floors = column(kFactor);  // Until each is replaced by its factor.
  has_unit_factors_ = false;
  std::fill_n(floors, rows.count, least);
  std::fill(floors + rows.count, floors + kBlockRows, 0.0);
  for (std::size_t j = 0; j < per_feature.size(); ++j) {
    for (std::size_t k = 0; k < rows.count; ++k) {
      floors[k] = std::max(floors[k], per_feature[j] * std::abs(rows.values[j * kBlockRows + k]));
    }
  }
  for (std::size_t k = 0; k < rows.count; ++k) {
    const double floor = std::exchange(floors[k], 1);
    if (rates[k] >= floor) continue;
    const double deficit = 1 - std::exchange(rates[k], floor) / floor;
    floors[k] += deficit;
    logs_ -= deficit * (1 + deficit / 2);
    is_floored_ = true;
  }
}

void RowSums::add_crossings(const Rows& rows, const double* slopes) {
  for (std::size_t k = 0; k < rows.count; ++k) column(kScale)[k] = 1 / std::sqrt(slopes[k]);
  std::fill_n(column(kFactor), kBlockRows, 0.0);
  has_unit_factors_ = false;
  add_products(rows);
}

void RowSums::add_products(const Rows& rows) {
  double* const scales = column(kScale);
  const std::size_t length = padded(rows.count);
  std::fill(scales + rows.count, scales + length, 0.0);
  vectorised([&]<class S>(S) {
    const std::size_t registers = length / S::kLanes;
    const std::size_t width = width_;
    for (std::size_t j = 0; j < size_; ++j) {
      double* const scaled = column(kFirstFeature + j);
      const double* const feature = rows.values + j * kBlockRows;
      for (std::size_t v = 0; v < registers; ++v)
        S::at(scaled)[v] = S::at(feature)[v] * S::at(scales)[v];
    }
    for (std::size_t a = 0; a < width; a += kTile) {
      for (std::size_t b = 0; b <= a; b += kTile) {
        add_tile<S>(column(a), column(b), registers, &products_[a * width + b], width);
      }
    }
  });
  if (rows.steps == nullptr) return;
  for (std::size_t k = 0; k < rows.count; ++k) {
    double* const sums = &by_step_[rows.steps[k] * width_];
    for (std::size_t a = 0; a < kFirstFeature + size_; ++a) sums[a] += scales[k] * column(a)[k];
  }
}

double RowSums::score(std::size_t parameter) const {
  if (parameter >= steps_)
    return products_[(kFirstFeature + parameter - steps_) * width_ + kFactor];
  return steps_ == 1 ? products_[kFactor * width_] : by_step_[parameter * width_ + kFactor];
}

double RowSums::information(std::size_t a, std::size_t b) const {
  if (a < steps_ && a != b) return 0;
  const std::size_t row = a < steps_ ? kScale : kFirstFeature + a - steps_;
  if (b >= steps_) return products_[row * width_ + kFirstFeature + b - steps_];
  return steps_ == 1 ? products_[row * width_] : by_step_[b * width_ + row];
}

}  // namespace hawkes_cumulants::detail::inference
