#include "volterra/history/kinks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

namespace hawkes_cumulants::detail {
namespace {

constexpr int kSmoothest = 14;               // The highest derivative whose jumps are followed.
constexpr std::size_t kFew = 32;             // So many kinks are followed without weighing them.
constexpr std::size_t kMostPaths = 1 << 19;  // In one generation.
constexpr std::size_t kMostKnown = 64;
constexpr double kResolved = 2 * (kNodes - 1);
constexpr double kSameTime = 1e-13;
constexpr double kNearTime = 1e-9;           // Enough for a kink whose error is the square of that.
constexpr std::size_t kMostKinks = 1 << 16;  // Past so many, no further generation is listed.

/// A jump of `size` in one node's derivative of some order, at an age since the break.
struct Jump {
  std::uint32_t node;
  int order;
  Time age;
  double size;
};

/// Paths that arrive together add up.
void merge(std::vector<Jump>& jumps) {
  std::ranges::sort(jumps, {},
                    [](const Jump& j) { return std::tuple(j.node, j.order, j.age.high); });
  std::vector<Jump> merged;
  for (const Jump& jump : jumps) {
    Jump* last = merged.empty() ? nullptr : &merged.back();
    if (last != nullptr && last->node == jump.node && last->order == jump.order &&
        (jump.age - last->age).high <= (jump.order > 1 ? kNearTime : kSameTime) * jump.age.high) {
      last->size += jump.size;
    } else {
      merged.push_back(jump);
    }
  }
  jumps = std::move(merged);
}

}  // namespace

Kinks::Kinks(const Circuit& circuit, double horizon) : horizon_(horizon) {
  const auto corners_of = [&](const Tap& tap) {
    const Outline& outline = circuit.banks[tap.bank].outline;
    std::vector<Corner> corners = outline.corners;
    // Where a shape has faded away, it has no corner to speak of.
    std::erase_if(corners, [](const Corner& corner) { return corner.size == 0; });
    for (Corner& corner : corners) corner.lag += tap.delay;
    return corners;
  };
  for (const Tap& tap : circuit.taps) {
    for (const Corner& corner : corners_of(tap)) unit_ = std::max(unit_, corner.lag);
  }
  if (unit_ == 0) return;

  const bool as_one = circuit.taps.size() * circuit.taps.size() <= circuit.links;
  links_.resize(as_one ? 1 : circuit.neurons);
  for (const Tap& tap : circuit.taps) {
    const std::vector<Corner> corners = corners_of(tap);
    const auto add = [&](std::uint32_t from, std::uint32_t to, double weight) {
      for (Corner corner : corners) {
        corner.size *= std::abs(weight) * std::pow(unit_, corner.orders);
        links_[from].push_back({to, corner});
      }
    };
    std::vector<double> gains(as_one ? circuit.neurons : 0);
    tap.for_each_link([&](std::uint32_t state, std::uint32_t to, double weight) {
      as_one ? void(gains[to] += std::abs(weight)) : add(circuit.neuron_of[state], to, weight);
    });
    if (as_one) add(0, 0, std::ranges::max(gains));
  }
}

void Kinks::reset(double tolerance) {
  if (tolerance != tolerance_) known_.clear();
  tolerance_ = tolerance;
  now_ = last_breakpoint_ = 0;
  ahead_.clear();
}

/// A jump of size a in derivative k leaves about a (h / 30)ᵏ in the last coefficients of a panel of
/// length h. Kinks are dropped once that is harmless for a panel as long as their age, but never
/// the first to reach a neuron, before which there is nothing for it to be small against.
std::vector<Kinks::Kink> Kinks::after_breakpoint(std::span<const std::uint32_t> nodes) const {
  std::vector<Time> reached(links_.size(), kInfinity);
  std::vector<Jump> jumps;
  for (const std::uint32_t node : nodes) {
    jumps.push_back({node, 0, 0, 1});
    reached[node] = 0;
  }
  std::vector<Kink> kinks;
  while (!jumps.empty() && kinks.size() < kMostKinks) {
    std::vector<Jump> next;
    for (const Jump& jump : jumps) {
      if (next.size() > kMostPaths) break;
      for (const auto& [to, corner] : links_[jump.node]) {
        const Jump child{to, jump.order + corner.orders, jump.age + corner.lag,
                         jump.size * corner.size};
        if (child.order <= kSmoothest && child.age < horizon_) next.push_back(child);
      }
    }
    merge(next);
    const bool few = kinks.size() + next.size() <= kFew;
    jumps.clear();
    for (const Jump& jump : next) {
      const bool first = jump.age < reached[jump.node];
      if (first) reached[jump.node] = jump.age;
      const double harmless =
          few || first ? 0 : kResolved * unit_ * std::pow(tolerance_ / jump.size, 1.0 / jump.order);
      if (harmless > std::max(jump.age.high, unit_) / 2) continue;
      jumps.push_back(jump);
      if (jump.age > 0) kinks.push_back({jump.age, harmless});
    }
  }
  return kinks;
}

void Kinks::add_breakpoint(std::span<const std::uint32_t> neurons) {
  if (links_.empty()) return;
  last_breakpoint_ = now_;
  std::vector<std::uint32_t> nodes(neurons.begin(), neurons.end());
  if (nodes.empty() || links_.size() == 1) {
    nodes.resize(links_.size());
    std::iota(nodes.begin(), nodes.end(), 0);
  }
  if (known_.size() > kMostKnown) known_.clear();
  const auto [place, is_new] = known_.try_emplace(nodes);
  if (is_new) place->second = after_breakpoint(nodes);
  for (const Kink& kink : place->second) ahead_.emplace(now_ + kink.time, kink.harmless);
  advance(0);  // Past those that rounding cannot tell from the break.
}

double Kinks::longest() const {
  double limit = kInfinity;
  double last = 0;
  for (const auto& [time, harmless] : ahead_) {
    const double distance = (time - now_).high;
    if (distance > limit) break;
    const double overhang = harmless / kResolved;  // So near a panel's edge, it is harmless too.
    if (distance < overhang) continue;
    limit = std::min(limit, std::max(distance + overhang, harmless));
    last = distance;
  }
  return last > limit / 2 ? last : limit;
}

void Kinks::advance(double length) {
  now_ += length;
  // Lengths are rounded, so a panel that was meant to end on a kink may fall just short of it.
  const double slack = 1e-11 * length + kSameTime * std::min(now_.high, unit_) +
                       1e-15 * (now_ - last_breakpoint_).high;
  ahead_.erase(ahead_.begin(), ahead_.upper_bound(now_ + slack));
}

}  // namespace hawkes_cumulants::detail
