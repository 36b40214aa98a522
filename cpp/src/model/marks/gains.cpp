/// What a model says of its spikes' gains.
#include <cmath>

#include "model/marks/law.hpp"
#include "model/model.hpp"

namespace hawkes_cumulants::detail {

double Network::gain_scale(std::size_t neuron) const {
  const MarkLaw* const own = law(neuron);
  return own != nullptr && std::isfinite(own->mean_gain()) ? own->mean_gain() : 1;
}

std::vector<double> Model::known_marks(std::size_t neuron) const {
  if (!history_marks.empty() && !history_marks[neuron].empty()) return history_marks[neuron];
  return std::vector<double>(history.empty() ? 0 : history[neuron].size(), 1.0);
}

std::vector<double> Model::known_gains(std::size_t neuron) const {
  if (drawn == neuron) return {network->gain_scale(neuron)};
  const MarkLaw* const law = network->law(neuron);
  std::vector<double> gains = known_marks(neuron);
  for (double& gain : gains) gain = law != nullptr ? law->gain(gain) : 1;
  return gains;
}

}  // namespace hawkes_cumulants::detail
