#include "curves/joint_cumulants.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "curves/drawn_mark.hpp"
#include "curves/points.hpp"
#include "recursion/mean_rate.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {

JointCumulants::JointCumulants(const Model& given, const Request& request, Job& job,
                               Follower* follower)
    : job_(job) {
  const SplitModel split(given, {request.observables, request.limits, request.order}, job);
  const Model& model = *split;
  const bool mixes = model.drawn && !model.atoms->drawn;
  const Observed observed(model, request.observables);
  points_ = observed.points();
  if (mixes)
    plan_.emplace(Request{{}, request.limits, request.order, false}, model.size(), points_, job);
  const TablePlan& plan = mixes ? *plan_ : plan_.emplace(request, model.size(), points_, job);
  ImmigrantIntensity immigrants(model, observed.latest(), job, observed.time_scale());
  if (points_ > 1) immigrants.prepare_for_many_points(job);
  Setting setting{model, immigrants, job,
                  std::max(observed.sampling_error(), immigrants.sampling_error()), follower};
  values_ = cumulants_at_points(setting, observed, plan);
  for (std::size_t p = 0; mixes && p < points_; ++p) {
    tilted_.push_back(
        mix_over_drawn_mark(model, observed, p, plan.sets, {&at(1, p), plan.integrands()}, job));
  }
  sampling_error_ = setting.sampling_error;
  rectified_ = has_negative_mean_rate(model, immigrants, observed.latest(), job);

  for (std::size_t k = 0; k < request.limits.size(); ++k) {
    const bool has_variance = request.limits[k] > 1 && request.order > 1;
    const std::size_t twice = has_variance ? sets().with(k + 1, k) : 0;
    for (std::size_t p = 0; p < points_; ++p) {
      if (twice >= plan.first) rectified_ |= at(twice, p).value < -at(twice, p).error();
      if (plan.first > 1) continue;
      const auto [constant, rounding] = observed.constant(k, p);
      at(k + 1, p).value += constant;
      at(k + 1, p).scale += std::abs(constant);
      at(k + 1, p).rounding += rounding;
    }
  }

  const auto relative = [](const ErrorEstimate& each) {
    return each.error() / (each.scale + kNegligible);
  };
  for (std::size_t n = 0; n < values_.size(); ++n) {
    if (values_[n].meets(job.rtol())) continue;
    worst_.resize(points_);
    ErrorEstimate& worst = worst_[n / plan.integrands()];
    if (!(relative(values_[n]) <= relative(worst))) worst = values_[n];
  }
}

/// The same sum over partitions as in the table, with errors carried along to first order.
void JointCumulants::convert_to_moments() {
  std::vector<Integral> cumulants(sets().size());
  std::vector<Split> workspace;
  for (std::size_t p = 0; p < points_; ++p) {
    for (std::size_t set = 1; set < sets().size(); ++set) {
      Integral& moment = at(set, p);
      cumulants[set] = moment;
      const auto splits = sets().splits(set, workspace);
      if (splits.size() > 100 || set == 1) job_.poll();
      for (const Split& split : splits) {
        const Integral& block = cumulants[split.block];
        const Integral& rest = at(split.rest, p);
        const double term = split.ways * block.value * rest.value;
        moment.value += term;
        moment.rounding += 2 * kEpsilon * std::abs(term);
        moment.truncation += split.ways * (block.error() * std::abs(rest.value) +
                                           std::abs(block.value) * rest.error());
      }
    }
  }
}

Result JointCumulants::blank(std::vector<std::size_t> shape) const {
  Result result;
  result.shape = std::move(shape);
  result.shape.push_back(points_);
  double size = 1;
  for (const std::size_t length : result.shape) size *= static_cast<double>(length);
  job_.require_memory(2 * size * sizeof(double), "the result");
  result.values.resize(static_cast<std::size_t>(size));
  result.errors.resize(result.values.size());
  result.rectified = rectified_;
  return result;
}

void JointCumulants::copy(std::size_t set, Result& result, std::size_t row) {
  for (std::size_t p = 0; p < points_; ++p) {
    if (!std::isfinite(at(set, p).value)) {
      throw std::overflow_error(
          "the result is past the range of a double. Try a lower order, or scale the observables "
          "down");
    }
    result.values[row * points_ + p] = at(set, p).value;
    result.errors[row * points_ + p] = at(set, p).error();
  }
}

Result JointCumulants::finish(Result result, double unit) const {
  Verdict verdict(job_.rtol(), sampling_error());
  for (std::size_t first = 0; first < result.values.size() && !worst_.empty(); first += points_) {
    double largest = points_ > 1 ? unit : 0;
    for (std::size_t n = first; n < first + points_; ++n) {
      largest = std::max(largest, std::abs(result.values[n]) - result.errors[n]);
    }
    for (std::size_t p = 0; p < points_; ++p) {
      if (!(result.errors[first + p] <= job_.rtol() * largest)) verdict.include(worst_[p]);
    }
  }
  return verdict.enforce(std::move(result), "the result");
}

}  // namespace hawkes_cumulants::detail
