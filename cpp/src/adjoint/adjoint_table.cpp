#include "adjoint/adjoint_table.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail::adjoint {

AdjointTable::AdjointTable(const Model& model, const Multisets& sets, std::size_t entries,
                           const Trajectory& moments, Job& job)
    : model_(model),
      sets_(sets),
      moments_(moments),
      job_(job),
      neurons_(model.size()),
      moment_(sets.size() * neurons_),
      density_(entries * neurons_),
      rate_(entries * neurons_),
      numbers_(entries),
      forcings_(entries) {
  std::iota(numbers_.begin(), numbers_.end(), 0);
}

/// A spike is tied to the observables through its own cluster and through the intensity that gave
/// rise to it. With λ_T the joint cumulant of that intensity with T, and M_∅ = 1,
///
///     u_T = Σ_{S ⊆ T} M_S · λ_{T∖S},    λ_T = Γᵀ u_T,    λ_∅ = u_∅ = ν + Γᵀ u_∅.
LocalError AdjointTable::fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                              ErrorControl& control) {
  const std::size_t step = moments_.before(-panel.interval_start);
  step_ = step < moments_.steps() ? std::optional(step) : std::nullopt;
  if (step_) {
    moments_.sample(step, -panel.start(), -panel.end(), moment(1, sets_.size() - 1));
  } else {
    std::ranges::fill(moment(1, sets_.size() - 1), Samples{});
  }

  LocalError error;
  if (model_.regime == Regime::stationary) {
    for (std::size_t j = 0; j < neurons_; ++j) density(0)[j].fill(model_.stationary_rates[j]);
  } else {
    forcings_[0] = source.evaluate(0, panel, density(0));
    error = respond(0, 1, solver, control);
  }
  if (moments_.steps() == 0 || panel.interval_start < -moments_.edges().back()) {
    std::ranges::fill(density(1, entries() - 1), Samples{});
    return error;
  }

  for (std::size_t order = 1; sets_.first_of_size(order) < entries() && error.is_solved();
       ++order) {
    const std::size_t first = sets_.first_of_size(order);
    const std::size_t count = sets_.first_of_size(order + 1) - first;
    sum_over_subsets(first, count);
    // The tape's rounding is part of its polynomials by now, and is counted with the tape.
    for (std::size_t set = first; set < first + count; ++set) {
      forcings_[set] = {static_cast<double>(order + 1) * size_at(kNodes - 1, density(set))};
    }
    error.include(respond(first, count, solver, control));
  }
  return error;
}

/// Takes u as the part of it that is not Γᵀ u, and adds that.
LocalError AdjointTable::respond(std::size_t first, std::size_t count, VolterraSolver& solver,
                                 ErrorControl& control) {
  const std::span<Samples> densities = density(first, count);
  const std::span<Samples> rates = rate(first, count);
  std::ranges::copy(densities, rates.begin());
  if (!solver.solve({&numbers_[first], count}, rates)) return LocalError::of(kInfinity);
  for (std::size_t n = 0; n < rates.size(); ++n) add_scaled(1, rates[n], densities[n]);

  LocalError error;
  for (std::size_t set = first; set < first + count; ++set) {
    error.include(control.measure(set, density(set), forcings_[set], solver.report(set)));
  }
  return error;
}

void AdjointTable::sum_over_subsets(std::size_t first, std::size_t count) {
  const auto work =
      static_cast<double>(2 * sets_.splits(first, workspace_).size() * neurons_ * kNodes * count);
  const auto task = [&](std::size_t k) {
    std::vector<Split> workspace;
    sum_products(first + k, sets_.splits(first + k, workspace));
  };
  if (Job::is_worth_threads(work)) return job_.parallel_for(count, work, std::cref(task));
  for (std::size_t set = first; set < first + count; ++set)
    sum_products(set, sets_.splits(set, workspace_));
}

/// The sum over S but for the empty one. A split stands for S and for T∖S.
void AdjointTable::sum_products(std::size_t set, std::span<const Split> splits) const {
  vectorised([&]<class S>(S) {
    constexpr std::size_t kVectors = kNodes / S::kLanes;
    for (std::size_t j = 0; j < neurons_; ++j) {
      const auto at = [&](const Buffer<Samples>& table, std::size_t of) {
        return S::at(table[of * neurons_ + j].data());
      };
      typename S::Vector sums[kVectors];  // NOLINT(*-avoid-c-arrays)
      for (std::size_t v = 0; v < kVectors; ++v) sums[v] = at(moment_, set)[v] * at(density_, 0)[v];
      for (const Split& split : splits) {
        for (std::size_t v = 0; v < kVectors; ++v) {
          sums[v] += split.ways * (at(moment_, split.block)[v] * at(rate_, split.rest)[v] +
                                   at(moment_, split.rest)[v] * at(rate_, split.block)[v]);
        }
      }
      for (std::size_t v = 0; v < kVectors; ++v) at(density_, set)[v] = sums[v];
    }
  });
}

}  // namespace hawkes_cumulants::detail::adjoint
