/// The sweep: it steps through time in adaptive panels, and on each has a table filled and read.
///
/// The sweep's clock s runs backward through real time for cumulants and the generating function,
/// and forward for the mean rate and the adjoint. Only the solver's state crosses from one panel
/// to the next, so memory is that of one panel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "quadrature/local_error.hpp"
#include "runtime/job.hpp"
#include "sweep/stepper.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {

/// The functions f(s, neuron), one for each observable, which are smooth between their breaks.
class Source {
 public:
  virtual ~Source() = default;

  /// Rising. Every function is 0 before the first.
  [[nodiscard]] virtual std::span<const Time> breakpoints() const = 0;

  /// Moves to the interval that starts at this break. What follows is about that interval.
  virtual void enter(Time interval_start) = 0;

  /// The neurons at which a function is not smooth where the interval starts. None, if not known.
  [[nodiscard]] virtual std::vector<std::uint32_t> breaking() const { return {}; }

  /// Whether function k has been anything but 0 so far.
  [[nodiscard]] virtual bool has_begun(std::size_t k) const = 0;

  /// The inverse of the shortest time over which it changes, if that is known, or else 0.
  [[nodiscard]] virtual double rate(std::size_t k) const = 0;

  /// Adds its values on the panel to each neuron's.
  virtual void add(std::size_t k, const Panel& panel, std::span<Samples> values) const = 0;
};

/// Functions of (s, neuron) on the current panel, which the source and the response determine.
class Table {
 public:
  virtual ~Table() = default;

  /// How many entries the response must hold.
  [[nodiscard]] virtual std::size_t entries() const = 0;

  /// Prepares for the source's current interval. Returns the fastest rate at which any entry may
  /// change, from which the first panel's length follows.
  virtual double enter(const Source& source, const VolterraSolver& solver) = 0;

  /// Fills the table on a panel that the response has begun.
  virtual LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver) = 0;
};

/// What is made of the table.
class Reader {
 public:
  virtual ~Reader() = default;

  /// The longest that an interval's first panel may be.
  [[nodiscard]] virtual double first_length(Time /*interval_start*/) const {
    return std::numeric_limits<double>::infinity();
  }

  /// The error that the table on this panel would cause, over what is allowed.
  virtual double excess(const Panel& panel, const LocalError& local_error) = 0;

  /// Takes in the panel just judged. Returns false once the rest of the sweep cannot matter.
  virtual bool read(const Panel& panel, const LocalError& local_error) = 0;
};

struct Accuracy {
  double rtol;
  int refinement = 0;  ///< Each step of it makes the panels about half as long.
};

/// Sweeps from the source's first break to `end`, which may be infinite.
void sweep(Source& source, Table& table, VolterraSolver& solver, Reader& reader, Time end,
           Accuracy accuracy, Job& job);

}  // namespace hawkes_cumulants::detail
