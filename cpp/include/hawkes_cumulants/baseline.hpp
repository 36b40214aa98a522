/// Baselines: the rate of each neuron in the absence of earlier spikes. None may be negative.
#pragma once

#include <initializer_list>
#include <optional>
#include <vector>

#include "hawkes_cumulants/function.hpp"
#include "hawkes_cumulants/matrix.hpp"

namespace hawkes_cumulants {

namespace detail {
/// Steps, of which a constant is the simplest, unless `function` is set.
struct BaselineData {
  std::vector<double> times;  ///< Where the steps start, or the function's breaks. Sorted.
  Matrix rates;               ///< One row, or one for each neuron; a column for each step.
  Function function;
  double resolution = 0;  ///< Of the function; 0 if none was given.
};
}  // namespace detail

/// A constant rate, shared or one for each neuron, or either of the baselines below.
class Baseline {
 public:
  Baseline(double rate);
  Baseline(std::vector<double> rates);
  Baseline(std::initializer_list<double> rates);
  Baseline(const Matrix& rates);
  template <DenseMatrix T>
  Baseline(const T& rates) : Baseline(Matrix(rates)) {}

 protected:
  explicit Baseline(detail::BaselineData data);

 private:
  friend const detail::BaselineData& data_of(const Baseline& baseline) { return baseline.data_; }
  detail::BaselineData data_;
};

/// Rates that hold from each of `times` on. The times rise, and the first is at most 0.
struct StepBaseline : Baseline {
  /// rates[k] is the rate of every neuron from times[k] on.
  StepBaseline(std::vector<double> times, std::vector<double> rates);
  /// rates(neuron, k) is the rate of one neuron from times[k] on.
  template <DenseMatrix T>
  StepBaseline(std::vector<double> times, const T& rates)
      : Baseline(checked(std::move(times), Matrix(rates))) {}

 private:
  static detail::BaselineData checked(std::vector<double> times, Matrix rates);
};

/// Any function of time that is smooth between its `breaks`. A scalar function serves every neuron;
/// Function::vectorised can return a row for each. `resolution` is the width of its narrowest
/// feature: no longer stretch goes unsampled.
struct CustomBaseline : Baseline {
  explicit CustomBaseline(Function function, std::vector<double> breaks = {},
                          std::optional<double> resolution = {});
};

}  // namespace hawkes_cumulants
