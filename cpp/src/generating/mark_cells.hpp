/// The law of one neuron's marks, by the functions of the mark that enter the exponent K.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "model/marks/atoms.hpp"
#include "quadrature/panel_rule.hpp"

namespace hawkes_cumulants::detail {

/// Up to 16 values of a finite law, or Gauss's rule on a panel of the log odds.
struct MarkCell {
  Samples probabilities;
  std::vector<Samples> values;  ///< Of each variable. The last is the gain over its scale.

  [[nodiscard]] double mass() const;
  /// Σ f · variable, for the first so many variables.
  [[nodiscard]] Samples term(std::span<const double> f) const {
    Samples sum{};
    for (std::size_t v = 0; v < f.size(); ++v) add_scaled(f[v], values[v], sum);
    return sum;
  }
};

bool is_level(const Samples& values);

/// What lies beyond one end of a law's samples. There the log odds have the exponential law.
struct MarkTail {
  struct Variable {
    double value;
    double slope;        ///< Outward, by the log odds,
    double final_slope;  ///< and its limit, unless that is infinite.
    bool is_heavy;       ///< Whether it is, so that there is no exponential moment.
  };
  double mass;
  std::vector<Variable> variables;
};

struct MarkCells {
  std::vector<MarkCell> cells;    ///< In the order of the marks.
  std::vector<MarkTail> tails{};  ///< None if the law is finite.

  [[nodiscard]] bool are_panels() const { return !tails.empty(); }
};

/// The variables are what a spike counts for in each of these ways, and then its gain. Users'
/// functions are called here.
MarkCells sample_cells(const MarkLaw& law, double gain_scale, std::span<const Counting> countings,
                       Job& job);

}  // namespace hawkes_cumulants::detail
