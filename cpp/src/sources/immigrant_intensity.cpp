#include "sources/immigrant_intensity.hpp"

#include <algorithm>
#include <cmath>

#include "quadrature/fit.hpp"
#include "sources/known_spikes.hpp"

namespace hawkes_cumulants::detail {
namespace {

/// The piece that holds a time, or the one before it if the time is a hair short of an edge.
std::size_t piece_at(const Piecewise& profile, Time time) {
  const std::size_t piece = profile.find(time.high);
  return piece > 0 && time < profile.edges[piece] ? piece - 1 : piece;
}

/// The map from a piece's nodes to those of [from, to].
NodeMatrix within(const Piecewise& profile, std::size_t piece, Time from, Time to) {
  const Time start = profile.edges[piece];
  const double length = profile.edges[piece + 1] - start.high;
  return restriction((from - start).high / length, (to - start).high / length);
}

}  // namespace

ImmigrantIntensity::ImmigrantIntensity(const Model& model, double latest, Job& job,
                                       double time_scale)
    : constant_(model.size()) {
  if (latest > model.start) {
    // Rounded up: a short signal at a late time would miss even the last digit of it.
    const double horizon = std::nextafter(latest - model.start, kInfinity);
    for (Children& children : children_of_known_spikes(model, horizon, job)) {
      add_part({std::move(children.profile), 0, std::move(children.factors)});
    }
    if (parts_.size() > 1 && model.network->may_cancel()) merge_parts(horizon, job);
    if (model.baseline.function) {
      Piecewise baseline = sample_baseline(model, model.start, latest, time_scale);
      sampling_error_ = baseline.error;
      add_part({std::move(baseline), model.start, std::vector<double>(model.size(), 1.0)});
    } else if (!model.has_constant_baseline()) {
      add_steps(model, latest, job);
    }
  }
  if (model.has_constant_baseline()) {
    const auto rates = model.baseline.rates.values();
    for (std::size_t j = 0; j < model.size(); ++j) constant_[j] = rates[rates.size() == 1 ? 0 : j];
    peak_ += std::ranges::max(constant_);
  }
}

ImmigrantIntensity::ImmigrantIntensity(std::vector<double> constant, Piecewise profile)
    : constant_(std::move(constant)) {
  for (const double rate : constant_) peak_ = std::max(peak_, std::abs(rate));
  add_part({std::move(profile), 0, std::vector<double>(constant_.size(), 1.0)});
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
  add_part({std::move(sum), 0, std::vector<double>(size, 1.0)});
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
  add_part({std::move(steps), model.start, std::vector<double>(model.size(), 1.0)});
}

void ImmigrantIntensity::add_part(Part part) {
  if (part.profile.pieces() == 0) return;
  double peak = 0;
  double factor = 0;
  for (const Samples& values : part.profile.samples) peak = std::max(peak, magnitude(values));
  for (const double each : part.factors) factor = std::max(factor, std::abs(each));
  peak_ += peak * factor;
  error_ = std::max(error_, part.profile.error);
  parts_.push_back(std::move(part));
}

std::vector<Time> ImmigrantIntensity::breakpoints() const {
  std::vector<Time> times{0};
  for (const Part& part : parts_) {
    for (const Time edge : part.profile.edges) times.push_back(edge - part.zero);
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
    const Piecewise& profile = part.profile;
    const Time start = from + part.zero;
    if (start + length / 2 > profile.edges.back()) continue;
    const std::size_t piece = piece_at(profile, start + length / 2);
    const NodeMatrix map = within(profile, piece, start, start + length);
    Samples values{};
    double size = 0;
    for (std::size_t j = 0; j < rates.size(); ++j) {
      if (j < profile.width) {
        Samples whole = profile.samples[piece * profile.width + j];
        if (what == Of::slopes) {
          whole = slopes(whole);
          for (double& slope : whole) slope /= profile.edges[piece + 1] - profile.edges[piece];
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

void ImmigrantIntensity::weights(Time from, Time to, double length, std::span<Samples> weights,
                                 std::span<Samples> absolute) const {
  // Gauss's rule on [a, b], where ν has these values, as weights on the panel's own nodes.
  NodeMatrix rule;
  const auto set_rule = [&](Time a, Time b) {
    rule = restriction((to - a).high / length, (to - b).high / length);
    const double width = (b - a).high;
    for (std::size_t i = 0; i < kNodes; ++i) {
      for (double& entry : rule[i]) entry *= width * panel_rule().weights[i];
    }
  };
  Samples plain{};
  Samples magnitudes{};
  const auto integrate = [&](const Samples& rates) {
    plain = magnitudes = {};
    for (std::size_t i = 0; i < kNodes; ++i) {
      add_scaled(rates[i], rule[i], plain);
      add_scaled(std::abs(rates[i]), rule[i], magnitudes);
    }
  };
  const auto add = [&](std::size_t j, double factor) {
    add_scaled(factor, plain, weights[j]);
    add_scaled(std::abs(factor), magnitudes, absolute[j]);
  };

  std::fill(weights.begin(), weights.end(), Samples{});
  std::fill(absolute.begin(), absolute.end(), Samples{});
  if (std::any_of(constant_.begin(), constant_.end(), [](double rate) { return rate != 0; })) {
    Samples ones;
    ones.fill(1);
    set_rule(from, to);
    integrate(ones);
    for (std::size_t j = 0; j < weights.size(); ++j) add(j, constant_[j]);
  }
  for (const Part& part : parts_) {
    const Piecewise& profile = part.profile;
    for (std::size_t piece = piece_at(profile, from + part.zero); piece < profile.pieces();
         ++piece) {
      const Time a = std::max(from, Time{profile.edges[piece]} - part.zero);
      const Time b = std::min(to, Time{profile.edges[piece + 1]} - part.zero);
      if (a >= to) break;
      if (a >= b) continue;
      set_rule(a, b);
      const NodeMatrix map = within(profile, piece, a + part.zero, b + part.zero);
      for (std::size_t j = 0; j < weights.size(); ++j) {
        if (j < profile.width)
          integrate(detail::apply(map, profile.samples[piece * profile.width + j]));
        add(j, part.factors[j]);
      }
    }
  }
}

}  // namespace hawkes_cumulants::detail
