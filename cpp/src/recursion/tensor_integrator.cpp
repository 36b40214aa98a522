#include "recursion/tensor_integrator.hpp"

#include <algorithm>
#include <utility>

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kIntegrandsPerEntry = 6;  // So many cost as much as one entry of one neuron.

}  // namespace

TensorIntegrator::TensorIntegrator(ObservedSource& source, TensorTable& table,
                                   const ImmigrantIntensity& mean_rate, std::span<const Time> ends,
                                   Accuracy accuracy)
    : Integrator(source, table, mean_rate, ends, accuracy),
      tensor_(table),
      plain_(mean_rate.constant().size()),
      absolute_(plain_.size()),
      may_defer_(ends.size() == 1 && source.ladders().empty() && accuracy.refinement == 0 &&
                 table.integrands() > kIntegrandsPerEntry * table.entries() * plain_.size()) {}

ImmigrantWeights TensorIntegrator::weights_at(const Panel& panel, std::size_t point) {
  const auto [from, to] = range_of(panel, point);
  immigrants_.weights(from, to, panel.length, plain_, absolute_);
  return {plain_, absolute_};
}

void TensorIntegrator::share(const Panel& panel, const LocalError& error) {
  tensor_.measure(sizes_);
  for (std::size_t p = open_; p < ends_.size(); ++p) {
    const std::span<Integral> shares(&shares_[p * count_], count_);
    std::ranges::fill(shares, Integral{});
    tensor_.integrate(weights_at(panel, p), error.within.integral, control_);
    tensor_.collect(shares);
  }
}

Sensitivity TensorIntegrator::weigh(const Panel& panel, const LocalError& error) {
  tensor_.outline(control_);
  defers_ = may_defer_ && (may_rise(panel) || !roots_have_died_out());
  if (!defers_) {
    settle();
    return Integrator::weigh(panel, error);
  }
  within_ = error.within.integral;
  return {within_ + tensor_.error_bound(weights_at(panel, 0))};
}

Rest TensorIntegrator::read(const Panel& panel) {
  if (!defers_) return Integrator::read(panel);
  tensor_.integrate({plain_, absolute_}, within_ + control_.truncation(), control_);
  has_deferred_ = true;
  if (panel.end() < ends_[0]) return Rest::matters;
  settle();
  open_ = 1;
  return Rest::nothing;
}

void TensorIntegrator::settle() {
  if (std::exchange(has_deferred_, false)) tensor_.collect(totals_);
}

}  // namespace hawkes_cumulants::detail
