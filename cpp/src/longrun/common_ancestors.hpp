/// A second sweep that gives Σ_k r_k ∫ Ψ_ik(s + lag) Ψ_jk(s) ds, from a recording of rows of Ψ.
#pragma once

#include <span>
#include <vector>

#include "longrun/recording.hpp"

namespace hawkes_cumulants::detail::longrun {

/// For each row j, the function r_k Ψ_jk(−x). From x = 0 on, the response to it is column j.
class Ancestors final : public Source {
 public:
  /// Both must outlive the source.
  Ancestors(const Recording& psi, std::span<const double> rates);

  [[nodiscard]] std::span<const Time> breakpoints() const override { return breakpoints_; }
  Forcing evaluate(std::size_t k, const Panel& panel, std::span<Samples> values) const override;

 private:
  const Trajectory& psi_;
  std::span<const double> rates_;
  std::vector<Time> breakpoints_;
};

}  // namespace hawkes_cumulants::detail::longrun
