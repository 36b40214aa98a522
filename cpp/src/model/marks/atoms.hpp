/// A neuron whose marks have a finite law is the same as several neurons with none: one for each
/// value. So the tables treat these atoms as neurons, and only the Volterra solver averages them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "hawkes_cumulants/observable.hpp"
#include "model/model.hpp"
#include "runtime/double_double.hpp"
#include "runtime/job.hpp"

namespace hawkes_cumulants::detail {

struct Atoms {
  /// The values of one weighting, at the atoms of one neuron.
  struct Column {
    Weighting weighting;
    std::vector<double> values;
  };

  const Model* whole;                   ///< The model before it was split.
  std::vector<std::uint32_t> firsts{};  ///< Of each neuron, and then their number.

  // For each atom.
  std::vector<std::uint32_t> owners{};
  std::vector<double> probabilities{};
  std::vector<double> gains{};  ///< Over the neuron's gain_scale(), so that their mean is 1.

  /// For each neuron. A weighting that is not among its columns is taken to be 1.
  std::vector<std::vector<Column>> columns{};
  double error = 0;  ///< The worst relative one, of any moment that is needed.

  /// If a cluster's first spike draws its mark, this may fix the atom, among its neuron's.
  std::optional<std::size_t> drawn{};

  [[nodiscard]] std::size_t size() const { return owners.size(); }
  /// At each atom of the neuron.
  [[nodiscard]] std::vector<double> weights(const Weighting& weighting, std::size_t neuron) const;
  /// The part of an array over all atoms that is one neuron's.
  template <class T>
  [[nodiscard]] std::span<const T> of(std::size_t neuron, const std::vector<T>& all) const {
    return std::span(all).subspan(firsts[neuron], firsts[neuron + 1] - firsts[neuron]);
  }
};

/// What the atoms must serve: joint cumulants of up to `order` of these observables, with the k-th
/// at most limits[k] times.
struct AtomNeeds {
  std::span<const Observable* const> observables;
  std::span<const std::size_t> limits;
  std::size_t order;
  bool any_weights = false;  ///< Whether they must serve other weights too, as a gradient's do.
};

/// A copy of the model whose size() counts atoms, and whose stationary rates are theirs. The model
/// must outlive it. Throws std::invalid_argument if a moment of the marks is needed but infinite.
Model split_by_marks(const Model& model, const AtomNeeds& needs, Job& job);
Model split_into(Atoms atoms);

/// The model itself, unless it has marks and is not yet split.
class SplitModel {
 public:
  SplitModel(const Model& model, const AtomNeeds& needs, Job& job) : given_(model) {
    if (!model.network->marks.empty() && !model.atoms) split_ = split_by_marks(model, needs, job);
  }
  const Model& operator*() const { return split_ ? *split_ : given_; }
  const Model* operator->() const { return &**this; }

 private:
  const Model& given_;
  std::optional<Model> split_;
};

inline const Model& unsplit(const Model& model) {
  return model.atoms ? *model.atoms->whole : model;
}

/// The atoms [first, end) of a neuron. In a model that is not split, that is its own one atom.
struct AtomRange {
  std::uint32_t first;
  std::uint32_t end;
};
inline AtomRange atoms_of(const Model& model, std::size_t neuron) {
  const auto own = static_cast<std::uint32_t>(neuron);
  if (!model.atoms) return {own, own + 1};
  return {model.atoms->firsts[own], model.atoms->firsts[own + 1]};
}

/// What each of a neuron's known spikes counts for.
struct KnownCounts {
  std::vector<double> values{};        ///< Empty if all are 1.
  std::vector<DoubleDouble> totals{};  ///< Of the first so many. Empty unless they are weighted.

  double operator[](std::size_t spike) const { return values.empty() ? 1 : values[spike]; }
};

/// What a spike counts for in a sum: its gain, a function of its mark, both or neither.
struct Counting {
  bool by_gain = false;
  const Weighting* weighting = nullptr;

  /// At each of atoms_of() the neuron. There the gain is the one over gain_scale().
  [[nodiscard]] std::vector<double> of_atoms(const Model& model, std::size_t neuron) const;
  /// For each of the neuron's known spikes, with their very gains. One that draws its mark has the
  /// mean, unless its atom is fixed.
  [[nodiscard]] KnownCounts of_known(const Model& model, std::size_t neuron) const;
};

}  // namespace hawkes_cumulants::detail
