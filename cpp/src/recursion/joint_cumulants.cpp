#include "recursion/joint_cumulants.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "recursion/blocked_table.hpp"
#include "recursion/cumulant_table.hpp"
#include "recursion/tensor_table.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kFewPoints = 8;
constexpr double kLargeTable = 256 << 20;  // Bytes.

bool are_equal(const Observable& x, const Observable& y) {
  const auto same = [](const ObservableTerm& a, const ObservableTerm& b) {
    return a.signal == b.signal && (a.times == b.times || *a.times == *b.times);
  };
  return constant_of(x) == constant_of(y) && x.size() == y.size() &&
         std::equal(terms_of(x).begin(), terms_of(x).end(), terms_of(y).begin(), terms_of(y).end(),
                    same);
}

/// What a request's table costs, from counts alone, so that a job too large is refused at once.
TablePlan plan_for(const Request& request, std::size_t neurons, std::size_t points) {
  const auto values = static_cast<double>(neurons * kNodes);
  const auto observables = static_cast<double>(request.limits.size());
  const double sets = Multisets::count(request.limits, request.order);
  const double lower = Multisets::count(request.limits, request.order - 1);
  const double splits =
      Multisets::count_splits(request.limits, std::min<std::size_t>(request.order, 2000));
  const double keys = 32 * sets + 4 * observables * lower;
  TablePlan plan{.name = message("order ", request.order, " of ", request.limits.size(),
                                 " distinct observables"),
                 .entries = sets,
                 .integrands = 0,
                 .bytes = keys + 2 * sets * values * sizeof(double),
                 .work = splits * values,
                 .make = {}};

  // A tensor's products are made anew for each point, but they are far cheaper than solves.
  const bool is_tensor = request.highest_only && request.order > 1 && sets > 5 * lower;
  if (is_tensor && (points <= kFewPoints || plan.bytes > kLargeTable)) {
    plan.against_mean_rate = true;
    plan.bytes = 2 * keys + (2.7 * lower * values + 2 * splits) * sizeof(double);
  }
  return plan;
}

}  // namespace

Request request_of(const std::vector<Observable>& observables, bool highest_only) {
  require(!observables.empty(), "observables is empty, but must hold at least one");
  Request request{{}, {}, observables.size(), highest_only};
  for (const Observable& x : observables) {
    auto& distinct = request.observables;
    const auto equal = std::find_if(distinct.begin(), distinct.end(),
                                    [&](const Observable* y) { return are_equal(x, *y); });
    request.places.push_back(static_cast<std::size_t>(equal - distinct.begin()));
    if (equal != distinct.end()) {
      ++request.limits[request.places.back()];
    } else {
      distinct.push_back(&x);
      request.limits.push_back(1);
    }
  }
  return request;
}

JointCumulants::JointCumulants(const Model& model, const Request& request, Job& job) : job_(job) {
  const Observed observed(model, request.observables);
  points_ = observed.points();

  TablePlan plan = plan_for(request, model.size(), points_);
  job.require_memory(plan.bytes, plan.name);
  sets_.emplace(request.limits, request.order);
  if (request.highest_only) first_ = sets_->first_of_size(request.order);
  plan.entries = static_cast<double>(plan.against_mean_rate ? first_ : sets_->size());
  plan.integrands = static_cast<double>(sets_->size() - first_);
  plan.make = [&]() -> std::unique_ptr<Integrands> {
    const std::size_t neurons = model.size();
    if (plan.against_mean_rate) return std::make_unique<TensorTable>(*sets_, neurons, job);
    if (BlockedTable::suits(*sets_)) {
      return std::make_unique<BlockedTable>(*sets_, first_, neurons, job);
    }
    return std::make_unique<CumulantTable>(*sets_, first_, neurons, job);
  };
  integrals_ = integrate(model, observed, plan, job);

  for (std::size_t k = 0; k < request.limits.size(); ++k) {
    const bool has_variance = request.limits[k] > 1 && request.order > 1;
    const std::size_t twice = has_variance ? sets_->with(k + 1, k) : 0;
    for (std::size_t p = 0; p < points_; ++p) {
      if (twice >= first_) integrals_.rectified |= at(twice, p).value < -at(twice, p).error();
      if (first_ > 1) continue;
      const auto [constant, rounding] = observed.constant(k, p);
      at(k + 1, p).value += constant;
      at(k + 1, p).scale += std::abs(constant);
      at(k + 1, p).rounding += rounding;
    }
  }

  const auto relative = [](const ErrorEstimate& each) {
    return each.error() / (each.scale + kNegligible);
  };
  for (std::size_t n = 0; n < integrals_.values.size(); ++n) {
    if (integrals_.values[n].meets(job.rtol())) continue;
    worst_.resize(points_);
    ErrorEstimate& worst = worst_[n / (sets_->size() - first_)];
    if (!(relative(integrals_.values[n]) <= relative(worst))) worst = integrals_.values[n];
  }
}

/// The same sum over partitions as in the table, with errors carried along to first order.
void JointCumulants::convert_to_moments() {
  std::vector<Integral> cumulants(sets_->size());
  std::vector<Split> workspace;
  for (std::size_t p = 0; p < points_; ++p) {
    for (std::size_t set = 1; set < sets_->size(); ++set) {
      Integral& moment = at(set, p);
      cumulants[set] = moment;
      const auto splits = sets_->splits(set, workspace);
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
  result.rectified = integrals_.rectified;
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
