#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "hawkes_cumulants/spikes.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The parts of a recording whose scatter gives a standard error: trials, runs of trials, or equal
/// pieces of a trial. To first order, an estimate's error is the sum of its blocks' *influences*.
///
/// For independent trials, its variance is the sum of their squares. Blocks of time are correlated,
/// so it is their spectrum at frequency 0: the mean square of the lowest ν cosine coefficients
/// (Müller, 2007; Lazarus, Lewis, Stock and Watson, 2018). ν is as large as an AR(1) fit to the
/// blocks allows (Andrews, 1991). The error is then widened for Student's t and for the blocks'
/// skewness, so that 1.96 errors make a 95% interval. Only a statistic over independent trials
/// keeps its plain error, as sample_cumulant does.
class Blocks {
 public:
  /// Enough to find the correlation between blocks, and few enough to keep for each of many series.
  static constexpr std::size_t kMost = 256;

  /// For an average over time, trials that are few are cut into pieces. Independent trials share
  /// blocks only past `most_independent`.
  Blocks(const Spikes& spikes, bool is_over_time, std::size_t most_independent);

  [[nodiscard]] std::size_t size() const { return size_; }

  /// The number of pieces of a trial. They are consecutive blocks.
  [[nodiscard]] std::size_t pieces() const { return pieces_; }

  /// The block of a trial's first piece.
  [[nodiscard]] std::size_t of(std::size_t trial) const { return firsts_[trial]; }

  /// A block's share of all the time.
  [[nodiscard]] double share(std::size_t block) const { return shares_[block]; }

  /// The error of each series. `influences` has a row for each block, of padded(errors.size())
  /// numbers, and each column sums to 0.
  void standard_errors(std::span<const double> influences, std::span<double> errors) const;

  /// About how many multiplications that takes for one series.
  [[nodiscard]] double work() const;

 private:
  [[nodiscard]] std::size_t degrees_of_freedom(double autocorrelation) const;

  bool is_over_time_;
  std::size_t size_;
  std::size_t pieces_ = 1;
  std::vector<std::size_t> firsts_;
  std::vector<double> shares_;
  std::vector<double> cosines_;  ///< [frequency][block]; empty if the blocks are independent.
};

}  // namespace hawkes_cumulants::detail::sampling
