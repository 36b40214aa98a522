#include "inference/rate.hpp"

#include <cmath>
#include <utility>

#include "hawkes_cumulants/errors.hpp"
#include "linalg/multiply.hpp"
#include "model/shape_function.hpp"
#include "runtime/buffer.hpp"
#include "runtime/double_double.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

Problem::Term prepared(const Network& network, Shape shape, double reach, std::size_t first_place) {
  Problem::Term term{first_place};
  if (shape.kind == Shape::Kind::power_law) {
    term.mixture = ExponentialMixture::of(shape, reach);
    require(term.mixture != nullptr, "the power law has the scale ", shape.scale,
            " and the exponent ", shape.exponent, ", but in a record of length ", reach,
            " its scale must be within 1e100 of that and of 1, and its exponent below 1e20");
  } else if (shape.kind == Shape::Kind::custom) {
    for (const Channel& channel : network.channels) {
      shape.time_scale = std::min(shape.time_scale, channel.shape.time_scale);
    }
    const ShapeFunction form(std::move(shape), reach, "shape");
    form.sampled()->require_integrable("shape");
    term.curve.emplace(*form.sampled(), 0, 0.0);
  }
  return term;
}

Piecewise sampled_baseline(Model model, const Recording& recording, bool is_guess) {
  double from = kInfinity;
  double to = -kInfinity;
  for (const Window& window : recording.windows()) {
    from = std::min(from, window.since + recording.origin());
    to = std::max(to, window.until + recording.origin());
  }
  // A window of no length may still hold a spike.
  if (to == from) to += std::max(kNegligible, 1024 * kEpsilon * std::abs(from));
  // The kernel's time scales set how closely a baseline is searched for pulses. A guess may be far
  // faster than anything in the data, and then these do, if that is within the sampler's budget.
  constexpr double kPerSpike = 8;
  constexpr double kFewest = 2e4;
  constexpr double kMost = 1e7;
  const double probes = std::max(kFewest, kPerSpike * static_cast<double>(recording.count()));
  const double step = (to - from) / probes;
  if (is_guess && model.baseline.resolution == 0 &&
      probes * static_cast<double>(model.size()) <= kMost &&
      model.network->time_scale(to - from) < 2 * step) {
    model.baseline.resolution = step;
  }
  return sample_baseline(model, from, to);
}

}  // namespace

bool has_memory(Job& job, double bytes) {
  try {
    job.require_memory(bytes, "");
    return true;
  } catch (const MemoryError&) {
    return false;
  }
}

Problem::Problem(const Model& of, const std::vector<Spikes>& spikes, std::optional<double> since,
                 std::span<const double> sinces, bool is_guess, Job& job)
    : model(of), recording(spikes, *of.network, since, sinces, job), bytes(recording.bytes()) {
  for (const KernelTerm& term : model.network->terms) {
    terms.push_back(prepared(*model.network, term.shape, recording.reach(), weight_count));
    weight_count += term.weights.values().size();
  }
  if (model.baseline.function) {
    custom_baseline = sampled_baseline(model, recording, is_guess);
  } else {
    for (const double time : std::span(model.baseline.times).subspan(1)) {
      step_ends.push_back(time - recording.origin());
    }
  }
  step_ends.push_back(kInfinity);
  share_decays(job);
}

void Problem::share_decays(Job& job) {
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const KernelTerm& term = model.network->terms[k];
    const bool is_plain = term.shape.kind == Shape::Kind::exponential && term.decay.rows() == 1 &&
                          term.delay.rows() == 1 && term.rise.rows() == 1 && term.rise(0, 0) == 0;
    if (!is_plain || !SharedDecay::suits(recording, term.weights, term.decay(0, 0))) continue;
    const std::size_t each = sizeof(double) + (population ? 0 : Population::bytes(recording));
    const auto more = static_cast<double>(recording.count() * each);
    // It only saves time, and so leaves the targets at least half of the memory.
    if (!has_memory(job, 2 * (bytes + more))) return;
    bytes += more;
    if (!population) population.emplace(recording, job);
    terms[k].shared.emplace(*population, recording, term.decay(0, 0), term.delay(0, 0));
  }
}

Rate::Rate(const Problem& problem, std::size_t target,
           const std::function<bool(std::size_t, double)>& keeps)
    : problem_(problem),
      target_(target),
      parameters_(steps()),
      spikes_(problem.recording.scored(target)) {
  for (const Times train : spikes_) count_ += train.size();
  for (std::size_t k = 0; k < problem.terms.size(); ++k) {
    const KernelTerm& term = problem.model.network->terms[k];
    const Problem::Term& ready = problem.terms[k];
    std::size_t place = problem.first_place(k, target);
    term.weights.for_each_input(target, [&](std::size_t source, double weight) {
      const Entry entry{k, place++};
      if (!keeps(source, weight)) return;
      const auto of_pair = [&](const Matrix& m) { return KernelTerm::of_pair(m, target, source); };
      features_.push_back({source, term.shape_with(of_pair(term.decay), of_pair(term.rise)),
                           of_pair(term.delay), ready.mixture.get(),
                           ready.curve ? &*ready.curve : nullptr});
      entries_.push_back(entry);
      parameters_.push_back(weight);
    });
  }
  if (const auto& sampled = problem.custom_baseline) {
    baseline_ = std::make_unique<const Curve>(*sampled, sampled->width == 1 ? 0 : target,
                                              problem.recording.origin());
    features_.push_back({.curve = baseline_.get()});
    parameters_.push_back(1);
    return;
  }
  const Matrix& rates = problem.model.baseline.rates;
  for (std::size_t step = 0; step < steps(); ++step) {
    parameters_[step] = rates(rates.rows() == 1 ? 0 : target, step);
  }
}

std::size_t Rate::arrivals() const {
  std::size_t sum = 0;
  for (std::size_t j = 0; j < entries_.size(); ++j) {
    sum += problem_.recording.count(features_[j].source);
  }
  return sum;
}

bool Rate::may_be_negative(std::span<const double> parameters) const {
  for (std::size_t j = 0; j < entries_.size(); ++j) {
    const double weight = parameters[steps() + j];
    const Curve* curve = features_[j].curve;
    if (weight < 0 || (weight > 0 && curve != nullptr && curve->dips())) return true;
  }
  return false;
}

double Rate::scan_bytes() const {
  std::size_t numbers = 0;
  for (const Feature& feature : features_) {
    numbers += 2 * kBlockRows + (feature.mixture == nullptr ? 0 : 4 * feature.mixture->size());
  }
  return static_cast<double>(numbers * sizeof(double) + spikes_.size() * sizeof(Times));
}

double Rate::scan_work() const {
  constexpr double kPerTerm = 30;  // For a step of one exponential.
  double work = 0;
  for (std::size_t j = 0; j < entries_.size(); ++j) {
    const Feature& feature = features_[j];
    const std::size_t terms = feature.mixture != nullptr ? feature.mixture->size()
                              : feature.curve != nullptr ? kNodes
                                                         : 1;
    const std::size_t events = count_ + problem_.recording.count(feature.source) + spikes_.size();
    work += kPerTerm * static_cast<double>(terms * events);
  }
  return work;
}

std::vector<std::pair<std::size_t, std::unique_ptr<Filter>>> Rate::filters(Job& job) const {
  std::vector<std::pair<std::size_t, std::unique_ptr<Filter>>> filters;
  std::size_t j = 0;
  const auto add_singly = [&](std::size_t end) {
    for (; j < end; ++j) filters.emplace_back(j, Filter::of(features_[j], problem_.recording, job));
  };
  for (std::size_t k = 0; k < problem_.terms.size(); ++k) {
    std::size_t end = j;
    while (end < entries_.size() && entries_[end].term == k) ++end;
    const auto own = std::span(features_).subspan(j, end - j);
    const auto& shared = problem_.terms[k].shared;
    if (shared && shared->pays_for(own, count_)) {
      filters.emplace_back(std::exchange(j, end), shared->filter(own));
    }
    add_singly(end);
  }
  add_singly(features_.size());
  return filters;
}

std::vector<double> Rate::scan(const std::vector<Times>& times, bool with_integrals, Job& job,
                               const std::function<void(const Block&)>& visit) const {
  const std::size_t size = features_.size();
  const auto all = filters(job);
  const Buffer<double> values(size * kBlockRows);
  const Buffer<double> integrals(with_integrals ? size * kBlockRows : 0);
  Block block{0, 0, values.data(), with_integrals ? integrals.data() : nullptr};
  double count = 0;
  for (const Times some : times) count += static_cast<double>(some.size());
  const auto hand_over = [&] {
    for (std::size_t j = 0; j < size; ++j) {
      std::fill_n(values.data() + j * kBlockRows + block.rows, padded(block.rows) - block.rows,
                  0.0);
    }
    visit(block);
    block.first += std::exchange(block.rows, 0);
    job.advance(static_cast<double>(block.first) / count);
  };

  std::vector<DoubleDouble> totals(size);
  for (std::size_t trial = 0; trial < times.size(); ++trial) {
    const Window& window = problem_.recording.windows()[trial];
    for (const auto& [j, filter] : all) filter->start(trial);
    for (Times rest = times[trial]; !rest.empty();) {
      const Times some = rest.first(std::min(rest.size(), kBlockRows - block.rows));
      for (const auto& [j, filter] : all) {
        const std::size_t at = j * kBlockRows + block.rows;
        filter->read(some, &values[at], with_integrals ? &integrals[at] : nullptr, &totals[j]);
      }
      rest = rest.subspan(some.size());
      block.rows += some.size();
      if (block.rows == kBlockRows) hand_over();
    }
    for (const auto& [j, filter] : all)
      filter->read({&window.until, 1}, nullptr, nullptr, &totals[j]);
    if (trial % 16 == 15) job.poll();
  }
  if (block.rows > 0) hand_over();
  return {totals.begin(), totals.end()};
}

}  // namespace hawkes_cumulants::detail::inference
