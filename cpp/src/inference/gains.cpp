#include "inference/gains.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "model/marks/law.hpp"
#include "runtime/double_double.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail::inference {

bool Gains::are_needed(const Network& network, std::size_t neuron) {
  const MarkLaw* const law = network.law(neuron);
  return law != nullptr && law->exponent() != 0;
}

Gains::Gains(const Network& network, std::size_t neuron, const std::vector<Spikes>& parts, Job& job)
    : mean_(network.gain_scale(neuron)) {
  if (!are_needed(network, neuron)) return;
  std::size_t count = 0;
  for (const Spikes& part : parts) {
    for (std::size_t trial = 0; trial < part.trials(); ++trial) count += part[trial][neuron].size();
  }
  if (count == 0) return;
  values_.reserve(count + 1);
  const MarkLaw& law = *network.law(neuron);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Spikes& part = parts[k];
    const std::string name = parts.size() == 1 ? "spikes" : message("spikes[", k, "]");
    for (std::size_t trial = 0; trial < part.trials(); ++trial) {
      const std::size_t spikes = part[trial][neuron].size();
      if (!part.has_marks()) {
        require(spikes == 0 || law.has_one_gain(), name,
                " has no marks, but must have them, since the model's gains depend on them: give "
                "Spikes the marks, or use a model that has none");
        values_.insert(values_.end(), spikes, law.mean_gain());
        continue;
      }
      for (const double mark : part.marks(trial)[neuron]) {
        values_.push_back(law.gain(mark));
        require(std::isfinite(values_.back()), name, " has the mark ", mark, " in trial ", trial,
                " of neuron ", neuron, ", but it must have a finite gain under the exponent ",
                law.exponent(), ": use an exponent ", mark == 0 ? "of at least 0" : "nearer to 0");
      }
    }
    job.poll();
  }
  DoubleDouble mean;
  const double share = 1 / static_cast<double>(count);
  for (const double gain : values_) mean += share * gain;
  mean_ = mean.high;
  values_.push_back(0);
}

bool Gains::are_within(double factor) const {
  if (values_.empty()) return true;
  const double least = std::ranges::max(values_) / factor;
  const auto small =
      std::ranges::count_if(values_, [&](double gain) { return gain > 0 && gain < least; });
  return small <= std::ranges::count_if(values_, [&](double gain) { return gain >= least; });
}

}  // namespace hawkes_cumulants::detail::inference
