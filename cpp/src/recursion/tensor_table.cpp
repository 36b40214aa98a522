#include "recursion/tensor_table.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kColumns = 120;  // Of one task, whose products then stay in the second cache.

/// How far each neuron's rate is from being a polynomial on the panel, up to 1. Gauss's rule gains
/// on interpolation only so far as it is one.
std::vector<double> roughness(const ImmigrantWeights& weights) {
  std::vector<double> rough(weights.plain.size());
  for (std::size_t j = 0; j < rough.size(); ++j) {
    Samples rate;
    for (std::size_t i = 0; i < kNodes; ++i)
      rate[i] = weights.plain[j][i] / panel_rule().weights[i];
    const Samples& absolute = weights.absolute[j];
    const double mean = std::accumulate(absolute.begin(), absolute.end(), kNegligible);
    rough[j] = std::min(1.0, 4 * tail(rate) / mean);
  }
  return rough;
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
  for (std::vector<double>& sums : products_) sums.resize(used);
}

double TensorTable::enter(const Source& source, const VolterraSolver& solver) {
  lower_.enter(source, solver);
  return fastest_rate(sets_, source, solver);
}

void TensorTable::multiply_sizes(std::size_t size, double* sums, const double* left,
                                 std::span<const double> weights, const double* right) {
  const std::size_t inner = weights.size();
  const std::size_t first_rest = sets_.first_of_size(order() - size);
  const std::size_t rests = sets_.first_of_size(order() - size + 1) - first_rest;
  std::size_t end_block = sets_.first_of_size(size + 1);
  while (end_block > sets_.first_of_size(size) && !lower_.has_begun(end_block - 1)) --end_block;
  const auto task = [&](std::size_t k) {
    const std::size_t rest = first_rest + k * kColumns;
    const std::size_t columns = std::min(kColumns, rests - k * kColumns);
    const std::size_t width = padded(columns);
    // A block holds the largest element, which halves the work for a covariance matrix.
    std::uint32_t least = UINT32_MAX;
    for (std::size_t c = 0; c < columns; ++c) {
      if (lower_.has_begun(rest + c)) least = std::min(least, sets_.pivot(rest + c));
    }
    std::size_t block = sets_.first_of_size(size);
    while (block < end_block && (sets_.pivot(block) < least || !lower_.has_begun(block))) ++block;
    if (block == end_block) return;

    Buffer<double> weighted(std::min(inner, kInnerBlock) * width);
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
                weighted.data(), width, sums + (row_of_[block] + static_cast<std::ptrdiff_t>(rest)),
                padded(rests), true});
    }
  };
  const auto work = static_cast<double>((end_block - sets_.first_of_size(size)) * rests * inner);
  job_.parallel_for((rests + kColumns - 1) / kColumns, work, std::cref(task));
}

void TensorTable::add_products(Sum sum, const double* left, std::span<const double> weights,
                               const double* right) {
  for (std::size_t size = 1; size < order(); ++size) {
    multiply_sizes(size, products_[sum].data(), left, weights, right);
  }
}

template <std::size_t Count, class Take>
void TensorTable::contract(const Take& take) {
  std::vector<Split> workspace;
  for (std::size_t k = 0; k < integrands(); ++k) {
    if (k % 4096 == 0) job_.poll();
    std::array<double, Count> sums{};
    for (const Split& split : sets_.splits(entries() + k, workspace)) {
      for (std::size_t n = 0; n < Count; ++n) {
        sums[n] += split.ways * products_[n][row_of_[split.block] + split.rest];
      }
    }
    take(k, sums);
  }
  for (std::size_t n = 0; n < Count; ++n) std::ranges::fill(products_[n], 0);
}

/// A product is no harder to interpolate than the square of its rougher factor.
void TensorTable::trace(std::span<const Samples> entries, const ErrorControl& control,
                        Outline& outline) const {
  const std::array arrays{&outline.mean, &outline.peak, &outline.end, &outline.spread,
                          &outline.gain};
  for (auto* array : arrays) array->resize(entries.size());
  const auto task = [&](std::size_t set) {
    if (!lower_.has_begun(set + 1)) {
      for (auto* array : arrays) std::fill_n(&(*array)[set * neurons_], neurons_, 0);
      return;
    }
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

void TensorTable::outline(const ErrorControl& control) {
  trace(lower_.kappa(1, entries() - 1), control, kappa_);
  if (order() == 2) {
    moment_ = kappa_;
  } else {
    trace(lower_.moment(1, entries() - 1), control, moment_);
  }
}

void TensorTable::measure(std::span<double> sizes) {
  add_products(kValue, kappa_.end.data(), std::vector<double>(neurons_, 1.0), moment_.end.data());
  contract<1>([&](std::size_t k, const auto& sums) { sizes[k] = sums[kValue]; });
}

double TensorTable::error_bound(const ImmigrantWeights& weights) const {
  const std::vector<double> rough = roughness(weights);
  double error = 0;
  double peak = 0;
  for (const Outline* outline : {&kappa_, &moment_}) {
    for (std::size_t first = 0; first < outline->mean.size(); first += neurons_) {
      const double* means = &outline->mean[first];
      const double floor = kFaintNeuron * std::accumulate(means, means + neurons_, 0.0) /
                               static_cast<double>(neurons_) +
                           kSmallestError;
      for (std::size_t j = 0, n = first; j < neurons_; ++j, ++n) {
        const double unit = 1 / (means[j] + floor);
        error = std::max(error, outline->spread[n] * std::max(outline->gain[n], rough[j]) * unit);
        peak = std::max(peak, outline->peak[n] * unit);
      }
    }
  }
  return 2 * error * peak;
}

void TensorTable::integrate(const ImmigrantWeights& weights, double relative,
                            const ErrorControl& control) {
  add_products(kValue, lower_.kappa(1)[0].data(), {weights.plain[0].data(), neurons_ * kNodes},
               lower_.moment(1)[0].data());
  std::vector<double> masses(neurons_);
  for (std::size_t j = 0; j < neurons_; ++j) {
    masses[j] = std::accumulate(weights.absolute[j].begin(), weights.absolute[j].end(), 0.0);
  }
  add_products(kScale, kappa_.mean.data(), masses, moment_.mean.data());

  // Each factor's error, times the other factor.
  const std::vector<double> rough = roughness(weights);
  std::vector<double> errors(kappa_.mean.size());
  const auto truncation_of = [&](const Outline& outline) {
    for (std::size_t first = 0; first < errors.size(); first += neurons_) {
      for (std::size_t j = 0, n = first; j < neurons_; ++j, ++n) {
        errors[n] = outline.spread[n] * std::max(outline.gain[n], rough[j]);
      }
    }
    return errors.data();
  };
  const auto share_of = [&](const Outline& outline, const auto& share) {
    for (std::size_t set = 1, n = 0; set < entries(); ++set) {
      for (std::size_t j = 0; j < neurons_; ++j, ++n) errors[n] = share(set) * outline.mean[n];
    }
    return errors.data();
  };
  const auto rounding = [&](std::size_t set) { return control.rounding(set); };
  add_products(kTruncation, truncation_of(kappa_), masses, moment_.peak.data());
  add_products(kTruncation, kappa_.peak.data(), masses, truncation_of(moment_));
  add_products(kTruncation, share_of(kappa_, [&](std::size_t) { return relative; }), masses,
               moment_.mean.data());
  add_products(kRounding, share_of(kappa_, rounding), masses, moment_.mean.data());
  add_products(kRounding, kappa_.mean.data(), masses, share_of(moment_, rounding));
}

void TensorTable::collect(std::span<Integral> integrals) {
  contract<kSums>([&](std::size_t k, const auto& sums) {
    integrals[k].value += sums[kValue];
    // A product can be larger than that of its factors' means, and its errors with it.
    const double scale = std::max(sums[kScale], std::abs(sums[kValue]));
    const double more = scale > sums[kScale] && sums[kScale] > 0 ? scale / sums[kScale] : 1;
    integrals[k].scale += scale;
    integrals[k].truncation += more * sums[kTruncation];
    integrals[k].rounding += more * sums[kRounding];
  });
}

}  // namespace hawkes_cumulants::detail
