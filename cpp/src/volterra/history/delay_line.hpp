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
    const Series* states;  ///< Null for the current panel.
    const SeriesMap* map;  ///< Null if there is no delay.
  };

  explicit DelayLine(const Circuit& circuit) : circuit_(circuit) {}

  void reset(std::size_t entries);
  void begin(double length);

  /// The reads of the current panel: none if it is no longer than every delay.
  [[nodiscard]] std::span<const Read> present() const { return present_; }

  /// Adds what earlier panels give each neuron, or what these states on the current one do.
  /// Both return the sum of what Tap::carry does.
  double add_past(std::size_t entry, std::span<Series> sums) const;
  double add_present(std::span<const Series> states, std::span<Series> sums) const;

  /// Notes an entry's states on this panel, which accept() makes part of the past.
  void keep(std::size_t entry, std::span<const Series> states);
  void accept();

  /// How many series it holds, for all entries together.
  [[nodiscard]] std::size_t kept() const {
    return (panels_.size() + 1) * current_.size() + maps_.size() * kNodes;
  }

 private:
  struct Kept {
    double length;
    std::vector<Series> states;  ///< [entry][state]
  };

  void plan(const Tap& tap);

  const Circuit& circuit_;
  std::deque<Kept> panels_;  ///< The latest first.
  std::vector<Time> ages_;   ///< How long ago each of them started.
  std::vector<Series> current_;
  double length_ = 0;

  std::vector<Read> past_;
  std::vector<Read> present_;
  std::deque<SeriesMap> maps_;
  std::size_t maps_used_ = 0;
};

}  // namespace hawkes_cumulants::detail
