/// In a long window every cluster counts whole, so time drops out of the recursion:
///
///     M_S = (f_S + R_S) + Gᵀ M_S,    cumulant(S) = Σ_j (f_S + R_S)(j) · r_j.
#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <utility>

#include "combinatorics/multisets.hpp"
#include "hawkes_cumulants/longrun.hpp"
#include "longrun/limit.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "stability/resolvent.hpp"
#include "stability/stability.hpp"

namespace hawkes_cumulants {
namespace detail::longrun {
namespace {

constexpr double kTaskWork = 2e5;    // Multiplications.
constexpr double kUsualPasses = 20;  // Over the weights, in one solve.

struct Value {
  double value;
  double error;
};

/// Each solve magnifies the error of G by about the number of generations in a large cluster.
double magnification_of(const Resolvent& resolvent, std::size_t size) {
  std::vector<double> sizes(size, 1.0);
  const auto solve = [&] {
    resolvent.solve(sizes);
    return std::abs(std::ranges::max(sizes, {}, [](double x) { return std::abs(x); }));
  };
  const double once = solve();
  return 2 + solve() / once;
}

/// The joint cumulants κ_S(j) and moments M_S(j) of some neurons' counts in a cluster of j.
class ClusterCounts {
 public:
  /// The k-th of the neurons is repeated up to limits[k] times.
  ClusterCounts(const Limit& limit, std::vector<std::size_t> neurons,
                std::vector<std::size_t> limits, std::size_t order, Job& job)
      : limit_(limit),
        model_(limit.split(neurons, limits, order, job)),
        size_(model_->size()),
        job_(job),
        neurons_(std::move(neurons)),
        sets_(affordable(std::move(limits), order), order),
        top_(sets_.first_of_size(order)),
        kappa_(top_ * size_),
        moment_(top_ * size_),
        integrated_(sets_.size() - top_),
        branching_(branching_of(*limit.model.network)) {
    const Resolvent resolvent(transposed(branching_.matrix), job);
    const double solve_work = kUsualPasses * static_cast<double>(branching_.matrix.values().size());
    for (std::size_t n = 1; n < order; ++n) {
      for_each_source(n, solve_work, [&](std::size_t set, std::span<const double> source) {
        const std::span<double> moment(&moment_[set * size_], size_);
        std::ranges::for_each(source, check_range);
        solve(resolvent, source, moment);
        for (std::size_t j = 0; j < size_; ++j) {
          kappa_[set * size_ + j] = n == 1 ? moment[j] : moment[j] - source[j];
        }
      });
    }
    magnified_ = static_cast<double>(2 * order - 1) * magnification_of(resolvent, limit.size());
    const double rounding =
        magnified_ * (kEpsilon + branching_.error) + (model_->atoms ? model_->atoms->error : 0);
    for_each_source(order, 0, [&](std::size_t set, std::span<const double> source) {
      Value sum{0, 0};
      for (std::size_t j = 0; j < size_; ++j) {
        sum.value += source[j] * model_->stationary_rates[j];
        sum.error += std::abs(source[j] * model_->stationary_rates[j]);
      }
      integrated_[set - top_] = {sum.value, rounding * sum.error};
    });
  }

  [[nodiscard]] const Multisets& sets() const { return sets_; }

  /// The integrated cumulants of these multisets, which are of the highest order.
  [[nodiscard]] Result result(std::span<const std::uint32_t> sets,
                              std::vector<std::size_t> shape) const {
    Result result = limit_.blank(std::move(shape));
    for (std::size_t k = 0; k < sets.size(); ++k) {
      result.values[k] = integrated_[sets[k] - top_].value;
      result.errors[k] = integrated_[sets[k] - top_].error;
    }
    return branching_.checked(finished(std::move(result)), magnified_);
  }

 private:
  std::vector<std::size_t> affordable(std::vector<std::size_t> limits, std::size_t order) {
    const auto row = static_cast<double>(16 * size_ + 4 * limits.size());
    job_.require_memory(
        row * Multisets::count(limits, order - 1) + 28 * Multisets::count(limits, order),
        message("order ", order, " of ", limits.size(), " distinct neurons"));
    return limits;
  }

  /// M = source + Gᵀ M. Under marks, that is solved for the mean over each neuron's atoms.
  void solve(const Resolvent& resolvent, std::span<const double> source,
             std::span<double> moment) const {
    std::ranges::copy(source, moment.begin());
    if (!model_->atoms) return resolvent.solve(moment);
    const Atoms& atoms = *model_->atoms;
    std::vector<double> given(limit_.size());
    for (std::size_t a = 0; a < size_; ++a)
      given[atoms.owners[a]] += atoms.probabilities[a] * source[a];
    std::vector<double> mean = given;
    resolvent.solve(mean);
    for (std::size_t a = 0; a < size_; ++a) {
      moment[a] += atoms.gains[a] * (mean[atoms.owners[a]] - given[atoms.owners[a]]);
    }
  }

  /// Calls use(S, f_S + R_S) for each multiset of one order, on the job's threads.
  template <class Use>
  void for_each_source(std::size_t order, double work_of_use, const Use& use) {
    const std::size_t first = sets_.first_of_size(order);
    const std::size_t end = sets_.first_of_size(order + 1);
    std::vector<Split> splits;
    const double work =
        work_of_use + static_cast<double>((sets_.splits(first, splits).size() + 1) * size_);
    const auto each = static_cast<std::size_t>(kTaskWork / work) + 1;
    const auto task = [&](std::size_t k) {
      job_.poll();
      std::vector<Split> workspace;
      std::vector<double> source(size_);
      for (std::size_t set = first + k * each; set < std::min(end, first + (k + 1) * each); ++set) {
        std::ranges::fill(source, 0);
        if (order == 1) {
          const auto [first_atom, end_atom] = atoms_of(*model_, neurons_[set - 1]);
          std::fill(source.begin() + first_atom, source.begin() + end_atom, 1);
        }
        for (const auto [block, rest, ways] : sets_.splits(set, workspace)) {
          for (std::size_t j = 0; j < size_; ++j) {
            source[j] += ways * kappa_[block * size_ + j] * moment_[rest * size_ + j];
          }
        }
        use(set, source);
      }
    };
    const auto all = static_cast<double>(sets_.size());
    const Job::Stage stage(job_, static_cast<double>(first) / all, static_cast<double>(end) / all);
    job_.parallel_for((end - first + each - 1) / each, work * static_cast<double>(end - first),
                      std::cref(task), true);
  }

  const Limit& limit_;
  const SplitModel model_;
  const std::size_t size_;  ///< Its neurons, or atoms.
  Job& job_;
  std::vector<std::size_t> neurons_;
  Multisets sets_;
  std::size_t top_;            ///< The first multiset of the highest order, which needs no solve.
  std::vector<double> kappa_;  ///< [set][neuron]
  std::vector<double> moment_;
  std::vector<Value> integrated_;
  Branching branching_;
  double magnified_ = 0;  ///< The error of the branching matrix, in the results.
};

}  // namespace
}  // namespace detail::longrun

using detail::Resolvent;
using detail::longrun::ClusterCounts;
using detail::longrun::finished;
using detail::longrun::Limit;

Result stationary_rates(const Hawkes& model, const Options& options) {
  detail::Job job(options);
  const Limit limit(model, job);
  const detail::Branching branching = detail::branching_of(*limit.model.network);
  const double magnified =
      detail::longrun::magnification_of(Resolvent(branching.matrix, job), limit.size());
  const double rounding = magnified * (detail::kEpsilon + branching.error);
  Result result = limit.blank({limit.size()});
  for (std::size_t i = 0; i < limit.size(); ++i) {
    result.values[i] = limit.rates()[i];
    result.errors[i] = rounding * std::abs(limit.rates()[i]);
  }
  return branching.checked(finished(std::move(result)), magnified);
}

Result integrated_cumulant(const Hawkes& model, const std::vector<Neuron>& neurons,
                           const Options& options) {
  detail::require(!neurons.empty(), "neurons is empty, but must hold at least one");
  std::map<std::size_t, std::size_t> repeats;
  for (const Neuron& neuron : neurons) ++repeats[data_of(model).network->labels.position(neuron)];
  std::vector<std::size_t> distinct;
  std::vector<std::size_t> limits;
  for (const auto& [neuron, count] : repeats) {
    distinct.push_back(neuron);
    limits.push_back(count);
  }
  detail::Job job(options);
  const Limit limit(model, job);
  const ClusterCounts counts(limit, std::move(distinct), std::move(limits), neurons.size(), job);
  return counts.result({{counts.sets().first_of_size(neurons.size())}}, {1});
}

Result integrated_cumulant_tensor(const Hawkes& model, int order, const Options& options) {
  detail::require(order >= 1, "order is ", order, ", but must be at least 1");
  if (order == 1) return stationary_rates(model, options);
  const auto axes = static_cast<std::size_t>(order);
  const std::size_t size = model.size();
  detail::Job job(options);
  job.require_memory(24 * std::pow(static_cast<double>(size), order),
                     detail::message("a tensor of order ", order, " of ", size, " neurons"));
  const Limit limit(model, job);
  std::vector<std::size_t> neurons(size);
  std::iota(neurons.begin(), neurons.end(), 0);
  const ClusterCounts counts(limit, std::move(neurons), std::vector(size, axes), axes, job);

  std::vector<std::uint32_t> sets{0};  // Of each entry, as the tensor gains its axes.
  for (std::size_t axis = 0; axis < axes; ++axis) {
    std::vector<std::uint32_t> longer(sets.size() * size);
    for (std::size_t k = 0; k < longer.size(); ++k)
      longer[k] = counts.sets().with(sets[k / size], k % size);
    sets = std::move(longer);
  }
  return counts.result(sets, std::vector(axes, size));
}

}  // namespace hawkes_cumulants
