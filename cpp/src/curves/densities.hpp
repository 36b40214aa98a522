/// A cumulant is linear in each observable. With the others, T, held fixed,
///
///     cumulant(T, Y) = Σ_j ∫ f_Y(x, j) u_T(x, j) dx,
///
/// where the cumulant density u_T is the adjoint of T's table, and knows nothing of Y.
///
/// Its error at a time is taken to be at most
///
///     relative error of all steps so far · envelope + rounding · mean + tails of this step,
///
/// where the mean is that of abs(u) over the neurons, and a neuron's envelope is its abs(u) plus a
/// faint share of the mean. The steps are those of both sweeps, each weighted by how much it
/// matters.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "adjoint/adjoint_table.hpp"
#include "curves/cluster_moments.hpp"
#include "curves/populations.hpp"
#include "sources/weight_function.hpp"

namespace hawkes_cumulants::detail {

/// Finds such densities by a backward and a forward sweep. Each takes about so many plain ones.
inline constexpr double kSweepsPerDensity = 4;

class Densities final : private Reader {
 public:
  /// For the `wanted` multisets, which rise, summed over each of the populations. All must outlive
  /// this object, which is made on the job's own thread. `horizon` is the longest sweep, and
  /// `worth` the plain sweeps that one record() saves.
  Densities(Setting& setting, const Multisets& sets, std::span<const std::uint32_t> wanted,
            const Populations& populations, double horizon, double worth);

  /// Each density, with a component for each population and then a bound on the error of each. Its
  /// clock is the opposite of the source's, and reads `start` where the model does. Returns none if
  /// the sweeps fail, or take more steps than they are worth.
  std::vector<WeightFunction> record(ObservedSource& source, Time start, const Reach& reach);

 private:
  /// One density, as [step][component], and the sizes of its terms as [step][population].
  struct Record {
    std::vector<Samples> samples;
    std::vector<Samples> envelopes;
  };

  bool sweep_twice(ObservedSource& source, Time start, const Reach& reach);
  [[nodiscard]] double initial_step(Time interval_start) const override;
  Sensitivity weigh(const Panel& panel, const LocalError& error) override;
  Rest read(const Panel& panel) override;
  void keep(std::size_t set, Record& record) const;
  void add_late_errors(double relative, Record& record) const;

  const Setting& setting_;
  std::span<const std::uint32_t> wanted_;
  const Populations& populations_;
  double worth_;
  std::unique_ptr<VolterraSolver> backward_;
  std::unique_ptr<VolterraSolver> forward_;
  ClusterMoments moments_;
  adjoint::AdjointTable table_;
  ErrorControl control_;

  // Of the sweep that is under way. Errors are relative, and of the steps so far.
  std::vector<Time> transients_;  ///< The breakpoints that are no joints. Rising.
  std::vector<Time> edges_;
  std::vector<std::size_t>
      backward_steps_;                  ///< For each forward one; past the last if none holds it.
  std::vector<double> backward_tails_;  ///< Of that step, likewise.
  std::vector<Record> records_;
  double steps_left_ = 0;
  double truncation_ = 0;
  double backward_truncation_ = 0;
  double backward_rounding_ = 0;
  double tried_truncation_ = 0;
};

}  // namespace hawkes_cumulants::detail
