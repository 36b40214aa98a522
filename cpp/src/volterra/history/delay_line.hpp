#pragma once

#include <cstddef>
#include <deque>
#include <span>
#include <vector>

#include "quadrature/time.hpp"
#include "volterra/history/circuit.hpp"

namespace hawkes_cumulants::detail {

/// The states on the panels within the longest delay, and the taps that read them. A delayed state
/// is several polynomials on the current panel, and a tap takes the best fit to those.
class DelayLine {
 public:
  /// What one tap reads of one panel.
  struct Read {
    const Tap* tap;
    std::span<const Series> states;  ///< Of all entries. Empty for the current panel.
    const SeriesMap* map;            ///< Null if the delay lays that panel exactly on this one.
  };

  /// Where nothing is delayed, it keeps the states only if they will be `read_anywhere`.
  DelayLine(const Circuit& circuit, bool read_anywhere)
      : circuit_(circuit),
        keeps_(!circuit.taps.empty() && (read_anywhere || circuit.taps.back().delay > 0)) {}

  void reset(std::size_t entries);
  void begin(double length);

  /// The reads of the current panel: none if it is no longer than every delay.
  [[nodiscard]] std::span<const Read> present() const { return present_; }

  /// Adds what earlier panels give each neuron, or what these states on the current one do, as
  /// Circuit::carry does.
  void add_past(Batch batch, std::span<Series> sums, std::span<double> magnitudes) const;
  void add_present(std::span<const Series> states, std::span<Series> sums,
                   std::span<double> magnitudes) const;

  /// Adds what the taps give each entry's neurons at one time since the start of the current panel,
  /// with no fit.
  void add_at(Time time, std::span<double> sums) const;

  /// Notes states on this panel, which accept() makes part of the past.
  void keep(Batch batch, std::span<const Series> states);
  void accept();

  /// How many series it holds, for all entries together.
  [[nodiscard]] std::size_t kept() const {
    return (panels_.size() + 1) * current_.size() + maps_.size() * kNodes;
  }

 private:
  struct Kept {
    double length;
    std::vector<Series> states;  ///< [bank][entry][state]
  };
  struct Fitted {
    Part source;
    Part target;
    SeriesMap map;
  };

  void plan(const Tap& tap);
  const SeriesMap* map_for(Part source, Part target);

  const Circuit& circuit_;
  bool keeps_;
  std::deque<Kept> panels_;  ///< The latest first.
  std::vector<Time> ages_;   ///< How long ago each of them started.
  std::vector<Series> current_;
  std::size_t entries_ = 0;
  double length_ = 0;

  std::vector<Read> past_;
  std::vector<Read> present_;
  std::deque<Fitted> maps_;
  std::size_t maps_used_ = 0;
};

}  // namespace hawkes_cumulants::detail
