/// Equations M = F(Γ M), in which F acts node by node.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {

/// Solves one by Picard's method, panel by panel. The solver finds M = g + Γ M exactly, so only
/// g = F(Γ M) − Γ M is iterated. That converges on any panel that is short enough.
class FixedPoint {
 public:
  FixedPoint(std::size_t entries, std::size_t neurons);

  /// Both are laid out [entry][neuron]. The first guess at Γ M is where the last solution ended.
  [[nodiscard]] std::span<const Samples> feedback() const { return feedback_; }
  [[nodiscard]] std::span<Samples> values() { return values_; }

  /// `apply` sets the values from the feedback. Iterates until Γ M is within `tolerance` times the
  /// smaller of `unit` and the size of M. Returns false if the panel is too long to converge on.
  /// `reach` is its length times a bound on the kernel.
  bool solve(VolterraSolver& solver, double reach, double tolerance, double unit,
             const std::function<void()>& apply);

  /// Whether Γ M is, but for rounding, where it was when this last returned false. Entries are
  /// taken in pairs, as real and imaginary parts.
  bool has_stayed();

 private:
  struct Sizes {
    double values;
    double drift;  ///< The largest change in g.
  };
  Sizes update_sources();

  std::vector<std::uint32_t> entries_;
  std::vector<Samples> feedback_;
  std::vector<Samples> values_;
  std::vector<Samples> sources_;  ///< g
  std::vector<Samples> next_;
  std::vector<double> guess_;
  std::vector<double> anchor_;
};

}  // namespace hawkes_cumulants::detail
