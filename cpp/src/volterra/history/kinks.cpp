#include "volterra/history/kinks.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

namespace hawkes_cumulants::detail {
namespace {

constexpr int kSmoothest = 14;               // The highest derivative whose jumps are followed.
constexpr std::size_t kFew = 32;             // So many kinks are followed with care.
constexpr std::size_t kMostPaths = 1 << 19;  // In one generation.
constexpr std::size_t kMostKnown = 64;
constexpr double kResolved = 2 * (kNodes - 1);
constexpr double kSameTime = 1e-13;
constexpr double kNearTime = 1e-9;           // Enough for a kink whose error is the square of that.
constexpr std::size_t kMostKinks = 1 << 16;  // Past so many, no further generation is listed.

/// A jump of `size` in one node's derivative of some order, at an age since the breakpoint. It
/// leaves about size · (h / 30)^order in the last coefficients of a panel of length h. But a corner
/// passes on no more than its mass, so each of those factors stops growing at that corner's width.
struct Jump {
  std::uint32_t node;
  int order;
  Time age;
  double size;
  std::array<double, 3> widths{kInfinity, kInfinity, kInfinity};  ///< The least of them, rising.

  [[nodiscard]] Jump through(std::uint32_t to, const Corner& corner) const {
    Jump child{to, order + corner.orders, age + corner.lag, size * corner.size, widths};
    for (int k = 0; k < corner.orders; ++k) {
      double width = corner.width;
      for (double& own : child.widths) {
        if (width < own) std::swap(width, own);
      }
    }
    return child;
  }

  [[nodiscard]] double tail(double length) const {
    double product = size;
    for (std::size_t k = 0; std::cmp_less(k, order); ++k) {
      product *= k < widths.size() ? std::min(length / kResolved, widths[k]) : length / kResolved;
    }
    return product;
  }

  /// The inverse of tail().
  [[nodiscard]] double length_for(double tolerance) const {
    double allowed = tolerance / size;
    int growing = order;
    for (const double width : widths) {
      if (growing == 1 || tail(kResolved * width) >= tolerance) break;
      allowed /= width;
      --growing;
    }
    return kResolved * std::pow(allowed, 1.0 / growing);
  }
};

/// The length of a panel that starts now, given the kinks ahead as rising pairs of a time and the
/// length for which each is harmless. It ends on a kink if that costs at most half of it.
template <class Iterator>
double next_length(Iterator kink, Iterator end, Time now) {
  double limit = kInfinity;
  double last = 0;
  for (; kink != end; ++kink) {
    const auto& [time, harmless] = *kink;
    const double distance = (time - now).high;
    if (distance > limit) break;
    const double overhang = harmless / kResolved;  // So near a panel's edge, it is harmless too.
    if (distance < overhang) continue;
    limit = std::min(limit, std::max(distance + overhang, harmless));
    last = distance;
  }
  return last > limit / 2 ? last : limit;
}

/// The edges of the panels that these kinks call for, up to infinity.
std::vector<double> mesh_of(std::span<const std::pair<Time, double>> kinks) {
  std::vector<double> edges{0};
  for (auto kink = kinks.begin(); kink != kinks.end();) {
    edges.push_back(edges.back() + next_length(kink, kinks.end(), edges.back()));
    while (kink != kinks.end() && kink->first.high <= edges.back() * (1 + kSameTime)) ++kink;
  }
  edges.push_back(kInfinity);
  return edges;
}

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
      for (std::size_t k = 0; k < jump.widths.size(); ++k)
        last->widths[k] = std::max(last->widths[k], jump.widths[k]);
    } else {
      merged.push_back(jump);
    }
  }
  jumps = std::move(merged);
}

}  // namespace

Kinks::Kinks(const Circuit& circuit, double horizon)
    : neurons_(circuit.neurons), horizon_(horizon) {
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
    rate_ = std::max(rate_, circuit.banks[tap.bank].outline.rate);
  }
  if (unit_ == 0) return;

  const bool as_one = circuit.taps.size() * circuit.taps.size() <= circuit.links;
  links_.resize(as_one ? 1 : circuit.neurons);
  for (const Tap& tap : circuit.taps) {
    const std::vector<Corner> corners = corners_of(tap);
    const auto add = [&](std::uint32_t from, std::uint32_t to, double weight) {
      for (Corner corner : corners) {
        corner.size *= std::abs(weight) * std::pow(unit_, corner.orders);
        corner.width /= unit_;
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

void Kinks::reset(double tolerance, double discount_rate) {
  if (tolerance != tolerance_ || discount_rate != discount_rate_) known_.clear();
  discount_rate_ = discount_rate;
  tolerance_ = tolerance;
  now_ = last_breakpoint_ = 0;
  ahead_.clear();
}

/// Each generation is held against the panels that the earlier ones call for, which are never
/// taken to be longer than half their age. A kink that is harmless on its panel is dropped, with
/// its descendants; but not the first to reach a neuron, before which there is nothing for it to be
/// small against. While kinks are few, each ends a panel, and the solution is taken to decay as
/// fast as the kernel. The more neurons, the later those are dropped: a jump takes longer to
/// spread, and a panel that outlasts the delays needs a larger solve.
std::vector<Kinks::Kink> Kinks::after_breakpoint(std::span<const std::uint32_t> nodes,
                                                 bool crowded) const {
  std::vector<Time> reached(links_.size(), crowded && discount_rate_ > 0 ? 0 : kInfinity);
  std::vector<Jump> jumps;
  for (const std::uint32_t node : nodes) {
    jumps.push_back({node, 0, 0, 1});
    if (discount_rate_ > 0) {  // That is one more integration.
      const double size = kResolved * discount_rate_ * unit_;
      jumps.back() = jumps.back().through(node, {0, 1, size, 1 / size});
    }
    reached[node] = 0;
  }
  std::vector<Kink> kinks;
  for (std::size_t generation = 1; !jumps.empty() && kinks.size() < kMostKinks; ++generation) {
    std::vector<Jump> next;
    for (const Jump& jump : jumps) {
      if (next.size() > kMostPaths) break;
      for (const auto& [to, corner] : links_[jump.node]) {
        const Jump child = jump.through(to, corner);
        if (child.order <= kSmoothest && child.age < horizon_) next.push_back(child);
      }
    }
    merge(next);
    const std::vector<double> edges = mesh_of(kinks);
    const bool few = !crowded && kinks.size() + next.size() <= kFew;
    jumps.clear();
    for (const Jump& jump : next) {
      const bool first = jump.age < reached[jump.node];
      if (first) reached[jump.node] = jump.age;
      const auto edge = std::ranges::upper_bound(edges, jump.age.high);
      const double panel = std::min(*edge - edge[-1], std::max(jump.age.high, unit_) / 2);
      double allowed = few ? tolerance_ * std::exp(-rate_ * jump.age.high) : tolerance_;
      if (first || (few && generation < neurons_ * neurons_)) allowed = 0;
      if (allowed > 0 && jump.tail(panel / unit_) <= allowed) continue;
      jumps.push_back(jump);
      const double harmless = first || few ? 0 : unit_ * jump.length_for(allowed);
      if (jump.age > 0) kinks.emplace_back(jump.age, harmless);
    }
    std::ranges::sort(kinks);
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
  const bool crowded = ahead_.size() > kFew;
  const auto [place, is_new] = known_.try_emplace({nodes, crowded});
  if (is_new) place->second = after_breakpoint(nodes, crowded);
  for (const auto& [age, harmless] : place->second)
    ahead_.emplace_hint(ahead_.end(), now_ + age, harmless);
  advance(0);  // Past those that rounding cannot tell from the break.
}

double Kinks::longest() const { return next_length(ahead_.begin(), ahead_.end(), now_); }

void Kinks::advance(double length) {
  now_ += length;
  // Lengths are rounded, so a panel that was meant to end on a kink may fall just short of it.
  const double slack = 1e-11 * length + kSameTime * std::min(now_.high, unit_) +
                       1e-15 * (now_ - last_breakpoint_).high;
  ahead_.erase(ahead_.begin(), ahead_.upper_bound(now_ + slack));
}

}  // namespace hawkes_cumulants::detail
