#include "generating/neuron_marks.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <set>
#include <utility>

#include "model/marks/law.hpp"
#include "model/marks/weightings.hpp"
#include "runtime/simd.hpp"
#include "runtime/vector_exp.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRarestCell = 1e-14;  // Far out, rounding alone makes a panel level or not.
constexpr std::size_t kOutline = 16;   // The most kinds in one, and the number of its quantiles.

/// Each neuron's distinct weightings, and the atoms that the observable has terms on.
struct VariableList {
  Weightings weightings;
  /// Pairs of a place among those, from 1 on and with 0 for none, and whether the gain counts.
  std::vector<std::set<std::pair<std::size_t, bool>>> of_neurons;

  VariableList(const Network& network, const Observable& x) : of_neurons(network.size) {
    for (const ObservableTerm& term : terms_of(x)) {
      const std::size_t place =
          term.signal.weighting ? 1 + weightings.place_of(*term.signal.weighting) : 0;
      const std::size_t neuron = network.labels.position(term.signal.neuron);
      if (term.signal.kind != SignalTerm::Kind::intensity) {
        of_neurons[neuron].emplace(place, false);
        continue;
      }
      for (const Channel& channel : network.channels) {
        channel.weights.for_each_input(neuron, [&](std::size_t source, double weight) {
          if (weight != 0) of_neurons[source].emplace(place, true);
        });
      }
    }
  }
};

}  // namespace

Samples exponentials(Samples x) {
  constexpr double kRange = 700;
  for (double& value : x) value = std::clamp(value, -kRange, kRange);
  vectorised([&]<class S>(S) {
    for (std::size_t v = 0; v < kNodes / S::kLanes; ++v) {
      const typename S::Vector given = S::at(x.data())[v];
      S::at(x.data())[v] = split_exp(given).exp();
    }
  });
  return x;
}

Samples NeuronMarks::Kind::term(std::span<const Samples> f) const {
  Samples sum{};
  for (std::size_t v = 0; v < f.size(); ++v) add_scaled(values[v], f[v], sum);
  return sum;
}

NeuronMarks::NeuronMarks(MarkCells law, Job& job) : mean(std::move(law), job) { find_kinds(); }

void NeuronMarks::find_kinds() {
  const bool are_panels = mean.law().are_panels();
  std::map<std::vector<double>, double> masses;
  for (const MarkCell& cell : mean.law().cells) {
    if (are_panels && cell.mass() < kRarestCell) continue;
    const auto variables = std::span(cell.values).first(cell.values.size() - 1);
    const bool varies = are_panels && !std::ranges::all_of(variables, is_level);
    if (varies) spread.push_back(&cell);
    for (std::size_t i = 0; i < kNodes && cell.probabilities[i] > 0; ++i) {
      Kind kind{cell.probabilities[i], {}};
      for (const Samples& values : variables) kind.values.push_back(values[i]);
      if (!varies) masses[kind.values] += kind.mass;
      marks_.push_back({std::move(kind), cell.values.back()[i]});
    }
  }
  for (const auto& [values, mass] : masses) kinds.push_back({mass, values});
  std::ranges::stable_sort(kinds, std::greater{}, &Kind::mass);
  exact = std::min(kinds.size(), kOutline);
  outline.assign(kinds.begin(), kinds.begin() + static_cast<std::ptrdiff_t>(exact));

  std::vector<Mark*> rest;
  for (Mark& mark : marks_) {
    mark.place = static_cast<std::size_t>(
        std::ranges::find(outline, mark.kind.values, &Kind::values) - outline.begin());
    if (mark.place == exact) rest.push_back(&mark);
  }
  outline_the_rest(rest);
}

/// Each of equal shares of them is stood for by its median.
void NeuronMarks::outline_the_rest(std::span<Mark* const> rest) {
  double total = 0;
  for (const Mark* mark : rest) total += mark->kind.mass;
  const double share = total / kOutline;
  double before = 0;
  for (Mark* mark : rest) {
    mark->place = exact + std::min(kOutline - 1, static_cast<std::size_t>(before / share));
    before += mark->kind.mass;
    while (before > (static_cast<double>(outline.size() - exact) + 0.5) * share) {
      outline.push_back({share, mark->kind.values});
    }
  }
}

std::vector<Samples> NeuronMarks::survivals(const Samples& feedback) const {
  std::vector<Samples> sums(outline.size());
  for (const Mark& mark : marks_) {
    Samples k{};
    add_scaled(mark.gain, feedback, k);
    add_scaled(mark.kind.mass, exponentials(k), sums[mark.place]);
  }
  return sums;
}

Samples NeuronMarks::fertility(std::span<const Samples> f, const Samples& feedback,
                               double cut) const {
  Samples sum{};
  for (const Mark& mark : marks_) {
    Samples k = mark.kind.term(f);
    for (std::size_t i = 0; i < kNodes; ++i) k[i] = mark.gain * feedback[i] - penalty(k[i], cut);
    add_scaled(mark.kind.mass * mark.gain, exponentials(k), sum);
  }
  return sum;
}

MarkedNeurons::MarkedNeurons(const Model& model, const Observable& x, Job& job) {
  const Network& network = *model.network;
  const VariableList list(network, x);
  const MarkLaw always_one({1}, {}, 0);
  std::map<std::pair<const MarkLaw*, std::set<std::pair<std::size_t, bool>>>,
           std::shared_ptr<const NeuronMarks>>
      shared;
  Atoms atoms{.whole = &model, .firsts = {0}};
  for (std::uint32_t j = 0; j < network.size; ++j) {
    std::vector<Atoms::Column>& columns = atoms.columns.emplace_back();
    std::vector<std::uint32_t>& own = atoms_.emplace_back();
    std::vector<Counting> countings;
    for (const auto& [place, by_gain] : list.of_neurons[j]) {
      const Weighting* const weighting = place > 0 ? list.weightings[place - 1] : nullptr;
      if (place > 0 && (countings.empty() || countings.back().weighting != weighting)) {
        columns.push_back({*weighting, {}});
      }
      countings.push_back({by_gain, weighting});
      own.push_back(atoms.firsts[j] + static_cast<std::uint32_t>(2 * columns.size()) +
                    (by_gain ? 1 : 0));
    }
    atoms.owners.resize(atoms.size() + 2 * (columns.size() + 1), j);
    atoms.firsts.push_back(static_cast<std::uint32_t>(atoms.size()));

    const MarkLaw& law = network.law(j) != nullptr ? *network.law(j) : always_one;
    auto& marks = shared[{&law, list.of_neurons[j]}];
    if (!marks) {
      marks = std::make_shared<const NeuronMarks>(
          sample_cells(law, network.gain_scale(j), countings, job), job);
    }
    marks_.push_back(marks);
  }
  atoms.probabilities.assign(atoms.size(), 1);
  split_ = split_into(std::move(atoms));
}

bool MarkedNeurons::may_diverge() const {
  return std::ranges::any_of(marks_, [](const auto& marks) { return marks->mean.may_diverge(); });
}

}  // namespace hawkes_cumulants::detail
