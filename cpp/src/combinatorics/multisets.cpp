#include "combinatorics/multisets.hpp"

#include <algorithm>
#include <stdexcept>

#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kMostRepeats = 1029;  // The last row of Pascal's triangle that doubles hold.

/// The number of multisets of up to `order` out of `elements`.
double unlimited_count(double elements, std::size_t order) {
  const double fewer = std::min(elements, static_cast<double>(order));
  const double more = std::max(elements, static_cast<double>(order));
  double count = 1;
  for (double k = 1; k <= fewer && count < 1e300; ++k) count *= 1 + more / k;
  return count;
}

}  // namespace

double Multisets::count(std::span<const std::size_t> limits, std::size_t order) {
  double box = 1;
  for (const std::size_t limit : limits) box *= static_cast<double>(limit) + 1;
  if (order > kMostRepeats) return box;
  return std::min(box, unlimited_count(static_cast<double>(limits.size()), order));
}

double Multisets::count_splits(std::span<const std::size_t> limits, std::size_t order) {
  double box = 1;
  for (const std::size_t limit : limits) box *= unlimited_count(2, limit);
  return std::min(box, unlimited_count(2 * static_cast<double>(limits.size()), order)) / 2;
}

Multisets::Multisets(std::vector<std::size_t> limits, std::size_t order)
    : limits_(std::move(limits)), sets_{{0, 0, 0}}, starts_{0, 1} {
  const std::size_t most = *std::max_element(limits_.begin(), limits_.end());
  if (most > kMostRepeats) {
    throw std::overflow_error(message("the order of one observable is ", most, ", but past ",
                                      kMostRepeats, " its binomials are beyond double range"));
  }
  binomials_.assign((most + 1) * (most + 2) / 2, 1.0);
  for (std::size_t n = 2; n <= most; ++n) {
    double* row = &binomials_[n * (n + 1) / 2];
    for (std::size_t k = 1; k < n; ++k) row[k] = *(row - n + k - 1) + *(row - n + k);
  }

  const auto elements = static_cast<std::uint32_t>(limits_.size());
  sets_.reserve(static_cast<std::size_t>(count(limits_, order)) + 1);
  if (order > 0) with_.reserve(static_cast<std::size_t>(count(limits_, order - 1)) * elements);
  for (std::size_t size = 0; size < order; ++size) {
    with_.resize(sets_.size() * elements);
    for (std::uint32_t s = starts_[size]; s < starts_[size + 1]; ++s) {
      for (std::uint32_t k = sets_[s].pivot; k < elements; ++k) {
        const std::uint32_t repeats = k == sets_[s].pivot ? sets_[s].repeats + 1 : 1;
        if (repeats > limits_[k]) continue;
        with_[std::size_t{s} * elements + k] = static_cast<std::uint32_t>(sets_.size());
        sets_.push_back({s, k, repeats});
      }
    }
    // An element below the pivot joins the parent first.
    for (std::uint32_t s = starts_[size]; s < starts_[size + 1]; ++s) {
      for (std::uint32_t k = 0; k < pivot(s); ++k) {
        const std::uint32_t joined = with(parent(s), k);
        with_[std::size_t{s} * elements + k] = joined == 0 ? 0 : with(joined, pivot(s));
      }
    }
    starts_.push_back(static_cast<std::uint32_t>(sets_.size()));
  }
}

std::span<const Split> Multisets::splits(std::size_t set, std::vector<Split>& workspace) const {
  workspace.assign(1, {pivot(set) + 1, 0, 1.0});
  // Deal out the parent's elements: of `repeats` equal ones, `given` go to the rest.
  for (std::size_t left = parent(set); left != 0;) {
    const std::uint32_t element = pivot(left);
    const std::size_t repeats = sets_[left].repeats;
    const double* binomials = &binomials_[repeats * (repeats + 1) / 2];
    const std::size_t before = workspace.size();
    workspace.resize(before * (repeats + 1));
    for (std::size_t k = 0; k < before; ++k) {
      Split split = workspace[k];
      for (std::size_t given = 1; given <= repeats; ++given) {
        split.rest = with(split.rest, element);
        workspace[given * before + k] = {0, split.rest, split.ways * binomials[given]};
      }
      for (std::size_t given = repeats; given > 0; --given) {
        workspace[given * before + k].block = split.block;
        split.block = with(split.block, element);
      }
      workspace[k].block = split.block;
    }
    for (std::size_t k = 0; k < repeats; ++k) left = parent(left);
  }
  return std::span(workspace).subspan(1);
}

}  // namespace hawkes_cumulants::detail
