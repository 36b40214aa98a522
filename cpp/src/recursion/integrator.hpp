/// Corollary 2.2: cumulant(S) = Σ_j ∫ M_S(x, j) ν_j(x) dx, with an estimate of its error.
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "recursion/integrands.hpp"
#include "recursion/ladder_sums.hpp"
#include "sources/immigrant_intensity.hpp"
#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail {

/// Runs and reads one backward sweep, for points that differ only in where their integrals end.
///
/// A step's error has two parts: that of its own share of the integral, and the relative error that
/// it leaves in every later share. The second is judged against each entry's own size, however
/// small, for as long as most of the integral may be still to come.
class Integrator : protected Reader {
 public:
  /// `ends` rise. All of these must outlive the integrator.
  Integrator(ObservedSource& source, Integrands& table, const ImmigrantIntensity& immigrants,
             std::span<const Time> ends, Accuracy accuracy);

  /// Returns the integrals, as [point][integrand].
  std::span<const Integral> run(VolterraSolver& solver, Job& job);

 protected:
  [[nodiscard]] double initial_step(Time interval_start) const override;
  Sensitivity weigh(const Panel& panel, const LocalError& error) override;
  Rest read(const Panel& panel) override;

  /// Sets the sizes and the shares of the open points.
  virtual void share(const Panel& panel, const LocalError& error);
  /// The part of a panel that a point integrates over, in the immigrant intensity's own time.
  [[nodiscard]] std::pair<Time, Time> range_of(const Panel& panel, std::size_t point) const;
  /// Whether anything may still come, so that there is no forecast of the rest.
  [[nodiscard]] bool may_rise(const Panel& panel) const;
  [[nodiscard]] bool roots_have_died_out() const;

  ObservedSource& source_;
  Integrands& table_;
  const ImmigrantIntensity& immigrants_;
  std::span<const Time> ends_;
  ErrorControl control_;
  std::size_t count_;  ///< Of the integrands.

  std::size_t open_ = 0;  ///< The first point whose integral has not ended.
  std::vector<Integral> totals_;
  std::vector<Integral> shares_;  ///< Of the current panel, likewise.
  std::vector<double> sizes_;     ///< Of each integrand, at the end of that panel.

 private:
  void share_constant(const Panel& panel, const LocalError& error);
  void share_weighted(const Panel& panel, const LocalError& error, std::size_t first);
  std::vector<std::size_t> points_that_gain(const Panel& panel, std::size_t first);
  Sensitivity weigh_from(std::size_t first, const Panel& panel, const LocalError& error);
  [[nodiscard]] double still_to_come(const Panel& panel, std::size_t point) const;
  [[nodiscard]] bool has_died_out() const;

  Job* job_ = nullptr;
  LocalError tried_;              ///< Of the current panel,
  std::size_t first_shared_ = 0;  ///< and the first point that has its shares.
  std::vector<LadderSums> ladders_;
  double largest_remainder_ = 0;       ///< What is still to come after it, over what has come.
  double last_remainder_ = kInfinity;  ///< The same, after the panel before.
};

}  // namespace hawkes_cumulants::detail
