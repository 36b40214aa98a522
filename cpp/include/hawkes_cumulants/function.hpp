#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace hawkes_cumulants {

namespace detail {
/// What the sampler may ask of whoever supplied a function.
struct Supplier {
  std::function<bool()> takes_arrays;  ///< Known once it has been called. If empty, it does not.
  std::function<void(const std::string&)> warn{};  ///< If empty, warnings go to std::clog.
};
}  // namespace detail

/// A function of time that the user supplies. A computation samples it into piecewise polynomials
/// before it starts, on the calling thread. It must be finite wherever it matters. If a range is
/// too long to be searched for narrow pulses, a warning goes to std::clog; a vectorised function is
/// searched further. Copies of one Function compare equal.
class Function {
 public:
  /// Returns the value at each time. A baseline may instead return one such row for each neuron.
  using Vectorised = std::function<std::vector<double>(std::span<const double> times)>;

  Function() = default;

  /// From anything that maps a double to a double.
  template <class F>
    requires std::is_invocable_r_v<double, const F&, double>
  Function(F scalar)
      : Function(
            [scalar = std::move(scalar)](std::span<const double> times) {
              std::vector<double> values;
              values.reserve(times.size());
              for (const double time : times) values.push_back(scalar(time));
              return values;
            },
            detail::Supplier{}) {}

  static Function vectorised(Vectorised function) {
    return {std::move(function), detail::Supplier{[] { return true; }}};
  }

  /// Not part of the public interface.
  Function(Vectorised function, detail::Supplier supplier)
      : body_(std::make_shared<const Body>(Body{std::move(function), std::move(supplier)})) {}

  std::vector<double> operator()(std::span<const double> times) const {
    return body_->function(times);
  }
  explicit operator bool() const { return body_ && body_->function; }
  bool operator==(const Function&) const = default;

 private:
  struct Body {
    Vectorised function;
    detail::Supplier supplier;
  };

  friend const detail::Supplier& supplier_of(const Function& function) {
    return function.body_->supplier;
  }
  std::shared_ptr<const Body> body_;
};

}  // namespace hawkes_cumulants
