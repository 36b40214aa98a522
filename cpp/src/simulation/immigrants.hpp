#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/model.hpp"
#include "quadrature/piecewise.hpp"
#include "runtime/numbers.hpp"
#include "simulation/bound.hpp"
#include "simulation/random.hpp"

namespace hawkes_cumulants::detail::sampling {

/// The baseline on an interval, as a Poisson process under a staircase that bounds it.
class Immigrants {
 public:
  /// The next point of the process. Its time is infinite if there is none.
  struct Position {
    double time = 0;
    std::uint32_t neuron = 0;
    double mass = 0;
    std::size_t step = 0;
  };

  Immigrants(const Model& model, double from, double to);

  /// The mean number of points.
  [[nodiscard]] double total() const { return steps_.total(); }

  void advance(Position& at, Random& random) const {
    at.mass += random.exponential();
    if (at.mass < steps_.total()) {
      at.step = steps_.step_of(at.mass, at.step);
      at.time = steps_.point_of(at.mass, at.step);
      at.neuron = alias_tables_[rows_ == 1 ? 0 : at.step].draw(random);
    } else {
      at.time = kInfinity;
    }
  }

  /// Thins the bound to the baseline.
  bool keeps(const Position& at, Random& random) const {
    return custom_.pieces() == 0 ||
           random.uniform() * height(at.step, at.neuron) < rate(at.time, at.neuron);
  }

  /// The baseline of a neuron at any time in the interval.
  [[nodiscard]] double rate(double time, std::uint32_t neuron) const;

 private:
  [[nodiscard]] std::size_t row(std::uint32_t neuron) const { return rows_ == 1 ? 0 : neuron; }
  [[nodiscard]] double height(std::size_t step, std::uint32_t neuron) const {
    return ceiling_.heights[step * rows_ + row(neuron)];
  }

  Piecewise custom_;
  Ceiling ceiling_;
  std::size_t rows_ = 1;
  Staircase steps_;  ///< The sum over all neurons.
  std::vector<AliasTable> alias_tables_;
};

}  // namespace hawkes_cumulants::detail::sampling
