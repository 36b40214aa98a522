#include "sources/observed_source.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

namespace hawkes_cumulants::detail {

ObservedSource::ObservedSource(const Observed& observed, const Shifts& shifts)
    : observed_(observed), shifts_(shifts), functions_(observed.size()) {
  std::set<std::pair<std::uint32_t, Time>> sampled;
  for (const Observed::Term& term : observed.terms()) {
    if (breakpoints_.empty() || breakpoints_.back() != onset(term))
      breakpoints_.push_back(onset(term));
    if (observed.shapes()[term.wave].form.sampled() == nullptr) continue;
    if (sampled.emplace(term.wave, onset(term)).second) add_breakpoints(term);
  }
  std::sort(breakpoints_.begin(), breakpoints_.end());
  breakpoints_.erase(std::unique(breakpoints_.begin(), breakpoints_.end()), breakpoints_.end());
}

/// A sampled shape breaks at each of its edges, so that no panel can step over a narrow feature.
void ObservedSource::add_breakpoints(const Observed::Term& term) {
  const Observed::ObservedShape& wave = observed_.shapes()[term.wave];
  for (const double edge : wave.form.sampled()->edges) {
    if (edge > wave.tail_from) break;
    const Time at = wave.of_time ? shifts_.origin - edge : onset(term) + edge;
    if (at > onset(term)) breakpoints_.push_back(at);
  }
}

void ObservedSource::enter(Time interval_start) {
  parts_.clear();
  breaking_.clear();
  std::fill(functions_.begin(), functions_.end(), Function{});
  const auto terms = observed_.terms();
  const auto key = [](const Observed::Term& t) { return std::tie(t.observable, t.wave, t.neuron); };
  for (auto from = terms.begin(); from != terms.end();) {
    const auto to = std::find_if(from, terms.end(), [&](auto& t) { return key(t) != key(*from); });
    Function& function = functions_[from->observable];
    const std::size_t before = parts_.size();
    merge({from, to}, interval_start);
    function.begun |= std::any_of(from, to, [&](auto& t) { return onset(t) <= interval_start; });
    if (parts_.size() > before) {
      if (function.from == function.to) function.from = before;
      function.to = parts_.size();
      function.rate = std::max(function.rate, observed_.shapes()[from->wave].form.rate());
    }
    from = to;
  }
}

/// Appends the parts for terms that share their shape and neuron.
void ObservedSource::merge(std::span<const Observed::Term> terms, Time interval_start) {
  const Observed::ObservedShape& wave = observed_.shapes()[terms[0].wave];
  const Shape& shape = wave.form.shape();
  long double level = 0;
  long double slope = 0;
  double steps = 0;
  for (const Observed::Term& term : terms) {
    const Time lag = interval_start - onset(term);
    if (lag < 0) continue;
    if (lag == 0 || wave.form.sampled() != nullptr) breaking_.push_back(term.neuron);
    if (!is_exponential(shape)) {
      const auto argument =
          static_cast<double>(wave.of_time ? shifts_.origin - interval_start : lag);
      parts_.push_back({term.wave, term.neuron, argument, term.scale, 0});
      continue;
    }
    const long double decayed = shape.decay * lag;
    if (decayed > 1500) continue;
    const long double left = decayed == 0 ? term.scale : term.scale * std::exp(-decayed);
    level += shape.kind == Shape::Kind::alpha ? left * decayed : left;
    slope += shape.kind == Shape::Kind::alpha ? left : 0;
    if (shape.kind == Shape::Kind::step) steps += std::abs(term.scale);
  }
  // What is left of 0.1 N(a) + 0.2 N(a) − 0.3 N(b) is rounding, which would never die out.
  if (std::abs(level) > steps * std::numeric_limits<double>::epsilon() || slope != 0) {
    parts_.push_back({terms[0].wave, terms[0].neuron, 0, static_cast<double>(level),
                      static_cast<double>(slope)});
  }
}

void ObservedSource::add(std::size_t k, const Panel& panel, std::span<Samples> values) const {
  const Samples& nodes = panel_rule().nodes;
  Samples plain{};   // The shape at the nodes,
  Samples sloped{};  // and what a part's slope multiplies.
  const Part* sampled = nullptr;
  for (std::size_t p = functions_[k].from; p < functions_[k].to; ++p) {
    const Part& part = parts_[p];
    if (sampled == nullptr || sampled->wave != part.wave || sampled->argument != part.argument) {
      sampled = &part;
      const Observed::ObservedShape& wave = observed_.shapes()[part.wave];
      const double decay = wave.form.shape().decay;
      if (is_exponential(wave.form.shape())) {
        const double at_start = std::exp(-decay * panel.offset);
        for (std::size_t i = 0; i < kNodes; ++i) {
          plain[i] = at_start * std::exp(-decay * panel.length * nodes[i]);
          sloped[i] = plain[i] * decay * (panel.offset + panel.length * nodes[i]);
        }
      } else {
        for (std::size_t i = 0; i < kNodes; ++i) {
          const double elapsed = panel.offset + panel.length * nodes[i];
          const double shift = wave.of_time ? -elapsed : elapsed;
          const Piecewise* pieces = wave.form.sampled();
          plain[i] = pieces != nullptr ? pieces->value(part.argument, 0, shift)
                                       : wave.form(part.argument + shift);
        }
      }
    }
    Samples& sum = values[part.neuron];
    for (std::size_t i = 0; i < kNodes; ++i)
      sum[i] += part.level * plain[i] + part.slope * sloped[i];
  }
}

}  // namespace hawkes_cumulants::detail
