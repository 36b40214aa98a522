/// The mean rate r solves r = ν + γ ∗ r: the first-order table, forward in time and transposed.
#include "recursion/mean_rate.hpp"

#include <algorithm>
#include <stdexcept>

#include "hawkes_cumulants/errors.hpp"
#include "recursion/cumulant_table.hpp"
#include "recursion/drive_source.hpp"
#include "recursion/observed.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kTolerance = 1e-7;

/// Whether a bound shows, in one pass over the weights, that no rate can fall below 0: inhibition
/// takes away less than the baseline even if every rate is as high as excitation could make it.
bool is_surely_positive(const Model& model, const Drive& drive) {
  if (!drive.is_constant()) return false;
  std::vector<double> excitation(model.size());
  std::vector<double> inhibition(model.size());
  for (const Channel& channel : model.network->channels) {
    if (!is_exponential(channel.shape)) return false;
    for (std::size_t i = 0; i < model.size(); ++i) {
      double positive = 0;
      double sum = 0;
      channel.weights.for_each_input(i, [&](std::size_t, double weight) {
        positive += std::max(weight, 0.0);
        sum += weight;
      });
      excitation[i] += positive / channel.shape.decay;
      inhibition[i] += (positive - sum) / channel.shape.decay;
    }
  }
  const double gain = *std::max_element(excitation.begin(), excitation.end());
  for (std::size_t i = 0; i < model.size(); ++i) {
    if (!(gain < 1 && inhibition[i] * drive.peak() <= drive.constant()[i] * (1 - gain)))
      return false;
  }
  return true;
}

/// Ends the sweep at the first rate that is below 0 by more than its error.
class NegativeRateFinder final : public Reader {
 public:
  explicit NegativeRateFinder(const CumulantTable& table) : table_(table) {}

  double excess(const Panel& /*panel*/, const Misfit& misfit) override {
    return misfit.within.pointwise / kTolerance;
  }

  bool read(const Panel& /*panel*/, const Misfit& /*misfit*/) override {
    static const Samples at_end = interpolation_weights(1);
    const std::span<const Samples> rates = table_.moment(1);
    found = std::any_of(rates.begin(), rates.end(), [](const Samples& rate) {
      const double lowest =
          std::min(*std::min_element(rate.begin(), rate.end()), dot(at_end, rate));
      return lowest < -kNegligible && -lowest > 10 * (tail(rate) + kTolerance * magnitude(rate));
    });
    return !found;
  }

  bool found = false;

 private:
  const CumulantTable& table_;
};

}  // namespace

bool has_negative_mean_rate(const Model& model, const Drive& drive, double latest, Job& job) {
  if (!model.network->inhibitory) return false;
  if (model.regime == Regime::stationary) {
    const auto [lowest, highest] =
        std::minmax_element(model.stationary_rates.begin(), model.stationary_rates.end());
    return *lowest < -1e-13 * *highest;
  }
  if (!(latest > model.start) || is_surely_positive(model, drive)) return false;

  const double horizon = latest - model.start;
  const auto response = make_response(*model.network, {horizon, 1, true}, job);
  const Multisets one({1}, 1);
  CumulantTable table(one, 1, model.size(), job);
  DriveSource source(drive);
  NegativeRateFinder finder(table);
  try {
    sweep(source, table, *response, finder, horizon, {kTolerance}, job);
  } catch (const std::overflow_error&) {  // NOLINT(bugprone-empty-catch)
    // Rates that the observables do not depend on have exploded, without turning negative.
  }
  return finder.found;
}

}  // namespace hawkes_cumulants::detail
