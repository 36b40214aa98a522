#include "recursion/blocked_table.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

#include "recursion/cumulant_table.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kLeastSingles = 6;
constexpr std::size_t kLeastEntries = 512;
constexpr std::size_t kUsualBits = 8;
constexpr std::size_t kMostBits = 12;      // Three blocks of a slice then fill the second cache.
constexpr std::size_t kManyBlocks = 64;    // Enough to keep the threads busy.
constexpr std::size_t kLeafBits = 5;       // So few are finished entry by entry.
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

/// Finishes the entries of one multiset H with each subset L of the low bits, once all products are
/// in whose first block does not hold all of H. The rest are κ(H, T) · M(∅, L∖T).
class BlockedTable::Finisher {
 public:
  Finisher(const BlockedTable& table, const Panel& panel, const Source& source,
           VolterraSolver& solver, ErrorControl& control)
      : table_(table), panel_(panel), source_(source), solver_(solver), control_(control) {}

  /// H is at entry `first`. If it is one observable alone, that is `single`.
  LocalError run(std::size_t first, std::size_t bits, std::optional<std::size_t> single) {
    const std::size_t widest = std::size_t{1} << (kLeafBits - 1);
    sources_.reserve(widest * table_.neurons_);
    solved_.reserve(widest * table_.neurons_);
    finish(first, bits, single);
    return error_;
  }

 private:
  /// The subsets without the highest bit come first, and feed those with it.
  void finish(std::size_t first, std::size_t bits, std::optional<std::size_t> single) {
    if (!error_.is_solved()) return;
    if (bits <= kLeafBits) {
      table_.job_.poll();
      for (std::size_t size = 0; size <= bits; ++size) finish_leaf(first, bits, size, single);
      return;
    }
    const std::size_t bit = std::size_t{1} << (bits - 1);
    finish(first, bits - 1, single);
    if ((bit & table_.begun_bits_) == 0) return;
    for (std::size_t s = 0; s < table_.slices(); ++s) {
      Line* moment = table_.moment(s);
      convolve({table_.kappa(s) + first, moment + bit, moment + first + bit, 1, table_.begun_bits_},
               bits - 1);
    }
    finish(first + bit, bits - 1, std::nullopt);
  }

  /// The equations of CumulantTable::fill, for the subsets of one size.
  void finish_leaf(std::size_t first, std::size_t bits, std::size_t size,
                   std::optional<std::size_t> single) {
    const std::size_t neurons = table_.neurons_;
    batch_.clear();
    for (std::size_t subset = 0; subset < std::size_t{1} << bits; ++subset) {
      if (kSizes[subset] != size || (subset & table_.begun_bits_) != subset) continue;
      sum_products(first, subset, &sources_[batch_.size() * neurons]);
      batch_.push_back(static_cast<std::uint32_t>(first + subset));
    }
    if (batch_.empty()) return;
    const bool fed = size == 0 && single.has_value();
    std::array<Forcing, std::size_t{1} << (kLeafBits - 1)> forcings;
    for (std::size_t e = 0; e < batch_.size(); ++e) {
      const std::span<Samples> forcing(&sources_[e * neurons], neurons);
      const auto [one, rest] = factors_of(batch_[e]);
      forcings[e] = fed ? source_.evaluate(*single, panel_, forcing)
                        : control_.product(batch_[e], one, rest, forcing);
    }

    std::copy_n(sources_.data(), batch_.size() * neurons, solved_.data());
    if (!solver_.solve(batch_, {solved_.data(), batch_.size() * neurons})) {
      error_ = LocalError::of(kInfinity);
      return;
    }
    for (std::size_t e = 0; e < batch_.size(); ++e) {
      store(batch_[e], &sources_[e * neurons], &solved_[e * neurons], fed);
      error_.include(control_.measure(batch_[e], {&sources_[e * neurons], neurons}, forcings[e],
                                      solver_.report(batch_[e])));
    }
  }

  /// Two earlier entries that make up this one: its lowest bit and the rest, if it has any bit.
  [[nodiscard]] std::pair<std::size_t, std::size_t> factors_of(std::size_t entry) const {
    const std::size_t bits = table_.low_.size();
    const std::size_t lowest = std::size_t{1} << std::countr_zero(entry);
    if (lowest >> bits == 0) return {lowest, entry - lowest};
    const Multisets& blocks = *table_.blocks_;
    return {std::size_t{blocks.pivot(entry >> bits) + 1} << bits,
            std::size_t{blocks.parent(entry >> bits)} << bits};
  }

  void sum_products(std::size_t first, std::size_t subset, Samples* sums) const {
    vectorised([&]<class S>(S) {
      constexpr std::size_t kVectors = kNodes / S::kLanes;
      const std::size_t stride = table_.stride_;
      const auto at = [&](const Line* line, std::size_t v) {
        return &line[v * S::kLanes / line->size() * stride][v * S::kLanes % line->size()];
      };
      for (std::size_t j = 0; j < table_.neurons_; ++j) {
        const Line* kappa = table_.kappa(2 * j) + first;
        const Line* moment = table_.moment(2 * j);
        typename S::Vector sum[kVectors];  // NOLINT(*-avoid-c-arrays)
        for (std::size_t v = 0; v < kVectors; ++v) sum[v] = *S::at(at(moment + first + subset, v));
        for (std::size_t rest = subset; rest != 0; rest = (rest - 1) & subset) {
          for (std::size_t v = 0; v < kVectors; ++v) {
            sum[v] += *S::at(at(kappa + (subset - rest), v)) * *S::at(at(moment + rest, v));
          }
        }
        for (std::size_t v = 0; v < kVectors; ++v) S::at(sums[j].data())[v] = sum[v];
      }
    });
  }

  /// Turns the source into M, and keeps M and κ in the table.
  void store(std::size_t entry, Samples* source, const Samples* solved, bool fed) const {
    const Samples* kappa = fed ? source : solved;
    vectorised([&]<class S>(S) {
      for (std::size_t s = 0; s < table_.slices(); ++s) {
        for (std::size_t v = 0; v < Line{}.size() / S::kLanes; ++v) {
          S::at(slice_of(source, s))[v] += S::at(slice_of(solved, s))[v];
          S::at(table_.moment(s)[entry].data())[v] = S::at(slice_of(source, s))[v];
          S::at(table_.kappa(s)[entry].data())[v] = S::at(slice_of(kappa, s))[v];
        }
      }
    });
  }

  static constexpr auto kSizes = [] {
    std::array<std::uint8_t, std::size_t{1} << kLeafBits> sizes{};
    for (std::size_t s = 0; s < sizes.size(); ++s)
      sizes[s] = static_cast<std::uint8_t>(std::popcount(s));
    return sizes;
  }();

  const BlockedTable& table_;
  const Panel& panel_;
  const Source& source_;
  VolterraSolver& solver_;
  ErrorControl& control_;
  std::vector<std::uint32_t> batch_;
  Buffer<Samples> sources_;
  Buffer<Samples> solved_;
  LocalError error_;
};

LocalError BlockedTable::fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                              ErrorControl& control) {
  LocalError error;
  // In the empty multiset's block, each bit in turn is the pivot of the subsets below it.
  for (std::size_t k = 0; k < low_.size(); ++k) {
    const std::size_t bit = std::size_t{1} << k;
    if ((bit & begun_bits_) == 0) continue;
    for (std::size_t s = 0; s < slices(); ++s) std::fill_n(moment(s) + bit, bit, Line{});
    error.include(Finisher(*this, panel, source, solver, control).run(bit, k, low_[k]));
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
    const auto finish = [&](std::size_t k) {
      std::optional<std::size_t> single;
      if (blocks_->parent(blocks[k]) == 0) single = high_[blocks_->pivot(blocks[k])];
      errors[k] =
          Finisher(*this, panel, source, solver, control).run(blocks[k] << bits, bits, single);
    };
    job_.parallel_for(count, finishing * static_cast<double>(count), std::cref(finish));
    for (const LocalError& part : errors) error.include(part);
  }
  return error;
}

void BlockedTable::sum_over_other_blocks(std::size_t block, std::size_t slice) const {
  const std::size_t bits = low_.size();
  Line* sum = moment(slice) + (block << bits);
  std::fill_n(sum, std::size_t{1} << bits, Line{});
  std::vector<Split> workspace;
  for (const Split& split : blocks_->splits(block, workspace)) {
    if (bits > kUsualBits) job_.poll();
    convolve({kappa(slice) + (std::size_t{split.block} << bits),
              moment(slice) + (std::size_t{split.rest} << bits), sum, split.ways, begun_bits_},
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
      kappa_(stride_ * slices()),
      moment_(stride_ * slices()),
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
  job_.parallel_for(blocks_->size(), static_cast<double>(kappa_.size() * sizeof(Line)),
                    std::cref(task));
}

std::span<const Samples> BlockedTable::read(std::size_t set) {
  for (std::size_t s = 0; s < slices(); ++s) {
    const Line& line = moment(s)[entry_of_[set]];
    std::copy(line.begin(), line.end(), slice_of(scratch_.data(), s));
  }
  return scratch_;
}

}  // namespace hawkes_cumulants::detail
