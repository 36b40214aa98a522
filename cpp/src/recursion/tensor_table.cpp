#include "recursion/tensor_table.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kColumns = 120;  // Of one task, whose products then stay in the second cache.

/// How far a immigrant intensity is from being a polynomial on the panel, up to 1. Gauss's rule
/// gains on interpolation only so far as it is one.
double roughness(const Samples& plain, const Samples& absolute) {
  Samples rate;
  for (std::size_t i = 0; i < kNodes; ++i) rate[i] = plain[i] / panel_rule().weights[i];
  const double mean = std::accumulate(absolute.begin(), absolute.end(), kNegligible);
  return std::min(1.0, 4 * tail(rate) / mean);
}

}  // namespace

TensorTable::TensorTable(const Multisets& sets, std::size_t neurons, Job& job)
    : sets_(sets),
      neurons_(neurons),
      job_(job),
      lower_sets_({sets.limits().begin(), sets.limits().end()}, sets.order() - 1),
      lower_(lower_sets_, 1, neurons, job),
      row_of_(lower_sets_.size()) {
  std::size_t used = 0;
  for (std::size_t size = 1; size < order(); ++size) {
    const std::size_t first_rest = sets.first_of_size(order() - size);
    const std::size_t width = padded(sets.first_of_size(order() - size + 1) - first_rest);
    for (auto block = sets.first_of_size(size); block < sets.first_of_size(size + 1); ++block) {
      row_of_[block] = static_cast<std::ptrdiff_t>(used) - static_cast<std::ptrdiff_t>(first_rest);
      used += width;
    }
  }
  products_.reserve(used);
}

double TensorTable::enter(const Source& source, const VolterraSolver& solver) {
  lower_.enter(source, solver);
  return fastest_rate(sets_, source, solver);
}

void TensorTable::multiply_sizes(std::size_t size, const double* left,
                                 std::span<const double> weights, const double* right) {
  const std::size_t inner = weights.size();
  const std::size_t first_rest = sets_.first_of_size(order() - size);
  const std::size_t rests = sets_.first_of_size(order() - size + 1) - first_rest;
  const std::size_t end_block = sets_.first_of_size(size + 1);
  const auto task = [&](std::size_t k) {
    const std::size_t rest = first_rest + k * kColumns;
    const std::size_t columns = std::min(kColumns, rests - k * kColumns);
    const std::size_t width = padded(columns);
    // A block holds the largest element, which halves the work for a covariance matrix.
    std::uint32_t least = sets_.pivot(rest);
    for (std::size_t c = 1; c < columns; ++c) least = std::min(least, sets_.pivot(rest + c));
    std::size_t block = sets_.first_of_size(size);
    while (sets_.pivot(block) < least) ++block;

    Buffer<double> weighted(kInnerBlock * width);
    weighted.clear();
    for (std::size_t first = 0; first < inner; first += kInnerBlock) {
      job_.poll();
      const std::size_t count = std::min(kInnerBlock, inner - first);
      for (std::size_t c = 0; c < columns; ++c) {
        const double* values = right + (rest + c - 1) * inner + first;
        for (std::size_t i = 0; i < count; ++i) {
          weighted[i * width + c] = weights[first + i] * values[i];
        }
      }
      multiply({end_block - block, count, width, left + (block - 1) * inner + first, inner,
                weighted.data(), width, &products_[row_of_[block] + rest], padded(rests),
                first > 0});
    }
  };
  const auto work = static_cast<double>((end_block - sets_.first_of_size(size)) * rests * inner);
  job_.parallel_for((rests + kColumns - 1) / kColumns, work, std::cref(task));
}

template <class Add>
void TensorTable::contract(const double* left, std::span<const double> weights, const double* right,
                           const Add& add) {
  for (std::size_t size = 1; size < order(); ++size) multiply_sizes(size, left, weights, right);
  std::vector<Split> workspace;
  for (std::size_t k = 0; k < integrands(); ++k) {
    if (k % 4096 == 0) job_.poll();
    double sum = 0;
    const std::span<const Split> splits = sets_.splits(entries() + k, workspace);
    for (const Split& split : splits) {
      sum += split.ways * products_[row_of_[split.block] + split.rest];
    }
    add(k, sum, splits);
  }
}

/// A product is no harder to interpolate than the square of its rougher factor.
void TensorTable::trace(std::span<const Samples> entries, const ErrorControl& control,
                        Outline& outline) const {
  for (auto* array : {&outline.mean, &outline.peak, &outline.end, &outline.spread, &outline.gain}) {
    array->resize(entries.size());
  }
  const auto task = [&](std::size_t set) {
    for (std::size_t n = set * neurons_; n < (set + 1) * neurons_; ++n) {
      Samples sizes;
      for (std::size_t i = 0; i < kNodes; ++i) sizes[i] = std::abs(entries[n][i]);
      const double peak = *std::max_element(sizes.begin(), sizes.end());
      outline.mean[n] = dot(panel_rule().weights, sizes);
      outline.peak[n] = peak;
      outline.end[n] = std::max(sizes[kNodes - 4], sizes.back());
      const double unit = 1 / (peak + kNegligible);
      for (double& size : sizes) size = (size * unit) * (size * unit);
      const Fit square = fit({&sizes, 1});
      // Squaring doubles the relative noise.
      outline.spread[n] = control.is_rounding(square, set + 1, 2 * unit) ? 0 : square.tail * peak;
      outline.gain[n] = square.gain;
    }
  };
  job_.parallel_for(entries.size() / neurons_, 500 * static_cast<double>(entries.size()),
                    std::cref(task));
}

void TensorTable::measure(std::span<double> sizes, const ErrorControl& control) {
  trace(lower_.kappa(1, entries() - 1), control, kappa_);
  trace(lower_.moment(1, entries() - 1), control, moment_);
  contract(kappa_.end.data(), std::vector<double>(neurons_, 1.0), moment_.end.data(),
           [&](std::size_t k, double sum, auto) { sizes[k] = sum; });
}

void TensorTable::integrate(const ImmigrantWeights& weights, const LocalError& error,
                            const ErrorControl& control, std::span<Integral> shares) {
  contract(lower_.kappa(1)[0].data(), {weights.plain[0].data(), neurons_ * kNodes},
           lower_.moment(1)[0].data(),
           [&](std::size_t k, double sum, auto) { shares[k].value = sum; });

  std::vector<double> masses(neurons_);
  std::vector<double> rough(neurons_);
  for (std::size_t j = 0; j < neurons_; ++j) {
    masses[j] = std::accumulate(weights.absolute[j].begin(), weights.absolute[j].end(), 0.0);
    rough[j] = roughness(weights.plain[j], weights.absolute[j]);
  }
  contract(kappa_.mean.data(), masses, moment_.mean.data(),
           [&](std::size_t k, double sum, std::span<const Split> splits) {
             shares[k].scale = std::max(sum, std::abs(shares[k].value));
             shares[k].truncation = error.within.integral * shares[k].scale;
             double rounding = 0;
             for (const Split& split : splits) {
               rounding =
                   std::max(rounding, control.rounding(split.block) + control.rounding(split.rest));
             }
             shares[k].rounding = rounding * shares[k].scale;
           });

  std::vector<double> errors(kappa_.spread.size());
  const auto errors_of = [&](const Outline& outline) {
    for (std::size_t first = 0; first < errors.size(); first += neurons_) {
      for (std::size_t j = 0; j < neurons_; ++j) {
        errors[first + j] = outline.spread[first + j] * std::max(outline.gain[first + j], rough[j]);
      }
    }
    return errors.data();
  };
  const auto add_error = [&](std::size_t k, double sum, auto) { shares[k].truncation += sum; };
  contract(errors_of(kappa_), masses, moment_.peak.data(), add_error);
  contract(kappa_.peak.data(), masses, errors_of(moment_), add_error);
}

}  // namespace hawkes_cumulants::detail
