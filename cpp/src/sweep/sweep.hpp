/// The sweep: an adaptive one-step integrator for a system of Volterra equations.
///
/// On each step, a Source gives the forcing, a Table solves for its entries, the ErrorControl and
/// the Stepper accept or reject the step, and a Reader takes the output. Only the solver's state
/// crosses from one step to the next, so memory is that of one step, unless a reader keeps a
/// Trajectory. The clock may run either way through real time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "runtime/job.hpp"
#include "sweep/error_control.hpp"
#include "sweep/stepper.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {

/// Known functions f(s, neuron), which are smooth between their breakpoints.
class Source {
 public:
  virtual ~Source() = default;

  /// Rising. Every function is 0 before the first.
  [[nodiscard]] virtual std::span<const Time> breakpoints() const = 0;

  /// Moves on to the interval that starts at this breakpoint. What follows is about that interval.
  virtual void enter(Time /*interval_start*/) {}

  /// Whether the breakpoint only joins two polynomials that stand for one smooth function.
  [[nodiscard]] virtual bool is_joint() const { return false; }
  /// The neurons at which a function is not smooth where the interval starts. None, if not known.
  [[nodiscard]] virtual std::vector<std::uint32_t> breaking() const { return {}; }

  /// Whether function k has been anything but 0 so far.
  [[nodiscard]] virtual bool has_begun(std::size_t /*k*/) const { return true; }

  /// The inverse of the shortest time over which it changes, if that is known, or else 0.
  [[nodiscard]] virtual double rate(std::size_t /*k*/) const { return 0; }

  /// Sets its values on the panel, for each neuron.
  virtual Forcing evaluate(std::size_t k, const Panel& panel, std::span<Samples> values) const = 0;
};

/// The unknowns: functions of (s, neuron) on the current panel.
class Table {
 public:
  virtual ~Table() = default;

  [[nodiscard]] virtual std::size_t entries() const = 0;

  /// Prepares for the source's current interval. Returns the fastest rate at which any entry may
  /// change, from which the initial step follows.
  virtual double enter(const Source& source, const VolterraSolver& solver) = 0;

  /// Solves for each entry on a panel that the solver has begun, and has the control measure it.
  virtual LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                          ErrorControl& control) = 0;
};

/// What the rest of a sweep can add to its result.
enum class Rest : std::uint8_t {
  matters,
  died_out,  ///< Nothing, unless the solution returns after a delay.
  nothing
};

/// What is made of the table.
class Reader {
 public:
  virtual ~Reader() = default;

  /// Upper limits on the initial step of an interval, and on the minimum step.
  [[nodiscard]] virtual double initial_step(Time /*interval_start*/) const { return kInfinity; }
  [[nodiscard]] virtual double minimum_step() const { return kInfinity; }

  /// Looks at a step that is being tried. Its own error is NaN after an overflow.
  virtual Sensitivity weigh(const Panel& panel, const LocalError& error) = 0;

  /// Takes in that step, once it is accepted.
  virtual Rest read(const Panel& panel) = 0;
};

/// Sweeps from the source's first breakpoint to `end`, which may be infinite.
void sweep(Source& source, Table& table, VolterraSolver& solver, ErrorControl& control,
           Reader& reader, Time end, Job& job);

}  // namespace hawkes_cumulants::detail
