#pragma once

#include <map>
#include <span>
#include <vector>

#include "linalg/lu.hpp"
#include "volterra/history/delay_line.hpp"

namespace hawkes_cumulants::detail {

/// Solves M = b + A M, where A is the kernel's action within the current panel. A small network's
/// matrix is factored once for each length. A large one's is only ever applied.
class Feedback {
 public:
  Feedback(const Network& network, bool transposed, const Circuit& circuit, const DelayLine& line,
           Job& job);

  /// After the filters and the delay line have begun the panel. `stiffness` is its length in units
  /// of the solver's shortest time.
  void begin(double length, double stiffness);

  [[nodiscard]] bool iterates() const { return factors_ == nullptr; }

  /// Replaces b by M. Returns false if the panel is too long for that.
  [[nodiscard]] bool solve(std::span<Series> values, double tolerance) const;

 private:
  [[nodiscard]] Lu factor() const;
  [[nodiscard]] bool iterate(std::span<Series> values, double tolerance) const;

  const Circuit& circuit_;
  const DelayLine& line_;
  Job& job_;
  std::vector<std::size_t> place_;  ///< Of each neuron in the matrix. Empty for a large network.
  std::map<double, Lu> known_;
  const Lu* factors_ = nullptr;
};

}  // namespace hawkes_cumulants::detail
