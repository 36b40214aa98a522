/// The part of the blocked table in which sums and solves take turns.
#include <array>
#include <bit>
#include <utility>

#include "recursion/blocked_table.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kLeafBits = 8;  // So few are finished level by level, in the second cache.
constexpr std::size_t kWidestBatch = 30;  // Ten groups of a level, by three subsets of a size.
static_assert(kGroup == 8 && kLeafBits <= 8, "kWidestBatch follows from these");

/// The number of bits in each small number, for which older processors have no instruction.
constexpr auto kSizes = [] {
  std::array<std::uint8_t, (std::size_t{1} << kLeafBits) / kGroup> sizes{};
  for (std::size_t s = 0; s < sizes.size(); ++s)
    sizes[s] = static_cast<std::uint8_t>(std::popcount(s));
  return sizes;
}();

/// A neuron's value at a node, in the table, given its line in the first of its two slices.
template <class Lines>
auto* node_of(Lines* line, std::size_t stride, std::size_t node) {
  return &line[node / line->size() * stride][node % line->size()];
}

}  // namespace

/// Finishes the entries of one multiset H with each subset L of the low bits, once all products are
/// in whose first block does not hold all of H. The rest are κ(H, T) · M(∅, L∖T).
class BlockedTable::Finisher {
 public:
  Finisher(const BlockedTable& table, const Panel& panel, const Source& source,
           VolterraSolver& solver, ErrorControl& control)
      : table_(table), panel_(panel), source_(source), solver_(solver), control_(control) {}

  LocalError run(std::size_t first, std::size_t bits, std::optional<std::size_t> single) {
    values_.reserve(kWidestBatch * table_.neurons_);
    batch_.reserve(kWidestBatch);
    groups_.reserve(kWidestBatch);
    finish(first, bits, single);
    return error_;
  }

 private:
  /// The subsets without the highest bit come first, and feed those with it.
  void finish(std::size_t first, std::size_t bits, std::optional<std::size_t> single) {
    if (!error_.is_solved()) return;
    if (bits <= kLeafBits) return finish_leaf(first, bits, single);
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

  /// Groups with the same number of bits do not feed each other, and nor do their subsets of one
  /// size. So the solver takes many entries at once.
  void finish_leaf(std::size_t first, std::size_t bits, std::optional<std::size_t> single) {
    const std::size_t begun = table_.begun_bits_ & ((std::size_t{1} << bits) - 1);
    for (std::size_t level = 0; level <= kSizes[begun / kGroup]; ++level) {
      table_.job_.poll();
      groups_.clear();
      for (std::size_t group = 0; group <= begun; group += kGroup) {
        if ((group & begun) == group && kSizes[group / kGroup] == level) groups_.push_back(group);
      }
      for (std::size_t s = 0; level > 0 && s < table_.slices(); ++s) {
        Line* moment = table_.moment(s);
        convolve_earlier({table_.kappa(s) + first, moment, moment + first, 1, begun}, groups_);
      }
      for (std::size_t size = 0; size <= kSizes[begun % kGroup] && error_.is_solved(); ++size) {
        batch_.clear();
        for (std::size_t subset = 0; subset < kGroup; ++subset) {
          if ((subset & begun) != subset || kSizes[subset] != size) continue;
          for (const std::size_t group : groups_) {
            batch_.push_back(static_cast<std::uint32_t>(first + group + subset));
          }
        }
        solve_batch(first, level + size == 0 ? single : std::nullopt);
      }
    }
  }

  /// The equations of CumulantTable::fill.
  void solve_batch(std::size_t first, std::optional<std::size_t> single) {
    const auto values_of = [&](std::size_t e) {
      return std::span(&values_[e * table_.neurons_], table_.neurons_);
    };
    for (std::size_t e = 0; e < batch_.size(); ++e) {
      if (single) {
        forcings_[e] = source_.evaluate(*single, panel_, values_of(e));
        table_.write(batch_[e], values_of(e));
        continue;
      }
      sum_products(batch_[e], (batch_[e] - first) % kGroup, values_of(e).data());
      const auto [one, rest] = factors_of(batch_[e]);
      forcings_[e] = control_.product(batch_[e], one, rest, values_of(e));
    }

    if (!solver_.solve(batch_, {values_.data(), batch_.size() * table_.neurons_})) {
      error_ = LocalError::of(kInfinity);
      return;
    }
    for (std::size_t e = 0; e < batch_.size(); ++e) {
      store(batch_[e], values_of(e).data(), single.has_value());
      error_.include(
          control_.measure(batch_[e], values_of(e), forcings_[e], solver_.report(batch_[e])));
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

  /// Completes an entry's sum in the table, by the terms whose first block is in its own group,
  /// and copies that to `values`.
  void sum_products(std::size_t entry, std::size_t subset, Samples* values) const {
    const std::size_t stride = table_.stride_;
    const std::size_t neurons = table_.neurons_;
    const Line* const kappas = table_.kappa(0) + entry;
    Line* const moments = table_.moment(0);
    vectorised([=]<class S>(S) {
      constexpr std::size_t kVectors = kNodes / S::kLanes;
      for (std::size_t j = 0; j < neurons; ++j) {
        const Line* kappa = kappas + 2 * j * stride;
        Line* moment = moments + 2 * j * stride;
        __builtin_prefetch(kappa, 1);  // For store().
        __builtin_prefetch(kappa + stride, 1);
        typename S::Vector sum[kVectors];  // NOLINT(*-avoid-c-arrays)
        for (std::size_t v = 0; v < kVectors; ++v)
          sum[v] = *S::at(node_of(moment + entry, stride, v * S::kLanes));
        for (std::size_t rest = subset; rest != 0; rest = (rest - 1) & subset) {
          for (std::size_t v = 0; v < kVectors; ++v) {
            sum[v] += *S::at(node_of(kappa - rest, stride, v * S::kLanes)) *
                      *S::at(node_of(moment + rest, stride, v * S::kLanes));
          }
        }
        for (std::size_t v = 0; v < kVectors; ++v) {
          *S::at(node_of(moment + entry, stride, v * S::kLanes)) = sum[v];
          S::at(values[j].data())[v] = sum[v];
        }
      }
    });
  }

  /// With the forcing in the table and Γ M in `values`, leaves M in both, and keeps κ.
  void store(std::size_t entry, Samples* values, bool fed) const {
    const std::size_t stride = table_.stride_;
    const std::size_t neurons = table_.neurons_;
    Line* const kappas = table_.kappa(0) + entry;
    Line* const moments = table_.moment(0) + entry;
    vectorised([=]<class S>(S) {
      for (std::size_t j = 0; j < neurons; ++j) {
        for (std::size_t k = 0; k < kNodes; k += S::kLanes) {
          double* const kept = node_of(moments + 2 * j * stride, stride, k);
          const typename S::Vector fed_back = *S::at(&values[j][k]);
          const typename S::Vector moment = *S::at(kept) + fed_back;
          *S::at(kept) = moment;
          *S::at(&values[j][k]) = moment;
          *S::at(node_of(kappas + 2 * j * stride, stride, k)) = fed ? moment : fed_back;
        }
      }
    });
  }

  const BlockedTable& table_;
  const Panel& panel_;
  const Source& source_;
  VolterraSolver& solver_;
  ErrorControl& control_;
  std::vector<std::size_t> groups_;
  std::vector<std::uint32_t> batch_;
  Buffer<Samples> values_;
  std::array<Forcing, kWidestBatch> forcings_{};
  LocalError error_;
};

LocalError BlockedTable::finish(const Panel& panel, const Source& source, VolterraSolver& solver,
                                ErrorControl& control, std::size_t first, std::size_t bits,
                                std::optional<std::size_t> single) const {
  return Finisher(*this, panel, source, solver, control).run(first, bits, single);
}

}  // namespace hawkes_cumulants::detail
