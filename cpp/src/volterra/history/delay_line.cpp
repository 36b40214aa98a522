#include "volterra/history/delay_line.hpp"

#include <algorithm>
#include <utility>

namespace hawkes_cumulants::detail {
namespace {

/// A part this much thinner than its neighbour is rounding's work, and goes to that neighbour.
/// States are continuous, so the error is the square of it.
constexpr double kSliver = 1e-9;

}  // namespace

void DelayLine::reset(std::size_t entries) {
  panels_.clear();
  ages_.clear();
  const bool delays = !circuit_.taps.empty() && circuit_.taps.back().delay > 0;
  current_.assign(delays ? entries * circuit_.neuron_of.size() : 0, Series{});
}

void DelayLine::begin(double length) {
  length_ = length;
  past_.clear();
  present_.clear();
  maps_used_ = 0;
  for (const Tap& tap : circuit_.taps) {
    tap.delay == 0 ? present_.push_back({&tap, nullptr, nullptr}) : plan(tap);
  }
}

void DelayLine::plan(const Tap& tap) {
  // Source 0 is the current panel, source k the k-th before it, and the last is the silence before
  // them all. Delayed, source k lies between starts(k) and starts(k − 1) on the current panel.
  const std::size_t silence = panels_.size() + 1;
  const auto starts = [&](std::size_t k) { return tap.delay - (k == 0 ? 0 : ages_[k - 1]); };
  const auto length = [&](std::size_t k) { return k == 0 ? length_ : panels_[k - 1].length; };
  const auto from = [&](std::size_t k) {
    return k == silence ? Time{} : std::max<Time>(starts(k), 0);
  };
  const auto to = [&](std::size_t k) {
    return k == 0 ? length_ : std::min<Time>(starts(k - 1), length_);
  };
  const auto is_sliver = [&](std::size_t k, std::size_t neighbour) {
    const double beside = (to(neighbour) - from(neighbour)).high;
    return (to(k) - from(k)).high < kSliver * (k == silence ? beside : std::min(beside, length(k)));
  };

  std::size_t earliest = 1 + static_cast<std::size_t>(
                                 std::ranges::lower_bound(ages_, Time{tap.delay}) - ages_.begin());
  std::size_t latest = earliest;
  while (latest > 0 && starts(latest - 1) < length_) --latest;
  if (latest < earliest && is_sliver(latest, latest + 1)) ++latest;
  if (latest < earliest && is_sliver(earliest, earliest - 1)) --earliest;

  for (std::size_t k = latest; k <= earliest && k < silence; ++k) {
    const Time start = k == earliest ? 0 : from(k);
    const Time end = k == latest ? length_ : to(k);
    const auto part_of = [&](Time whole_start, Time whole_end, double whole) {
      return Part{(start - whole_start).high / whole, (end - start).high / whole,
                  (whole_end - end).high / whole};
    };
    const Part source = k == 0 ? part_of(tap.delay, Time{length_} + tap.delay, length_)
                               : part_of(starts(k), starts(k - 1), length(k));
    if (maps_used_ == maps_.size()) maps_.emplace_back();
    SeriesMap& map = maps_[maps_used_++];
    map = transfer(source, part_of(0, length_, length_));
    k == 0 ? present_.push_back({&tap, nullptr, &map})
           : past_.push_back({&tap, panels_[k - 1].states.data(), &map});
  }
}

double DelayLine::add_past(std::size_t entry, std::span<Series> sums) const {
  const std::size_t first = entry * circuit_.neuron_of.size();
  double magnitude = 0;
  for (const Read& read : past_) magnitude += read.tap->carry(read.states + first, read.map, sums);
  return magnitude;
}

double DelayLine::add_present(std::span<const Series> states, std::span<Series> sums) const {
  double magnitude = 0;
  for (const Read& read : present_) magnitude += read.tap->carry(states.data(), read.map, sums);
  return magnitude;
}

void DelayLine::keep(std::size_t entry, std::span<const Series> states) {
  if (!current_.empty()) std::ranges::copy(states, &current_[entry * states.size()]);
}

void DelayLine::accept() {
  if (current_.empty()) return;
  const std::size_t size = current_.size();
  panels_.push_front({length_, std::exchange(current_, {})});
  ages_.clear();
  for (Time age = 0; ages_.size() < panels_.size() && age <= circuit_.taps.back().delay;) {
    ages_.push_back(age += panels_[ages_.size()].length);
  }
  // An old panel's workspace can be used as it is: whatever was not 0 on it will be written again.
  if (panels_.size() > ages_.size()) current_ = std::move(panels_.back().states);
  panels_.resize(ages_.size());
  current_.resize(size);
}

}  // namespace hawkes_cumulants::detail
