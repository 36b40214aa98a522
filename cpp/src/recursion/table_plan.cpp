#include "recursion/table_plan.hpp"

#include <algorithm>

#include "recursion/blocked_table.hpp"
#include "recursion/cumulant_table.hpp"
#include "recursion/tensor_table.hpp"
#include "runtime/message.hpp"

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

TableCost checked_cost(const Request& request, std::size_t neurons, std::size_t points, Job& job) {
  const auto values = static_cast<double>(neurons * kNodes);
  const auto observables = static_cast<double>(request.limits.size());
  const double sets = Multisets::count(request.limits, request.order);
  const double lower = Multisets::count(request.limits, request.order - 1);
  const double splits =
      Multisets::count_splits(request.limits, std::min<std::size_t>(request.order, 2000));
  const double keys = 32 * sets + 4 * observables * lower;
  TableCost cost{.name = message("order ", request.order, " of ", request.limits.size(),
                                 " distinct observables"),
                 .bytes = keys + 2 * sets * values * sizeof(double),
                 .result_bytes = 0,
                 .work = splits * values,
                 .against_mean_rate = false};
  // A tensor's products are made anew for each point, but they are far cheaper than solves.
  const bool is_tensor = request.highest_only && request.order > 1 && sets > 5 * lower;
  if (is_tensor && (points <= kFewPoints || cost.bytes > kLargeTable)) {
    cost.against_mean_rate = true;
    cost.bytes = 2 * keys + (2.7 * lower * values + 8 * splits) * sizeof(double);
  }
  job.require_memory(cost.bytes, cost.name);
  return cost;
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

TablePlan::TablePlan(const Request& request, std::size_t neurons, std::size_t points, Job& job)
    : TableCost(checked_cost(request, neurons, points, job)),
      sets(request.limits, request.order),
      first(request.highest_only ? sets.first_of_size(request.order) : 1) {
  result_bytes =
      3 * static_cast<double>(integrands()) * static_cast<double>(points * sizeof(Integral));
  job.require_memory(bytes + result_bytes, name);
}

std::unique_ptr<Integrands> TablePlan::make(std::size_t neurons, Job& job) const {
  if (against_mean_rate) return std::make_unique<TensorTable>(sets, neurons, job);
  if (BlockedTable::suits(sets)) return std::make_unique<BlockedTable>(sets, first, neurons, job);
  return std::make_unique<CumulantTable>(sets, first, neurons, job);
}

}  // namespace hawkes_cumulants::detail
