/// The mean rate r solves r = ν + γ ∗ r: the first-order table, forward in time and transposed.
#include "recursion/mean_rate.hpp"

#include <algorithm>
#include <iterator>
#include <stdexcept>

#include "recursion/cumulant_table.hpp"
#include "sources/immigrant_source.hpp"
#include "sources/observed.hpp"
#include "sweep/trajectory.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kSignTolerance = 1e-7;  // Enough to tell whether a rate is negative.
constexpr int kBoundingPasses = 4;       // They cost a small part of one step.

/// The most that each neuron's input can be raised and lowered, by rates between 0 and these.
struct Swing {
  std::vector<double> up;
  std::vector<double> down;
};

Swing swing_of(const Network& network, std::span<const double> rates) {
  Swing swing{std::vector<double>(rates.size()), std::vector<double>(rates.size())};
  for (const Channel& channel : network.channels) {
    for (std::size_t i = 0; i < rates.size(); ++i) {
      double positive = 0;
      double sum = 0;
      channel.weights.for_each_input(i, [&](std::size_t j, double weight) {
        positive += std::max(weight, 0.0) * rates[j];
        sum += weight * rates[j];
      });
      swing.up[i] += positive / channel.shape.decay;
      swing.down[i] += (positive - sum) / channel.shape.decay;
    }
  }
  return swing;
}

/// Whether a bound shows, in a few passes over the weights, that no rate can fall below 0:
/// inhibition takes away less than the baseline even if every rate is as high as excitation could
/// make it. Each pass lowers those highest rates, by Jacobi's iteration.
bool is_surely_positive(const Model& model, const ImmigrantIntensity& immigrants) {
  const auto has_states = [](const Channel& channel) { return is_exponential(channel.shape); };
  if (!immigrants.is_constant() || !std::ranges::all_of(model.network->channels, has_states)) {
    return false;
  }
  std::vector<double> baseline(model.network->size);
  for (std::size_t i = 0; i < baseline.size(); ++i) baseline[i] = model.baseline_before(i, 0);
  std::vector<double> highest(baseline.size(), 1.0);
  Swing swing = swing_of(*model.network, highest);
  const double gain = std::ranges::max(swing.up);
  if (!(gain < 1)) return false;
  double unit = immigrants.peak() / (1 - gain);  // Of the first swing.
  for (int pass = 1;; ++pass, unit = 1) {
    const auto is_covered = [&](double down, double own) { return unit * down <= own; };
    if (std::ranges::equal(swing.down, baseline, is_covered)) return true;
    if (pass == kBoundingPasses) return false;
    for (std::size_t i = 0; i < highest.size(); ++i) {
      highest[i] = baseline[i] + unit * swing.up[i];
    }
    swing = swing_of(*model.network, highest);
  }
}

/// Runs and reads a forward sweep of the rates.
class RateReader : public Reader {
 public:
  RateReader(const Model& model, double tolerance, Job& job)
      : model_(model),
        job_(job),
        table_(one_, 1, model.size(), job),
        control_(Norm::pointwise, {tolerance}) {}

  /// Returns the relative error.
  double run(const ImmigrantIntensity& immigrants, double horizon) {
    const auto solver = make_solver(model_, {horizon, 1, true}, job_);
    ImmigrantSource source(immigrants, 0, immigrants.breakpoints());
    const Job::Stage aside(job_, 0, 0);
    sweep(source, table_, *solver, control_, *this, horizon, job_);
    ErrorEstimate estimate{1, control_.truncation(), rounding_};
    control_.complete(estimate);
    return estimate.error() + immigrants.error();
  }

 protected:
  [[nodiscard]] std::span<const Samples> rates() const { return table_.moment(1); }

  const Model& model_;
  Job& job_;
  Multisets one_{{1}, 1};
  CumulantTable table_;
  ErrorControl control_;
  double rounding_ = 0;  ///< The worst on any step.
};

/// Ends the sweep at the first rate that is below 0 by more than its error.
class NegativeRateFinder final : public RateReader {
 public:
  using RateReader::RateReader;

  Sensitivity weigh(const Panel& /*panel*/, const LocalError& error) override {
    return {error.within.pointwise, 0};
  }

  Rest read(const Panel& /*panel*/) override {
    const double error = kSignTolerance + control_.rounding(1);
    found = std::ranges::any_of(rates(), [&](const Samples& rate) {
      const double lowest = std::min(std::ranges::min(rate), dot(panel_rule().at_end, rate));
      return lowest < -kNegligible && -lowest > 10 * (tail(rate) + error * magnitude(rate));
    });
    return found ? Rest::nothing : Rest::matters;
  }

  bool found = false;
};

/// Keeps the rates, each to its own size. A neuron far from the immigrants starts as a high power
/// of the time, which no step resolves: so the first is too short to matter at the next time
/// observed.
class RateRecorder final : public RateReader {
 public:
  RateRecorder(const Model& model, const std::vector<double>& times, double tolerance, Job& job)
      : RateReader(model, tolerance, job),
        times_(times),
        trajectory_(model.size(), {"the mean rate", 0, 2}, job) {}

  [[nodiscard]] double initial_step(Time interval_start) const override {
    const auto ahead = [&](double time) { return Time::sum(time, -model_.start) - interval_start; };
    return ahead(*std::partition_point(times_.begin(), times_.end() - 1,
                                       [&](double time) { return ahead(time) <= 0; }))
               .high /
           32;
  }

  Sensitivity weigh(const Panel& panel, const LocalError& error) override {
    const bool has_faint = panel.offset == 0 || model_.network->inhibitory;
    const auto [own, noise] = control_.by_neuron(1, rates(), has_faint ? kFaintNeuron : 0);
    noise_ = std::max(noise, control_.rounding(1));
    carried_ = error.carried.integral;
    return {own};
  }

  Rest read(const Panel& panel) override {
    std::ranges::copy(rates(), trajectory_.append(panel).begin());
    rounding_ = std::max(rounding_, noise_);
    profile_.error += carried_;
    return Rest::matters;
  }

  /// The rates up to a horizon, without the steps that are too short for a double to tell apart.
  Piecewise record(const ImmigrantIntensity& immigrants, double horizon) && {
    if (horizon > 0) profile_.error += run(immigrants, horizon);
    for (std::size_t step = 0; step < trajectory_.steps(); ++step) {
      if (trajectory_.edges()[step + 1].high <= profile_.edges.back()) continue;
      profile_.edges.push_back(trajectory_.edges()[step + 1].high);
      std::ranges::copy(trajectory_.values(step), std::back_inserter(profile_.samples));
    }
    return std::move(profile_);
  }

 private:
  const std::vector<double>& times_;
  Trajectory trajectory_;
  Piecewise profile_{.edges = {0}, .samples = {}, .width = model_.size()};
  double noise_ = 0;  ///< Both are of the step being tried.
  double carried_ = 0;
};

}  // namespace

ImmigrantIntensity mean_rate(const Model& model, const ImmigrantIntensity& immigrants,
                             const std::vector<double>& times, Job& job) {
  if (model.regime == Regime::stationary) return {model.stationary_rates, {}};
  const double tolerance = job.rtol() / 100;  // Most of it is left to the integrals.
  const double horizon = times.empty() ? 0 : times.back() - model.start;

  return {std::vector<double>(model.size()),
          RateRecorder(model, times, tolerance, job).record(immigrants, horizon)};
}

bool has_negative_mean_rate(const Model& model, const ImmigrantIntensity& immigrants, double latest,
                            Job& job) {
  if (!model.network->inhibitory) return false;
  if (model.regime == Regime::stationary) {
    const auto [lowest, highest] =
        std::minmax_element(model.stationary_rates.begin(), model.stationary_rates.end());
    return *lowest < -1e-13 * *highest;
  }
  if (!(latest > model.start) || is_surely_positive(model, immigrants)) return false;

  NegativeRateFinder finder(model, kSignTolerance, job);
  try {
    finder.run(immigrants, latest - model.start);
  } catch (const std::overflow_error&) {  // NOLINT(bugprone-empty-catch)
    // Rates that the observables do not depend on have exploded, without turning negative.
  }
  return finder.found;
}

}  // namespace hawkes_cumulants::detail
