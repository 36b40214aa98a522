/// One target's log-likelihood, Σ log λ − ∫ max(λ, 0). It is concave in the rate's parameters.
#pragma once

#include <cstddef>
#include <cstdint>

#include <optional>
#include <span>
#include <vector>

#include "inference/crossings.hpp"
#include "inference/rate.hpp"
#include "inference/row_sums.hpp"

namespace hawkes_cumulants::detail::inference {

/// At the model's own parameters.
double log_likelihood_of(const Rate& rate, Job& job);
std::vector<double> residuals_of(const Rate& rate, Job& job);

/// The memory that either takes at such parameters, apart from the residuals themselves.
double bytes_to_score(const Rate& rate, std::span<const double> parameters);

/// The log-likelihood with its derivatives, at one set of parameters after another.
class Likelihood {
 public:
  /// Without a `store` for the features at the spikes, it finds them again in each pass.
  Likelihood(const Rate& rate, Buffer<double>* store, Job& job);
  static double bytes_to_keep(const Rate& rate);

  /// Each parameter's feature, integrated over all windows.
  [[nodiscard]] const std::vector<double>& totals() const { return totals_; }
  /// The spikes in each step of the baseline.
  [[nodiscard]] const std::vector<double>& counts() const { return counts_; }

  /// Until further notice, one block of spikes in so many stands for all.
  void thin(std::size_t stride);

  /// Returns the value, and leaves what follows at these parameters. If that is far below
  /// `to_beat`, all may be those of an upper bound.
  double evaluate(std::span<const double> parameters, const Floors& floors, double blur,
                  double to_beat);

  [[nodiscard]] double gradient(std::size_t a) const {
    return factor_ * sums_.score(a) - exposures_[a];
  }
  /// Minus the second derivative, for a ≥ b.
  [[nodiscard]] double information(std::size_t a, std::size_t b) const {
    return factor_ * sums_.information(a, b);
  }
  /// The size of the terms whose difference is the value.
  [[nodiscard]] double magnitude() const { return magnitude_; }
  /// Whether the floors, or the blur of Crossings, made any difference.
  [[nodiscard]] bool is_floored() const { return sums_.is_floored(); }
  [[nodiscard]] bool is_blurred() const { return excess_ > 0; }

 private:
  /// For progress, the first scan counts as this share, and each pass as that of the rest.
  static constexpr double kFirstScan = 0.25;

  void find_exposures(std::span<const double> parameters, double blur);

  const Rate& rate_;
  Job& job_;
  std::vector<std::uint32_t> steps_;  ///< At each spike, if there are several.
  std::span<double> kept_;            ///< [block][feature][row]
  std::vector<double> totals_;
  std::vector<double> counts_;
  std::optional<Crossings> crossings_;
  RowSums sums_;
  std::vector<double> exposures_;  ///< The totals, over the time in which the rate is not clipped.
  std::size_t stride_ = 1;
  double factor_ = 1;  ///< All spikes, over those that are summed.
  double excess_ = 0;
  double magnitude_ = 0;
  double done_ = kFirstScan;
};

}  // namespace hawkes_cumulants::detail::inference
