#include "hawkes_cumulants/hawkes.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "model/channels.hpp"
#include "model/checks.hpp"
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

Model from_silence(const Kernel& kernel, const Baseline& baseline,
                   std::vector<std::string> labels) {
  const std::size_t size = kernel.size();
  const std::size_t rows = data_of(baseline).rates.rows();
  require(rows <= 1 || rows == size, "baseline has rates for ", rows,
          " neurons, but must have one rate for all, or one for each of the kernel's ", size);
  auto channels = detail::channels_of(terms_of(kernel));
  const bool inhibitory = std::any_of(channels.begin(), channels.end(), may_inhibit);
  return {std::make_shared<const detail::Network>(
              detail::Network{size, detail::Labels(size, std::move(labels)), terms_of(kernel),
                              std::move(channels), inhibitory}),
          data_of(baseline)};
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

Hawkes::Hawkes(const Kernel& kernel, const Baseline& baseline, std::vector<std::string> labels)
    : Hawkes(from_silence(kernel, baseline, std::move(labels))) {}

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

Hawkes Hawkes::cluster(const Neuron& neuron, double time) const {
  Model model = in_regime(*data_, Regime::cluster, detail::checked(time, Range::finite, "time"));
  model.baseline = data_of(Baseline(0.0));
  model.history.resize(size());
  model.history[model.network->labels.position(neuron)] = {time};
  return Hawkes(std::move(model));
}

Hawkes Hawkes::given(std::vector<std::vector<double>> spikes, double now) const {
  Model model = in_regime(*data_, Regime::given, detail::checked(now, Range::non_negative, "now"));
  require(spikes.size() == size(), "spikes has ", spikes.size(),
          " trains, but must have one for each of the ", size(), " neurons");
  for (std::size_t i = 0; i < spikes.size(); ++i) {
    auto& train = spikes[i];
    for (std::size_t k = 0; k < train.size(); ++k) {
      require(train[k] <= now && train[k] >= std::numeric_limits<double>::lowest(), "spikes[", i,
              "][", k, "] is ", train[k], ", but must be finite and no later than now, ", now,
              ": leave later spikes out");
    }
    std::sort(train.begin(), train.end());
  }
  model.history = std::move(spikes);
  return Hawkes(std::move(model));
}

Hawkes Hawkes::stationary(const Options& options) const {
  detail::Job job(options);
  Model model = in_regime(*data_, Regime::stationary, -std::numeric_limits<double>::infinity());
  model.stationary_rates = detail::stationary_rates(*data_, job);
  return Hawkes(std::move(model));
}

}  // namespace hawkes_cumulants
