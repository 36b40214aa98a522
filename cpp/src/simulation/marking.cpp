#include "simulation/marking.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <numbers>
#include <utility>

#include "model/marks/law.hpp"
#include "runtime/portable_math.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

/// log(p / (1 − p)), for a uniform p in the middle of one of the 2^53 steps.
double draw_log_odds(Random& random) {
  constexpr double kHalfStep = 0x1p-54;
  const double p = random.uniform();
  return portable::log((p + kHalfStep) / ((1 - p) - kHalfStep));
}

}  // namespace

double portable_gain(const MarkLaw* law, double mark) {
  if (law == nullptr || law->exponent() == 0) return 1;
  if (law->exponent() == 1) return mark;
  if (mark == 0) return law->exponent() > 0 ? 0 : kInfinity;
  const double logarithm = mark < std::numeric_limits<double>::min()
                               ? portable::log(mark * 0x1p64) - 64 * std::numbers::ln2
                               : portable::log(mark);
  return portable::exp(law->exponent() * logarithm);
}

Trial::Trial(const Model& model) : times(model.drawn ? Trains() : model.history) {
  times.resize(model.size() + 1);
  for (std::size_t i = 0; i < model.network->marks.size(); ++i) {
    marks.push_back(times[i].empty() ? std::vector<double>() : model.known_marks(i));
    draws.emplace_back(times[i].size());
    for (double& gain : gains.emplace_back(marks[i])) {
      gain = portable_gain(model.network->law(i), gain);
    }
  }
}

Marking::Marking(const Network& network) {
  if (network.marks.empty()) return;
  std::map<const MarkLaw*, std::shared_ptr<const Source>> distinct{{nullptr, nullptr}};
  std::vector<std::shared_ptr<const Source>> sources;
  for (const auto& law : network.marks) {
    const auto [entry, is_new] = distinct.try_emplace(law.get());
    if (is_new) {
      Source source{law.get()};
      std::vector<Target> chances;
      for (std::uint32_t k = 0; k < law->values().size(); ++k) {
        chances.push_back({k, law->probabilities()[k]});
        source.gains.push_back(portable_gain(law.get(), law->values()[k]));
      }
      if (law->is_finite()) source.choices.emplace(chances);
      entry->second = std::make_shared<const Source>(std::move(source));
    }
    sources.push_back(entry->second);
  }
  sources_ = std::make_shared<const decltype(sources)>(std::move(sources));
}

double Marking::mark(std::size_t neuron, Trial& trial) {
  const auto keep = [&](double draw, double value, double gain) {
    trial.draws[neuron].push_back(draw);
    trial.marks[neuron].push_back(value);
    return trial.gains[neuron].emplace_back(gain);
  };
  const Source* const source = (*sources_)[neuron].get();
  if (source == nullptr) return keep(0, 1, 1);
  if (source->choices) {
    const std::uint32_t k = source->choices->draw(random_);
    return keep(k, source->law->values()[k], source->gains[k]);
  }
  const double odds = draw_log_odds(random_);
  const double value = std::max(0.0, source->law->quantiles()(odds));
  return keep(odds, value, portable_gain(source->law, value));
}

}  // namespace hawkes_cumulants::detail::sampling
