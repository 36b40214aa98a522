#include "hawkes_cumulants/spikes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>

#include "estimators/record.hpp"
#include "model/checks.hpp"
#include "model/model.hpp"
#include "runtime/job.hpp"
#include "runtime/message.hpp"
#include "simulation/observer.hpp"
#include "simulation/parts.hpp"

namespace hawkes_cumulants {

using detail::require;
using detail::sampling::slack_of;

struct Spikes::Data {
  std::vector<Trains> trials;
  double start;
  double until;
  detail::Labels labels;
  std::optional<double> resolution;
  std::vector<Trains> marks;
};

namespace {

/// Whether the times rise from `start` to `until`. It has no branch, since most trains do.
bool is_in_order(const std::vector<double>& train, double start, double until) {
  bool rising = true;
  for (const double time : train) rising &= std::exchange(start, time) <= time;
  return rising && start <= until;
}

/// Moves each time to the nearest multiple of the step, but none out of the record.
void move_to_grid(std::vector<double>& train, double step, double start, double until) {
  // 3 / 10 is the 0.3 that a user writes, and 3 * 0.1 is not.
  const double rate = std::round(1 / step);
  const bool divides = std::abs(rate * step - 1) < 1e-12;
  constexpr double kMostSteps = 0x1p50;  // Past it, rounding could move a time by a step.
  const double slack = slack_of(step);
  for (double& time : train) {
    const double steps = std::nearbyint(time / step);
    if (!(std::abs(steps) < kMostSteps)) continue;
    const double nearest = divides ? steps / rate : steps * step;
    if (std::max(time, nearest) >= start - slack && std::min(time, nearest) <= until + slack) {
      time = std::clamp(nearest, start, until);
    }
  }
}

void check_marks(const std::vector<Trains>& marks, const std::vector<Trains>& trials) {
  require(marks.size() == trials.size(), "marks has ", marks.size(),
          " entries, but must have one for each of the ", trials.size(), " trials");
  for (std::size_t trial = 0; trial < trials.size(); ++trial) {
    require(marks[trial].size() == trials[trial].size(), "marks[", trial, "] has ",
            marks[trial].size(), " entries, but must have a list for each of the ",
            trials[trial].size(), " trains");
    for (std::size_t i = 0; i < trials[trial].size(); ++i) {
      const auto& own = marks[trial][i];
      require(own.size() == trials[trial][i].size(), "marks[", trial, "][", i, "] has ", own.size(),
              " entries, but must have one for each of the ", trials[trial][i].size(), " times");
      for (std::size_t k = 0; k < own.size(); ++k) {
        require(own[k] >= 0 && std::isfinite(own[k]), "marks[", trial, "][", i, "][", k, "] is ",
                own[k], ", but must be non-negative and finite");
      }
    }
  }
}

void check_recorded(const Spikes& spikes, const Observable& x) {
  // An end may have passed through a float. On a late clock that would excuse minutes, so it never
  // excuses more than a millionth of the record.
  const auto slack = [&](double end) {
    const double rounding = std::numeric_limits<float>::epsilon() * std::abs(end);
    return slack_of(spikes.resolution()) +
           std::min(rounding, 1e-6 * (spikes.until() - spikes.start()));
  };
  const double first = spikes.start() - slack(spikes.start());
  const double last = spikes.until() + slack(spikes.until());
  for (const auto& term : terms_of(x)) {
    for (const double time : *term.times) {
      require(time >= first && time <= last, "x is read at time ", time,
              ", but the spikes are known only from start, ", spikes.start(), ", to until, ",
              spikes.until());
    }
  }
}

}  // namespace

Spikes::Spikes(std::vector<Trains> trials, double until, double start,
               std::vector<std::string> labels, std::optional<double> resolution,
               std::vector<Trains> marks) {
  require(std::isfinite(start), "start is ", start, ", but must be finite");
  require(std::isfinite(until) && until >= start, "until is ", until,
          ", but must be finite and no earlier than start, ", start);
  if (resolution) {
    detail::checked(*resolution, detail::Range::positive, "resolution");
    require(*resolution - slack_of(resolution) <= until - start || until == start, "resolution is ",
            *resolution,
            ", but must be the sampling step, and so no longer than the record: for a rate, pass 1 "
            "/ rate");
  }
  require(!trials.empty(), "there is no trial, but there must be at least one");
  const std::size_t size = trials[0].size();
  require(size > 0, "trial 0 has no train, but must have one for each neuron, silent or not");
  detail::Labels names(size, std::move(labels));
  if (!marks.empty()) check_marks(marks, trials);
  std::vector<double> no_marks;
  for (std::size_t trial = 0; trial < trials.size(); ++trial) {
    require(trials[trial].size() == size, "trial ", trial, " has ", trials[trial].size(),
            " trains, but must have ", size, " as the first has; a silent neuron has an empty one");
    for (std::size_t i = 0; i < size; ++i) {
      auto& train = trials[trial][i];
      if (resolution) move_to_grid(train, *resolution, start, until);
      if (is_in_order(train, start, until)) continue;
      const auto name = names.names().empty() ? detail::text(i) : "'" + names.names()[i] + "'";
      for (const double time : train) {
        require(time >= start && time <= until, "neuron ", name, " has a spike at ", time,
                " in the trial at position ", trial, ", but spikes must lie between start, ", start,
                ", and until, ", until);
      }
      detail::sort_train(train, marks.empty() ? no_marks : marks[trial][i]);
    }
  }
  data_ = std::make_shared<const Data>(
      Data{std::move(trials), start, until, std::move(names), resolution, std::move(marks)});
}

std::size_t Spikes::trials() const { return data_->trials.size(); }
std::size_t Spikes::size() const { return data_->trials[0].size(); }
double Spikes::start() const { return data_->start; }
double Spikes::until() const { return data_->until; }
const std::vector<std::string>& Spikes::labels() const { return data_->labels.names(); }
std::optional<double> Spikes::resolution() const { return data_->resolution; }
std::size_t Spikes::position(const Neuron& neuron) const { return data_->labels.position(neuron); }

const Trains& Spikes::operator[](std::size_t trial) const {
  if (trial < trials()) return data_->trials[trial];
  throw std::out_of_range(detail::message("trial is ", trial, ", but must be below ", trials()));
}

bool Spikes::has_marks() const { return !data_->marks.empty(); }

const Trains& Spikes::marks(std::size_t trial) const {
  static const Trains kNone;
  (*this)[trial];  // Checks that there is such a trial.
  return has_marks() ? data_->marks[trial] : kNone;
}

bool Spikes::operator==(const Spikes& other) const {
  return start() == other.start() && until() == other.until() && labels() == other.labels() &&
         resolution() == other.resolution() && data_->trials == other.data_->trials &&
         data_->marks == other.data_->marks;
}

Matrix Spikes::observe(const Observable& x, const Options& options) const {
  return read(x, nullptr, options);
}

Matrix Spikes::observe(const Observable& x, const Hawkes& model, const Options& options) const {
  detail::check_same_neurons(size(), labels(), model.size(), model.labels());
  return read(x, &data_of(model), options);
}

Matrix Spikes::read(const Observable& x, const detail::Model* model, const Options& options) const {
  detail::Job job(options);
  check_recorded(*this, x);
  const auto locate = [&](const Neuron& neuron) {
    const auto* label = std::get_if<std::string>(&neuron.id());
    const bool only_model_knows =
        label != nullptr && model != nullptr && !model->network->labels.names().empty() &&
        std::find(labels().begin(), labels().end(), *label) == labels().end();
    return (only_model_knows ? model->network->labels : data_->labels).position(neuron);
  };
  const detail::sampling::Observer observer(
      {x}, locate, model, {.start = start(), .slack = slack_of(resolution())}, job);
  const std::size_t points = observer.points();
  const auto count = static_cast<double>(trials());
  job.require_memory(count * static_cast<double>(points) * sizeof(double), "observing the trials");

  const std::vector<Trains> factors = detail::sampling::weigh(*this, observer.weighings(), job);
  const Trains no_factors;
  std::vector<double> values(trials() * points);
  const auto read_part = [&](std::size_t index) {
    const auto [first, end] = detail::sampling::part_of(trials(), index);
    std::vector<double> workspace;
    for (std::size_t trial = first; trial < end; ++trial) {
      job.poll();
      const auto row = observer.read(data_->trials[trial],
                                     factors.empty() ? no_factors : factors[trial], workspace, job);
      std::copy(row.begin(), row.end(), values.data() + trial * points);
    }
  };
  job.parallel_for(detail::sampling::part_count(trials()), count * observer.work(), read_part,
                   true);
  return {trials(), points, std::move(values)};
}

}  // namespace hawkes_cumulants
