/// Fisher's k-statistics: the unbiased estimates of joint cumulants from independent trials.
#pragma once

#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/options.hpp"

namespace hawkes_cumulants {

/// A k-statistic at each point, with its standard error by the jackknife that leaves out one trial
/// at a time. That error is infinite if there are no more trials than the order.
struct Estimate {
  /// The estimate and its error where there is just one point; otherwise NaN. The error is Python's
  /// `stderr`, a name that C has taken.
  double value = std::numeric_limits<double>::quiet_NaN();
  double standard_error = std::numeric_limits<double>::quiet_NaN();

  std::vector<double> values;
  std::vector<double> standard_errors;
  std::size_t trials = 0;
};

/// Takes trials one at a time, and keeps only sums of products of powers: Π (2 · order + 1) numbers
/// for each point. They are taken about a running mean, so a large offset costs no accuracy.
/// One thread may change it at a time. To use many, give each its own and merge them.
class RunningCumulant {
 public:
  /// The joint cumulant that repeats variable i orders[i] ≥ 1 times, at each of `points`.
  explicit RunningCumulant(std::vector<int> orders, std::size_t points = 1,
                           const Options& options = {});

  /// Adds one trial, whose values are laid out as [variable][point]. If one is not finite, it
  /// throws std::invalid_argument and adds nothing.
  void add(std::span<const double> values);

  /// Adds the trials of another with the same orders and points.
  void merge(RunningCumulant other);

  [[nodiscard]] std::size_t trials() const { return trials_; }

  /// Throws std::invalid_argument if there are fewer trials than the order.
  [[nodiscard]] Estimate estimate(const Options& options = {}) const;

  /// All that it holds, as numbers to send to another process, and the way back.
  [[nodiscard]] std::vector<double> state() const;
  static RunningCumulant from_state(std::span<const double> state);

 private:
  /// Takes the sums about other centres.
  void move_to(std::span<const double> centres);
  [[nodiscard]] std::vector<double> means() const;

  std::vector<int> orders_;
  std::size_t points_;
  std::size_t trials_ = 0;
  std::vector<double> centres_;  ///< [variable][point]
  std::vector<double> sums_;     ///< [powers][point], with the first variable's power fastest.
  std::vector<double> scratch_;
};

/// A view of one variable's samples, with a row for each trial and a column for each point.
struct SampleView {
  SampleView(const Matrix& matrix) : values(matrix.values()), trials(matrix.rows()) {}
  SampleView(const std::vector<double>& column) : values(column), trials(column.size()) {}
  SampleView(std::span<const double> row_by_row, std::size_t rows)
      : values(row_by_row), trials(rows) {}

  std::span<const double> values;
  std::size_t trials;
};

/// The joint k-statistic of the variables. All have the same trials, and the same points or just
/// one. Repeating a variable raises its order cheaply.
Estimate sample_cumulant(const std::vector<SampleView>& samples, const Options& options = {});

}  // namespace hawkes_cumulants
