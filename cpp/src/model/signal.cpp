/// Signals and observables, and the arithmetic that they share.
#include "hawkes_cumulants/signal.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <memory>
#include <stdexcept>
#include <utility>

#include "hawkes_cumulants/observable.hpp"
#include "model/checks.hpp"
#include "quadrature/probes.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::checked;
using detail::Range;
using detail::require;
using detail::Shape;
using detail::SignalTerm;
using detail::Weighting;

double in_range(double coefficient) {
  if (std::isfinite(coefficient)) return coefficient;
  throw std::overflow_error("a coefficient of the linear combination is past double range");
}

double plus(double constant, double added) {
  return in_range(constant + checked(added, Range::finite, "the constant"));
}

auto times(double factor) {
  checked(factor, Range::finite, "the factor");
  return [factor](double coefficient) { return in_range(coefficient * factor); };
}

auto over(double divisor) {
  require(std::isfinite(divisor) && divisor != 0, "the divisor is ", divisor,
          ", but must be finite and not 0");
  return [divisor](double coefficient) { return in_range(coefficient / divisor); };
}

double& scale_of(SignalTerm& term) { return term.scale; }
double& scale_of(detail::ObservableTerm& term) { return term.signal.scale; }

template <class Term, class Map>
void rescale(std::vector<Term>& terms, double& constant, const Map& map) {
  for (Term& term : terms) scale_of(term) = map(scale_of(term));
  constant = map(constant);
}

/// By index, since `more` may be `terms` itself.
template <class Term>
void append(std::vector<Term>& terms, const std::vector<Term>& more) {
  for (std::size_t k = 0, count = more.size(); k < count; ++k) terms.push_back(more[k]);
}

std::vector<double> checked_times(std::vector<double> times, std::string_view name) {
  if (times.size() == 1) checked(times[0], Range::finite, name);
  detail::check_each(times, Range::finite, name);
  return times;
}

double decay_of(double tau) {
  const double decay = 1 / checked(tau, Range::positive, "tau");
  require(std::isfinite(decay), "tau is ", tau, ", but must be large enough to have an inverse");
  return decay;
}

SignalTerm potential(Neuron neuron, double tau, double rise) {
  const double decay = decay_of(tau);
  detail::check_rises(rise);
  return {SignalTerm::Kind::filtered, std::move(neuron), Shape::decaying(decay, rise)};
}

SignalTerm spike_sum(Neuron neuron, Function function, std::vector<double> breaks,
                     std::optional<double> resolution) {
  return {SignalTerm::Kind::spike_sum, std::move(neuron),
          detail::custom_shape(std::move(function), std::numeric_limits<double>::infinity(),
                               std::move(breaks), resolution, "function")};
}

Weighting product(const Weighting& first, const Weighting& second) {
  const auto both = [first, second](std::span<const double> marks) {
    std::vector<double> values = first(marks);
    std::ranges::transform(values, second(marks), values.begin(), std::multiplies{});
    return values;
  };
  std::vector<double> breaks = first.breaks;
  append(breaks, second.breaks);
  return {Function::vectorised(both), detail::checked_breaks(std::move(breaks))};
}

}  // namespace

std::vector<double> Weighting::operator()(std::span<const double> marks) const {
  if (!function || marks.empty()) return {marks.begin(), marks.end()};
  return detail::evaluate(function, marks, "function");
}

Signal::Signal(SignalTerm term) { terms_.push_back(std::move(term)); }

Observable Signal::operator()(double time) const { return (*this)(std::vector{time}); }

Observable Signal::operator()(std::vector<double> times) const {
  return {terms_, constant_, checked_times(std::move(times), "time")};
}

Signal Signal::weighted(Function function, std::vector<double> breaks) const {
  const Weighting weighting{std::move(function), detail::checked_breaks(std::move(breaks))};
  Signal result = *this;
  for (SignalTerm& term : result.terms_) {
    term.weighting = term.weighting ? product(*term.weighting, weighting) : weighting;
  }
  return result;
}

Signal& Signal::operator+=(const Signal& other) {
  *this += other.constant_;
  append(terms_, other.terms_);
  return *this;
}

Signal& Signal::operator+=(double constant) {
  constant_ = plus(constant_, constant);
  return *this;
}

Signal& Signal::operator*=(double factor) {
  rescale(terms_, constant_, times(factor));
  return *this;
}

Signal& Signal::operator/=(double divisor) {
  rescale(terms_, constant_, over(divisor));
  return *this;
}

Potential::Potential(Neuron neuron, double tau, double rise)
    : Signal(potential(std::move(neuron), tau, rise)) {}

AlphaPotential::AlphaPotential(Neuron neuron, double tau)
    : Signal({.kind = SignalTerm::Kind::filtered,
              .neuron = std::move(neuron),
              .shape = Shape::alpha(decay_of(tau)),
              .is_alpha = true}) {}

Filtered::Filtered(Neuron neuron, Function response, double support, std::vector<double> breaks,
                   std::optional<double> resolution)
    : Signal({SignalTerm::Kind::filtered, std::move(neuron),
              detail::custom_shape(std::move(response), support, std::move(breaks), resolution,
                                   "response")}) {}

Count::Count(Neuron neuron) : Signal({SignalTerm::Kind::count, std::move(neuron)}) {}

Intensity::Intensity(Neuron neuron) : Signal({SignalTerm::Kind::intensity, std::move(neuron)}) {}

Observable::Observable(const std::vector<SignalTerm>& terms, double constant,
                       std::vector<double> times)
    : constant_(constant), size_(times.size()) {
  const auto shared = std::make_shared<const std::vector<double>>(std::move(times));
  terms_.reserve(terms.size());
  for (const SignalTerm& term : terms) terms_.push_back({term, shared});
}

Observable& Observable::operator+=(const Observable& other) {
  require(size_ == other.size_ || size_ == 1 || other.size_ == 1, "the observables have ", size_,
          " and ", other.size_, " times, but must have the same number, or a single one");
  *this += other.constant_;
  append(terms_, other.terms_);
  if (size_ == 1) size_ = other.size_;
  return *this;
}

Observable& Observable::operator+=(double constant) {
  constant_ = plus(constant_, constant);
  return *this;
}

Observable& Observable::operator*=(double factor) {
  rescale(terms_, constant_, times(factor));
  return *this;
}

Observable& Observable::operator/=(double divisor) {
  rescale(terms_, constant_, over(divisor));
  return *this;
}

SpikeSum::SpikeSum(Neuron neuron, Function function, double until, std::vector<double> breaks,
                   std::optional<double> resolution)
    : SpikeSum(std::move(neuron), std::move(function), std::vector{until}, std::move(breaks),
               resolution) {}

SpikeSum::SpikeSum(Neuron neuron, Function function, std::vector<double> until,
                   std::vector<double> breaks, std::optional<double> resolution)
    : Observable({spike_sum(std::move(neuron), std::move(function), std::move(breaks), resolution)},
                 0, checked_times(std::move(until), "until")) {}

}  // namespace hawkes_cumulants
