#include "simulation/slow_input.hpp"

#include <algorithm>
#include <utility>

namespace hawkes_cumulants::detail::sampling {

SlowInput::SlowInput(const Wiring& wiring, std::span<const std::uint8_t> inhibited, Job& job) {
  auto tables = std::make_shared<Tables>();
  std::vector<std::vector<Bundle>> bundles(wiring.size);
  for (const Link& link : wiring.links) {
    if (!is_slow(link)) continue;
    const std::size_t index = tables->paths.size();
    Path path{link.shape, link.delay, {}};
    std::size_t spikes = 0;
    for (const OutEdges& edges : link.out_edges) {
      const auto place = static_cast<std::uint32_t>(path.sources.size());
      bool matters = false;
      for (const auto& [neuron, weight] : edges.targets) {
        if (inhibited[neuron] == 0) continue;
        std::vector<Bundle>& own = bundles[neuron];
        if (own.empty() || own.back().path != index) own.push_back({index, {}});
        own.back().weights.push_back({place, weight});
        matters = true;
      }
      if (!matters) continue;
      path.sources.push_back(edges.source);
      spikes += wiring.known.times[edges.source].size();
    }
    if (path.sources.empty()) continue;

    Past& past = pasts_.emplace_back();
    if (const ExponentialMixture* mixture = path.shape.mixture()) {
      past.state.emplace(*mixture, path.sources.size());
      if (static_cast<double>(spikes) > mixture->work(1, path.sources.size())) {
        condense(path, past, wiring.start, wiring.known, job);
      }
    }
    tables->paths.push_back(std::move(path));
  }
  tables->bundles = Rows(std::move(bundles));
  tables->initial = pasts_;
  tables_ = std::move(tables);
}

void SlowInput::add_to(Input& input, const Bundle& bundle, double time, const Trial& trial,
                       Job& job) {
  const Path& path = tables_->paths[bundle.path];
  Past& past = pasts_[bundle.path];
  std::optional<MixtureState>& state = past.state;
  const double end = path.shape.end();
  std::size_t terms = 0;
  for (const auto& [place, weight] : bundle.weights) {
    const std::vector<double>& train = trial.times[path.sources[place]];
    const Factors gains = trial.gains_of(path.sources[place]);
    const std::size_t held = state ? state->held(place) : 0;
    if (held > 0) input.add(weight * state->sum(place, time - state->time()));
    terms += train.size() - held;
    for (std::size_t k = train.size(); k-- > held;) {
      const double lag = time - (train[k] + path.delay);
      if (lag > end) break;
      if (lag >= 0) input.add(weight * gains[k] * path.shape(lag));
    }
  }
  if (!state) return;

  const ExponentialMixture& mixture = state->mixture();
  past.wasted += std::max(static_cast<double>(terms) - mixture.work(1, bundle.weights.size()), 0.0);
  if (past.wasted > mixture.work(spikes_ - past.spikes + 1, path.sources.size())) {
    condense(path, past, time, trial, job);
  }
}

void SlowInput::condense(const Path& path, Past& past, double time, const Trial& trial,
                         Job& job) const {
  constexpr std::size_t kPollAfter = 256;  // Spikes, beside which a poll costs little.
  MixtureState& state = *past.state;
  state.move_to(time);
  std::size_t taken = 0;
  for (std::size_t place = 0; place < path.sources.size(); ++place) {
    const std::vector<double>& train = trial.times[path.sources[place]];
    const Factors gains = trial.gains_of(path.sources[place]);
    for (std::size_t k = state.held(place); k < train.size() && train[k] + path.delay <= time;
         ++k) {
      state.take(place, time - (train[k] + path.delay), gains[k]);
      if (++taken % kPollAfter == 0) job.poll();
    }
  }
  past.spikes = spikes_;
  past.wasted = 0;
}

}  // namespace hawkes_cumulants::detail::sampling
