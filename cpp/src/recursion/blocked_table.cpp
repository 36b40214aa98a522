#include "recursion/blocked_table.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

#include "recursion/cumulant_table.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kLeastSingles = 6;
constexpr std::size_t kLeastEntries = 512;
constexpr std::size_t kUsualBits = 8;
constexpr std::size_t kMostBits = 12;      // Three blocks of a slice then fill the second cache.
constexpr std::size_t kManyBlocks = 64;    // Enough to keep the threads busy.
constexpr std::size_t kSliceGap = 64 + 7;  // Keeps an entry's slices out of one set of the cache.

std::size_t count_singles(const Multisets& sets) {
  return static_cast<std::size_t>(std::count(sets.limits().begin(), sets.limits().end(), 1));
}

/// The eight values of an entry that make up one slice.
template <class Values>
auto* slice_of(Values* entry, std::size_t slice) {
  return entry[slice / 2].data() + slice % 2 * Line{}.size();
}

}  // namespace

LocalError BlockedTable::fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                              ErrorControl& control) {
  LocalError error;
  // In the empty multiset's block, each bit in turn is the pivot of the subsets below it.
  for (std::size_t k = 0; k < low_.size(); ++k) {
    const std::size_t bit = std::size_t{1} << k;
    if ((bit & begun_bits_) == 0) continue;
    for (std::size_t s = 0; s < slices(); ++s) std::fill_n(moment(s) + bit, bit, Line{});
    error.include(finish(panel, source, solver, control, bit, k, low_[k]));
  }

  const std::size_t bits = low_.size();
  const double convolving = std::pow(3.0, bits) * static_cast<double>(neurons_ * kNodes);
  const double finishing = convolving + std::ldexp(solver.work_per_entry(), static_cast<int>(bits));
  const auto sizes = static_cast<double>(begun_blocks_.size());
  double done = 0;
  for (const std::vector<std::uint32_t>& blocks : begun_blocks_) {
    if (!error.is_solved()) break;
    const Job::Stage stage(job_, done / sizes, (done + 1) / sizes);
    const std::size_t count = blocks.size();
    const auto sum = [&](std::size_t k) { sum_over_other_blocks(blocks[k % count], k / count); };
    job_.parallel_for(count * slices(), convolving * static_cast<double>(count) * ++done,
                      std::cref(sum), true);

    std::vector<LocalError> errors(count);
    const auto task = [&](std::size_t k) {
      std::optional<std::size_t> single;
      if (blocks_->parent(blocks[k]) == 0) single = high_[blocks_->pivot(blocks[k])];
      errors[k] = finish(panel, source, solver, control, blocks[k] << bits, bits, single);
    };
    job_.parallel_for(count, finishing * static_cast<double>(count), std::cref(task));
    for (const LocalError& part : errors) error.include(part);
  }
  return error;
}

void BlockedTable::sum_over_other_blocks(std::size_t block, std::size_t slice) const {
  const std::size_t bits = low_.size();
  Line* sum = moment(slice) + (block << bits);
  std::vector<Split> workspace;
  const std::span<const Split> splits = blocks_->splits(block, workspace);
  if (splits.empty()) std::fill_n(sum, std::size_t{1} << bits, Line{});
  for (const Split& split : splits) {
    if (bits > kUsualBits) job_.poll();
    convolve({kappa(slice) + (std::size_t{split.block} << bits),
              moment(slice) + (std::size_t{split.rest} << bits), sum, split.ways, begun_bits_,
              &split != splits.data()},
             bits);
  }
}

bool BlockedTable::suits(const Multisets& sets) {
  std::size_t all = 0;
  for (const std::size_t limit : sets.limits()) all += limit;
  return sets.order() == all && sets.size() >= kLeastEntries &&
         count_singles(sets) >= kLeastSingles;
}

BlockedTable::BlockedTable(const Multisets& sets, std::size_t first_wanted, std::size_t neurons,
                           Job& job)
    : sets_(sets),
      first_wanted_(first_wanted),
      neurons_(neurons),
      job_(job),
      entry_of_(sets.size()),
      stride_(sets.size() + kSliceGap),
      lines_(2 * stride_ * slices()),
      scratch_(neurons),
      begun_(sets.limits().size(), 1) {
  const auto roomy = static_cast<std::size_t>(std::bit_width(sets.size() / kManyBlocks) - 1);
  const std::size_t bits = std::min(std::clamp(roomy, kUsualBits, kMostBits), count_singles(sets));
  std::vector<std::size_t> limits;
  std::vector<std::size_t> place;  // Of each observable, in low_ or in high_.
  std::vector<char> is_low;
  for (std::size_t k = 0; k < sets.limits().size(); ++k) {
    is_low.push_back(sets.limits()[k] == 1 && low_.size() < bits ? 1 : 0);
    std::vector<std::size_t>& side = is_low.back() != 0 ? low_ : high_;
    place.push_back(side.size());
    side.push_back(k);
    if (is_low.back() == 0) limits.push_back(sets.limits()[k]);
  }
  blocks_.emplace(std::move(limits), sets.order() - bits);

  for (std::size_t set = 1; set < sets.size(); ++set) {
    const std::size_t entry = entry_of_[sets.parent(set)];
    const std::size_t k = sets.pivot(set);
    const std::size_t block = entry >> bits;
    const std::size_t step = is_low[k] != 0 ? std::size_t{1} << place[k]
                                            : (blocks_->with(block, place[k]) - block) << bits;
    entry_of_[set] = static_cast<std::uint32_t>(entry + step);
  }
}

double BlockedTable::enter(const Source& source, const VolterraSolver& solver) {
  bool stale = false;
  for (std::size_t k = 0; k < begun_.size(); ++k) {
    stale = stale || (begun_[k] != 0 && !source.has_begun(k));
    begun_[k] = source.has_begun(k) ? 1 : 0;
  }
  if (stale) clear();

  begun_bits_ = 0;
  for (std::size_t k = 0; k < low_.size(); ++k) {
    if (begun_[low_[k]] != 0) begun_bits_ |= std::size_t{1} << k;
  }
  std::vector<char> begun(blocks_->size(), 1);
  begun_blocks_.assign(blocks_->order(), {});
  for (std::size_t size = 1; size <= blocks_->order(); ++size) {
    for (auto b = blocks_->first_of_size(size); b < blocks_->first_of_size(size + 1); ++b) {
      begun[b] = begun[blocks_->parent(b)] != 0 ? begun_[high_[blocks_->pivot(b)]] : char{0};
      if (begun[b] != 0) begun_blocks_[size - 1].push_back(b);
    }
  }
  return fastest_rate(sets_, source, solver);
}

void BlockedTable::clear() {
  const std::size_t size = std::size_t{1} << low_.size();
  const auto task = [&](std::size_t block) {
    for (std::size_t s = 0; s < slices(); ++s) {
      std::fill_n(kappa(s) + block * size, size, Line{});
      std::fill_n(moment(s) + block * size, size, Line{});
    }
  };
  job_.parallel_for(blocks_->size(), static_cast<double>(stride_ * slices() * sizeof(Line)),
                    std::cref(task));
}

void BlockedTable::write(std::size_t entry, std::span<const Samples> values) const {
  for (std::size_t s = 0; s < slices(); ++s) {
    std::copy_n(slice_of(values.data(), s), Line{}.size(), moment(s)[entry].begin());
  }
}

std::span<const Samples> BlockedTable::read(std::size_t set) {
  for (std::size_t s = 0; s < slices(); ++s) {
    const Line& line = moment(s)[entry_of_[set]];
    std::copy(line.begin(), line.end(), slice_of(scratch_.data(), s));
  }
  return scratch_;
}

}  // namespace hawkes_cumulants::detail
