#include "simulation/links.hpp"
#include "runtime/numbers.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace hawkes_cumulants::detail::sampling {
namespace {

constexpr double kBytesPerWeight = 64;  // In out-edges, alias tables and running sums together.

std::vector<OutEdges> out_edges_of(const Weights& weights) {
  std::vector<OutEdges> out_edges(weights.size());
  for (std::uint32_t i = 0; i < weights.size(); ++i) {
    out_edges[i].source = i;
    weights.for_each_input(i, [&](std::size_t source, double weight) {
      if (weight != 0) out_edges[source].targets.push_back({i, weight});
    });
  }
  std::erase_if(out_edges, [](const OutEdges& edges) { return edges.targets.empty(); });
  out_edges.shrink_to_fit();
  return out_edges;
}

/// The link that stands for a channel's stationary past.
std::optional<Link> remote_past(const Model& model, const Channel& channel) {
  auto tail = remote_tail(model, channel);
  if (!tail) return std::nullopt;
  const auto mean_gain = [&](std::size_t source) { return model.network->gain_scale(source); };
  OutEdges edges{static_cast<std::uint32_t>(model.size()), {}};
  for (std::uint32_t i = 0; i < model.size(); ++i) {
    const double input = stationary_input(model, channel, i, mean_gain);
    if (input != 0) edges.targets.push_back({i, input * tail->factor});
  }
  return Link{std::move(tail->shape), channel.delay, {std::move(edges)}};
}

}  // namespace

std::optional<PortableShape::Tail> remote_tail(const Model& model, const Channel& channel) {
  if (model.regime != Regime::stationary) return std::nullopt;
  return PortableShape(channel.shape, kInfinity, "shape").slow_tail();
}

Wiring::Wiring(const Model& model, double from, double to, Job& job)
    : size(model.size()), start(from), until(to), known(model) {
  if (model.regime == Regime::stationary) known.times[size].push_back(start);
  for (std::uint32_t i = 0; i <= size; ++i) {
    for (std::size_t k = 0; k < known.times[i].size(); ++k) {
      past.push_back({{known.times[i][k], i}, known.gains_of(i)[k]});
    }
  }
  std::sort(past.begin(), past.end(), [](const Cause& a, const Cause& b) {
    return std::tie(a.time, a.neuron, a.gain) < std::tie(b.time, b.neuron, b.gain);
  });

  double weights = 0;
  for (const Channel& channel : model.network->unit_channels()) {
    const auto values = channel.weights.values();
    weights += static_cast<double>(
        std::count_if(values.begin(), values.end(), [](double weight) { return weight != 0; }));
  }
  job.require_memory(weights * kBytesPerWeight, "simulating this network");

  const double reach = until - (past.empty() ? start : past.front().time);
  for (const Channel& channel : model.network->unit_channels()) {
    job.poll();
    links.push_back({PortableShape(channel.shape, reach, "shape"), channel.delay,
                     out_edges_of(channel.weights)});
    if (const Piecewise* sampled = links.back().shape.sampled())
      sampled->require_integrable("shape");
    if (auto link = remote_past(model, channel)) links.push_back(std::move(*link));
  }
}

}  // namespace hawkes_cumulants::detail::sampling
