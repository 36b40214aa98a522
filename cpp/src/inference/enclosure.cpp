#include "inference/enclosure.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "linalg/multiply.hpp"
#include "model/shape_function.hpp"
#include "runtime/simd.hpp"
#include "runtime/vector_exp.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

/// Adds a term that stays between a and b, in either order.
void widen(Enclosure& sum, double a, double b) {
  sum.low += std::min(a, b);
  sum.high += std::max(a, b);
}

}  // namespace

InputState::InputState(const std::vector<Feature>& features) : features_(features) {
  std::map<std::tuple<double, double, double, double>, Feed> known;
  for (const Feature& feature : features) {
    const Shape& shape = feature.shape;
    const auto [entry, is_new] =
        known.try_emplace({shape.decay, shape.rise_rate, shape.scale, shape.exponent});
    if (is_new && feature.curve == nullptr) entry->second = feed_for(feature);
    feeds_.push_back(entry->second);
  }
  decays_ = rates_.size();
  for (auto* numbers : {&rates_, &shares_, &levels_, &next_levels_})
    numbers->resize(padded(decays_));
}

InputState::Feed InputState::feed_for(const Feature& feature) {
  const std::size_t first = rates_.size();
  const auto add_decay = [&](double rate, double share) {
    rates_.push_back(rate);
    shares_.push_back(share);
  };
  const Shape& shape = feature.shape;
  const double gap = shape.fast_rate() - shape.slow_rate();
  if (const ExponentialMixture* mixture = feature.mixture) {
    for (std::size_t k = 0; k < mixture->size(); ++k) {
      add_decay(mixture->rates()[k], mixture->weights()[k]);
    }
  } else if (shape.kind == Shape::Kind::exponential) {
    add_decay(shape.decay, 1);
  } else if (gap >= shape.slow_rate()) {
    add_decay(shape.slow_rate(), shape.rise_rate / gap);
    add_decay(shape.fast_rate(), -shape.rise_rate / gap);
  } else {
    rises_.push_back({shape});
    return {rises_.size() - 1, 0};
  }
  return {first, rates_.size() - first};
}

std::optional<double> InputState::only_decay() const {
  const auto is_custom = [](const Feature& feature) { return feature.curve != nullptr; };
  if (decays_ != 1 || !rises_.empty() || std::ranges::any_of(features_, is_custom)) return {};
  return rates_[0];
}

void InputState::restart(double time) {
  now_ = time;
  seen_ = std::nan("");
  std::ranges::fill(levels_, 0.0);
  for (Rise& rise : rises_) rise.level = rise.value = 0;
  pulses_.clear();
}

bool InputState::Pulse::lasts(double now) {
  while (piece < curve->pieces().size() && end_of(piece) <= now) ++piece;
  return piece < curve->pieces().size();
}

void InputState::add(std::size_t feature, double weight) {
  if (const Curve* curve = features_[feature].curve) {
    Pulse pulse{curve, features_[feature].source == Feature::kNoSource ? 0 : now_, weight};
    // Tied spikes become one, so that their weights cancel once and not in every bound.
    for (auto tied = pulses_.rbegin(); tied != pulses_.rend() && tied->time == pulse.time; ++tied) {
      if (tied->curve != curve) continue;
      tied->weight += weight;
      return;
    }
    if (pulse.lasts(now_)) pulses_.push_back(pulse);
    return;
  }
  const auto [first, count] = feeds_[feature];
  if (count == 0) rises_[first].level += weight;
  for (std::size_t k = first; k < first + count; ++k) levels_[k] += weight * shares_[k];
}

Enclosure InputState::look(double time) {
  Enclosure sum;
  seen_ = time;
  if (decays_ > 0) look_at_decays(time - now_, sum);
  for (Rise& rise : rises_) look_at(rise, time - now_, sum);
  for (const Pulse& pulse : pulses_) look_at(pulse, time, sum);
  return sum;
}

void InputState::move_to(double time) {
  if (time == now_) return;
  if (time != seen_) look(time);
  now_ = time;
  levels_.swap(next_levels_);
  for (Rise& rise : rises_) {
    rise.level = rise.next_level;
    rise.value = rise.next_value;
  }
  std::size_t kept = 0;
  for (Pulse& pulse : pulses_) {
    if (pulse.lasts(now_)) pulses_[kept++] = pulse;
  }
  pulses_.resize(kept);
}

void InputState::look_at_decays(double length, Enclosure& sum) {
  constexpr double kOldest = 1e30;  // In lifetimes, so that a level of 0 has a bend of 0.

  vectorised([&]<class S>(S) {
    using Vector = typename S::Vector;
    Vector left{};
    Vector right{};
    Vector slope{};
    Vector low{};
    Vector bend{};
    Vector left_bend{};
    Vector right_bend{};
    Vector fourth{};
    Vector magnitude{};
    for (std::size_t v = 0; v * S::kLanes < decays_; ++v) {
      const Vector rate = S::at(rates_.data())[v];
      const Vector level = S::at(levels_.data())[v];
      const Vector age = rate * length;
      const Vector next = level * split_decay(age).exp();
      const Vector size = level < 0 ? -level : level;
      S::at(next_levels_.data())[v] = next;
      left += level;
      right += next;
      slope -= rate * next;
      low += level < next ? level : next;
      const Vector square = age < kOldest ? age * age : Vector{} + kOldest * kOldest;
      bend += size * square;
      left_bend += level * square;
      right_bend += next * square;
      fourth += size * square * square;
      magnitude += size;
    }
    // Where terms cancel, so do their second derivatives, whose sum stays close to its own chord.
    const double ends = std::max(std::abs(lane_sum(left_bend)), std::abs(lane_sum(right_bend)));
    sum = {.left = lane_sum(left),
           .right = lane_sum(right),
           .slope = lane_sum(slope),
           .low = lane_sum(low),
           .high = lane_sum(left + right - low),
           .bend = std::min(lane_sum(bend), ends + lane_sum(fourth) / 8),
           .magnitude = lane_sum(magnitude)};
  });
}

// The value v follows the level e by v′ = rise_rate · e − fast · v, and so do their derivatives.
void InputState::look_at(Rise& rise, double length, Enclosure& sum) const {
  const Shape& shape = rise.shape;
  const double slow = shape.slow_rate();
  const double fast = shape.fast_rate();
  const double slow_left = std::exp(-slow * length);
  const double kept = rise.value * (fast == slow ? slow_left : std::exp(-fast * length));
  rise.next_level = rise.level * slow_left;
  rise.next_value = kept + (slow_left == 0 ? 0 : rise.next_level * risen(shape, length));
  const double peak = rise.level * (shape.rise_rate * std::min(length, 1 / fast));
  sum.left += rise.value;
  sum.right += rise.next_value;
  sum.slope += shape.rise_rate * rise.next_level - fast * rise.next_value;
  widen(sum, rise.value, kept);
  widen(sum, 0, peak);
  if (rise.value == 0 && rise.level == 0) return;
  const double x = fast * length;
  const double y = slow * length;
  sum.bend += std::abs(rise.value * x * x - rise.level * (shape.rise_rate * length) * (x + y)) +
              std::abs(peak) * y * y;
  sum.magnitude += std::abs(rise.value);
}

void InputState::look_at(const Pulse& pulse, double time, Enclosure& sum) const {
  const Curve& curve = *pulse.curve;
  const auto& pieces = curve.pieces();
  const Curve::Piece& piece = pieces[pulse.piece];
  double low = piece.low;
  double high = piece.high;
  for (std::size_t p = pulse.piece; pulse.end_of(p) < time; ++p) {
    sum.kink = std::min(sum.kink, pulse.end_of(p));
    const bool ends = p + 1 == pieces.size();
    low = std::min(low, ends ? 0 : pieces[p + 1].low);
    high = std::max(high, ends ? 0 : pieces[p + 1].high);
    if (ends) break;
  }
  widen(sum, pulse.weight * low, pulse.weight * high);
  if (sum.kink < time) return;
  const auto at = [&](const Samples& values, double when) {
    return pulse.weight * (piece.is_flat()
                               ? values[0]
                               : interpolate(values, curve.part(pulse.piece, when - pulse.time)));
  };
  const double left = at(piece.values, now_);
  sum.left += left;
  sum.right += at(piece.values, time);
  sum.slope += at(piece.slopes, time);
  const double share = (time - now_) / (curve.edge(pulse.piece + 1) - curve.edge(pulse.piece));
  sum.bend += std::abs(pulse.weight) * (piece.bend * share * share);
  sum.magnitude += std::abs(left);
}

}  // namespace hawkes_cumulants::detail::inference
