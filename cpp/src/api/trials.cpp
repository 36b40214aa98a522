/// New trials from old ones: Spikes::cut, split and select.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "estimators/record.hpp"
#include "hawkes_cumulants/spikes.hpp"
#include "model/checks.hpp"
#include "runtime/job.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::require;
using detail::sampling::Record;

void require_room_for(const Spikes& source, double trials, std::size_t size, double spikes,
                      detail::Job& job) {
  const double trains = trials * static_cast<double>(size + 1);
  const double bytes = trains * detail::sampling::kBytesPerTrain + spikes * sizeof(double);
  job.require_memory(source.has_marks() ? 2 * bytes : bytes,
                     detail::message("making ", detail::roughly(trials), " trials"));
}

/// The marks of a part of a train, which `times` points into.
std::vector<double> marks_of(const Spikes& spikes, std::size_t trial, std::size_t neuron,
                             std::span<const double> times) {
  const auto first =
      spikes.marks(trial)[neuron].begin() + (times.data() - spikes[trial][neuron].data());
  return {first, first + std::ssize(times)};
}

/// A trial that is made of part of another.
struct Excerpt {
  double start;
  double until;
  double slack;

  /// The time of a spike that came so long after the new time 0. One on an edge is exactly on it.
  [[nodiscard]] double time_of(double lag) const {
    if (lag >= until - slack) return until;
    if (lag <= start + slack) return start;
    return std::abs(lag) <= slack ? 0 : lag;
  }

  /// Spikes stay on their grid only if each new time 0 lies on it.
  [[nodiscard]] std::optional<double> grid_from(const std::vector<double>& origins,
                                                std::optional<double> step) const {
    const auto is_on_grid = [&](double time) {
      return std::abs(std::remainder(time, *step)) <= slack;
    };
    const bool stays = step && *step - detail::sampling::slack_of(step) <= until - start &&
                       std::all_of(origins.begin(), origins.end(), is_on_grid);
    return stays ? step : std::nullopt;
  }
};

/// Windows are neighbours if any two are less than their own length apart.
bool are_neighbours(std::vector<double> events, double length) {
  std::sort(events.begin(), events.end());
  const auto are_close = [&](double a, double b) { return b - a < 2 * length; };
  return std::adjacent_find(events.begin(), events.end(), are_close) != events.end();
}

std::vector<std::size_t> all_up_to(std::size_t count) {
  std::vector<std::size_t> positions(count);
  std::iota(positions.begin(), positions.end(), std::size_t{0});
  return positions;
}

}  // namespace

const detail::Provenance& provenance_of(const Spikes& spikes) {
  static const detail::Provenance kNone;
  return spikes.provenance_ ? *spikes.provenance_ : kNone;
}

Spikes with_provenance(Spikes spikes, detail::Provenance provenance) {
  spikes.provenance_ = std::make_shared<const detail::Provenance>(std::move(provenance));
  return spikes;
}

Spikes Spikes::cut(const std::vector<double>& events, double until, double start,
                   const Options& options) const {
  detail::Job job(options);
  require(trials() == 1, "there are ", trials(),
          " trials, but cut needs one long trial: select it first");
  require(!events.empty(), "events is empty, but must hold at least one time");
  detail::check_each(events, detail::Range::finite, "events");
  detail::checked(start, detail::Range::finite, "start");
  require(std::isfinite(until) && until >= start, "until is ", until,
          ", but must be finite and no earlier than start, ", start);
  const Excerpt window{start, until, Record(*this).slack};
  const auto within = [&](const std::vector<double>& train, double event) {
    const auto first = std::partition_point(train.begin(), train.end(), [&](double time) {
      return time - event < start - window.slack;
    });
    const auto end = std::partition_point(
        first, train.end(), [&](double time) { return time - event <= until + window.slack; });
    return std::span(first, end);
  };

  const Trains& whole = (*this)[0];
  double spikes = 0;
  for (std::size_t k = 0; k < events.size(); ++k) {
    const double event = events[k];
    require(this->start() - event <= start + window.slack &&
                this->until() - event >= until - window.slack,
            "events[", k, "] is ", event, ", so its window runs from ", event + start, " to ",
            event + until, ", but must lie in the recording, from ", this->start(), " to ",
            this->until(), ": drop that event, or shorten the window");
    for (const auto& train : whole) spikes += static_cast<double>(within(train, event).size());
    job.poll();
  }
  require_room_for(*this, static_cast<double>(events.size()), size(), spikes, job);

  std::vector<Trains> made(events.size(), Trains(size()));
  std::vector<Trains> made_marks(has_marks() ? events.size() : 0, Trains(size()));
  for (std::size_t k = 0; k < events.size(); ++k) {
    for (std::size_t i = 0; i < size(); ++i) {
      const auto times = within(whole[i], events[k]);
      made[k][i].reserve(times.size());
      for (const double time : times) made[k][i].push_back(window.time_of(time - events[k]));
      if (has_marks()) made_marks[k][i] = marks_of(*this, 0, i, times);
    }
    job.advance(static_cast<double>(k) / static_cast<double>(events.size()));
  }
  detail::Provenance provenance;
  if (are_neighbours(events, until - start)) provenance.ranks = detail::sampling::ranks_of(events);
  return with_provenance(Spikes(std::move(made), until, start, labels(),
                                window.grid_from(events, resolution()), std::move(made_marks)),
                         std::move(provenance));
}

Spikes Spikes::split(double length, const Options& options) const {
  detail::Job job(options);
  const Record record(*this);
  detail::checked(length, detail::Range::positive, "length");
  require(length <= record.length + record.slack, "length is ", length,
          ", but must be no longer than the recording, from ", record.begin, " to ", until());
  require(length > 2 * record.slack, "length is ", length, ", but must be above ", 2 * record.slack,
          ", within which the times of these spikes cannot be told apart");
  const double fitting = std::max(std::floor((record.length + record.slack) / length), 1.0);
  double spikes = 0;
  for (std::size_t trial = 0; trial < trials(); ++trial) {
    for (const auto& train : (*this)[trial]) spikes += static_cast<double>(train.size());
  }
  require_room_for(*this, fitting * static_cast<double>(trials()), size(), spikes, job);

  const auto pieces = static_cast<std::size_t>(fitting);
  const Excerpt piece{0, length, record.slack};
  const auto edge = [&](std::size_t k) { return static_cast<double>(k) * length; };
  const auto places = detail::sampling::places_in_time(*this);
  const bool has_neighbours = pieces > 1 || !provenance_of(*this).ranks.empty();
  std::vector<Trains> made;
  made.reserve(trials() * pieces);
  std::vector<Trains> made_marks(has_marks() ? trials() * pieces : 0);
  detail::Provenance provenance;
  std::vector<std::span<const double>> rests(size());
  for (std::size_t trial = 0; trial < trials(); ++trial) {
    for (std::size_t i = 0; i < size(); ++i) rests[i] = record.part_of((*this)[trial][i]);
    for (std::size_t k = 0; k < pieces; ++k) {
      Trains& trains = made.emplace_back();
      trains.reserve(size());
      for (std::size_t i = 0; i < size(); ++i) {
        auto& rest = rests[i];
        const auto end = std::find_if(rest.begin(), rest.end(), [&](double time) {
          return time - record.begin > edge(k + 1) + record.slack;
        });
        for (double& time : trains.emplace_back(rest.begin(), end)) {
          time = piece.time_of(time - record.begin - edge(k));
        }
        if (has_marks()) {
          made_marks[made.size() - 1].push_back(marks_of(*this, trial, i, {rest.begin(), end}));
        }
        rest = {end, rest.end()};
      }
      if (has_neighbours) provenance.ranks.push_back(places[trial] * pieces + k);
      job.advance(static_cast<double>(made.size()) / static_cast<double>(trials() * pieces));
    }
  }
  std::vector<double> origins(pieces);
  for (std::size_t k = 0; k < pieces; ++k) origins[k] = record.begin + edge(k);
  return with_provenance(Spikes(std::move(made), length, 0, labels(),
                                piece.grid_from(origins, resolution()), std::move(made_marks)),
                         std::move(provenance));
}

Spikes Spikes::select(const std::optional<std::vector<std::size_t>>& trials,
                      const std::optional<std::vector<Neuron>>& neurons,
                      const Options& options) const {
  detail::Job job(options);
  const auto chosen = trials ? *trials : all_up_to(this->trials());
  auto positions = all_up_to(neurons ? neurons->size() : size());
  require(!chosen.empty(), "trials chooses none, but there must be at least one trial");
  require(!positions.empty(), "neurons chooses none, but there must be at least one neuron");
  std::vector<std::string> names;
  for (std::size_t& i : positions) {
    if (neurons) i = position((*neurons)[i]);
    if (!labels().empty()) names.push_back(labels()[i]);
  }
  double spikes = 0;
  for (const std::size_t trial : chosen) {
    for (const std::size_t i : positions) spikes += static_cast<double>((*this)[trial][i].size());
  }
  require_room_for(*this, static_cast<double>(chosen.size()), positions.size(), spikes, job);

  const detail::Provenance& own = provenance_of(*this);
  detail::Provenance provenance{.burn_in = own.burn_in};
  const auto chosen_of = [&](const Trains& all) {
    Trains trains;
    trains.reserve(positions.size());
    for (const std::size_t i : positions) trains.push_back(all[i]);
    return trains;
  };
  std::vector<Trains> made;
  std::vector<Trains> made_marks;
  for (const std::size_t trial : chosen) {
    made.push_back(chosen_of((*this)[trial]));
    if (has_marks()) made_marks.push_back(chosen_of(marks(trial)));
    if (trial < own.ranks.size()) provenance.ranks.push_back(own.ranks[trial]);
    job.advance(static_cast<double>(made.size()) / static_cast<double>(chosen.size()));
  }
  return with_provenance(Spikes(std::move(made), until(), start(), std::move(names), resolution(),
                                std::move(made_marks)),
                         std::move(provenance));
}

}  // namespace hawkes_cumulants
