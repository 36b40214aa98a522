#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "volterra/history/delay_line.hpp"

namespace hawkes_cumulants::detail {

/// What earlier panels give the current one. A nonlinear equation solves each panel many times, so
/// this is kept for as long as the panel is, if the table is small.
class Past {
 public:
  Past(const Circuit& circuit, const DelayLine& line) : circuit_(circuit), line_(line) {}

  void reset(std::size_t entries);
  void begin();

  /// Sets the batch's states, its Γ M, and the magnitudes of that as Circuit::carry has them.
  void read(Batch batch, std::span<Series> states, std::span<Series> fed,
            std::span<double> magnitudes);

 private:
  const Circuit& circuit_;
  const DelayLine& line_;

  // All are empty for a large table.
  std::vector<char> known_;
  std::vector<Series> states_;
  std::vector<Series> fed_;
  std::vector<double> magnitudes_;
};

}  // namespace hawkes_cumulants::detail
