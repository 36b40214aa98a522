/// The marks of each neuron, as the generating function of one observable sees them.
///
/// A spike's term is F = Σ f · variable. Each variable is a way to count a spike by its mark, and
/// each f a function of time, which the source gives as that of one atom of a split model.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "generating/mark_mean.hpp"

namespace hawkes_cumulants::detail {

/// A law with its variables. Neurons that have the same share one.
class NeuronMarks {
 public:
  NeuronMarks(MarkCells law, Job& job);

  /// Marks that give the same term.
  struct Kind {
    double mass;
    std::vector<double> values;  ///< Of the variables of F.

    [[nodiscard]] Samples term(std::span<const Samples> f) const;
  };

  MarkMean mean;
  std::vector<Kind> kinds;  ///< All that are not too rare to show, the likeliest first.
  /// The panels, likewise, on which the term varies with the mark.
  std::vector<const MarkCell*> spread;

  /// A few that outline the law: the first `exact` kinds, and quantiles of all other marks.
  std::vector<Kind> outline;
  std::size_t exact = 0;

  /// For a real Γ M: E exp(gain · Γ M) over the marks that each of the outline stands for.
  [[nodiscard]] std::vector<Samples> survivals(const Samples& feedback) const;
  /// E gain · exp(K) at θ = 0. Like those, it leaves out the rarest marks.
  [[nodiscard]] Samples fertility(std::span<const Samples> f, const Samples& feedback,
                                  double cut) const;

 private:
  struct Mark {
    Kind kind;
    double gain;
    std::size_t place = 0;  ///< In the outline.
  };
  void find_kinds();
  void outline_the_rest(std::span<Mark* const> rest);

  std::vector<Mark> marks_;
};

/// exp(x) at each node, within the range of a double.
Samples exponentials(Samples x);

class MarkedNeurons {
 public:
  /// Users' functions are called here, and never later. The model must outlive it.
  MarkedNeurons(const Model& model, const Observable& x, Job& job);

  /// The model whose atoms are the variables.
  [[nodiscard]] const Model& split() const { return split_; }
  [[nodiscard]] const NeuronMarks& of(std::size_t neuron) const { return *marks_[neuron]; }
  /// The atoms that are the variables of a neuron's term.
  [[nodiscard]] std::span<const std::uint32_t> atoms(std::size_t neuron) const {
    return atoms_[neuron];
  }
  /// Their functions f, out of those of all atoms.
  template <class T>
  [[nodiscard]] std::vector<T> pick(std::size_t neuron, std::span<const T> all) const {
    std::vector<T> own;
    own.reserve(atoms_[neuron].size());
    for (const std::uint32_t atom : atoms_[neuron]) own.push_back(all[atom]);
    return own;
  }

  /// Whether a mean over the marks can be infinite.
  [[nodiscard]] bool may_diverge() const;

 private:
  Model split_;
  std::vector<std::shared_ptr<const NeuronMarks>> marks_;
  std::vector<std::vector<std::uint32_t>> atoms_;
};

}  // namespace hawkes_cumulants::detail
