#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "combinatorics/subset_convolution.hpp"
#include "recursion/integrands.hpp"
#include "runtime/buffer.hpp"

namespace hawkes_cumulants::detail {

/// The memo of CumulantTable, arranged for many distinct observables.
///
/// Up to twelve observables that occur once are the low bits of an entry's number, and the multiset
/// of the others is its block. Most of the sum over partitions is then a subset convolution of
/// whole blocks, which is cut into slices of eight values for the caches and the threads.
class BlockedTable final : public Integrands {
 public:
  /// Whether the multisets can be so arranged, and are enough to gain by it.
  static bool suits(const Multisets& sets);

  BlockedTable(const Multisets& sets, std::size_t first_wanted, std::size_t neurons, Job& job);

  [[nodiscard]] std::size_t entries() const override { return sets_.size(); }
  double enter(const Source& source, const VolterraSolver& solver) override;
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                  ErrorControl& control) override;

  [[nodiscard]] std::size_t integrands() const override { return sets_.size() - first_wanted_; }
  std::span<const Samples> integrand(std::size_t k) override { return read(first_wanted_ + k); }
  [[nodiscard]] std::size_t entry_of(std::size_t k) const override {
    return entry_of_[first_wanted_ + k];
  }
  [[nodiscard]] std::size_t roots() const override { return sets_.limits().size(); }
  [[nodiscard]] std::size_t root(std::size_t k) const override { return entry_of_[k + 1]; }
  [[nodiscard]] std::size_t order() const override { return sets_.order(); }

 private:
  class Finisher;

  /// One slice of all entries. A neuron has two.
  [[nodiscard]] Line* kappa(std::size_t slice) const { return &lines_[slice * stride_]; }
  [[nodiscard]] Line* moment(std::size_t slice) const { return kappa(slices() + slice); }
  [[nodiscard]] std::size_t slices() const { return 2 * neurons_; }

  void write(std::size_t entry, std::span<const Samples> values) const;
  std::span<const Samples> read(std::size_t set);
  void sum_over_other_blocks(std::size_t block, std::size_t slice) const;
  /// Solves the 2^bits entries from `first` on. If that is one observable alone, it is `single`.
  LocalError finish(const Panel& panel, const Source& source, VolterraSolver& solver,
                    ErrorControl& control, std::size_t first, std::size_t bits,
                    std::optional<std::size_t> single) const;
  void clear();

  const Multisets& sets_;
  std::size_t first_wanted_;
  std::size_t neurons_;
  Job& job_;

  std::vector<std::size_t> low_;   ///< The observable of each bit,
  std::vector<std::size_t> high_;  ///< and of each element of the blocks.
  std::optional<Multisets> blocks_;
  std::vector<std::uint32_t> entry_of_;  ///< For each of the multisets.

  std::size_t stride_;
  Buffer<Line> lines_;  ///< The slices of κ, and then those of M.
  std::vector<Samples> scratch_;

  std::vector<char> begun_;  ///< For each observable. Entries of the others are 0.
  std::size_t begun_bits_ = 0;
  std::vector<std::vector<std::uint32_t>> begun_blocks_;  ///< By size, from 1.
};

}  // namespace hawkes_cumulants::detail
