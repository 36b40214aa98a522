#include "simulation/immigrants.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace hawkes_cumulants::detail::sampling {
namespace {

Ceiling steps_between(const BaselineData& baseline, double from, double to) {
  Ceiling steps{{from}, {}};
  for (std::size_t k = 0; k < baseline.times.size(); ++k) {
    const double end = k + 1 < baseline.times.size() ? std::min(baseline.times[k + 1], to) : to;
    if (end <= steps.edges.back()) continue;
    steps.edges.push_back(end);
    for (std::size_t i = 0; i < baseline.rates.rows(); ++i) {
      steps.heights.push_back(baseline.rates(i, k));
    }
  }
  return steps;
}

}  // namespace

Immigrants::Immigrants(const Model& model, double from, double to) {
  if (!(from < to)) return;
  if (model.baseline.function) {
    custom_ = sample_baseline(model, from, to);
    ceiling_ = ceiling_of(custom_, 1);
    rows_ = custom_.width;
  } else {
    ceiling_ = steps_between(model.baseline, from, to);
    rows_ = model.baseline.rates.rows();
  }

  std::vector<Target> targets;
  if (rows_ == 1) {
    for (std::uint32_t i = 0; i < model.size(); ++i) targets.push_back({i, 1});
    alias_tables_.emplace_back(targets);
  }
  std::vector<double> totals;
  for (std::size_t step = 0; step + 1 < ceiling_.edges.size(); ++step) {
    if (rows_ == 1) {
      totals.push_back(height(step, 0) * static_cast<double>(model.size()));
      continue;
    }
    targets.clear();
    for (std::uint32_t i = 0; i < rows_; ++i) {
      if (height(step, i) > 0) targets.push_back({i, height(step, i)});
    }
    totals.push_back(alias_tables_.emplace_back(targets).total());
  }
  steps_ = Staircase(ceiling_.edges, std::move(totals));
  if (!std::isfinite(steps_.total())) {
    throw std::overflow_error("the baseline alone makes more spikes than a double can count");
  }
}

double Immigrants::rate(double time, std::uint32_t neuron) const {
  if (custom_.pieces() > 0) return custom_.value(time, row(neuron));
  const auto& edges = ceiling_.edges;
  if (edges.size() < 2) return 0;
  const auto after = std::upper_bound(edges.begin() + 1, edges.end() - 1, time);
  return height(static_cast<std::size_t>(after - edges.begin()) - 1, neuron);
}

}  // namespace hawkes_cumulants::detail::sampling
