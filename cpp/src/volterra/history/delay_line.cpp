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
  entries_ = entries;
  panels_.clear();
  ages_.clear();
  current_.assign(keeps_ ? entries * circuit_.neuron_of.size() : 0, Series{});
}

void DelayLine::begin(double length) {
  length_ = length;
  past_.clear();
  present_.clear();
  maps_used_ = 0;
  for (const Tap& tap : circuit_.taps) {
    tap.delay == 0 ? present_.push_back({&tap, {}, nullptr}) : plan(tap);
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
    const SeriesMap* map = map_for(source, part_of(0, length_, length_));
    k == 0 ? present_.push_back({&tap, {}, map})
           : past_.push_back({&tap, panels_[k - 1].states, map});
  }
}

/// Among panels of one length, each needs the maps of the last, in the same order.
const SeriesMap* DelayLine::map_for(Part source, Part target) {
  if (source.is_whole() && target.is_whole()) return nullptr;
  const auto same = [](Part a, Part b) {
    return a.before == b.before && a.width == b.width && a.after == b.after;
  };
  if (maps_used_ == maps_.size()) maps_.emplace_back();
  Fitted& fitted = maps_[maps_used_++];
  if (!same(fitted.source, source) || !same(fitted.target, target)) {
    fitted.source = source;
    fitted.target = target;
    fitted.map = transfer(source, target);
  }
  return &fitted.map;
}

void DelayLine::add_past(Batch batch, std::span<Series> sums, std::span<double> magnitudes) const {
  for (const Read& read : past_) {
    const Bank& bank = circuit_.banks[read.tap->bank];
    circuit_.carry(*read.tap, bank.of(read.states, entries_, batch), read.map, sums, magnitudes);
  }
}

void DelayLine::add_present(std::span<const Series> states, std::span<Series> sums,
                            std::span<double> magnitudes) const {
  for (const Read& read : present_) {
    const Bank& bank = circuit_.banks[read.tap->bank];
    circuit_.carry(*read.tap, bank.of(states, magnitudes.size()), read.map, sums, magnitudes);
  }
}

void DelayLine::add_at(Time time, std::span<double> sums) const {
  for (const Tap& tap : circuit_.taps) {
    const Time age = tap.delay - time;
    const auto k = static_cast<std::size_t>(std::ranges::lower_bound(ages_, age) - ages_.begin());
    const bool is_past = age > 0;
    if (is_past && k == ages_.size()) continue;
    const double place = is_past ? (ages_[k] - age).high / panels_[k].length : -age.high / length_;
    const Series basis = detail::apply(series_basis().to_nodes, interpolation_weights(place));
    const Bank& bank = circuit_.banks[tap.bank];
    const auto states = bank.of(std::span(is_past ? panels_[k].states : current_), entries_);
    for (std::size_t e = 0; e < entries_; ++e) {
      for (std::size_t r = 0; r < tap.states.size(); ++r) {
        const double value = dot(basis, states[e * bank.count + tap.states[r] - bank.first]);
        for (std::size_t link = tap.starts[r]; link < tap.starts[r + 1]; ++link) {
          sums[e * circuit_.neurons + tap.neurons[link]] += tap.weights[link] * value;
        }
      }
    }
  }
}

void DelayLine::keep(Batch batch, std::span<const Series> states) {
  if (current_.empty()) return;
  for (const Bank& bank : circuit_.banks) {
    std::ranges::copy(bank.of(states, batch.count),
                      bank.of(std::span(current_), entries_, batch).begin());
  }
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
