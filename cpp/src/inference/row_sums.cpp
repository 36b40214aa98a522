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

struct Logs {
  double sum;
  bool is_floored;
};

/// Replaces each rate by its scale, and each floor by its factor. The logarithms are summed as one
/// of a product, whose powers of two are counted apart.
template <class S>
[[gnu::always_inline]] inline Logs take_logs(double* rates, double* floors, std::size_t registers) {
  using Vector = typename S::Vector;
  using Bits = decltype(Vector{} < Vector{});
  constexpr std::int64_t kFraction = (std::int64_t{1} << 52) - 1;
  constexpr std::int64_t kOne = std::int64_t{1023} << 52;
  Vector product = Vector{} + 1;
  Vector lost{};
  Bits twos{};
  for (std::size_t v = 0; v < registers; ++v) {
    const Vector rate = S::at(rates)[v];
    const Vector floor = S::at(floors)[v];
    const Vector raised = rate > floor ? rate : floor;
    const Vector scale = 1 / raised;
    const Vector deficit = (raised - rate) * scale;
    const auto bits = reinterpret_cast<Bits>(raised);
    twos += (bits >> 52) & 2047;
    product *= reinterpret_cast<Vector>((bits & kFraction) | kOne);
    lost += deficit * (1 + 0.5 * deficit);
    S::at(rates)[v] = scale;
    S::at(floors)[v] = 1 + deficit;
  }
  double fraction = 1;
  std::int64_t exponent = 0;
  for (std::size_t lane = 0; lane < S::kLanes; ++lane) {
    fraction *= product[lane];
    exponent += twos[lane] - 1023 * static_cast<std::int64_t>(registers);
  }
  int more = 0;
  fraction = 2 * std::frexp(fraction, &more);
  const double sum =
      std::log(fraction) + static_cast<double>(exponent + more - 1) * std::numbers::ln2;
  return {sum - lane_sum(lost), lane_sum(lost) != 0};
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
  double* const lowest = column(kFactor);
  const std::size_t length = padded(rows.count);
  const Logs logs = vectorised([&]<class S>(S) {
    using Vector = typename S::Vector;
    const std::size_t registers = length / S::kLanes;
    const double least = std::max(floors.least, std::numeric_limits<double>::min());
    const double constant = parameters[0];
    for (std::size_t v = 0; v < registers; ++v) {
      S::at(rates)[v] = Vector{} + constant;
      S::at(lowest)[v] = Vector{} + least;
    }
    for (std::size_t k = 0; rows.steps != nullptr && k < rows.count; ++k) {
      rates[k] = parameters[rows.steps[k]];
    }
    for (std::size_t j = 0; j < size_; ++j) {
      const double* const feature = rows.values + j * kBlockRows;
      if (const double weight = parameters[steps_ + j]; weight != 0) {
        for (std::size_t v = 0; v < registers; ++v) S::at(rates)[v] += weight * S::at(feature)[v];
      }
      for (std::size_t k = 0; !floors.per_feature.empty() && k < length; ++k) {
        lowest[k] = std::max(lowest[k], floors.per_feature[j] * std::abs(feature[k]));
      }
    }
    std::fill(rates + rows.count, rates + length, 1.0);
    std::fill(lowest + rows.count, lowest + length, 1.0);
    return take_logs<S>(rates, lowest, registers);
  });
  logs_ += logs.sum;
  is_floored_ |= logs.is_floored;
  if (with_derivatives_) add_products(rows);
}

void RowSums::add_crossings(const Rows& rows, const double* slopes) {
  for (std::size_t k = 0; k < rows.count; ++k) column(kScale)[k] = 1 / std::sqrt(slopes[k]);
  std::fill_n(column(kFactor), kBlockRows, 0.0);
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
