/// The mean rate r solves r = ν + γ ∗ r: the first-order table, forward in time and transposed.
#include "sources/mean_rate.hpp"

#include <algorithm>
#include <stdexcept>

#include "hawkes_cumulants/errors.hpp"
#include "recursion/cumulant_table.hpp"
#include "sources/immigrant_source.hpp"
#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kTolerance = 1e-7;

/// Whether a bound shows, in one pass over the weights, that no rate can fall below 0: inhibition
/// takes away less than the baseline even if every rate is as high as excitation could make it.
bool is_surely_positive(const Model& model, const ImmigrantIntensity& immigrants) {
  if (!immigrants.is_constant()) return false;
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
    if (!(gain < 1 && inhibition[i] * immigrants.peak() <= immigrants.constant()[i] * (1 - gain)))
      return false;
  }
  return true;
}

/// Reads the rates of a forward sweep.
class RateReader : public Reader {
 public:
  void run(const Model& model, const ImmigrantIntensity& immigrants, double horizon,
           double tolerance, Job& job) {
    const auto solver = make_solver(*model.network, {horizon, 1, true}, job);
    const Multisets one({1}, 1);
    CumulantTable table(one, 1, model.size(), job);
    rates_ = table.moment(1);
    ImmigrantSource source(immigrants);
    const Job::Stage aside(job, 0, 0);
    sweep(source, table, *solver, *this, horizon, {tolerance}, job);
    rounding_ = solver->rounding();
  }

 protected:
  [[nodiscard]] std::span<const Samples> rates() const { return rates_; }
  [[nodiscard]] double rounding() const { return rounding_; }

 private:
  std::span<const Samples> rates_;
  double rounding_ = 0;
};

/// Ends the sweep at the first rate that is below 0 by more than its error.
class NegativeRateFinder final : public RateReader {
 public:
  double excess(const Panel& /*panel*/, const LocalError& local_error) override {
    return local_error.within.pointwise / kTolerance;
  }

  bool read(const Panel& /*panel*/, const LocalError& /*local_error*/) override {
    static const Samples at_end = interpolation_weights(1);
    found = std::any_of(rates().begin(), rates().end(), [](const Samples& rate) {
      const double lowest =
          std::min(*std::min_element(rate.begin(), rate.end()), dot(at_end, rate));
      return lowest < -kNegligible && -lowest > 10 * (tail(rate) + kTolerance * magnitude(rate));
    });
    return !found;
  }

  bool found = false;
};

/// Keeps the rates, each to its own size. A neuron far from the immigrant intensity starts as a
/// high power of the time, which no panel resolves: so the first is too short to matter at the next
/// time observed.
class RateRecorder final : public RateReader {
 public:
  RateRecorder(const Model& model, const std::vector<double>& times, double tolerance, Job& job)
      : model_(model),
        times_(times),
        tolerance_(tolerance),
        job_(job),
        profile_{.edges = {0}, .samples = {}, .width = model.size()} {}

  [[nodiscard]] double first_length(Time interval_start) const override {
    const auto next = std::partition_point(times_.begin(), times_.end() - 1, [&](double time) {
      return time - model_.start <= interval_start;
    });
    return static_cast<double>(*next - model_.start - interval_start) / 32;
  }

  double excess(const Panel& panel, const LocalError& local_error) override {
    // Under inhibition, a rate near 0 is a difference that has no digits of its own.
    const double share = panel.offset == 0 || model_.network->inhibitory ? 1e-3 : 0;
    const double floor = share * fit(rates()).end / static_cast<double>(rates().size());
    error_ = local_error.carried.pointwise;
    for (const Samples& rate : rates()) {
      error_ = std::max(error_, tail(rate) / (magnitude(rate) + floor + 1e20 * kNegligible));
    }
    return error_ / tolerance_;
  }

  bool read(const Panel& panel, const LocalError& local_error) override {
    const auto end = static_cast<double>(panel.last ? panel.interval_end : -panel.short_of(0));
    if (end <= profile_.edges.back()) return true;
    job_.require_memory(static_cast<double>(2 * profile_.samples.size() * sizeof(Samples)),
                        "the mean rate");
    profile_.edges.push_back(end);
    profile_.samples.insert(profile_.samples.end(), rates().begin(), rates().end());
    carried_ += local_error.carried.integrated;
    profile_.error = std::max(profile_.error, error_);
    return true;
  }

  Piecewise finish(double drive_error) {
    profile_.error += carried_ + rounding() + drive_error;
    return std::move(profile_);
  }

 private:
  const Model& model_;
  const std::vector<double>& times_;
  double tolerance_;
  Job& job_;
  Piecewise profile_;
  double error_ = 0;
  double carried_ = 0;
};

}  // namespace

ImmigrantIntensity mean_rate(const Model& model, const ImmigrantIntensity& immigrants,
                             const std::vector<double>& times, Job& job) {
  if (model.regime == Regime::stationary) return {model.stationary_rates, {}};
  const double tolerance = std::max(job.rtol() / 100, 3e-14);
  const double horizon = times.empty() ? 0 : times.back() - model.start;
  RateRecorder recorder(model, times, tolerance, job);
  if (horizon > 0) recorder.run(model, immigrants, horizon, tolerance, job);
  return {std::vector<double>(model.size()), recorder.finish(immigrants.error())};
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

  NegativeRateFinder finder;
  try {
    finder.run(model, immigrants, latest - model.start, kTolerance, job);
  } catch (const std::overflow_error&) {  // NOLINT(bugprone-empty-catch)
    // Rates that the observables do not depend on have exploded, without turning negative.
  }
  return finder.found;
}

}  // namespace hawkes_cumulants::detail
