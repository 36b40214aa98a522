#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "hawkes_cumulants/detail/shape.hpp"
#include "runtime/job.hpp"
#include "runtime/numbers.hpp"
#include "volterra/series.hpp"

namespace hawkes_cumulants::detail {

/// A place where a shape is not smooth. Passing through it makes a kink smoother by some orders.
struct Corner {
  double lag;
  int orders;   ///< 1 if the shape jumps, 2 if only its slope does.
  double size;  ///< Of that jump.
  double width =
      kInfinity;  ///< Seen over a longer time, it is a pulse of mass size · width^orders.
};

/// What the choice of panels needs to know of a shape.
struct Outline {
  double peak;
  double rate;       ///< The inverse of the time over which it first changes.
  double last_rise;  ///< The lag past which it only fades, and smoothly.
  double error;      ///< The relative error of sampling it.
  std::vector<Corner> corners;
};

/// Convolves several inputs of each entry with one undelayed shape, a panel at a time:
/// φ = (what the past leaves) + (the inputs on this panel) · present().
class Convolver {
 public:
  virtual ~Convolver() = default;

  [[nodiscard]] virtual Outline outline() const = 0;

  /// Forgets the past.
  virtual void reset(std::size_t entries, std::size_t inputs) = 0;
  virtual void begin(double length) = 0;

  [[nodiscard]] virtual const SeriesMap& present() const = 0;
  /// Here and in keep(), the series are those of one entry or of several that follow it.
  virtual void from_past(std::size_t entry, std::span<Series> outputs) const = 0;

  /// About the mean of one of those outputs, if nothing cancelled in it; or 0 if the past is a
  /// state.
  [[nodiscard]] virtual double past_magnitude(std::size_t /*entry*/, std::size_t /*input*/) const {
    return 0;
  }

  /// Notes an entry's inputs on this panel, which accept() makes part of the past.
  virtual void keep(std::size_t entry, std::span<const Series> inputs) = 0;
  virtual void accept() = 0;

  /// How many series it holds, for all entries together.
  [[nodiscard]] virtual std::size_t kept() const { return 0; }
};

/// For an exponential or rising shape, whose past is one or two numbers.
std::unique_ptr<Convolver> make_decay_convolver(const Shape& shape);

/// For any other shape, up to a lag that may be infinite.
std::unique_ptr<Convolver> make_piecewise_convolver(const Shape& shape, double horizon, Job& job);

}  // namespace hawkes_cumulants::detail
