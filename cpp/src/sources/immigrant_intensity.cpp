#include "sources/immigrant_intensity.hpp"

#include <algorithm>
#include <cmath>

#include "model/marks/atoms.hpp"
#include "quadrature/fit.hpp"
#include "runtime/buffer.hpp"
#include "sources/known_spikes.hpp"

namespace hawkes_cumulants::detail {

ImmigrantIntensity::ImmigrantIntensity(const Model& split, double latest, Job& job,
                                       double time_scale)
    : constant_(split.network->size) {
  const Model& model = unsplit(split);
  if (latest > model.start) {
    // Rounded up: a short signal at a late time would miss even the last digit of it.
    const double horizon = std::nextafter(latest - model.start, kInfinity);
    for (Children& children : children_of_known_spikes(split, horizon, job)) {
      add_part(std::move(children.profile), 0, std::move(children.factors));
    }
    if (parts_.size() > 1 && model.network->may_cancel()) merge_parts(horizon, job);
    if (model.baseline.function) {
      Piecewise baseline = sample_baseline(model, model.start, latest, time_scale);
      sampling_error_ = baseline.error;
      add_part(std::move(baseline), model.start, std::vector<double>(model.size(), 1.0));
    } else if (!model.has_constant_baseline()) {
      add_steps(model, latest, job);
    }
  }
  if (model.has_constant_baseline()) {
    const auto rates = model.baseline.rates.values();
    for (std::size_t j = 0; j < model.size(); ++j) constant_[j] = rates[rates.size() == 1 ? 0 : j];
    peak_ += std::ranges::max(constant_);
  }
  if (split.atoms) spread_over(*split.atoms);
  list_loads();
}

/// The peak stays that of a whole neuron, since the sizes that it multiplies are means over atoms.
void ImmigrantIntensity::spread_over(const Atoms& atoms) {
  const auto spread = [&](std::vector<double>& rates) {
    std::vector<double> shares = atoms.probabilities;
    for (std::size_t a = 0; a < shares.size(); ++a) shares[a] *= rates[atoms.owners[a]];
    rates = std::move(shares);
  };
  spread(constant_);
  for (Part& part : parts_) spread(part.factors);
  owners_ = atoms.owners;
}

ImmigrantIntensity::ImmigrantIntensity(std::vector<double> constant, Piecewise profile)
    : constant_(std::move(constant)) {
  for (const double rate : constant_) peak_ = std::max(peak_, std::abs(rate));
  add_part(std::move(profile), 0, std::vector<double>(constant_.size(), 1.0));
  list_loads();
}

ImmigrantIntensity::ImmigrantIntensity(WeightFunction with_errors)
    : constant_(with_errors.width() / 2), first_error_(1 + constant_.size()) {
  add_part({std::move(with_errors), std::vector<double>(constant_.size(), 1.0)});
  list_loads();
}

void ImmigrantIntensity::list_loads() {
  const auto size = static_cast<std::uint32_t>(constant_.size());
  loads_.reserve(size);
  for (std::uint32_t j = 0; j < size; ++j) {
    if (constant_[j] != 0) loads_.push_back({0, j, constant_[j]});
  }
  std::uint32_t first = 1;
  for (const Part& part : parts_) {
    const auto width = static_cast<std::uint32_t>(part.profile.width());
    for (std::uint32_t k = 0; k < std::max(size, width); ++k) {
      const double factor = part.factors[k % size];
      const auto component = static_cast<std::uint32_t>(owner(k) % width);
      if (factor != 0) loads_.push_back({first + component, k % size, factor});
    }
    first += width;
  }
  components_ = first;
}

void ImmigrantIntensity::prepare_for_many_points(Job& job) {
  for (Part& part : parts_) {
    if (part.profile.tree_bytes() < job.memory_limit() / 4) part.profile.build_tree();
  }
}

/// The size of parts that cancel is that of their sum, which takes their rounding as its error.
void ImmigrantIntensity::merge_parts(double horizon, Job& job) {
  const std::vector<Time> times = breakpoints();
  const std::size_t size = constant_.size();
  job.require_memory(static_cast<double>(times.size() * size * sizeof(Samples)),
                     "the effect of the known spikes");
  Piecewise sum{.edges = {0}, .samples = {}, .width = size};
  sum.samples.reserve(times.size() * size);
  for (std::size_t k = 1; k < times.size() && sum.edges.back() < horizon; ++k) {
    sum.edges.push_back(std::min(times[k].high, horizon));
    sum.samples.resize(k * size);
    const std::span<Samples> rates = std::span(sum.samples).last(size);
    const double terms = evaluate(times[k - 1], sum.edges[k] - sum.edges[k - 1], rates);
    sum.error =
        std::max(sum.error, (4 * kEpsilon + error_) * terms / (fit(rates).end + kSmallestError));
  }
  parts_.clear();
  peak_ = 0;
  add_part(std::move(sum), 0, std::vector<double>(size, 1.0));
}

void ImmigrantIntensity::add_steps(const Model& model, double latest, Job& job) {
  const std::vector<double>& times = model.baseline.times;
  const Matrix& rates = model.baseline.rates;
  job.require_memory(static_cast<double>(rates.values().size() * sizeof(Samples)), "the baseline");
  Piecewise steps{.edges = {model.start}, .samples = {}, .width = rates.rows()};
  for (std::size_t k = 0; k < times.size() && times[k] < latest; ++k) {
    const double end = k + 1 < times.size() ? std::min(times[k + 1], latest) : latest;
    if (end <= model.start) continue;
    steps.edges.push_back(end);
    for (std::size_t j = 0; j < steps.width; ++j) steps.samples.emplace_back().fill(rates(j, k));
  }
  add_part(std::move(steps), model.start, std::vector<double>(model.size(), 1.0));
}

void ImmigrantIntensity::add_part(Piecewise profile, double zero, std::vector<double> factors) {
  if (profile.pieces() == 0) return;
  error_ = std::max(error_, profile.error);
  std::vector<Time> edges;
  edges.reserve(profile.edges.size());
  for (const double edge : profile.edges) edges.push_back(Time::sum(edge, -zero));
  add_part({{std::move(edges), std::move(profile.samples), profile.width}, std::move(factors)});
}

void ImmigrantIntensity::add_part(Part part) {
  double peak = 0;
  double factor = 0;
  for (std::size_t piece = 0; piece < part.profile.pieces(); ++piece) {
    for (std::size_t c = 0; c < part.profile.width(); ++c) {
      peak = std::max(peak, magnitude(part.profile.values(piece, c)));
    }
  }
  for (const double each : part.factors) factor = std::max(factor, std::abs(each));
  peak_ += peak * factor;
  parts_.push_back(std::move(part));
}

std::vector<Time> ImmigrantIntensity::breakpoints() const {
  std::vector<Time> times{0};
  for (const Part& part : parts_) {
    times.insert(times.end(), part.profile.edges().begin(), part.profile.edges().end());
  }
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

double ImmigrantIntensity::evaluate(Time from, double length, std::span<Samples> rates,
                                    Of what) const {
  double sum = 0;
  for (std::size_t j = 0; j < rates.size(); ++j) {
    rates[j].fill(what == Of::rates ? constant_[j] : 0);
    sum += std::abs(constant_[j]);
  }
  for (const Part& part : parts_) {
    const WeightFunction& profile = part.profile;
    if (from + length / 2 > profile.edges().back()) continue;
    const std::size_t piece = profile.find(from + length / 2);
    const Time offset = from - profile.edges()[piece];
    const NodeMatrix map = restriction(offset.high / profile.length(piece),
                                       (offset + length).high / profile.length(piece));
    Samples values{};
    double size = 0;
    for (std::size_t j = 0; j < rates.size(); ++j) {
      if (owner(j) < profile.width() && (j == 0 || owner(j) != owner(j - 1))) {
        Samples whole = profile.values(piece, owner(j));
        if (what == Of::slopes) {
          whole = slopes(whole);
          for (double& slope : whole) slope /= profile.length(piece);
        }
        values = detail::apply(map, whole);
        size = absolute_dot(map.back(), whole);
      }
      add_scaled(part.factors[j], values, rates[j]);
      sum += std::abs(part.factors[j]) * size;
    }
  }
  return sum;
}

void ImmigrantIntensity::component_weights(Time from, Time to, double length,
                                           std::span<Samples> weights,
                                           std::span<Samples> absolute) const {
  const bool has_constant = !loads_.empty() && loads_[0].component == 0;
  weights[0] = absolute[0] = has_constant ? uniform_weights((to - from).high, length) : Samples{};
  std::size_t first = 1;
  for (const Part& part : parts_) {
    part.profile.weights(from, to, length, weights.subspan(first), absolute.subspan(first));
    first += part.profile.width();
  }
}

void ImmigrantIntensity::weights(Time from, Time to, double length, std::span<Samples> weights,
                                 std::span<Samples> absolute) const {
  const Buffer<Samples> own(2 * components_);
  component_weights(from, to, length, {&own[0], components_}, {&own[components_], components_});
  std::ranges::fill(weights, Samples{});
  std::ranges::fill(absolute, Samples{});
  for (const auto& [component, neuron, factor] : loads_) {
    add_scaled(factor, own[component], weights[neuron]);
    add_scaled(std::abs(factor), own[components_ + component], absolute[neuron]);
  }
}

}  // namespace hawkes_cumulants::detail
