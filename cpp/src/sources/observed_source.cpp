#include "sources/observed_source.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>
#include <utility>

namespace hawkes_cumulants::detail {
namespace {

/// exp(−x). Over a short lag it is 1 + expm1, so that V(t + lag) − V(t) keeps its digits.
DoubleDouble precise_fading(DoubleDouble x) {
  return x.high < 0.5 ? DoubleDouble::sum(1, std::expm1(-x.high))
                      : std::exp(-x.high) * DoubleDouble::sum(1, -x.low);
}

/// The same for risen(), which is rise_rate · lag · (1 − z / 2! + z² / 3! − …).
DoubleDouble precisely_risen(const Shape& shape, DoubleDouble lag) {
  constexpr int kTerms = 17;  // Enough below z = 1 / 2.
  const double z = (shape.fast_rate() - shape.slow_rate()) * lag.high;
  if (z >= 0.5) return risen(shape, lag.high);
  double rest = 0;
  for (int k = kTerms; k > 1 && z > 0; --k) rest = -z / k * (1 + rest);
  return lag * shape.rise_rate * DoubleDouble::sum(1, rest);
}

/// exp(−rate · lag) at the nodes of a panel.
Samples fading_on(const Panel& panel, double rate) {
  Samples values{};
  if (rate == 0) {
    values.fill(1);
    return values;
  }
  const double at_start = std::exp(-rate * panel.offset);
  for (std::size_t i = 0; i < kNodes && at_start > 0; ++i) {
    values[i] = at_start * std::exp(-rate * panel.length * panel_rule().nodes[i]);
  }
  return values;
}

/// A rising shape there, given what fading_on() gives for its fast rate.
Samples rising_on(const Panel& panel, const Shape& shape, const Samples& fast) {
  Samples values =
      shape.slow_rate() == shape.fast_rate() ? fast : fading_on(panel, shape.slow_rate());
  for (std::size_t i = 0; i < kNodes && values[i] > 0; ++i) {
    values[i] *= risen(shape, panel.offset + panel.length * panel_rule().nodes[i]);
  }
  return values;
}

}  // namespace

ObservedSource::ObservedSource(const Observed& observed, const Shifts& shifts)
    : observed_(observed), shifts_(shifts), functions_(observed.size()) {
  std::set<std::pair<std::uint32_t, Time>> sampled;
  for (const Observed::Term& term : observed.terms()) {
    const Time at = onset(term);
    if (breakpoints_.empty() || breakpoints_.back() != at) breakpoints_.push_back(at);
    last_rise_ = std::max(last_rise_, at);
    if (observed.shapes()[term.shape].form.sampled() == nullptr) continue;
    if (sampled.emplace(term.shape, at).second) add_breakpoints(term);
  }
  for (const Ladder& ladder : ladders_) {
    for (double rung = 0; rung <= kRungs; ++rung) {
      breakpoints_.push_back(ladder.origin + ladder.reach * std::pow(ladder.ratio, rung));
    }
  }
  std::sort(breakpoints_.begin(), breakpoints_.end());
  breakpoints_.erase(std::unique(breakpoints_.begin(), breakpoints_.end()), breakpoints_.end());
  list_runs();
  parts_.reserve(runs_.size());
}

void ObservedSource::list_runs() {
  const auto key = [](const Observed::Term* t) {
    return std::tie(t->observable, t->shape, t->neuron);
  };
  by_onset_.reserve(observed_.terms().size());
  runs_.reserve(observed_.size());
  for (const Observed::Term& term : observed_.terms()) {
    const std::size_t place = by_onset_.size();
    if (place == 0 || key(by_onset_.back()) != key(&term)) runs_.push_back({place, place, place});
    by_onset_.push_back(&term);
    ++runs_.back().end;
  }
  for (const Run& run : runs_) {
    std::sort(by_onset_.data() + run.first, by_onset_.data() + run.end,
              [&](auto* a, auto* b) { return std::pair(onset(*a), a) < std::pair(onset(*b), b); });
  }
}

/// A sampled shape breaks at each of its edges, so that no panel can step over a narrow feature.
void ObservedSource::add_breakpoints(const Observed::Term& term) {
  const Observed::ObservedShape& shape = observed_.shapes()[term.shape];
  const Piecewise& pieces = *shape.form.sampled();
  const auto on_clock = [&](double x) {
    return shape.of_time ? shifts_.origin - x : onset(term) + x;
  };
  for (const double edge : pieces.edges) {
    if (edge > shape.last_breakpoint) break;
    const Time at = on_clock(edge);
    if (at > onset(term)) breakpoints_.push_back(at);
    if (edge <= shape.last_rise) last_rise_ = std::max(last_rise_, at);
  }
  for (const Pole& pole : pieces.poles) {
    const double reach =
        std::ldexp((pole.reach > 0) == shape.of_time ? -2.0 : 2.0, std::ilogb(pole.reach));
    if (on_clock(pole.at) + reach > onset(term)) add_ladder({on_clock(pole.at), reach, kRung});
  }
  if (pieces.is_heavy) {
    add_ladder({0, std::ldexp(0.5, std::ilogb(pieces.edges.back())), 1 / kRung});
    breakpoints_.push_back(on_clock(pieces.edges.back()));
  }
}

/// Ladders to the same place become one, which spans the wider unknown stretch.
void ObservedSource::add_ladder(Ladder ladder) {
  for (Ladder& known : ladders_) {
    if (known.origin != ladder.origin || known.ratio != ladder.ratio ||
        (known.reach > 0) != (ladder.reach > 0))
      continue;
    if ((ladder.reach / known.reach > 1) != ladder.is_of_tail()) known = ladder;
    return;
  }
  ladders_.push_back(ladder);
}

void ObservedSource::enter(Time interval_start) {
  parts_.clear();
  breaking_.clear();
  std::fill(functions_.begin(), functions_.end(), Function{});
  for (Run& run : runs_) {
    const Observed::Term& any = *by_onset_[run.end - 1];
    const ShapeFunction& form = observed_.shapes()[any.shape].form;
    Function& function = functions_[any.observable];
    const std::size_t before = parts_.size();
    is_exponential(form.shape()) ? merge(run, interval_start) : list(run, interval_start);
    function.begun |= run.next > run.first;
    if (parts_.size() > before) {
      if (function.from == function.to) function.from = before;
      function.to = parts_.size();
      function.rate = std::max(function.rate, form.rate());
      // Where its edges no longer end the steps, a tail changes over about its own lag.
      for (const Part& part : std::span(parts_).subspan(before)) {
        if (2 * part.argument > observed_.shapes()[part.shape].last_breakpoint)
          function.rate = std::max(function.rate, 1 / part.argument);
      }
    }
  }
}

/// A rising shape at u + lag is shape(lag) · exp(−fast_rate · u) + exp(−slow_rate · lag) ·
/// shape(u).
ObservedSource::Decaying ObservedSource::Decaying::at(Time time, const Shape& shape) const {
  Decaying later = *this;
  later.since = time;
  if (shape.decay == 0 || time == since || (level == 0 && slope == 0)) return later;
  const DoubleDouble lag = time - since;
  const DoubleDouble slowly = lag * shape.slow_rate();
  if (!(slowly.high < -std::log(kNegligible * kEpsilon))) return {time, {}, {}};
  const double gap = shape.fast_rate() - shape.slow_rate();
  const DoubleDouble slow = precise_fading(slowly);
  const DoubleDouble fast = gap == 0 ? slow : precise_fading(lag * shape.fast_rate());
  const DoubleDouble value =
      shape.kind == Shape::Kind::rising ? precisely_risen(shape, lag) * slow : DoubleDouble();
  later.level = level * fast + slope * value;
  later.slope = slope * slow;
  later.level_magnitude =
      std::max(level_magnitude * fast.high + slope_magnitude * value.high,
               std::min(1.0, lag.high * shape.fast_rate()) * std::abs(later.level.high));
  later.slope_magnitude = std::max(slope_magnitude * slow.high,
                                   std::min(1.0, slowly.high) * std::abs(later.slope.high));
  return later;
}

/// Adds the exponential terms that start now to their sum, and appends its part.
void ObservedSource::merge(Run& run, Time interval_start) {
  const Observed::Term& any = *by_onset_[run.first];
  const Shape& shape = observed_.shapes()[any.shape].form.shape();
  Decaying& sum = run.sum;
  for (; run.next < run.end && onset(*by_onset_[run.next]) <= interval_start; ++run.next) {
    const Observed::Term& term = *by_onset_[run.next];
    breaking_.push_back(term.neuron);
    sum = sum.at(interval_start, shape);
    (shape.kind == Shape::Kind::rising ? sum.slope : sum.level) += term.scale;
    if (shape.kind == Shape::Kind::step) sum.steps += std::abs(term.scale);
  }
  const Decaying now = sum.at(interval_start, shape);
  const double level = now.level.high;
  const double slope = now.slope.high;
  // What is left of 0.1 N(a) + 0.2 N(a) − 0.3 N(b) is rounding, which would never die out.
  if (std::abs(level) <= now.steps * kEpsilon && slope == 0) return;
  parts_.push_back({any.shape, any.neuron, 0, level, slope,
                    std::max(now.level_magnitude, std::abs(level)),
                    std::max(now.slope_magnitude, std::abs(slope)), any.share});
}

/// Appends a part for each onset whose term still lasts, for terms of any other shape.
void ObservedSource::list(Run& run, Time interval_start) {
  const Observed::ObservedShape& shape = observed_.shapes()[by_onset_[run.first]->shape];
  const Piecewise* pieces = shape.form.sampled();
  const auto lag_of = [&](std::size_t k) { return interval_start - onset(*by_onset_[k]); };
  while (run.next < run.end && lag_of(run.next) >= 0) ++run.next;
  // The last to have begun stays, to show that one has.
  const bool ends = pieces != nullptr && pieces->pieces() > 0 && !shape.of_time;
  while (ends && run.first + 1 < run.next && lag_of(run.first) > pieces->edges.back()) ++run.first;
  double scale = 0;
  for (std::size_t k = run.first; k < run.next; ++k) {
    const Observed::Term* term = by_onset_[k];
    const Time lag = lag_of(k);
    if (lag == 0 || pieces != nullptr) breaking_.push_back(term->neuron);
    scale += term->scale;
    if (k + 1 < run.next && onset(*by_onset_[k + 1]) == onset(*term)) continue;
    const double argument = (shape.of_time ? shifts_.origin - interval_start : lag).high;
    parts_.push_back(
        {term->shape, term->neuron, argument, scale, 0, std::abs(scale), 0, term->share});
    scale = 0;
  }
}

Forcing ObservedSource::evaluate(std::size_t k, const Panel& panel, std::span<Samples> values,
                                 std::span<double> magnitudes) const {
  std::ranges::fill(values, Samples{});
  std::ranges::fill(magnitudes, 0);
  const Samples& nodes = panel_rule().nodes;
  Samples plain{};   // The shape at the nodes,
  Samples sloped{};  // and what a part's slope multiplies.
  double plain_magnitude = 0;
  double plain_error = 0;
  double sloped_error = 0;
  const Part* sampled = nullptr;
  Forcing forcing{0};

  for (std::size_t p = functions_[k].from; p < functions_[k].to; ++p) {
    const Part& part = parts_[p];
    if (sampled == nullptr || sampled->shape != part.shape || sampled->argument != part.argument) {
      sampled = &part;
      const Observed::ObservedShape& shape = observed_.shapes()[part.shape];
      const Piecewise* pieces = shape.form.sampled();
      const Shape& parameters = shape.form.shape();
      if (pieces == nullptr && is_exponential(parameters)) {
        plain = fading_on(panel, parameters.fast_rate());
        plain_magnitude = plain.back();
      } else {
        for (std::size_t i = 0; i < kNodes; ++i) {
          const double elapsed = panel.offset + panel.length * nodes[i];
          if (pieces != nullptr) {
            plain[i] = pieces->value(part.argument, 0, shape.of_time ? -elapsed : elapsed,
                                     i + 1 == kNodes ? &plain_magnitude : nullptr);
          } else {
            plain_magnitude = plain[i] = shape.form(part.argument + elapsed);
          }
        }
      }
      sloped =
          parameters.kind == Shape::Kind::rising ? rising_on(panel, parameters, plain) : Samples{};
      plain_error = (kRoundingOfSum + (pieces != nullptr ? pieces->error : 0)) * magnitude(plain);
      sloped_error = kRoundingOfSum * std::ranges::max(sloped);
    }

    Samples& sum = values[part.neuron];
    for (std::size_t i = 0; i < kNodes; ++i)
      sum[i] += part.level * plain[i] + part.slope * sloped[i];
    // Parts that cancel to the last bit leave one rounding, and not a 0 that would pass for exact.
    if (plain_magnitude + sloped.back() > 0 && sum.back() == 0 && magnitude(sum) == 0) {
      for (std::size_t i = 0; i < kNodes; ++i) {
        sum[i] = kEpsilon * (part.level * plain[i] + part.slope * sloped[i]);
      }
    }

    const double size =
        part.level_magnitude * plain_magnitude + part.slope_magnitude * sloped.back();
    forcing.magnitude += part.share * size;
    forcing.error +=
        part.share * (part.level_magnitude * plain_error + part.slope_magnitude * sloped_error);
    if (!magnitudes.empty()) magnitudes[part.neuron] += size;
  }
  return forcing;
}

}  // namespace hawkes_cumulants::detail
