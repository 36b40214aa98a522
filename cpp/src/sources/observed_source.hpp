#pragma once

#include <cstdint>
#include <vector>

#include "sources/observed.hpp"
#include "sweep/sweep.hpp"

namespace hawkes_cumulants::detail {

/// The observables' functions f, for the backward sweep of one group of points.
class ObservedSource final : public Source {
 public:
  /// Both must outlive the source.
  ObservedSource(const Observed& observed, const Shifts& shifts);

  [[nodiscard]] std::span<const Time> breakpoints() const override { return breakpoints_; }
  void enter(Time interval_start) override;
  [[nodiscard]] std::vector<std::uint32_t> breaking() const override { return breaking_; }
  [[nodiscard]] bool has_begun(std::size_t k) const override { return functions_[k].begun; }
  [[nodiscard]] double rate(std::size_t k) const override { return functions_[k].rate; }
  void add(std::size_t k, const Panel& panel, std::span<Samples> values) const override;

 private:
  /// One shape on one neuron. Exponential terms are merged into a level and a slope at the start of
  /// the interval, so that N(b) − N(a) is a window, and not a difference of two large numbers.
  struct Part {
    std::uint32_t wave;
    std::uint32_t neuron;
    double argument;  ///< Of any other shape, at the start of the interval.
    double level;
    double slope;
  };
  struct Function {
    std::size_t from = 0;  ///< Its parts.
    std::size_t to = 0;
    double rate = 0;
    bool begun = false;
  };

  [[nodiscard]] Time onset(const Observed::Term& term) const {
    return shifts_.onsets[term.clock] + term.delay;
  }
  void add_breakpoints(const Observed::Term& term);
  void merge(std::span<const Observed::Term> terms, Time interval_start);

  const Observed& observed_;
  const Shifts& shifts_;
  std::vector<Time> breakpoints_;
  std::vector<std::uint32_t> breaking_;
  std::vector<Part> parts_;
  std::vector<Function> functions_;
};

}  // namespace hawkes_cumulants::detail
