/// Observables as the recursion sees them: a constant, plus a sum over spikes of f(time, neuron).
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "hawkes_cumulants/observable.hpp"
#include "model/marks/atoms.hpp"
#include "model/model.hpp"
#include "model/shape_function.hpp"
#include "quadrature/time.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

/// Points of a curve that differ by moving all times together, which one sweep serves.
struct Shifts {
  /// The sweep's clock is s = origin − real time at the first point.
  Time origin;
  std::vector<Time> onsets;  ///< Each clock's time, on the sweep's.
  std::vector<std::size_t> points;
  std::vector<Time> ends;  ///< Where the model starts, at each point. Rising.
};

/// The longest time that the sweep of any group covers.
double horizon_of(const std::vector<Shifts>& groups);

class Observed {
 public:
  struct ObservedShape {
    ShapeFunction form;
    bool of_time;  ///< A function of the spike's time from 0 on, as in SpikeSum, not of its lag.
    double last_rise = kInfinity;        ///< Past this lag it only fades, smoothly.
    double last_breakpoint = kInfinity;  ///< Past this one, the edges of its pieces need be none.
  };

  /// scale · shape(t − delay − x) for a spike of the neuron at x, where t is a clock's time.
  struct Term {
    std::uint32_t observable;
    std::uint32_t shape;
    std::uint32_t neuron;
    std::uint32_t clock;
    double delay;
    double scale;
    bool strict;       ///< Whether a spike at lag 0 is left out.
    double share = 1;  ///< If the neuron is an atom, its probability.
  };

  /// A term on the known spikes of a whole neuron, with what each of them counts for.
  struct KnownTerm : Term {
    std::shared_ptr<const KnownCounts> counts;
    /// Under a power law, maybe their sum, at each point that is after them all.
    std::vector<std::optional<double>> sums{};
  };

  /// Checks the observables against the model, and samples their custom functions. Both must
  /// outlive this object. In a model that is split, the terms are those of its atoms.
  Observed(const Model& model, std::vector<const Observable*> observables);

  /// So many other observables at the same points, made of these terms. They have only the clocks
  /// that those use, and no constants.
  [[nodiscard]] Observed with_terms(std::vector<Term> terms, std::size_t size) const;

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t points() const { return points_; }
  /// The last time that is observed.
  [[nodiscard]] double latest() const { return latest_; }
  [[nodiscard]] double time(std::size_t clock, std::size_t point) const {
    return (*clocks_[clock])[clocks_[clock]->size() == 1 ? 0 : point];
  }

  /// All the times that are observed, rising.
  [[nodiscard]] std::vector<double> times() const;

  [[nodiscard]] std::span<const ObservedShape> shapes() const { return shapes_; }
  /// The relative error with which they were sampled.
  [[nodiscard]] double sampling_error() const;
  /// The shortest of theirs.
  [[nodiscard]] double time_scale() const { return time_scale_; }

  /// Sorted by observable, shape and neuron.
  [[nodiscard]] std::span<const Term> terms() const { return terms_; }

  /// Sorted by observable.
  [[nodiscard]] std::span<const KnownTerm> known_terms() const { return known_terms_; }

  /// The part of observable k that is not random: its constant, the baseline in an intensity, and
  /// the model's known spikes, unless that is one which draws its mark.
  struct Constant {
    double value;
    double rounding;
  };
  [[nodiscard]] Constant constant(std::size_t k, std::size_t point) const;
  /// The part of that one, at each atom of its neuron.
  [[nodiscard]] std::vector<Constant> of_drawn(std::size_t k, std::size_t point) const;

  [[nodiscard]] std::vector<Shifts> group_points() const;
  /// The origin of a group's clock at one of its points.
  [[nodiscard]] Time origin(const Shifts& group, std::size_t point) const {
    return group.onsets[0] + time(0, point);
  }

 private:
  class Builder;

  Observed(const Observed& whole, std::size_t size);
  void sort_terms();
  void sum_power_laws();

  const Model& model_;
  std::vector<const Observable*> observables_;
  std::size_t size_;
  std::size_t points_ = 1;
  double latest_;
  double time_scale_ = kInfinity;
  std::vector<const std::vector<double>*> clocks_;  ///< The distinct arrays of times.
  std::vector<ObservedShape> shapes_;
  std::vector<Term> terms_;
  std::vector<KnownTerm> known_terms_;
};

/// Whether a shape is a step, an exponential or a rising one, whose shifts add up to two numbers.
inline bool is_exponential(const Shape& shape) {
  return shape.kind != Shape::Kind::power_law && shape.kind != Shape::Kind::custom;
}

}  // namespace hawkes_cumulants::detail
