/// M = E exp(K) − 1 on the panels of one sweep, where K = θ F + gain · Γ M depends on the mark.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "generating/iterates.hpp"
#include "generating/neuron_marks.hpp"
#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail {

struct Support;

class MarkedFactors {
 public:
  /// `support` has marks. It and `thetas` must outlive this.
  MarkedFactors(const Support& support, std::span<const Complex> thetas, double cut, double rtol);

  /// One of the outline of a neuron's marks.
  struct Row {
    std::size_t neuron;
    const NeuronMarks::Kind* kind;
    bool is_exact;
  };
  [[nodiscard]] std::span<const Row> rows() const { return rows_; }

  /// Moves to a panel. Sets the term of each row, and its magnitude at the last node.
  Forcing read(const ObservedSource& source, const Panel& panel, std::span<Samples> terms,
               std::span<double> magnitudes);
  /// The function f of each atom.
  [[nodiscard]] std::span<const Samples> functions() const { return functions_; }

  /// Sets M from Γ M. Both are laid out [θ][real or imaginary][neuron].
  void apply(std::span<const Samples> feedback, std::span<Samples> values);
  /// The magnitude and error of the sums that gave it, for one θ.
  [[nodiscard]] Forcing forcing(std::size_t k) const { return forcings_[k]; }

  /// Takes in a panel that has been solved and resolved. Throws std::overflow_error if its Γ M
  /// makes a mean infinite, which apply() does not trust an iterate to tell.
  void check(std::span<const Samples> feedback);
  /// The error that the means have had so far, relative to their largest.
  [[nodiscard]] double error(std::size_t k) const;

 private:
  struct Means {
    std::array<Samples, 2> parts{};
    double size = 0;   ///< At the last node.
    double error = 0;  ///< The worst.
  };
  void keep_only_presence(const Panel& panel, std::size_t neuron);
  [[nodiscard]] Means sum_marks(std::size_t k, std::size_t neuron, const Samples& real,
                                const Samples& imaginary) const;
  [[nodiscard]] Means average(std::size_t k, std::size_t neuron, const Samples& real,
                              const Samples& imaginary);
  [[nodiscard]] Means with_one_gain(std::size_t k, std::size_t neuron, const Samples& real,
                                    const Samples& imaginary);

  const Support& support_;
  const MarkedNeurons& neurons_;
  std::span<const Complex> thetas_;
  double cut_;
  double tolerance_;
  std::vector<Row> rows_;
  bool may_grow_;  ///< Whether Re Γ M can be above 0 by now.

  // Of the panel.
  std::vector<Samples> functions_;
  std::vector<double> magnitudes_;
  std::vector<std::vector<Samples>> own_;        ///< The functions of each neuron's variables.
  std::vector<std::optional<Means>> childless_;  ///< For each θ and neuron: M if Γ M were 0.
  std::vector<std::vector<Iterates>> iterates_;  ///< Likewise, and for each node if it has any.
  std::vector<Forcing> forcings_;

  std::vector<Forcing> worst_;  ///< Of any panel.
  std::vector<double> at_node_;
};

/// log E exp(K) for a cluster's first spike, whose children give the exponent's feedback.
struct DrawnMean {
  Complex value;  ///< It is infinite if the mean diverges.
  double slope;   ///< The modulus of its derivative by that feedback.
  double size;
  double error;
};
DrawnMean log_mean_of_drawn(const MarkMean& mean, Exponent exponent);

}  // namespace hawkes_cumulants::detail
