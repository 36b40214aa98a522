#include "distribution/terms.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "runtime/message.hpp"
#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRounding = 1e-12;
constexpr double kUnlikely = 1e-11;  // An interval that expects so few spikes shows nothing.
constexpr int kMostDoublings = 12;
/// Where a term nears a limit, rounding gives it to a range of marks. Those make no atom if they
/// are at most this share of the marks along which it varies.
constexpr double kSlightKind = 1e-6;

/// Takes in f on each interval.
struct Survey {
  Terms terms;
  std::vector<double> plateaus;  ///< The values that f keeps for a whole interval.
  bool varies = false;

  void add(const Samples& f, bool first_panel) {
    const auto [least, most] = std::minmax_element(f.begin(), f.end());
    terms.lowest = std::min(terms.lowest, *least);
    terms.highest = std::max(terms.highest, *most);
    if (*most - *least > kRounding * magnitude(f)) {
      varies = true;
    } else if (first_panel && f[0] != 0) {
      plateaus.push_back(f[0]);
    }
  }

  /// Marks may have no bound, so their size is that of their outline. Rarer ones only add a sign.
  void add(const NeuronMarks& marks, std::span<const Samples> f, bool first_panel) {
    if (std::ranges::all_of(f, [](const Samples& own) { return magnitude(own) == 0; })) return;
    Survey all;
    double spread = 0;
    std::vector<double> at_node(f.size());
    for (const std::size_t node : kSpreadNodes) {
      for (std::size_t v = 0; v < f.size(); ++v) at_node[v] = f[v][node];
      for (const MarkCell* cell : marks.spread)
        all.add(cell->term(at_node), first_panel && !all.varies);
    }
    for (const MarkCell* cell : marks.spread) spread += all.varies ? cell->mass() : 0;
    for (const NeuronMarks::Kind& kind : marks.kinds)
      add(kind.term(f), first_panel && kind.mass > kSlightKind * spread);
    if (marks.spread.empty()) return;
    Survey outline;
    for (const NeuronMarks::Kind& kind : marks.outline) outline.add(kind.term(f), false);
    const double size = (outline.terms.largest() > 0 ? outline : all).terms.largest();
    terms.lowest =
        std::min({terms.lowest, outline.terms.lowest, std::max(all.terms.lowest, -size)});
    terms.highest =
        std::max({terms.highest, outline.terms.highest, std::min(all.terms.highest, size)});
    varies |= all.varies || outline.varies;
    // Another variable may vary with the mark, but have no part in this term.
    if (!all.varies && !outline.varies)
      plateaus.insert(plateaus.end(), all.plateaus.begin(), all.plateaus.end());
  }
};

/// The fastest rate of any shape, but for its rise, over which a slow decay looks like a plateau.
double fastest_fading(const Observed& observed) {
  double rate = 0;
  for (const Observed::ObservedShape& each : observed.shapes()) {
    const Shape& shape = each.form.shape();
    rate = std::max(rate, shape.kind == Shape::Kind::rising ? shape.slow_rate() : each.form.rate());
  }
  return rate;
}

Survey survey(const Cgf& cgf) {
  const GeneratingFunction& function = cgf.function;
  const Shifts& shifts = function.shifts(cgf.point);
  ObservedSource source(function.observed(), shifts);
  const std::span<const Time> breakpoints = source.breakpoints();
  const double fading = fastest_fading(function.observed());
  Survey found;
  const MarkedNeurons* const marks = function.marks().get();
  if (const std::optional<std::size_t> neuron = function.model().drawn) {
    std::vector<Samples> own;
    for (const double f : function.drawn_term(cgf.point)) own.emplace_back().fill(f);
    found.add(marks->of(*neuron), own, true);
  }
  std::vector<Samples> values(marks != nullptr ? marks->split().size() : function.fires().size());
  for (std::size_t k = 0; k < breakpoints.size() && breakpoints[k] < shifts.ends[0]; ++k) {
    function.job().poll();
    const Time end =
        std::min(k + 1 < breakpoints.size() ? breakpoints[k + 1] : shifts.ends[0], shifts.ends[0]);
    const auto span = (end - breakpoints[k]).high;
    source.enter(breakpoints[k]);
    const bool sliver = source.rate(0) == 0 && span * function.immigrants().peak() < kUnlikely;
    // Those at a pole show the range of f, but the constant that ends them is no atom.
    const bool at_pole = sliver && !source.ladders().empty();
    if (sliver && k > 0 && !at_pole) continue;
    const auto look = [&](double rate, bool for_plateaus) {
      Panel panel{breakpoints[k], end, 0, std::min(span, 0.125 / rate), false};
      if (std::isinf(panel.length)) panel.length = 1;
      for (int doubling = 0; doubling < kMostDoublings && panel.length > 0; ++doubling) {
        source.evaluate(0, panel, values);
        const bool is_first = for_plateaus && doubling == 0;
        for (std::size_t j = 0; j < function.fires().size(); ++j) {
          if (function.fires()[j] == 0) continue;
          marks != nullptr ? found.add(marks->of(j), marks->pick<Samples>(j, values), is_first)
                           : found.add(values[j], is_first);
        }
        panel.offset += panel.length;
        panel.length = std::min(2 * panel.length, span - panel.offset);
      }
    };
    look(std::min(source.rate(0), fading), !at_pole);
    if (source.rate(0) > fading) look(source.rate(0), false);
  }
  return found;
}

}  // namespace

Terms survey_terms(const Cgf& cgf) {
  auto [terms, plateaus, varies] = survey(cgf);
  const double noise = kRounding * terms.largest();
  if (terms.lowest > -noise) terms.lowest = 0;
  if (terms.highest < noise) terms.highest = 0;
  for (const double plateau : plateaus) {
    if (std::abs(plateau) < noise) continue;
    const double whole = std::round(plateau);
    require(!varies && std::abs(plateau - whole) <= noise && std::abs(whole) < 1e15,
            "x is not a whole-number combination of counts, and its law has more than one atom, "
            "since a spike can add exactly ",
            plateau,
            " to it. Scale counts and their weights to whole numbers, and keep them apart from "
            "other signals");
    terms.step = std::gcd(terms.step, static_cast<std::int64_t>(whole));
  }
  return terms;
}

Window window_of(const Cgf& cgf, const Terms& terms, double tilt, double share) {
  double unit = std::min(terms.largest(), cgf.cut);
  if (terms.side() < 0) unit = std::min(unit, 1 / tilt);
  const Cgf::Bound lower = cgf.bound(tilt, -1, share, unit);
  Window window{lower.edge, cgf.bound(tilt, 1, share, unit, tilt - lower.tilt).edge};
  // For a law that is negative in places, these are only guesses.
  if (cgf.is_signed()) {
    const auto [from, to] = std::minmax(window.from, window.to);
    window = {from - unit, to + unit};
  }
  if (terms.side() > 0) window.from = std::max(window.from, 0.0);
  if (terms.side() < 0) window.to = std::min(window.to, 0.0);
  window.to = std::max(window.to, window.from + unit);
  return window;
}

/// The mean of sin¹⁶(t (x − centre) / 2), which nine values of ψ give, has next to nothing from
/// well inside ±π / t, and about a fifth of the mass that lies beyond.
std::optional<Window> heavy_window(const Cgf& cgf, const Terms& terms, double share) {
  constexpr std::array<double, 9> kCosines{12870, -22880, 16016, -8736, 3640, -1120, 240, -32, 2};
  constexpr double kSlow = 1.0 / 1024;  // At this part of t, the phase of exp(ψ) has not wrapped.
  constexpr double kOutsideBulk = 1e-2;
  constexpr double kWidest = 128;       // Bulks. A series must resolve one, all over the window.
  constexpr double kWidestBulk = 1e12;  // Terms.
  const double unit = std::min(terms.largest(), cgf.cut);
  double bulk = kWidestBulk * unit;
  for (double radius = 2 * unit; radius <= kWidest * bulk; radius *= 2) {
    const double t = std::numbers::pi / radius;
    std::vector<Complex> thetas;
    for (std::size_t k = 0; k < kCosines.size(); ++k)
      thetas.emplace_back(0, static_cast<double>(k) * t);
    thetas.emplace_back(0, kSlow * t);
    const std::vector<LogMean> psi = cgf.at(thetas, {std::clamp(share / 1000, 1e-13, 1e-7)});
    const double turn = 2 * std::numbers::pi;
    const double own = psi[1].value.imag();
    const double phase = own + turn * std::round((psi.back().value.imag() / kSlow - own) / turn);
    double mean = 0;
    for (std::size_t k = 0; k < kCosines.size(); ++k) {
      const Complex centred =
          psi[k].value - Complex(psi[0].value.real(), static_cast<double>(k) * phase);
      mean += std::ldexp(kCosines[k], -16) * std::exp(centred).real();
    }
    if (std::abs(mean) < kOutsideBulk) bulk = std::min(bulk, radius);
    if (std::abs(mean) > share / 2) continue;
    Window window{phase / t - radius, phase / t + radius};
    if (terms.side() > 0) window.from = std::max(window.from, 0.0);
    if (terms.side() < 0) window.to = std::min(window.to, 0.0);
    return window;
  }
  return std::nullopt;
}

}  // namespace hawkes_cumulants::detail
