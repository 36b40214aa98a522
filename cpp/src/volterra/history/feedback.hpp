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
  Feedback(const Network& network, const Workload& workload, const Circuit& circuit,
           const DelayLine& line, Job& job);

  /// After the filters and the delay line have begun the panel. `stiffness` is its length in units
  /// of the solver's shortest time.
  void begin(double length, double stiffness);

  [[nodiscard]] bool iterates() const { return factors_ == nullptr; }

  /// Replaces b by M, laid out [entry][neuron], with each entry's tolerance. Returns false if the
  /// panel is too long for that. The workspace is as large as the values.
  [[nodiscard]] bool solve(std::span<Series> values, std::span<const double> tolerances,
                           std::span<Series> workspace) const;

 private:
  struct Factors {
    Lu lu;
    std::vector<Series> inverse{};  ///< Transposed, if enough solves will share its cost.
  };

  [[nodiscard]] Factors factor() const;
  void substitute(const Lu& lu, std::span<Series> values) const;
  [[nodiscard]] bool iterate(std::span<Series> values, double tolerance) const;

  const Circuit& circuit_;
  const DelayLine& line_;
  Job& job_;
  std::vector<std::size_t> place_;  ///< Of each neuron in the matrix. Empty for a large network.
  bool inverts_;
  std::map<double, Factors> known_;
  const Factors* factors_ = nullptr;
};

}  // namespace hawkes_cumulants::detail
