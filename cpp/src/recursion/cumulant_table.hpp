#pragma once

#include <cstdint>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "recursion/integrands.hpp"
#include "runtime/buffer.hpp"

namespace hawkes_cumulants::detail {

/// The memo: for each multiset S of the observables, the joint cumulant κ_S(s, j) and the joint
/// moment M_S(s, j) over the cluster that descends from one spike of neuron j.
///
/// It is filled order by order, so that the solver takes many entries in one pass.
class CumulantTable final : public Integrands {
 public:
  /// The integrands are the moments of the multisets from `first_wanted` on.
  CumulantTable(const Multisets& sets, std::size_t first_wanted, std::size_t neurons, Job& job);

  [[nodiscard]] std::size_t entries() const override { return sets_.size(); }
  double enter(const Source& source, const VolterraSolver& solver) override;
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                  ErrorControl& control) override;

  [[nodiscard]] std::size_t integrands() const override { return sets_.size() - first_wanted_; }
  std::span<const Samples> integrand(std::size_t k) override { return moment(first_wanted_ + k); }
  [[nodiscard]] std::size_t entry_of(std::size_t k) const override { return first_wanted_ + k; }
  [[nodiscard]] std::size_t roots() const override { return sets_.limits().size(); }
  [[nodiscard]] std::size_t root(std::size_t k) const override { return k + 1; }
  [[nodiscard]] std::size_t order() const override { return sets_.order(); }

  /// Whether all observables of a multiset have begun. If not, its entries are 0.
  [[nodiscard]] bool has_begun(std::size_t set) const { return live_[set] != 0; }

  /// On the current panel, for each neuron; the next multisets' follow.
  [[nodiscard]] std::span<Samples> kappa(std::size_t set, std::size_t count = 1) const {
    return {&kappa_[set * neurons_], count * neurons_};
  }
  [[nodiscard]] std::span<Samples> moment(std::size_t set, std::size_t count = 1) const {
    return {&moment_[set * neurons_], count * neurons_};
  }

 private:
  /// Neighbouring multisets of one order, all of whose observables have begun. The others are 0.
  struct Run {
    std::uint32_t first;
    std::uint32_t count;
    std::size_t order;
  };

  template <class Visit>
  void for_each(const Run& run, const Visit& visit) const {
    for (std::size_t set = run.first; set < run.first + run.count; ++set) {
      if (neurons_ > 256 || set % 256 == 0) job_.poll();
      visit(set);
    }
  }

  std::span<const Split> splits_of(std::size_t set, std::vector<Split>& workspace) const;
  void sum_over_partitions(const Run& run);
  void sum_products(std::size_t set, std::span<const Split> splits) const;

  const Multisets& sets_;
  std::size_t first_wanted_;
  std::size_t neurons_;
  Job& job_;
  Buffer<Samples> kappa_;
  Buffer<Samples> moment_;
  std::vector<std::uint32_t> numbers_;  ///< 0, 1, 2, …
  std::vector<Forcing> forcings_;
  std::vector<char> live_;
  std::vector<Run> runs_;

  /// The splits of every multiset, one after another, if they are few enough to keep.
  std::vector<Split> splits_;
  std::vector<std::size_t> first_split_;
};

/// The fastest rate at which a product of the observables' cumulants may change.
double fastest_rate(const Multisets& sets, const Source& source, const VolterraSolver& solver);

}  // namespace hawkes_cumulants::detail
