#include "adjoint/stages.hpp"

#include <cmath>
#include <numeric>

#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::adjoint {
namespace {

/// ∫ tᵏ exp(−z t) dt over [0, 1], for k = 0, 1 and 2. Their recurrence is stable upward for a large
/// z, and otherwise downward from a series of positive terms.
std::array<double, 3> fading_moments(double z) {
  if (z == 0) return {1, 1.0 / 2, 1.0 / 3};
  const double end = std::exp(-z);
  if (z > 2) {
    const double zeroth = (1 - end) / z;
    const double first = (zeroth - end) / z;
    return {zeroth, first, (2 * first - end) / z};
  }
  double second = 0;
  double term = end / 3;
  for (int n = 4; term > kEpsilon / 4 * second; ++n) {
    second += term;
    term *= z / n;
  }
  const double first = (z * second + end) / 2;
  return {z * first + end, first, second};
}

}  // namespace

Stages::Stages(const Shape& shape, bool is_alpha)
    : decay_(shape.decay), slow_(shape.slow_rate()), fast_(shape.fast_rate()), is_alpha_(is_alpha) {
  if (shape.kind != Shape::Kind::rising) return;
  count_ = fast_ > slow_ ? 4 : 3;
  const double gap = (fast_ - slow_) / slow_;
  if (shape.rise_rate == fast_) {
    factors_ = {{{0, 1, gap}, {0, 0, 1, gap}, {0, slow_ + fast_, -slow_}}};
  } else {
    const double ratio = slow_ / fast_;
    const double unit = slow_ * ratio;
    factors_ = {
        {{0, ratio, ratio * gap}, {0, 0, 1}, {0, 2 * unit, unit * (2 * gap - 1), -unit * gap}}};
  }
}

Terms Stages::terms_of(const Trace& trace, double density) const {
  Terms sums{0, 0, rises() ? 0 : density};
  for (std::size_t n = 0; n < sums.size(); ++n) {
    for (std::size_t p = 0; p < count_; ++p) sums[n] += factors_[n][p] * trace[p];
  }
  return sums;
}

Stages::Transfer Stages::transfer(double lag) const {
  const double x = slow_ * lag;
  const double slow = std::exp(-x);
  if (slow == 0) return {};
  if (!rises()) return {{{slow}, {x * slow, slow}}};
  const double y = fast_ * lag;
  const double fast = count_ == 3 ? slow : std::exp(-y);
  const auto [m0, m1, m2] = fading_moments((fast_ - slow_) * lag);
  const double once = x * slow;
  return {{{fast},
           {y * fast, fast},
           {y * m1 * once, m0 * once, slow},
           {y * (m1 - m2) * x * once, (m0 - m1) * x * once, once, slow}}};
}

Counted::Counted(const Model& model, std::size_t of, Counting counting)
    : neuron(of), atoms(counting.of_atoms(model, of)), known(counting.of_known(model, of)) {
  for (double& count : atoms) count *= counting.by_gain ? model.network->gain_scale(of) : 1;
}

Trace Stages::trace_of_past(const Model& model, const Counted& spikes, double time,
                            bool inclusive) const {
  Trace trace{};
  if (model.regime == Regime::stationary) {
    const double* const rates = &model.stationary_rates[atoms_of(model, spikes.neuron).first];
    const double rate = std::inner_product(spikes.atoms.begin(), spikes.atoms.end(), rates, 0.0);
    for (std::size_t p = 0; p < count_; ++p) trace[p] = rate / fast_;
  }
  if (model.history.empty()) return trace;
  const std::vector<double>& times = model.history[spikes.neuron];
  for (std::size_t k = 0; k < times.size(); ++k) {
    if (times[k] > time || (times[k] == time && !inclusive)) break;
    const Transfer left = transfer(time - times[k]);
    for (std::size_t p = 0; p < count_; ++p) trace[p] += spikes.known[k] * left[p][0];
    if (times[k] == time && !rises()) trace[kJustFired] += spikes.known[k];
  }
  return trace;
}

}  // namespace hawkes_cumulants::detail::adjoint
