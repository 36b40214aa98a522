/// How many times each spike counts in a signal. A user's function may be called only on the job's
/// own thread, so all that calls one here does so before any trial is read.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"
#include "model/marks/quantiles.hpp"
#include "runtime/job.hpp"
#include "simulation/marking.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The factor of each spike of one neuron: a weighting of its mark, its gain, or their product.
struct Weighing {
  std::size_t neuron;
  std::optional<Weighting> weighting;
  std::shared_ptr<const MarkLaw> gain_under;  ///< Null if the gain does not count.

  [[nodiscard]] std::vector<double> operator()(std::span<const double> marks) const;
};

/// The factors of recorded spikes, as [trial][weighing][spike]; nothing if there is no weighing.
/// Throws std::invalid_argument if there is one, and the spikes have no marks.
std::vector<Trains> weigh(const Spikes& spikes, std::span<const Weighing> weighings, Job& job);

/// The mean of gain times weighting, under a law that may be null.
double mean_factor(const MarkLaw* law, const Weighting& weighting, Job& job);

/// The factors of simulated spikes, for any thread. Each function is tabulated at the values of a
/// finite law, and otherwise as polynomials of the log odds.
class WeighingTables {
 public:
  /// The weighings must outlive this.
  WeighingTables(std::span<const Weighing> weighings, const Model& model);

  /// Sets factors[weighing][k] for the trial's spikes that are not known.
  void weigh(const Trial& trial, Trains& factors) const;

 private:
  struct Table {
    std::vector<double> at_values;
    OfLogOdds curve;
    const MarkLaw* law;

    Table(const MarkLaw* own, const Weighting& weighting);
    double operator()(double draw) const;
  };

  std::span<const Weighing> weighings_;
  std::vector<std::shared_ptr<const Table>> tables_;  ///< Null where there is no function.
  std::vector<std::size_t> known_;                    ///< For each neuron.
};

}  // namespace hawkes_cumulants::detail::sampling
