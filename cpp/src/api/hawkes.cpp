#include "hawkes_cumulants/hawkes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "model/channels.hpp"
#include "model/checks.hpp"
#include "model/marks/law.hpp"
#include "model/model.hpp"
#include "runtime/message.hpp"
#include "stability/stability.hpp"

namespace hawkes_cumulants {
namespace {

using detail::Model;
using detail::Range;
using detail::Regime;
using detail::require;

bool may_inhibit(const detail::Channel& channel) {
  const auto weights = channel.weights.values();
  return channel.shape.kind == detail::Shape::Kind::custom ||
         std::any_of(weights.begin(), weights.end(), [](double weight) { return weight < 0; });
}

/// Gives each neuron its law, and makes the channels those of the mean kernel.
void add_marks(detail::Network& network, const std::vector<std::optional<Marks>>& marks) {
  require(marks.size() <= 1 || marks.size() == network.size, "marks has ", marks.size(),
          " entries, but must have one for all, or one for each of the ", network.size, " neurons");
  if (std::ranges::none_of(marks, [](const auto& own) { return own.has_value(); })) return;
  for (std::size_t j = 0; j < network.size; ++j) {
    const std::optional<Marks>& own = marks[marks.size() == 1 ? 0 : j];
    network.marks.push_back(own ? law_of(*own) : nullptr);
  }
  std::vector<double> scales;
  for (std::size_t j = 0; j < network.size; ++j) scales.push_back(network.gain_scale(j));
  std::vector<detail::KernelTerm> terms = network.terms;
  for (detail::KernelTerm& term : terms) {
    term.weights = detail::scaled_by_source(term.weights, scales);
    detail::check_each(term.weights.values(), Range::finite, "the weights times the mean gain");
  }
  network.unscaled = std::exchange(network.channels, detail::channels_of(terms));
}

/// Known marks must have a gain, though their law need not allow them.
void check_known_marks(const Model& model, std::size_t neuron, const std::string& name) {
  const std::vector<double>& marks = model.history_marks[neuron];
  const std::vector<double> gains = model.known_gains(neuron);
  for (std::size_t k = 0; k < marks.size(); ++k) {
    if (marks[k] >= 0 && std::isfinite(marks[k] + gains[k])) continue;
    const std::string entry =
        model.regime == Regime::cluster ? name : detail::message(name, "[", k, "]");
    detail::checked(marks[k], Range::non_negative, entry);
    require(false, entry, " is ", marks[k], ", but must have a finite gain under its exponent");
  }
}

Model from_silence(const Kernel& kernel, const Baseline& baseline, std::vector<std::string> labels,
                   const std::vector<std::optional<Marks>>& marks) {
  const std::size_t size = kernel.size();
  const std::size_t rows = data_of(baseline).rates.rows();
  require(rows <= 1 || rows == size, "baseline has rates for ", rows,
          " neurons, but must have one rate for all, or one for each of the kernel's ", size);
  auto channels = detail::channels_of(terms_of(kernel));
  const bool inhibitory = std::any_of(channels.begin(), channels.end(), may_inhibit);
  detail::Network network{size, detail::Labels(size, std::move(labels)), terms_of(kernel),
                          std::move(channels), inhibitory};
  add_marks(network, marks);
  return {std::make_shared<const detail::Network>(std::move(network)), data_of(baseline)};
}

Model in_regime(const Model& model, Regime regime, double start) {
  const auto method = [](Regime of) {
    if (of == Regime::cluster) return "cluster()";
    return of == Regime::given ? "given()" : "stationary()";
  };
  require(model.regime == Regime::from_silence, method(regime),
          " cannot be called on the result of ", method(model.regime),
          "; call it on the original model");
  return {model.network, model.baseline, regime, start};
}

}  // namespace

Hawkes::Hawkes(const Kernel& kernel, const Baseline& baseline, std::vector<std::string> labels,
               const std::vector<std::optional<Marks>>& marks)
    : Hawkes(from_silence(kernel, baseline, std::move(labels), marks)) {}

Hawkes::Hawkes(Model model) : data_(std::make_shared<const Model>(std::move(model))) {}

std::size_t Hawkes::size() const { return data_->size(); }

const std::vector<std::string>& Hawkes::labels() const { return data_->network->labels.names(); }

Weights Hawkes::branching_matrix() const {
  const detail::Branching found = detail::branching_of(*data_->network);
  found.check_ends();
  Weights branching = found.matrix;
  const auto& terms = data_->network->terms;
  const auto dense =
      std::ranges::find_if(terms, [](auto& term) { return !term.weights.is_sparse(); });
  if (dense == terms.end() || !branching.is_sparse()) return branching;
  // Channels are sparse where pairs differ in decay or delay, which is no concern of the user's.
  std::vector<double> values(size() * size());
  for (std::size_t i = 0; i < size(); ++i) {
    branching.for_each_input(i,
                             [&](std::size_t j, double value) { values[i * size() + j] = value; });
  }
  return with_values(dense->weights, std::move(values));
}

double Hawkes::spectral_radius(const Options& options) const {
  detail::Job job(options);
  return detail::spectral_radius(*data_->network, job);
}

bool Hawkes::is_stable(const Options& options) const {
  detail::Job job(options);
  return detail::is_stable(*data_->network, job);
}

Hawkes Hawkes::cluster(const Neuron& neuron, double time, std::optional<double> mark) const {
  Model model = in_regime(*data_, Regime::cluster, detail::checked(time, Range::finite, "time"));
  model.baseline = data_of(Baseline(0.0));
  model.history.resize(size());
  const std::size_t first = model.network->labels.position(neuron);
  model.history[first] = {time};
  const bool has_law = model.network->law(first) != nullptr;
  require(has_law || !mark,
          "a mark is given, but the neuron has no law of marks, so it would have no effect: give "
          "the model marks");
  if (has_law && !mark && model.network->law(first)->values().size() == 1) {
    mark = model.network->law(first)->values()[0];  // There is nothing to draw.
  }
  if (mark) {
    model.history_marks.resize(size());
    model.history_marks[first] = {*mark};
    check_known_marks(model, first, "mark");
  } else if (has_law) {
    model.drawn = first;
  }
  return Hawkes(std::move(model));
}

Hawkes Hawkes::given(std::vector<std::vector<double>> spikes, double now,
                     std::vector<std::vector<double>> marks) const {
  Model model = in_regime(*data_, Regime::given, detail::checked(now, Range::non_negative, "now"));
  require(spikes.size() == size(), "spikes has ", spikes.size(),
          " trains, but must have one for each of the ", size(), " neurons");
  require(marks.empty() || marks.size() == size(), "marks has ", marks.size(),
          " lists, but must have one for each of the ", size(), " neurons");
  for (std::size_t i = 0; i < spikes.size(); ++i) {
    const auto& train = spikes[i];
    for (std::size_t k = 0; k < train.size(); ++k) {
      require(train[k] <= now && train[k] >= std::numeric_limits<double>::lowest(), "spikes[", i,
              "][", k, "] is ", train[k], ", but must be finite and no later than now, ", now,
              ": leave later spikes out");
    }
    const std::size_t known = marks.empty() ? 0 : marks[i].size();
    require(known == train.size() || (known == 0 && model.network->law(i) == nullptr),
            marks.empty() ? std::string("marks is missing")
                          : detail::message("marks[", i, "] has ", known, " entries"),
            ", but must have a mark for each of the ", train.size(), " times in spikes[", i, "]");
  }
  model.history = std::move(spikes);
  model.history_marks = std::move(marks);
  for (std::size_t i = 0; i < size(); ++i) {
    std::vector<double> none;
    const bool has_marks = !model.history_marks.empty();
    if (has_marks) check_known_marks(model, i, detail::message("marks[", i, "]"));
    detail::sort_train(model.history[i], has_marks ? model.history_marks[i] : none);
  }
  return Hawkes(std::move(model));
}

Hawkes Hawkes::stationary(const Options& options) const {
  detail::Job job(options);
  Model model = in_regime(*data_, Regime::stationary, -std::numeric_limits<double>::infinity());
  model.stationary_rates = detail::stationary_rates(*data_, job);
  return Hawkes(std::move(model));
}

}  // namespace hawkes_cumulants
