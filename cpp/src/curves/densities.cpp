#include "curves/densities.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "hawkes_cumulants/errors.hpp"
#include "sources/immigrant_source.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kFirstForwardStep = 4;  // In the network's shortest time.

/// The multisets up to the size of this one.
std::size_t entries_up_to(const Multisets& sets, std::size_t set) {
  std::size_t size = 1;
  while (sets.first_of_size(size) <= set) ++size;
  return sets.first_of_size(size);
}

}  // namespace

Densities::Densities(Setting& setting, const Multisets& sets, std::span<const std::uint32_t> wanted,
                     const Populations& populations, double horizon, double worth)
    : setting_(setting),
      wanted_(wanted),
      populations_(populations),
      worth_(worth),
      backward_(setting.solver_for({horizon, sets.size()})),
      forward_(setting.solver_for({horizon, sets.size(), true})),
      moments_(setting, sets, *backward_),
      table_(setting.model, sets, entries_up_to(sets, wanted.back()), moments_.moments(),
             setting.job),
      control_(Norm::integral, {setting.job.rtol() / 2}, sets.order() + 1) {}

std::vector<WeightFunction> Densities::record(ObservedSource& source, Time start,
                                              const Reach& reach) {
  // These sweeps cover more time and more neurons than a point needs, so their failure is not its.
  try {
    if (!source.ladders().empty() || !sweep_twice(source, start, reach)) return {};
  } catch (const AccuracyError&) {
    return {};
  } catch (const MemoryError&) {
    return {};
  } catch (const std::overflow_error&) {
    return {};
  }
  ErrorEstimate estimate{1, moments_.error(), setting_.immigrants.error()};
  if (!edges_.empty()) control_.complete(estimate);
  std::vector<WeightFunction> densities;
  for (Record& record : records_) {
    add_late_errors(estimate.error(), record);
    densities.emplace_back(edges_, std::move(record.samples), 2 * populations_.count);
    densities.back().build_tree();
  }
  return densities;
}

/// The forward sweep breaks wherever the backward one began a step, so that each of its own lies in
/// one of those.
bool Densities::sweep_twice(ObservedSource& source, Time start, const Reach& reach) {
  Job& job = setting_.job;
  {
    const Job::Stage stage(job, 0, 0.5);
    if (!moments_.record(source, -start, reach)) return false;
  }
  transients_.clear();
  if (setting_.model.regime != Regime::stationary) {
    for (const Time time : setting_.immigrants.breakpoints()) transients_.push_back(start + time);
  }
  std::vector<Time> joints;
  const std::span<const Time> edges = moments_.moments().edges();
  for (std::size_t k = 0; k < edges.size(); ++k) {
    const bool is_rough = k == 0 || k + 1 == edges.size() || moments_.steps()[k - 1].ends_interval;
    (is_rough ? transients_ : joints).push_back(-edges[k]);
  }
  std::ranges::sort(transients_);
  ImmigrantSource immigrants(setting_.immigrants, start, transients_, std::move(joints));

  edges_.clear();
  backward_steps_.clear();
  backward_tails_.clear();
  records_.assign(wanted_.size(), {});
  steps_left_ = worth_ * (static_cast<double>(edges.size()) + 2 * kUsualPanels) +
                2 * static_cast<double>(transients_.size());
  truncation_ = backward_truncation_ = backward_rounding_ = 0;
  const Job::Stage stage(job, 0.5, 1);
  sweep(immigrants, table_, *forward_, control_, *this, reach.to, job);
  return steps_left_ >= 0;
}

/// A step may be twice as long as the transients have had to die out.
double Densities::initial_step(Time interval_start) const {
  const Time last = std::ranges::upper_bound(transients_, interval_start)[-1];
  return std::max(kFirstForwardStep / forward_->rate(), 2 * (interval_start - last).high);
}

Sensitivity Densities::weigh(const Panel& /*panel*/, const LocalError& error) {
  // The mean rate matters even where the moments have faded.
  const bool is_stationary = setting_.model.regime == Regime::stationary;
  const double weight =
      is_stationary && table_.step() ? moments_.steps()[*table_.step()].weight : 1;
  double own = 0;
  for (std::size_t set = is_stationary ? 1 : 0; set < table_.entries(); ++set) {
    own = std::max(own, control_.by_neuron(set, table_.density(set), kFaintNeuron).truncation);
  }
  tried_truncation_ = weight * error.measured;
  return {kErrorOverTail * own * weight, weight};
}

Rest Densities::read(const Panel& panel) {
  if (edges_.empty()) edges_.push_back(panel.start());
  edges_.push_back(panel.end());
  backward_steps_.push_back(table_.step().value_or(moments_.steps().size()));
  backward_tails_.push_back(0);
  if (const std::optional<std::size_t> k = table_.step()) {
    const ClusterMoments::Step& step = moments_.steps()[*k];
    backward_tails_.back() = moments_.tail(*k, table_.density(0));
    // A neuron's own error reaches later times through its integral over the step.
    const double handed_on = kErrorOverTail * backward_tails_.back() *
                             std::min(1.0, moments_.moments().length(*k) * backward_->rate());
    backward_truncation_ =
        std::max(backward_truncation_, step.weight * (step.truncation + handed_on));
    backward_rounding_ = std::max(backward_rounding_, step.weight * step.rounding);
  }
  // With the errors, the envelopes and the tree, and room to grow.
  const auto kept = static_cast<double>(edges_.size() * wanted_.size() * populations_.count);
  setting_.job.require_memory(10 * kept * sizeof(Samples), "a curve over lags");
  for (std::size_t k = 0; k < wanted_.size(); ++k) keep(wanted_[k], records_[k]);
  truncation_ += tried_truncation_;
  return --steps_left_ < 0 ? Rest::nothing : Rest::matters;
}

/// Truncation is in proportion to a neuron's own size, unless that is faint. Rounding may come from
/// its inputs, which are about as large as the mean.
void Densities::keep(std::size_t set, Record& record) const {
  const std::span<const Samples> density = table_.density(set);
  Samples mean{};
  for (const Samples& own : density) {
    for (std::size_t i = 0; i < kNodes; ++i) mean[i] += std::abs(own[i]);
  }
  for (double& size : mean) size /= static_cast<double>(density.size());
  double rounding = 0;
  for (std::size_t entry = 0; entry <= set; ++entry) {
    if (control_.size(entry) > kSmallestError)
      rounding = std::max(rounding, control_.rounding(entry));
  }
  rounding += backward_rounding_;

  const std::size_t count = populations_.count;
  record.samples.resize(record.samples.size() + 2 * count);
  record.envelopes.resize(record.envelopes.size() + count);
  const std::span<Samples> values = std::span(record.samples).last(2 * count);
  const std::span<Samples> errors = values.last(count);
  const std::span<Samples> envelopes = std::span(record.envelopes).last(count);
  for (const auto& [population, neuron, weight] : populations_.members) {
    for (std::size_t i = 0; i < kNodes; ++i) {
      const double term = weight * density[neuron][i];
      values[population][i] += term;
      envelopes[population][i] += std::abs(term) + kFaintNeuron * std::abs(weight) * mean[i];
      errors[population][i] += rounding * std::abs(weight) * mean[i];
    }
  }
  for (std::size_t p = 0; p < count; ++p) {
    add_scaled(truncation_ + tried_truncation_ + backward_truncation_ + rounding, envelopes[p],
               errors[p]);
    const double own = kErrorOverTail * tail(values[p]);
    for (double& error : errors[p]) error += own;
  }
}

/// Adds a relative error, and that of the moments' polynomials, which shorter steps do not show.
void Densities::add_late_errors(double relative, Record& record) const {
  const std::size_t count = populations_.count;
  for (std::size_t first = 0, end = 0; first < backward_steps_.size(); first = end) {
    const std::size_t step = backward_steps_[first];
    while (end < backward_steps_.size() && backward_steps_[end] == step) ++end;

    for (std::size_t p = 0; p < count; ++p) {
      double peak = 0;
      for (std::size_t k = first; k < end; ++k) {
        peak = std::max(peak, std::ranges::max(record.envelopes[k * count + p]));
      }
      for (std::size_t k = first; k < end; ++k) {
        Samples& errors = record.samples[(2 * k + 1) * count + p];
        add_scaled(relative, record.envelopes[k * count + p], errors);
        for (double& error : errors) error += kErrorOverTail * backward_tails_[k] * peak;
      }
    }
  }
}

}  // namespace hawkes_cumulants::detail
