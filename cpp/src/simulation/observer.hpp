#pragma once

#include <compare>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/spikes.hpp"
#include "model/model.hpp"
#include "simulation/train_filter.hpp"
#include "simulation/weighing.hpp"

namespace hawkes_cumulants::detail::sampling {

/// How the trains keep time.
struct Timing {
  double start;       ///< No spike comes before this.
  double origin = 0;  ///< The observables' time at the trains' 0.
  double slack = 0;   ///< Times that differ by no more are the same.
};

/// Reads observables off spike trains. What several terms have in common is computed once, and so
/// are observables that are equal.
class Observer {
 public:
  using Locate = std::function<std::size_t(const Neuron&)>;

  /// The model, which only an Intensity needs, may be null.
  Observer(const std::vector<Observable>& observables, const Locate& locate, const Model* model,
           Timing timing, Job& job);

  [[nodiscard]] std::size_t points() const { return points_; }

  /// For each observable, its number among the distinct ones.
  [[nodiscard]] const std::vector<std::size_t>& rows() const { return rows_; }

  /// How often each distinct observable was listed.
  [[nodiscard]] std::vector<int> multiplicities() const;

  /// The distinct ways in which spikes count other than once.
  [[nodiscard]] const std::vector<Weighing>& weighings() const { return weighings_; }

  /// About how many multiplications a reading takes.
  [[nodiscard]] double work() const;

  /// Reads once a model's known spikes, with which every train will begin, and from then on passes
  /// over them.
  void take_as_known(const Model& model, Job& job);

  /// The values, as [distinct observable][point]. They lie in `workspace`, which is resized.
  /// `factors` has a list for each weighing, with an entry for each spike that is not known.
  std::span<const double> read(const Trains& trains, std::span<const std::vector<double>> factors,
                               std::vector<double>& workspace, Job& job) const;

 private:
  class Builder;

  struct Use {
    std::size_t row;
    double scale;
  };

  /// One filter on one neuron's spikes.
  struct Reading {
    std::size_t filter;
    std::size_t neuron;
    std::size_t weighing;  ///< From 1; or 0 if each spike counts once.

    auto operator<=>(const Reading&) const = default;
  };

  /// A reading, and the observables that it adds to.
  struct Probe : Reading {
    std::vector<Use> uses;
    std::size_t known = 0;  ///< So many of its first spikes are in the constants.
  };

  std::size_t points_;
  std::vector<std::size_t> rows_;
  std::vector<TrainFilter> filters_;
  std::vector<Weighing> weighings_;
  std::vector<Probe> probes_;
  std::vector<double> constants_;  ///< Laid out as the values.
};

/// The first and the last time at which any of the observables is read, and 0 if none is.
struct Interval {
  double first;
  double last;
};
Interval times_read(const std::vector<Observable>& observables);

}  // namespace hawkes_cumulants::detail::sampling
