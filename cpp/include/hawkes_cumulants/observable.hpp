#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "hawkes_cumulants/detail/linear.hpp"
#include "hawkes_cumulants/detail/terms.hpp"
#include "hawkes_cumulants/function.hpp"
#include "hawkes_cumulants/neuron.hpp"

namespace hawkes_cumulants {

/// A random number: a constant plus a sum over spikes. Reading a Signal at a time makes one, and
/// reading it at many times makes a curve of them. They add, subtract and scale. Wherever curves
/// meet they must have the same number of points, and a single time serves every point.
class Observable : detail::Linear<Observable> {
 public:
  /// The constant 0, to start a sum from.
  Observable() = default;

  /// The number of points.
  [[nodiscard]] std::size_t size() const { return size_; }

  Observable& operator+=(const Observable& other);
  Observable& operator+=(double constant);
  Observable& operator*=(double factor);
  Observable& operator/=(double divisor);

 protected:
  Observable(const std::vector<detail::SignalTerm>& terms, double constant,
             std::vector<double> times);

 private:
  friend class Signal;
  friend const std::vector<detail::ObservableTerm>& terms_of(const Observable& x) {
    return x.terms_;
  }
  friend double constant_of(const Observable& x) { return x.constant_; }

  std::vector<detail::ObservableTerm> terms_;
  double constant_ = 0;
  std::size_t size_ = 1;
};

/// Σ function(s) over the neuron's spike times s in [0, until]. The function is smooth between its
/// `breaks`. `resolution` is the width of its narrowest feature: no longer stretch goes unsampled.
struct SpikeSum : Observable {
  SpikeSum(Neuron neuron, Function function, double until, std::vector<double> breaks = {},
           std::optional<double> resolution = {});
  SpikeSum(Neuron neuron, Function function, std::vector<double> until,
           std::vector<double> breaks = {}, std::optional<double> resolution = {});
};

}  // namespace hawkes_cumulants
