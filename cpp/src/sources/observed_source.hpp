#pragma once

#include <cstdint>
#include <vector>

#include "sources/ladder.hpp"
#include "sources/observed.hpp"
#include "sweep/sweep.hpp"

namespace hawkes_cumulants::detail {

/// The observables' functions f, for one backward sweep of one group of points.
class ObservedSource final : public Source {
 public:
  /// Both must outlive the source.
  ObservedSource(const Observed& observed, const Shifts& shifts);

  [[nodiscard]] std::span<const Time> breakpoints() const override { return breakpoints_; }
  void enter(Time interval_start) override;
  [[nodiscard]] std::vector<std::uint32_t> breaking() const override { return breaking_; }
  [[nodiscard]] bool has_begun(std::size_t k) const override { return functions_[k].begun; }
  [[nodiscard]] double rate(std::size_t k) const override { return functions_[k].rate; }
  Forcing evaluate(std::size_t k, const Panel& panel, std::span<Samples> values) const override {
    return evaluate(k, panel, values, {});
  }

  /// Also sets each neuron's part of the magnitude, unless there is no space for it.
  Forcing evaluate(std::size_t k, const Panel& panel, std::span<Samples> values,
                   std::span<double> magnitudes) const;

  /// The breakpoint from which on every function only fades, smoothly.
  [[nodiscard]] Time last_rise() const { return last_rise_; }

  /// One for each pole, and one for the heavy tails. Their times are among the breakpoints.
  [[nodiscard]] std::span<const Ladder> ladders() const { return ladders_; }

 private:
  /// level · exp(−fast_rate · lag) + slope · shape(lag), for the lag since a time; only a rising
  /// shape has a slope. Exponential terms are merged into one, so that N(b) − N(a) is a window, and
  /// not a difference of large numbers.
  struct Decaying {
    Time since;
    DoubleDouble level;
    DoubleDouble slope;
    double level_magnitude = 0;  ///< Of the terms whose rounding it holds.
    double slope_magnitude = 0;
    double steps = 0;  ///< The sum of the absolute scales, if the shape is a step.

    [[nodiscard]] Decaying at(Time time, const Shape& shape) const;
  };

  /// One shape on one neuron.
  struct Part {
    std::uint32_t shape;
    std::uint32_t neuron;
    double argument;  ///< Of a shape that is not exponential, at the start of the interval.
    double level;
    double slope;
    double level_magnitude;
    double slope_magnitude;
    double share;  ///< As in a term.
  };

  /// The terms that share their observable, shape and neuron, as places in `by_onset_`.
  struct Run {
    std::size_t first;  ///< Those before it are over,
    std::size_t next;   ///< and those from here on have not begun.
    std::size_t end;
    Decaying sum{};  ///< Of those that have begun, if the shape is exponential.
  };

  struct Function {
    std::size_t from = 0;  ///< Its parts.
    std::size_t to = 0;
    double rate = 0;
    bool begun = false;
  };

  [[nodiscard]] Time onset(const Observed::Term& term) const {
    return term.delay == 0 ? shifts_.onsets[term.clock] : shifts_.onsets[term.clock] + term.delay;
  }
  void add_breakpoints(const Observed::Term& term);
  void add_ladder(Ladder ladder);
  void list_runs();
  void merge(Run& run, Time interval_start);
  void list(Run& run, Time interval_start);

  const Observed& observed_;
  const Shifts& shifts_;
  std::vector<Time> breakpoints_;
  std::vector<Ladder> ladders_;
  Time last_rise_ = -kInfinity;
  std::vector<std::uint32_t> breaking_;
  std::vector<const Observed::Term*> by_onset_;  ///< Within each run.
  std::vector<Run> runs_;
  std::vector<Part> parts_;
  std::vector<Function> functions_;
};

}  // namespace hawkes_cumulants::detail
