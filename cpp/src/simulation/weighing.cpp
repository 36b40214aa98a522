#include "simulation/weighing.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <stdexcept>
#include <utility>

#include "model/marks/law.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

constexpr double kMarkWithoutLaw = 1;

}  // namespace

std::vector<double> Weighing::operator()(std::span<const double> marks) const {
  auto factors = weighting ? (*weighting)(marks) : std::vector<double>(marks.size(), 1.0);
  for (std::size_t k = 0; k < marks.size(); ++k)
    factors[k] *= portable_gain(gain_under.get(), marks[k]);
  return factors;
}

std::vector<Trains> weigh(const Spikes& spikes, std::span<const Weighing> weighings, Job& job) {
  constexpr std::size_t kBatch = 1 << 16;  // Marks, beside which a call of a function costs little.
  if (weighings.empty()) return {};
  require(spikes.has_marks(),
          weighings[0].weighting ? "a weighted signal" : "an Intensity of a model with marks",
          " depends on the marks, but the spikes have none: pass marks to Spikes or to "
          "from_table, or simulate a model that has marks");
  double bytes = 0;
  for (std::size_t trial = 0; trial < spikes.trials(); ++trial) {
    for (const Weighing& weighing : weighings) {
      bytes += static_cast<double>(sizeof(std::vector<double>) +
                                   spikes[trial][weighing.neuron].size() * sizeof(double));
    }
  }
  job.require_memory(bytes, "weighing the spikes by their marks");

  std::vector<Trains> factors(spikes.trials());
  for (const Weighing& weighing : weighings) {
    for (std::size_t first = 0, end = 0; first < spikes.trials();) {
      job.poll();
      std::vector<double> marks;
      while (end < spikes.trials() && marks.size() < kBatch) {
        std::ranges::copy(spikes.marks(end++)[weighing.neuron], std::back_inserter(marks));
      }
      const std::vector<double> values = weighing(marks);
      for (auto next = values.begin(); first < end; ++first) {
        const auto count = std::ssize(spikes[first][weighing.neuron]);
        factors[first].emplace_back(next, next + count);
        next += count;
      }
    }
  }
  return factors;
}

double mean_factor(const MarkLaw* law, const Weighting& weighting, Job& job) {
  if (law == nullptr) return weighting({&kMarkWithoutLaw, 1})[0];
  const auto rule =
      fine_rule(*law, {.order = 2, .of_gain = 1, .of_weightings = {{weighting, 1}}}, job);
  require(rule.has_value(),
          "a weighted Intensity has an infinite mean under this law of marks, and so has the part "
          "of it that a stationary past leaves: cut the law off at a largest mark");
  double mean = 0;
  for (std::size_t n = 0; n < rule->size(); ++n) {
    mean += rule->probabilities[n] * rule->gains[n] * rule->weights[0][n];
  }
  return mean;
}

WeighingTables::Table::Table(const MarkLaw* own, const Weighting& weighting) : law(own) {
  if (law == nullptr || law->is_finite()) {
    at_values = weighting(law == nullptr ? std::span(&kMarkWithoutLaw, 1) : law->values());
  } else {
    curve = sample_function_of(law->quantiles(), weighting.function, weighting.breaks);
  }
}

double WeighingTables::Table::operator()(double draw) const {
  if (!at_values.empty()) return at_values[static_cast<std::size_t>(draw)];
  const OfLogOdds& marks = law->quantiles();
  const double odds = std::clamp(draw, marks.from(), marks.to());
  if (odds >= curve.from() && odds <= curve.to()) return curve(odds);
  throw std::overflow_error(
      message("a spike has drawn the mark ", marks(odds),
              ", near which function is too large or too rough to be tabulated: cut the law off, "
              "or observe the spikes of simulate"));
}

WeighingTables::WeighingTables(std::span<const Weighing> weighings, const Model& model)
    : weighings_(weighings), known_(model.size()) {
  for (std::size_t i = 0; !model.drawn && i < model.history.size(); ++i) {
    known_[i] = model.history[i].size();
  }
  std::map<const MarkLaw*, std::vector<std::size_t>> tabulated;  // Neurons share their laws.
  for (const auto& [neuron, weighting, gain_under] : weighings) {
    const MarkLaw* const law = model.network->law(neuron);
    auto& table = tables_.emplace_back();
    if (!weighting || !weighting->function) continue;
    for (const std::size_t other : tabulated[law]) {
      if (weighings[other].weighting == weighting) table = tables_[other];
    }
    if (table) continue;
    table = std::make_shared<const Table>(law, *weighting);
    tabulated[law].push_back(tables_.size() - 1);
  }
}

void WeighingTables::weigh(const Trial& trial, Trains& factors) const {
  const bool has_marks = !trial.marks.empty();
  factors.resize(weighings_.size());
  for (std::size_t w = 0; w < weighings_.size(); ++w) {
    const auto& [i, weighting, gain_under] = weighings_[w];
    factors[w].clear();
    for (std::size_t k = known_[i]; k < trial.times[i].size(); ++k) {
      double factor = weighting && has_marks ? trial.marks[i][k] : 1;
      if (tables_[w]) factor = (*tables_[w])(has_marks ? trial.draws[i][k] : 0);
      factors[w].push_back(gain_under != nullptr ? factor * trial.gains[i][k] : factor);
    }
  }
}

}  // namespace hawkes_cumulants::detail::sampling
