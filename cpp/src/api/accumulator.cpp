#include "hawkes_cumulants/accumulator.hpp"

#include <algorithm>
#include <cmath>

#include "model/checks.hpp"
#include "model/model.hpp"
#include "runtime/message.hpp"
#include "simulation/observer.hpp"

namespace hawkes_cumulants {
namespace {

using detail::require;

std::shared_ptr<const detail::sampling::Observer> observer_of(
    std::size_t neurons, const detail::Model* model, const std::vector<Observable>& observables,
    double start, const Options& options) {
  detail::Job job(options);
  require(std::isfinite(start), "start is ", start, ", but must be finite");
  const detail::Labels unnamed(neurons, {});
  const detail::Labels& labels = model != nullptr ? model->network->labels : unnamed;
  const auto locate = [&](const Neuron& neuron) { return labels.position(neuron); };
  return std::make_shared<const detail::sampling::Observer>(observables, locate, model,
                                                            detail::sampling::Timing{start}, job);
}

/// Equal but for their functions, of which each thread of a host may have made its own.
bool are_alike(const Observable& x, const Observable& y) {
  const auto same = [](const detail::ObservableTerm& a, detail::ObservableTerm b) {
    b.signal.shape.function = a.signal.shape.function;
    if (a.signal.weighting && b.signal.weighting && a.signal.weighting->function &&
        b.signal.weighting->function) {
      b.signal.weighting->function = a.signal.weighting->function;
    }
    return a.signal == b.signal && *a.times == *b.times;
  };
  return constant_of(x) == constant_of(y) && std::ranges::equal(terms_of(x), terms_of(y), same);
}

}  // namespace

Accumulator::Accumulator(const Hawkes& model, const std::vector<Observable>& observables,
                         double start, const Options& options)
    : Accumulator(model.size(), &data_of(model), observables, start, options) {}

Accumulator::Accumulator(std::size_t neurons, const std::vector<Observable>& observables,
                         double start, const Options& options)
    : Accumulator(neurons, nullptr, observables, start, options) {}

Accumulator::Accumulator(std::size_t neurons, const detail::Model* model,
                         const std::vector<Observable>& observables, double start,
                         const Options& options)
    : observables_(observables),
      start_(start),
      // A count at a negative time runs up to 0.
      last_read_(std::max(detail::sampling::times_read(observables).last, 0.0)),
      observer_(observer_of(neurons, model, observables, start, options)),
      sums_(observer_->multiplicities(), observer_->points(), options),
      trains_(neurons),
      marks_(neurons),
      needs_marks_(neurons) {
  for (const auto& weighing : observer_->weighings()) needs_marks_[weighing.neuron] = true;
}

void Accumulator::add_spike(std::size_t neuron, double time, std::optional<double> mark) {
  require(neuron < trains_.size(), "neuron is ", neuron, ", but must be below ", trains_.size());
  require(time >= start_ && std::isfinite(time), "time is ", time,
          ", but must be finite and no earlier than start, ", start_);
  require(mark || !needs_marks_[neuron],
          "mark is missing, but the observables depend on those of neuron ", neuron,
          ": pass it after the time");
  const double size = mark ? detail::checked(*mark, detail::Range::non_negative, "mark") : 1;
  if (time > last_read_) return;
  trains_[neuron].push_back(time);
  if (needs_marks_[neuron]) marks_[neuron].push_back(size);
}

void Accumulator::end_trial() {
  for (std::size_t i = 0; i < trains_.size(); ++i) detail::sort_train(trains_[i], marks_[i]);
  Trains factors;
  for (const auto& weighing : observer_->weighings()) {
    factors.push_back(weighing(marks_[weighing.neuron]));
  }
  const Options defaults;
  detail::Job job(defaults);
  const auto values = observer_->read(trains_, factors, values_, job);
  for (auto& train : trains_) train.clear();
  for (auto& marks : marks_) marks.clear();
  sums_.add(values);
}

void Accumulator::merge(const Accumulator& other) {
  require(std::ranges::equal(observables_, other.observables_, are_alike),
          "only accumulators of the same observables, in the same order, can be merged");
  sums_.merge(other.sums_);
}

}  // namespace hawkes_cumulants
