#include "inference/crossings.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail::inference {

Unclipped Unclipped::whole(const Recording& recording) {
  Unclipped all;
  for (const Window& window : recording.windows()) {
    all.times.insert(all.times.end(), {window.since, window.until});
    all.ends.push_back(all.times.size());
  }
  all.slopes.assign(all.times.size(), kInfinity);
  return all;
}

std::vector<Times> Unclipped::by_trial() const {
  std::vector<Times> trials;
  std::size_t first = 0;
  for (const std::size_t end : ends) {
    trials.push_back(Times(times).subspan(first, end - first));
    first = end;
  }
  return trials;
}

namespace {

std::size_t most_events(const Rate& rate) {
  return rate.arrivals() + rate.spikes().size() * (rate.steps() + 3);
}

}  // namespace

double Crossings::bytes(const Rate& rate) {
  const std::size_t numbers = rate.problem().recording.has_gains() ? 6 : 5;
  return static_cast<double>(most_events(rate) * (sizeof(Event) + numbers * sizeof(double)));
}

Crossings::Crossings(const Rate& rate, Job& job) : rate_(rate), job_(job), input_(rate.features()) {
  events_.reserve(most_events(rate));
  if (rate.problem().recording.has_gains()) gains_.reserve(most_events(rate));
  for (std::size_t trial = 0; trial < rate.spikes().size(); ++trial) add_events(trial);
  const auto decay = input_.only_decay();
  if (!decay) return;
  fading_.resize(padded(events_.size()));
  for (std::size_t k = 1; k < events_.size(); ++k) {
    fading_[k] = std::max(events_[k].time - events_[k - 1].time, 0.0);
  }
  std::array<double, kBlockRows> unused;
  for (std::size_t k = 0; k < fading_.size(); k += unused.size()) {
    const std::size_t count = std::min(unused.size(), fading_.size() - k);
    fade(*decay, &fading_[k], count, &fading_[k], unused.data());
  }
}

void Crossings::add_events(std::size_t trial) {
  const Problem& problem = rate_.problem();
  const Window& window = problem.recording.windows()[trial];
  std::vector<std::size_t> runs{events_.size()};
  events_.push_back({window.since, kSince});
  problem.for_each_step(window.since, window.until, [&](std::size_t step, double) {
    events_.push_back(
        {step == 0 ? window.since : std::max(window.since, problem.step_ends[step - 1]), step});
  });
  for (std::size_t j = 0; j < rate_.features().size(); ++j) {
    runs.push_back(events_.size());
    const Feature& feature = rate_.features()[j];
    if (feature.source == Feature::kNoSource) events_.push_back({window.since, rate_.steps() + j});
    for (const double spike : feature.spikes(problem.recording, trial)) {
      if (spike + feature.delay >= window.until) break;
      events_.push_back({spike + feature.delay, rate_.steps() + j});
    }
  }
  merge_runs(events_, std::move(runs), job_);
  events_.push_back({window.until, kUntil});
  ends_.push_back(events_.size());
  if (!problem.recording.has_gains()) return;
  std::vector<const double*> own(rate_.steps());
  for (const Feature& feature : rate_.features())
    own.push_back(feature.gains(problem.recording, trial));
  merge_gains(events_, std::move(own), gains_);
}

Unclipped& Crossings::find(std::span<const double> parameters, double blur) {
  blur_ = blur;
  found_.excess = 0;
  found_.times.clear();
  found_.slopes.clear();
  found_.ends.clear();
  found_.is_everything = true;
  std::size_t first = 0;
  for (const std::size_t end : ends_) {
    const auto events = std::span(events_).subspan(first, end - first);
    fading_.empty() ? follow(events, parameters) : follow_decay(events, parameters);
    const bool was_everything = found_.is_everything;
    mark(events.back().time, false);
    found_.is_everything = was_everything;
    found_.ends.push_back(found_.times.size());
    first = end;
  }
  return found_;
}

inline void Crossings::mark(double time, bool is_open, double slope) {
  found_.is_everything &= is_open;
  if (is_open == is_open_) return;
  is_open_ = is_open;
  found_.times.push_back(time);
  found_.slopes.push_back(slope);
}

// Between events, baseline + level · exp(−decay · u) can only cross upward, and at a known lag.
void Crossings::follow_decay(std::span<const Event> events, std::span<const double> parameters) {
  const double decay = *input_.only_decay();
  const double* const fading = &fading_[static_cast<std::size_t>(events.data() - events_.data())];
  const std::size_t steps = rate_.steps();
  bool scores = false;
  double baseline = 0;
  double level = 0;
  for (std::size_t k = 0; k + 1 < events.size(); ++k) {
    const auto [now, parameter] = events[k];
    if (parameter == kSince) {
      scores = true;
    } else if (parameter < steps) {
      baseline = parameters[parameter];
    } else {
      level += parameters[parameter] * gain(events[k]);
    }
    const double end = events[k + 1].time;
    const double next = level * fading[k + 1];
    if (scores && end > now) {
      mark(now, baseline + level >= 0);
      if (!is_open_ && baseline + next > 0) {
        mark(std::min(now + std::log(-level / baseline) / decay, end), true, decay * baseline);
      }
    }
    level = next;
    if (k % 65536 == 0) job_.poll();
  }
}

void Crossings::follow(std::span<const Event> events, std::span<const double> parameters) {
  input_.restart(events.front().time);
  bool scores = false;
  double baseline = 0;
  for (const Event& event : events) {
    const auto [time, parameter] = event;
    if (parameter >= rate_.steps() && parameter < kUntil && parameters[parameter] == 0) continue;
    if (scores) search(baseline, time);
    input_.move_to(time);
    if (parameter == kSince) {
      scores = true;
    } else if (parameter < rate_.steps()) {
      baseline = parameters[parameter];
    } else if (parameter != kUntil) {
      input_.add(parameter - rate_.steps(), parameters[parameter] * gain(event));
    }
    if (++looks_ % 256 == 0) job_.poll();
  }
}

// Steps halve until bounds show that the rate keeps its sign or is monotonic, and then double. This
// is root isolation by interval bisection (Moore, 1966).
void Crossings::search(double baseline, double end) {
  // Terms that cancel to this share of their size are taken to sum to a straight line.
  constexpr double kStraight = 1e-10;
  for (double to = end; input_.now() < end;) {
    if (++looks_ % 256 == 0) job_.poll();
    const double now = input_.now();
    const double length = to - now;
    const Enclosure input = input_.look(to);
    const double left = baseline + input.left;
    const double right = baseline + input.right;
    const double sag = input.bend / 8;  // The most that it leaves its chord.
    const double middle = now + length / 2;
    if (baseline + input.low >= blur_ || baseline + input.high < -blur_) {
      mark(now, baseline + input.low >= 0);
    } else if (input.kink < to) {
      to = input.kink;
      continue;
    } else if (std::abs(left) < blur_) {
      mark_tilted(left, to);
    } else if (std::min(left, right) >= sag || std::max(left, right) < -sag ||
               std::abs(right - left) > 4 * sag || sag <= kStraight * input.magnitude ||
               input.high - input.low < kNegligible || !std::isfinite(left + right) ||
               middle <= now || middle >= to) {
      mark(now, left == 0 ? right >= 0 : left > 0);
      if (is_open_ ? right < 0 : right > 0) mark_root(baseline, to, input);
    } else {
      to = middle;
      continue;
    }
    input_.move_to(to);
    to = std::min(end, std::max(to + 2 * length, std::nextafter(to, end)));
  }
}

void Crossings::mark_tilted(double value, double end) {
  const double length = end - input_.now();
  const double slope = 2 * blur_ / length;
  // It falls or rises so as to go on as the last interval ended. The crossing is kept off the
  // start,
  // where the features jump.
  const double open = (blur_ + value) / slope;
  const double time = is_open_ ? input_.now() + open : end - open;
  mark(std::clamp(time, std::nextafter(input_.now(), end), end), !is_open_, slope);
  found_.is_everything = false;
  found_.excess += open * (blur_ - value) / 2;
}

// Newton's method, with bisection whenever that leaves the bracket.
void Crossings::mark_root(double baseline, double end, const Enclosure& input) {
  constexpr int kMostSteps = 100;
  double before = input_.now();
  double after = end;
  const double last_step = std::sqrt(kEpsilon) * (after - before);
  double time = before + (after - before) * ((baseline + input.left) / (input.left - input.right));
  double slope = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    if (!(time >= before && time <= after)) time = before + (after - before) / 2;
    const Enclosure there = input_.look(time);
    const double value = baseline + there.right;
    ((value >= 0) == is_open_ ? before : after) = time;
    slope = there.slope;
    const double next = time - value / slope;
    if (std::abs(next - time) <= last_step || std::nextafter(before, end) >= after) {
      time = std::isfinite(next) ? next : time;
      break;
    }
    time = next > before && next < after ? next : std::nan("");
  }
  time = std::isnan(time) ? before : std::clamp(time, before, after);
  mark(time, !is_open_, slope == 0 ? kInfinity : std::abs(slope));
}

}  // namespace hawkes_cumulants::detail::inference
