#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace hawkes_cumulants {

/// A function of time that the user supplies. A computation samples it into piecewise polynomials
/// before it starts, on the calling thread. It must be finite, and smooth between the breaks that
/// come with it: sampling can miss a narrow pulse. Copies of one Function compare equal.
class Function {
 public:
  /// Returns the value at each time. A baseline may instead return one such row for each neuron.
  using Vectorised = std::function<std::vector<double>(std::span<const double> times)>;

  Function() = default;

  /// From anything that maps a double to a double.
  template <class F>
    requires std::is_invocable_r_v<double, const F&, double>
  Function(F scalar)
      : Function(vectorised([scalar = std::move(scalar)](std::span<const double> times) {
          std::vector<double> values;
          values.reserve(times.size());
          for (const double time : times) values.push_back(scalar(time));
          return values;
        })) {}

  static Function vectorised(Vectorised function) {
    Function result;
    result.function_ = std::make_shared<const Vectorised>(std::move(function));
    return result;
  }

  std::vector<double> operator()(std::span<const double> times) const {
    return (*function_)(times);
  }
  explicit operator bool() const { return function_ && *function_; }
  bool operator==(const Function&) const = default;

 private:
  std::shared_ptr<const Vectorised> function_;
};

}  // namespace hawkes_cumulants
