/// Corollary 2.2: cumulant(S) = Σ_j ∫ M_S(x, j) ν_j(x) dx, with an estimate of its error.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "recursion/integrands.hpp"
#include "sources/immigrant_intensity.hpp"

namespace hawkes_cumulants::detail {

/// Reads a backward sweep, for points that differ only in where their integrals end.
///
/// A panel's error has two parts: that of its own share of the integral, and the relative error
/// that it leaves in every later share. The second is judged against each entry's own size, however
/// small, for as long as most of the integral may be still to come.
class Integrator final : public Reader {
 public:
  /// `ends` rise. All of these must outlive the integrator.
  Integrator(Integrands& table, const VolterraSolver& solver, const ImmigrantIntensity& immigrants,
             std::span<const Time> ends, Accuracy accuracy);

  [[nodiscard]] double first_length(Time interval_start) const override;
  double excess(const Panel& panel, const LocalError& local_error) override;
  bool read(const Panel& panel, const LocalError& local_error) override;

  /// [point][integrand]. The errors leave out rounding().
  [[nodiscard]] std::span<const Integral> integrals() const { return totals_; }
  /// The relative error that shorter panels would not lessen.
  [[nodiscard]] double rounding() const;
  /// The worst that cancellation left in the table. It may not have reached every integrand.
  [[nodiscard]] double noise() const { return noise_; }

 private:
  void share_constant(const Panel& panel, const LocalError& local_error);
  void share_weighted(const Panel& panel, const LocalError& local_error);
  [[nodiscard]] double still_to_come(const Panel& panel, std::size_t point) const;
  bool has_died_out(const Panel& panel);

  Integrands& table_;
  const VolterraSolver& solver_;
  const ImmigrantIntensity& immigrants_;
  std::span<const Time> ends_;
  Accuracy accuracy_;
  std::size_t count_;  ///< Of the integrands.

  std::size_t open_ = 0;  ///< The first point whose integral has not ended.
  std::size_t panels_ = 0;
  double carried_ = 0;  ///< The relative error that earlier panels left in the table.
  double noise_ = 0;
  std::vector<Integral> totals_;
  std::vector<Integral> shares_;  ///< Of the current panel, likewise.
  std::vector<double> sizes_;     ///< Of each integrand, at the end of that panel.

  double largest_remainder_ = 0;  ///< What is still to come after it, over what has come.
  std::vector<double> root_peaks_;
  double quiet_for_ = 0;
};

}  // namespace hawkes_cumulants::detail
