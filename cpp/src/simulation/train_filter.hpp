#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "hawkes_cumulants/detail/terms.hpp"
#include "runtime/job.hpp"
#include "simulation/marking.hpp"
#include "simulation/portable_shape.hpp"

namespace hawkes_cumulants::detail::sampling {

/// Times since an origin, in rising order, and the place that each had.
struct Grid {
  Grid(std::span<const double> unsorted, double origin);

  std::vector<double> times;
  std::vector<std::size_t> places;
};

/// One kind of signal at fixed times, for any train. The kind `intensity` stands for one channel's
/// part in a rate, which leaves out a spike that arrives at the very time.
class TrainFilter {
 public:
  /// Times that differ by no more than `slack` are the same.
  TrainFilter(SignalTerm::Kind kind, PortableShape shape, double delay,
              std::shared_ptr<const Grid> grid, double slack);

  [[nodiscard]] std::size_t size() const { return grid_->times.size(); }

  /// Writes the signal of a sorted train at each time, in the times' first order. Each spike counts
  /// as
  /// many times as its factor.
  void apply(std::span<const double> train, Factors factors, double* values, Job& job) const;

 private:
  /// From one time to the next: the decay at the fast rate, and PortableShape::risen().
  struct Rise {
    double fading;
    double risen;
  };

  /// Whether the signal at that time includes the spike.
  [[nodiscard]] bool includes(double spike, double time) const {
    return strict_ ? spike + delay_ < time - slack_ : spike <= time + slack_;
  }

  /// The time since the spike arrived. That of a spike still to come is 0.
  [[nodiscard]] double lag(double spike, double time) const {
    return std::max(time - (spike + delay_), 0.0);
  }

  [[nodiscard]] double term_at(double x, double factor) const;
  void count(std::span<const double> train, double* values) const;
  void weighted_count(std::span<const double> train, Factors factors, double* values) const;
  void sum(std::span<const double> train, Factors factors, double* values) const;
  template <bool kRising>
  void recur(std::span<const double> train, Factors factors, double* values) const;
  [[nodiscard]] bool gains_by_mixture(std::span<const double> train) const;
  void recur_mixture(std::span<const double> train, Factors factors, double* values,
                     Job& job) const;
  void convolve(std::span<const double> train, Factors factors, double* values, Job& job) const;

  SignalTerm::Kind kind_;
  PortableShape shape_;
  double delay_;
  double slack_;
  bool strict_;
  std::shared_ptr<const Grid> grid_;
  std::vector<double> fading_;  ///< The decay from the time before, for the shapes that have one.
  std::vector<Rise> rises_;     ///< For a rising shape, whose `fading_` is at its slow rate.
};

}  // namespace hawkes_cumulants::detail::sampling
