#include "adjoint/neuron_view.hpp"

#include <cmath>

#include "model/marks/atoms.hpp"

namespace hawkes_cumulants::detail::adjoint {

void NeuronView::read(std::size_t whole) {
  if (!model_.atoms) return;
  const Atoms& atoms = *model_.atoms;
  const std::size_t neurons = model_.network->size;
  moments_.assign((whole + 1) * neurons, {});
  densities_.assign(whole * neurons, {});
  for (std::size_t a = 0; a < atoms.size(); ++a) {
    const std::size_t j = atoms.owners[a];
    const double gain = atoms.gains[a] * model_.network->gain_scale(j);
    for (std::size_t set = 0; set < whole; ++set) {
      add_scaled(atoms.probabilities[a], table_.moment(set + 1)[a],
                 moments_[(set + 1) * neurons + j]);
      add_scaled(gain, table_.density(set)[a], densities_[set * neurons + j]);
    }
  }
}

double NeuronView::last_density(std::size_t set, std::size_t neuron, std::size_t power) const {
  if (!model_.atoms) return table_.last_density(set, neuron);
  double sum = 0;
  for (auto [a, end] = atoms_of(model_, neuron); a < end; ++a) {
    const double gain = model_.atoms->gains[a] * model_.network->gain_scale(neuron);
    sum += std::pow(gain, power) * table_.last_density(set, a);
  }
  return sum;
}

}  // namespace hawkes_cumulants::detail::adjoint
