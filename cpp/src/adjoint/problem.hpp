/// What the gradients at all points of a curve share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

#include "adjoint/stages.hpp"
#include "combinatorics/multisets.hpp"
#include "recursion/integrands.hpp"
#include "recursion/table_plan.hpp"
#include "sources/immigrant_intensity.hpp"
#include "sources/observed.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// What a polynomial leaves out is ten times under its tail, and mostly cancels in an integral.
inline constexpr double kTailSensitivity = 1.0 / 300;

/// The initial step of an interval, in units of the shortest time over which the solution changes.
inline constexpr double kInitialStep = 8;

/// What a multiset leaves of all the observables, and in how many ways it can be taken from them.
struct Complement {
  std::uint32_t set;
  double ways;
};

/// For each multiset. The last must hold all the observables.
std::vector<Complement> complements_of(const Multisets& sets);

/// The stored weights of one kernel that share a decay and a rise.
struct Band {
  struct Link {
    std::uint32_t target;
    std::uint32_t slot;  ///< Of the source, among the band's.
    std::size_t index;   ///< Among the kernel's stored weights.
  };

  std::size_t kernel;
  Stages stages;
  std::vector<std::uint32_t> sources{};
  std::vector<Link> links{};  ///< Sorted by target.
};

/// A time at which the immigrant intensity is not smooth.
struct Step {
  Time since_start;
  std::vector<double> rises;  ///< Of each neuron's rate.
};

/// One point. The backward sweep's clock is origin − real time, and the forward one's the opposite.
struct Point {
  std::size_t number;
  Shifts shifts;
  Time end;  ///< The last time that is observed, on the forward clock.

  [[nodiscard]] Time clock(double time) const { return time - shifts.origin; }
  /// Where the model starts, on the forward clock.
  [[nodiscard]] Time start() const { return -shifts.ends[0]; }
};

struct Problem {
  /// Custom functions are sampled here. The model and the observables must outlive the problem.
  Problem(const Model& of, Request asked, Job& job);

  [[nodiscard]] Point point(std::size_t number) const;
  /// The only point, on the clock of another sweep.
  [[nodiscard]] Point point(const Shifts& shifts) const;

  /// The multiset of all the observables, and that without one of the k-th distinct one.
  [[nodiscard]] std::size_t whole() const { return sets.size() - 1; }
  [[nodiscard]] const Complement& without(std::size_t k) const { return complements[k + 1]; }

  /// The spikes of a signal's neuron, as the signal counts them.
  [[nodiscard]] Counted counted(const SignalTerm& signal) const;

  /// The least that the derivative in time is judged against.
  [[nodiscard]] double time_scale(const Integral& value) const;

  /// The bytes of one function for each multiset and neuron, on one panel.
  [[nodiscard]] double table_bytes() const {
    return static_cast<double>(sets.size() * model.size() * sizeof(Samples));
  }

  const Model& model;
  Request request;
  Observed observed;
  Multisets sets;
  std::vector<Complement> complements;
  std::vector<Band> bands;
  double reach;  ///< The immigrant intensity is good up to this time.
  ImmigrantIntensity immigrants;
  std::vector<Step> steps;  ///< From the start on. Empty if the model is stationary.
  Piecewise baseline;       ///< A custom one, from time 0 on, if the mean of an intensity needs it.
  std::map<const SignalTerm*, Counted> weighted{};  ///< So that no thread calls a user's function.
};

}  // namespace hawkes_cumulants::detail::adjoint
