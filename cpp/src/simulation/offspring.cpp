#include "simulation/offspring.hpp"
#include "runtime/numbers.hpp"

#include <cmath>
#include <utility>

namespace hawkes_cumulants::detail::sampling {
namespace {

constexpr double kNever = 1e-30;  // A chance of offspring that no number of trials could show.

}  // namespace

Offspring::Offspring(const Wiring& wiring)
    : earliest_(std::nextafter(wiring.start, kInfinity)), until_(wiring.until) {
  auto tables = std::make_shared<Tables>();
  tables->bounds.reserve(2 * wiring.links.size());  // Outlets point into it.
  std::vector<std::vector<Outlet>> by_source(wiring.size + 1);
  std::vector<Target> targets;
  for (const Link& link : wiring.links) {
    for (const double sign : {1.0, -1.0}) {
      if (!link.shape.excites(sign)) continue;
      const ShapeBound& bound = tables->bounds.emplace_back(link.shape, sign);
      for (const OutEdges& edges : link.out_edges) {
        targets.clear();
        for (const Target& target : edges.targets) {
          if (sign * target.weight > 0) targets.push_back({target.neuron, sign * target.weight});
        }
        if (targets.empty()) continue;
        AliasTable table(targets);
        const double strength = table.total();
        by_source[edges.source].push_back({&bound, link.delay, 1 / strength, std::move(table)});
      }
    }
  }

  tables->outlets = Rows(std::move(by_source));

  for (const Cause& spike : wiring.past) {
    if (spike.gain == 0) continue;
    for (const Outlet& outlet : tables->outlets[spike.neuron]) {
      const double onset = spike.time + outlet.delay;
      const auto position = outlet.bound->position(std::max(wiring.start - onset, 0.0));
      const Effect effect = outlet.effect_of(spike, position);
      if (outlet.bound->is_exponential()) {
        auto next = position;
        if (outlet.bound->advance(next, kNever * effect.inverse_strength))
          tables->known.push_back(effect);
      } else if (onset < until_) {
        const double mass =
            outlet.bound->mass_until(position, until_ - onset) / effect.inverse_strength;
        if (!(mass > kNever)) continue;
        tables->lasting.push_back(effect);
        tables->masses.push_back(tables->masses.back() + mass);
      }
    }
  }
  tables_ = std::move(tables);
}

double Offspring::impending() const {
  if (queue_.empty()) return 0;
  const Effect& effect = queue_.front();
  // Lags that differ by less than the rounding of the time all fall within the run.
  const double lag = std::nextafter(until_, kInfinity) - effect.onset;
  return effect.outlet->bound->mass_until(effect.position, lag) / effect.inverse_strength;
}

void Offspring::restart(Random& random) {
  queue_.clear();
  for (const Effect& effect : tables_->known) schedule(effect, random);

  // Laid end to end, the lasting effects are one Poisson process. So one draw passes over all that
  // have no point in the run, and what is left of it places the first point of the next.
  const std::vector<double>& masses = tables_->masses;
  for (auto from = masses.begin(); from + 1 != masses.end();) {
    const double mass = *from + random.exponential();
    from = std::upper_bound(from, masses.end(), mass);
    if (from == masses.end()) break;
    const auto index = static_cast<std::size_t>(from - masses.begin()) - 1;
    schedule(tables_->lasting[index], mass - masses[index], random);
  }
}

}  // namespace hawkes_cumulants::detail::sampling
