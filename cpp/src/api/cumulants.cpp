#include "hawkes_cumulants/cumulants.hpp"

#include <cmath>

#include "curves/joint_cumulants.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {
namespace {

using detail::Job;
using detail::JointCumulants;
using detail::require;

enum class Kind : bool { cumulant, moment };

std::size_t checked_order(int order) {
  require(order >= 1, "order is ", order, ", but must be at least 1");
  return static_cast<std::size_t>(order);
}

Result joint(Kind kind, const Hawkes& model, const std::vector<Observable>& observables,
             const Options& options) {
  Job job(options);
  JointCumulants all(data_of(model), detail::request_of(observables, kind == Kind::cumulant), job);
  if (kind == Kind::moment) all.convert_to_moments();
  Result result = all.blank({});
  all.copy(all.sets().size() - 1, result, 0);
  return all.finish(std::move(result));
}

Result up_to(Kind kind, const Hawkes& model, const Observable& x, std::size_t order,
             const Options& options) {
  Job job(options);
  JointCumulants all(data_of(model), {{&x}, {order}, order, false}, job);
  if (kind == Kind::moment) all.convert_to_moments();
  Result result = all.blank({order});
  for (std::size_t row = 0; row < order; ++row) all.copy(row + 1, result, row);
  return all.finish(std::move(result));
}

}  // namespace

Result cumulant(const Hawkes& model, const std::vector<Observable>& observables,
                const Options& options) {
  return joint(Kind::cumulant, model, observables, options);
}

Result moment(const Hawkes& model, const std::vector<Observable>& observables,
              const Options& options) {
  return joint(Kind::moment, model, observables, options);
}

Result cumulants(const Hawkes& model, const Observable& x, int order, const Options& options) {
  return up_to(Kind::cumulant, model, x, checked_order(order), options);
}

Result moments(const Hawkes& model, const Observable& x, int order, const Options& options) {
  return up_to(Kind::moment, model, x, checked_order(order), options);
}

Result cumulant_table(const Hawkes& model, const std::vector<Observable>& observables,
                      const std::vector<int>& orders, const Options& options) {
  require(!observables.empty(), "observables is empty, but must hold at least one");
  require(orders.size() == observables.size(), "orders has ", orders.size(),
          " entries, but must have one for each of the ", observables.size(), " observables");
  std::vector<std::size_t> shape;
  for (std::size_t k = 0; k < orders.size(); ++k) {
    require(orders[k] >= 0, "orders[", k, "] is ", orders[k], ", but must not be negative");
    shape.push_back(static_cast<std::size_t>(orders[k]) + 1);
  }
  detail::Request request{{}, {}, 0, false};
  std::vector<std::size_t> strides;
  std::size_t stride = 1;
  for (std::size_t k = orders.size(); k-- > 0; stride *= shape[k]) {
    const auto place = request.observables.begin() + std::ssize(request.limits);
    request.observables.insert(place, &observables[k]);
    if (orders[k] == 0) continue;
    request.limits.push_back(shape[k] - 1);
    request.order += shape[k] - 1;
    strides.push_back(stride);
  }
  if (strides.empty()) request = {request.observables, {1}, 1, false};
  Job job(options);
  JointCumulants all(data_of(model), request, job);

  Result result = all.blank(shape);
  std::vector<std::size_t> rows(all.sets().size());
  for (std::size_t set = 1; set < rows.size() && !strides.empty(); ++set) {
    rows[set] = rows[all.sets().parent(set)] + strides[all.sets().pivot(set)];
    all.copy(set, result, rows[set]);
  }
  return all.finish(std::move(result));
}

Result cumulant_tensor(const Hawkes& model, const std::vector<Observable>& observables, int order,
                       const Options& options) {
  require(!observables.empty(), "observables is empty, but must hold at least one");
  const std::size_t axes = checked_order(order);
  const std::size_t count = observables.size();
  detail::Request request{{}, std::vector<std::size_t>(count, axes), axes, true};
  double points = 1;
  for (const Observable& x : observables) {
    request.observables.push_back(&x);
    points = std::max(points, static_cast<double>(x.size()));
  }
  Job job(options);
  job.require_memory(2 * sizeof(double) * points * std::pow(static_cast<double>(count), order),
                     detail::message("a tensor of order ", order, " of ", count, " observables"));
  JointCumulants all(data_of(model), request, job);

  Result result = all.blank(std::vector<std::size_t>(axes, count));
  std::size_t row = 0;
  const auto visit = [&](const auto& again, std::size_t set, std::size_t axis) -> void {
    if (axis == axes) return all.copy(set, result, row++);
    if (axis + 1 == axes) job.poll();
    for (std::size_t k = 0; k < count; ++k) again(again, all.sets().with(set, k), axis + 1);
  };
  visit(visit, 0, 0);
  return all.finish(std::move(result));
}

}  // namespace hawkes_cumulants
