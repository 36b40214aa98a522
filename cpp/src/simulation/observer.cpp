#include "simulation/observer.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "model/marks/law.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "simulation/links.hpp"

namespace hawkes_cumulants::detail::sampling {
namespace {

std::size_t common_size(const std::vector<Observable>& observables) {
  require(!observables.empty(), "observables is empty, but must hold at least one");
  std::size_t points = 1;
  for (const Observable& x : observables) {
    require(x.size() == 1 || points == 1 || x.size() == points, "observables has curves of ",
            points, " and of ", x.size(), " points, but all must have the same number, or one");
    if (x.size() != 1) points = x.size();
  }
  return points;
}

}  // namespace

/// Turns observables into sums of probes.
class Observer::Builder {
 public:
  /// A constant for each point, and the scale of each reading.
  using Form = std::pair<std::vector<double>, std::map<Reading, double>>;

  Builder(const Locate& locate, const Model* model, Timing timing, std::size_t points, Job& job)
      : locate_(locate), model_(model), timing_(timing), points_(points), job_(job) {}

  Form form_of(const Observable& x) {
    Form form{std::vector<double>(points_, constant_of(x)), {}};
    for (const ObservableTerm& term : terms_of(x)) {
      const SignalTerm& signal = term.signal;
      const std::size_t neuron = locate_(signal.neuron);
      if (signal.kind == SignalTerm::Kind::intensity) {
        add_intensity(term, neuron, form);
      } else {
        form.second[{filter(term, signal.shape, 0), neuron, weighing(signal, neuron, false)}] +=
            signal.scale;
      }
    }
    return form;
  }

  std::vector<TrainFilter> filters;
  std::vector<Weighing> weighings;

 private:
  void add_intensity(const ObservableTerm& term, std::size_t neuron, Form& form) {
    require(model_ != nullptr, "an Intensity depends on the model, so observe needs it as its ",
            "second argument");
    const double scale = term.signal.scale;
    for (std::size_t p = 0; p < points_; ++p) {
      form.first[p] += scale * model_->baseline_before(neuron, term.time(p));
    }
    for (const Channel& channel : model_->network->unit_channels()) {
      channel.weights.for_each_input(neuron, [&](std::size_t source, double weight) {
        if (weight == 0) return;
        const std::size_t way = weighing(term.signal, source, true);
        form.second[{filter(term, channel.shape, channel.delay), source, way}] += scale * weight;
      });
      auto [known, is_new] = remote_tails_.try_emplace(&channel);
      if (is_new) known->second = remote_tail(*model_, channel);
      if (!known->second) continue;
      const auto mean = [&](std::size_t source) { return mean_factor_of(term.signal, source); };
      const double weight =
          stationary_input(*model_, channel, neuron, mean) * known->second->factor;
      for (std::size_t p = 0; weight != 0 && p < points_; ++p) {
        const double lag = std::max(term.time(p) - timing_.origin - timing_.start, 0.0);
        form.first[p] += scale * weight * known->second->shape(lag);
      }
    }
  }

  /// Its number in a Reading.
  std::size_t weighing(const SignalTerm& signal, std::size_t neuron, bool with_gain) {
    const MarkLaw* const law = with_gain ? model_->network->law(neuron) : nullptr;
    const bool has_gain = law != nullptr && law->exponent() != 0;
    if (!signal.weighting && !has_gain) return 0;
    auto& alike = weighings_by_key_[{neuron, has_gain}];
    for (const std::size_t number : alike) {
      if (weighings[number - 1].weighting == signal.weighting) return number;
    }
    weighings.push_back(
        {neuron, signal.weighting, has_gain ? model_->network->marks[neuron] : nullptr});
    return alike.emplace_back(weighings.size());
  }

  /// How many times a spike of that source counts in an intensity, on average.
  double mean_factor_of(const SignalTerm& signal, std::size_t source) {
    if (!signal.weighting) return model_->network->gain_scale(source);
    const MarkLaw* const law = model_->network->law(source);
    auto& alike = means_by_law_[law];
    for (const auto& [weighting, mean] : alike) {
      if (weighting == signal.weighting) return mean;
    }
    return alike.emplace_back(*signal.weighting, mean_factor(law, *signal.weighting, job_)).second;
  }

  std::shared_ptr<const Grid> grid_of(const ObservableTerm& term) {
    auto& by_address = grids_by_address_[term.times.get()];
    if (!by_address) {
      auto& by_value = grids_[*term.times];
      if (!by_value) by_value = std::make_shared<const Grid>(*term.times, timing_.origin);
      by_address = by_value;
    }
    return by_address;
  }

  std::size_t filter(const ObservableTerm& term, const Shape& shape, double delay) {
    const SignalTerm::Kind kind = term.signal.kind;
    const auto grid = grid_of(term);
    auto& alike = filters_by_key_[{kind, grid.get(), shape.decay, delay}];
    for (const auto& [other, index] : alike) {
      if (other == shape) return index;
    }
    const bool is_sum = kind == SignalTerm::Kind::spike_sum;
    const double reach =
        grid->times.empty() ? 0 : grid->times.back() - (is_sum ? 0 : timing_.start);
    const char* name = kind == SignalTerm::Kind::filtered ? "response" : "shape";
    Shape scaled = shape;
    if (model_ != nullptr && shape.kind == Shape::Kind::custom)
      scaled.time_scale = model_->network->time_scale(reach);
    filters.emplace_back(kind, PortableShape(std::move(scaled), reach, is_sum ? "function" : name),
                         delay, grid, timing_.slack);
    return alike.emplace_back(shape, filters.size() - 1).second;
  }

  const Locate& locate_;
  const Model* model_;
  Timing timing_;
  std::size_t points_;
  Job& job_;
  std::map<std::vector<double>, std::shared_ptr<const Grid>> grids_;
  std::map<const std::vector<double>*, std::shared_ptr<const Grid>> grids_by_address_;
  std::map<std::tuple<SignalTerm::Kind, const Grid*, double, double>,
           std::vector<std::pair<Shape, std::size_t>>>
      filters_by_key_;
  std::map<std::pair<std::size_t, bool>, std::vector<std::size_t>> weighings_by_key_;
  std::map<const MarkLaw*, std::vector<std::pair<Weighting, double>>> means_by_law_;
  std::map<const Channel*, std::optional<PortableShape::Tail>> remote_tails_;
};

Observer::Observer(const std::vector<Observable>& observables, const Locate& locate,
                   const Model* model, Timing timing, Job& job)
    : points_(common_size(observables)) {
  Builder builder(locate, model, timing, points_, job);
  std::map<Builder::Form, std::size_t> rows;
  std::map<Reading, std::vector<Use>> uses;
  for (const Observable& x : observables) {
    const auto [entry, is_new] = rows.try_emplace(builder.form_of(x), rows.size());
    const auto& [form, row] = *entry;
    rows_.push_back(row);
    if (!is_new) continue;
    constants_.insert(constants_.end(), form.first.begin(), form.first.end());
    for (const auto& [probe, scale] : form.second) uses[probe].push_back({row, scale});
  }
  filters_ = std::move(builder.filters);
  weighings_ = std::move(builder.weighings);
  for (auto& [probe, its_uses] : uses) {
    probes_.push_back({probe, std::move(its_uses)});
  }
}

std::vector<int> Observer::multiplicities() const {
  std::vector<int> counts(*std::max_element(rows_.begin(), rows_.end()) + 1);
  for (const std::size_t row : rows_) ++counts[row];
  return counts;
}

double Observer::work() const {
  return static_cast<double>(probes_.size() + 1) * (static_cast<double>(points_) * 10 + 200);
}

void Observer::take_as_known(const Model& model, Job& job) {
  const Trains& known = model.history;
  Trains factors;
  for (const Weighing& weighing : weighings_) {
    factors.push_back(weighing(model.known_marks(weighing.neuron)));
  }
  std::vector<double> workspace;
  const auto values = read(known, factors, workspace, job);
  constants_.assign(values.begin(), values.end());
  for (Probe& probe : probes_) probe.known = known[probe.neuron].size();
}

std::span<const double> Observer::read(const Trains& trains,
                                       std::span<const std::vector<double>> factors,
                                       std::vector<double>& workspace, Job& job) const {
  constexpr std::size_t kWorthPolling = 1000;  // Values, beside which a poll costs little.
  if (points_ == 0) return {};
  workspace.resize(constants_.size() + points_);
  double* const filtered = std::copy(constants_.begin(), constants_.end(), workspace.data());
  for (const Probe& probe : probes_) {
    const TrainFilter& filter = filters_[probe.filter];
    const Factors own = probe.weighing > 0 ? Factors{factors[probe.weighing - 1]} : Factors{};
    filter.apply(std::span(trains[probe.neuron]).subspan(probe.known), own, filtered, job);
    if (points_ * probe.uses.size() > kWorthPolling) job.poll();
    if (filter.size() == 1) std::fill(filtered + 1, filtered + points_, filtered[0]);
    for (const auto [row, scale] : probe.uses) {
      double* const values = &workspace[row * points_];
      for (std::size_t p = 0; p < points_; ++p) values[p] += scale * filtered[p];
    }
  }
  if (!std::all_of(workspace.data(), filtered, [](double value) { return std::isfinite(value); })) {
    throw std::overflow_error("an observed value is past the range of a double");
  }
  return {workspace.data(), constants_.size()};
}

Interval times_read(const std::vector<Observable>& observables) {
  Interval interval{kInfinity, -kInfinity};
  for (const Observable& x : observables) {
    for (const ObservableTerm& term : terms_of(x)) {
      for (const double time : *term.times) {
        interval = {std::min(interval.first, time), std::max(interval.last, time)};
      }
    }
  }
  return interval.first <= interval.last ? interval : Interval{0, 0};
}

}  // namespace hawkes_cumulants::detail::sampling
