#include "recursion/cumulant_table.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kKeptSplits = 1 << 19;
constexpr double kTaskWork = 2e5;  // Multiplications.

void add(std::span<Samples> sums, std::span<const Samples> terms) {
  vectorised([&]<class S>(S) {
    const std::size_t vectors = sums.size() * kNodes / S::kLanes;
    for (std::size_t v = 0; v < vectors; ++v) S::at(sums[0].data())[v] += S::at(terms[0].data())[v];
  });
}

}  // namespace

/// Proposition 2.1. With R_S the sum over the partitions of S into two or more blocks of Π κ_block,
///
///     M_S = κ_S + R_S,    κ_S = f_S + Γ M_S,
///
/// where f_S is 0 unless S is one observable, and then R_S is 0. So M_S = (f_S + R_S) + Γ M_S.
LocalError CumulantTable::fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                               ErrorControl& control) {
  LocalError error;
  for (const Run& run : runs_) {
    if (run.order > 1) sum_over_partitions(run);  // M ← R
    for_each(run, [&](std::size_t set) {
      const std::size_t pivot = sets_.pivot(set);
      forcings_[set] = run.order == 1
                           ? source.evaluate(pivot, panel, moment(set))  // M ← f
                           : control.product(set, sets_.parent(set), pivot + 1, moment(set));
      if (run.order > 1 && control.has_cancelled(set)) {
        std::vector<Split> workspace;
        control.tighten(forcings_[set], splits_of(set, workspace), moment(set));
      }
      std::ranges::copy(moment(set), kappa(set).begin());
    });

    if (!solver.solve({&numbers_[run.first], run.count}, kappa(run.first, run.count))) {  // κ ← Γ M
      return LocalError::of(kInfinity);
    }

    for_each(run, [&](std::size_t set) {
      add(moment(set), kappa(set));                                            // M ← f + R + Γ M
      if (run.order == 1) std::ranges::copy(moment(set), kappa(set).begin());  // κ ← f + Γ M
      error.include(control.measure(set, moment(set), forcings_[set], solver.report(set)));
    });
  }
  return error;
}

/// R_S = Σ κ_T · M_{S∖T}, over the first blocks T: those that hold one fixed element of S.
void CumulantTable::sum_products(std::size_t set, std::span<const Split> splits) const {
  vectorised([&]<class S>(S) {
    constexpr std::size_t kVectors = kNodes / S::kLanes;
    for (std::size_t j = 0; j < neurons_; ++j) {
      typename S::Vector sums[kVectors] = {};  // NOLINT(*-avoid-c-arrays)
      for (const Split& split : splits) {
        const auto* block = S::at(kappa_[split.block * neurons_ + j].data());
        const auto* rest = S::at(moment_[split.rest * neurons_ + j].data());
        for (std::size_t v = 0; v < kVectors; ++v) sums[v] += split.ways * block[v] * rest[v];
      }
      for (std::size_t v = 0; v < kVectors; ++v) S::at(moment(set)[j].data())[v] = sums[v];
    }
  });
}

std::span<const Split> CumulantTable::splits_of(std::size_t set,
                                                std::vector<Split>& workspace) const {
  if (first_split_.empty()) return sets_.splits(set, workspace);
  return {&splits_[first_split_[set]], first_split_[set + 1] - first_split_[set]};
}

void CumulantTable::sum_over_partitions(const Run& run) {
  std::vector<Split> workspace;
  const auto work = static_cast<double>(splits_of(run.first, workspace).size() * neurons_ * kNodes);
  const auto each = static_cast<std::size_t>(kTaskWork / work) + 1;
  const auto task = [&](std::size_t k) {
    std::vector<Split> own_workspace;
    for (std::size_t n = k * each; n < std::min<std::size_t>((k + 1) * each, run.count); ++n) {
      sum_products(run.first + n, splits_of(run.first + n, own_workspace));
    }
  };
  if (run.count <= each && work < kTaskWork) return task(0);
  job_.poll();
  job_.parallel_for((run.count + each - 1) / each, work * run.count, std::cref(task));
}

CumulantTable::CumulantTable(const Multisets& sets, std::size_t first_wanted, std::size_t neurons,
                             Job& job)
    : sets_(sets),
      first_wanted_(first_wanted),
      neurons_(neurons),
      job_(job),
      kappa_(sets.size() * neurons),
      moment_(sets.size() * neurons),
      numbers_(sets.size()),
      forcings_(sets.size()),
      live_(sets.size(), 1) {
  std::iota(numbers_.begin(), numbers_.end(), 0);
  const double splits = Multisets::count_splits(sets.limits(), sets.order());
  if (splits > kKeptSplits) return;
  splits_.reserve(static_cast<std::size_t>(splits) * 2);
  first_split_.assign(sets.size() + 1, 0);
  std::vector<Split> workspace;
  for (std::size_t set = sets.first_of_size(2); set < sets.size(); ++set) {
    const auto own = sets.splits(set, workspace);
    splits_.insert(splits_.end(), own.begin(), own.end());
    first_split_[set + 1] = splits_.size();
  }
}

double CumulantTable::enter(const Source& source, const VolterraSolver& solver) {
  runs_.clear();
  for (std::size_t order = 1; order <= sets_.order(); ++order) {
    const std::uint32_t first = sets_.first_of_size(order);
    for (std::uint32_t set = first; set < sets_.first_of_size(order + 1); ++set) {
      const bool live = live_[sets_.parent(set)] != 0 && source.has_begun(sets_.pivot(set));
      if (!live && live_[set] != 0) {
        std::fill_n(kappa(set).begin(), neurons_, Samples{});
        std::fill_n(moment(set).begin(), neurons_, Samples{});
      }
      live_[set] = live ? 1 : 0;
      if (live && (set == first || live_[set - 1] == 0)) runs_.push_back({set, 0, order});
      if (live) ++runs_.back().count;
    }
  }
  return fastest_rate(sets_, source, solver);
}

double fastest_rate(const Multisets& sets, const Source& source, const VolterraSolver& solver) {
  double sum = 0;
  double most = 0;
  for (std::size_t k = 0; k < sets.limits().size(); ++k) {
    if (!source.has_begun(k)) continue;
    const double rate = std::max(source.rate(k), solver.rate());
    sum += static_cast<double>(sets.limits()[k]) * rate;
    most = std::max(most, rate);
  }
  // A lone observable counts twice, as its error is that of two polynomials' product.
  return std::max(2 * most, std::min(sum, static_cast<double>(sets.order()) * most));
}

}  // namespace hawkes_cumulants::detail
