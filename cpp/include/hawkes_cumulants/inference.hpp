/// How likely a recording is under a model, and the most likely model.
///
/// Rates are clipped at 0, as the simulator's are. No spike precedes the start of a recording, and
/// the baseline holds from there, even before time 0. A spike sees only strictly earlier ones.
/// Spikes before `since`, by default the start, are history only; those from it on are scored.
/// Recordings in a list may differ in length. All must list the model's neurons in its order. A
/// stationary model counts as the one that it came from, and a forecast or a cluster is refused.
///
/// Marks are taken as given: of their law only the exponent counts, which makes each spike's gain.
/// The spikes must have marks if a gain depends on them.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/options.hpp"
#include "hawkes_cumulants/spikes.hpp"

namespace hawkes_cumulants {

/// Σ log λ − ∫ λ over neurons and trials. It is −∞ if a spike falls where the rate is 0.
double log_likelihood(const Hawkes& model, const Spikes& spikes, std::optional<double> since = {},
                      const Options& options = {});
double log_likelihood(const Hawkes& model, const std::vector<Spikes>& spikes,
                      std::optional<double> since = {}, const Options& options = {});

/// For each neuron, ∫ λ up to its first scored spike and between the later ones, with trials joined
/// end to end. They are independent and unit exponential if the model is right.
std::vector<std::vector<double>> residuals(const Hawkes& model, const Spikes& spikes,
                                           std::optional<double> since = {},
                                           const Options& options = {});
std::vector<std::vector<double>> residuals(const Hawkes& model, const std::vector<Spikes>& spikes,
                                           std::optional<double> since = {},
                                           const Options& options = {});

/// What a fit may move, and what it maximises.
struct Fitting {
  bool free_weights = true;   ///< Of sparse weights, only the stored ones.
  bool free_baseline = true;  ///< Each neuron gets rates of its own. A custom baseline stays.
  Matrix mask{};              ///< Empty, or 0 at each pair whose weights are kept at 0.
  bool inhibition = false;    ///< Whether weights may be negative. A baseline never may.
  double l1 = 0;              ///< This times the sum of the absolute branching matrix is taken off.
  std::optional<double> since{};
};

/// Numbers laid out as a model's linear parameters.
struct Parameters {
  /// For each kernel of a sum, in the order of Weights::values().
  std::vector<std::vector<double>> weights;
  /// A row for each neuron and a column for each step. Empty for a custom baseline.
  Matrix baseline;
};

struct Fit {
  Hawkes model;
  double log_likelihood;  ///< Without the penalty.
  double aic;             ///< It counts the free parameters, but no weight that `l1` has set to 0.
  Parameters estimates;
  /// From the observed information. NaN where a parameter is fixed or on its bound, and infinite
  /// where the data cannot tell it from others.
  Parameters standard_errors;
};

/// The most likely model with the shapes of `like`, whose weights and rates are a first guess.
/// Each neuron's observed marks become its law, with the exponent of `like`, or 0 if that has no
/// marks at all. A neuron that `like` leaves without a law, among others that have one, gets none.
/// A silent one keeps its law.
///
/// Throws AccuracyError if the likelihood has no maximum or that is not reached; its best() holds
/// the weights of each kernel and then the baseline.
Fit fit(const Spikes& spikes, const Hawkes& like, const Fitting& fitting = {},
        const Options& options = {});
Fit fit(const std::vector<Spikes>& spikes, const Hawkes& like, const Fitting& fitting = {},
        const Options& options = {});

namespace detail {

/// One neuron's part of a Profile.
struct TargetFit {
  std::size_t target = 0;
  std::size_t spikes = 0;     ///< Those that are scored.
  double log_likelihood = 0;  ///< −∞ if no allowed parameters give each spike a positive rate.
  double objective = 0;       ///< That, less the penalty.
  bool converged = true;
  std::size_t passes = 0;  ///< Over its spikes.
  std::size_t free = 0;    ///< The parameters that count in the AIC.

  // These hold places in Profile::values.
  std::vector<std::size_t> unbounded{};  ///< Weights that were stopped on their way to −∞.
  std::vector<std::size_t> places{};     ///< The parameters that are free and off their bounds.
  /// Of `places`, row by row. Of parameters that cannot be told apart, it holds some fixed.
  std::vector<double> covariance{};
};

/// The maximum over the linear parameters at fixed shapes, for a search over the shapes.
struct Profile {
  /// The stored weights of each kernel, and then the baseline as in Parameters.
  std::vector<double> values;
  std::vector<double> errors;  ///< As in Fit.
  std::vector<TargetFit> targets;
};

/// What a search asks of one profile.
struct Scope {
  /// Only these are fitted, or all if there are none; the others keep the numbers of `like`.
  std::vector<std::size_t> targets{};
  bool with_covariance = true;
  /// Empty, or for each recording a `since` of its own.
  std::vector<double> sinces{};
  /// Whether to give up early on a maximum that is hard to reach, as a scan of shapes may.
  bool is_rough = false;
};

Profile profile(const std::vector<Spikes>& spikes, const Hawkes& like, const Fitting& fitting,
                const Scope& scope, const Options& options);

}  // namespace detail
}  // namespace hawkes_cumulants
