#include "curves/lag_curve.hpp"

#include <algorithm>
#include <functional>
#include <memory>
#include <set>
#include <tuple>
#include <utility>

#include "curves/densities.hpp"
#include "recursion/cumulant_table.hpp"
#include "recursion/integrator.hpp"
#include "runtime/pool.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kMostCandidates = 32;
constexpr double kTransientSteps = 40;
// Costs, in that of one neuron on one panel of a sweep.
constexpr double kPanelCost = 2;          // Of a panel, besides its neurons.
constexpr double kWeightsCost = 1.0 / 3;  // Of one component of a weight function, at one point.
constexpr double kWorkPerCost = 4e3;      // Multiplications.
constexpr double kSmallTape = 1 << 20;    // Bytes of one step. Each thread may have a tape of such,
constexpr double kLongTape = 1000;  // which has fewer steps than this before its moments underflow.

/// A network with no links, in which M is f itself.
class Uncoupled final : public VolterraSolver {
 public:
  void reset(std::size_t entries, double /*tolerance*/) override { reports_.resize(entries); }
  void begin(double /*length*/) override {}
  bool solve(std::span<const std::uint32_t> /*entries*/, std::span<Samples> values) override {
    std::ranges::fill(values, Samples{});
    return true;
  }
  void accept() override {}
  [[nodiscard]] double rate() const override { return 0; }
  [[nodiscard]] double first_panel() const override { return 8; }
  [[nodiscard]] bool integrates_smoothly() const override { return true; }
  [[nodiscard]] double rounding() const override { return 0; }
  [[nodiscard]] double work_per_entry() const override { return 0; }
  [[nodiscard]] double bytes_per_entry() const override { return 0; }
};

/// In a stationary model, points that differ by a shift share a density. In any other they must be
/// the same. A mean has one line, on the model's own clock.
std::vector<Shifts> lines_of(const Model& model, const Observed& fixed) {
  std::vector<Shifts> lines;
  if (fixed.size() == 0) {
    lines.push_back({model.start, {}, {}, {0}});
    for (std::size_t p = 0; p < fixed.points(); ++p) lines[0].points.push_back(p);
  }
  for (const Shifts& group : fixed.group_points()) {
    for (std::size_t k = 0; k < group.points.size(); ++k) {
      if (k == 0 || group.ends[k] != group.ends[k - 1]) {
        lines.push_back({fixed.origin(group, group.points[k]), group.onsets, {}, {group.ends[k]}});
      }
      lines.back().points.push_back(group.points[k]);
    }
  }
  return lines;
}

/// ∫ |f| over the largest value of f, or more.
double memory_of(const ShapeFunction& form) {
  const Piecewise* pieces = form.sampled();
  if (pieces == nullptr) return 1 / form.shape().slow_rate();
  double peak = kNegligible;
  for (const Samples& values : pieces->samples) peak = std::max(peak, magnitude(values));
  return pieces->pieces() == 0
             ? 0
             : pieces->mass(pieces->edges.front(), pieces->edges.back()).size / peak;
}

/// The longest of the terms. In a stationary model, a count's end with its window.
double memory_of(const Model& model, const Observed& observed) {
  std::set<std::uint32_t> shapes;
  for (const Observed::Term& term : observed.terms()) shapes.insert(term.shape);
  double memory = 0;
  for (const std::uint32_t shape : shapes) {
    const ShapeFunction& form = observed.shapes()[shape].form;
    if (form.shape().kind == Shape::Kind::step && model.regime == Regime::stationary) continue;
    memory = std::max(memory, memory_of(form));
  }
  return memory;
}

/// Integrates the moving observable against the densities of one line after another.
class LineReader {
 public:
  LineReader(const LagCurve& curve, const Setting& setting, std::span<const std::size_t> integrands,
             std::size_t count, std::span<Integral> results)
      : curve_(curve),
        job_(setting.job),
        observed_(curve.moving.observed.with_terms(curve.populations.terms, 1)),
        groups_(observed_.group_points()),
        group_of_(observed_.points()),
        memory_(memory_of(setting.model, observed_)),
        integrands_(integrands),
        count_(count),
        results_(results) {
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      for (const std::size_t p : groups_[g].points) group_of_[p] = g;
      const ObservedSource source(observed_, groups_[g]);
      spans_.emplace_back(source.breakpoints().front(), source.last_rise());
      has_ladders_ |= !source.ladders().empty();
    }
  }

  /// A pole or a heavy tail must be judged in its product with the other observables.
  [[nodiscard]] bool can_read() const { return !has_ladders_; }

  void read(const Shifts& line, Densities& densities) const {
    std::vector<Lag> lags;
    Reach reach{kInfinity, memory_, -kInfinity};
    for (const std::size_t p : line.points) {
      const std::size_t g = group_of_[p];
      const Time fixed = line.onsets.empty() ? line.origin : curve_.fixed.observed.origin(line, p);
      const Time lag = observed_.origin(groups_[g], p) - fixed;
      lags.push_back({g, lag, p});
      reach.from = std::min(reach.from, lag - spans_[g].second);
      reach.to = std::max(reach.to, lag - spans_[g].first);
    }
    std::ranges::sort(lags, {}, [](const Lag& each) { return std::tuple(each.group, each.lag); });

    ObservedSource source(curve_.fixed.observed, line);
    std::vector<WeightFunction> found = densities.record(source, -line.ends[0], reach);
    for (std::size_t k = 0; k < found.size(); ++k) {
      const Time start = found[k].pieces() > 0 ? found[k].edges().front() : reach.to;
      found[k].shift(-start);
      integrate(ImmigrantIntensity(std::move(found[k])), start, lags, integrands_[k]);
    }
  }

 private:
  struct Lag {
    std::size_t group;
    Time lag;  ///< The origin of that group's clock, on the forward clock of the line.
    std::size_t point;
  };

  /// This is the mean of the observable, if its spikes came at that intensity and had no children.
  void integrate(const ImmigrantIntensity& density, Time start, std::span<const Lag> lags,
                 std::size_t integrand) const {
    CumulantTable table(one_, 1, curve_.populations.count, job_);
    Uncoupled solver;
    const Job::Stage aside(job_, 1, 1);
    while (!lags.empty()) {
      std::vector<Time> ends;
      while (ends.size() < lags.size() && lags[ends.size()].group == lags[0].group) {
        ends.push_back(lags[ends.size()].lag - start);
      }
      ObservedSource source(observed_, groups_[lags[0].group]);
      Integrator integrator(source, table, density, ends, {job_.rtol() / 2});
      for (const Integral& result : integrator.run(solver, job_)) {
        results_[lags[0].point * count_ + integrand] = result;
        lags = lags.subspan(1);
      }
    }
  }

  const LagCurve& curve_;
  Job& job_;
  Multisets one_{{1}, 1};
  Observed observed_;  ///< The moving observable, as one of populations.
  std::vector<Shifts> groups_;
  std::vector<std::size_t> group_of_;         ///< For each point.
  std::vector<std::pair<Time, Time>> spans_;  ///< Each group's first breakpoint and last rise.
  bool has_ladders_ = false;
  double memory_;
  std::span<const std::size_t> integrands_;
  std::size_t count_;  ///< Of all integrands.
  std::span<Integral> results_;
};

/// About the steps that a forward sweep spends on the mean rate: each breakpoint has a transient.
double steps_of_mean_rate(const Setting& setting, double latest) {
  const Model& model = setting.model;
  if (model.regime == Regime::stationary || latest <= model.start) return 0;
  const double time_scale = model.network->time_scale(latest - model.start);
  std::vector<Time> times = setting.immigrants.breakpoints();
  times.push_back(std::max<Time>(times.back(), latest - model.start));
  double steps = 0;
  for (std::size_t k = 1; k < times.size(); ++k) {
    steps += 1 + std::min(kTransientSteps, (times[k] - times[k - 1]).high / time_scale);
  }
  return steps;
}

}  // namespace

std::optional<LagCurve> lag_curve_of(const Setting& setting, const Observed& observed,
                                     const TablePlan& plan, std::size_t sweeps) {
  const Model& model = setting.model;
  const Multisets& sets = plan.sets;
  const bool is_mean = sets.order() == 1;
  if (observed.points() < kSweepsPerDensity ||
      sets.limits().size() > (is_mean ? 1 : kMostCandidates) ||
      (is_mean ? model.regime == Regime::stationary : sets.limits().size() == 1)) {
    return std::nullopt;
  }
  const double sweep_cost = static_cast<double>(model.size()) + kPanelCost;
  const double weights_cost = kWeightsCost * static_cast<double>(observed.points());
  double least = static_cast<double>(sweeps) * sweep_cost +
                 weights_cost * static_cast<double>(setting.immigrants.components() - 1);
  if (least <= kSweepsPerDensity * sweep_cost + 2 * weights_cost) return std::nullopt;
  const double plain = least;
  const double line_cost =
      sweep_cost *
      (kSweepsPerDensity + steps_of_mean_rate(setting, observed.latest()) / (2 * kUsualPanels));

  std::optional<LagCurve> best;
  for (std::size_t k = 0; k < sets.limits().size(); ++k) {
    if (sets.limits()[k] > 1 && sets.order() > 2) continue;
    setting.job.poll();
    Side fixed(observed, sets, k, Side::Holds::the_rest);
    std::vector<Shifts> lines = lines_of(model, fixed.observed);
    const auto count = static_cast<double>(lines.size());
    if (lines.empty() || count * line_cost >= least) continue;
    Side moving(observed, sets, k, Side::Holds::one);
    Populations populations(moving.observed.terms());
    const double cost =
        count * line_cost + weights_cost * 2 * static_cast<double>(populations.count);
    if (populations.count == 0 || cost >= least) continue;
    least = cost;
    best.emplace(LagCurve{std::move(fixed), std::move(moving), std::move(populations),
                          std::move(lines), plain / sweep_cost / count});
  }
  return best;
}

std::vector<std::size_t> LagCurve::set_results(Setting& setting, const TablePlan& plan,
                                               std::span<Integral> results) const {
  // A mean needs only the density of the empty multiset, which any table has.
  const bool is_mean = fixed.limits.empty();
  const Multisets sets(is_mean ? moving.limits : fixed.limits,
                       is_mean ? 1 : std::min(fixed.order, plan.sets.order() - 1));
  const std::vector<std::uint32_t> places = fixed.places(plan.sets, sets);
  std::vector<std::size_t> integrands;
  std::vector<std::uint32_t> wanted;
  for (std::size_t set = plan.first; set < plan.sets.size(); ++set) {
    if (fixed.others[set] != 1 || (places[set] == 0 && !is_mean)) continue;
    integrands.push_back(set - plan.first);
    wanted.push_back(places[set]);
    for (std::size_t p = 0; p < moving.observed.points(); ++p) {
      results[p * plan.integrands() + integrands.back()].truncation = kInfinity;
    }
  }
  const LineReader reader(*this, setting, integrands, plan.integrands(), results);
  if (!reader.can_read()) return integrands;

  // Threads take whole lines if the table is small, and otherwise share each panel's work.
  Job& job = setting.job;
  const auto entries = static_cast<double>(sets.size() * setting.model.size());
  const double bytes = entries * sizeof(Samples);
  const double work =
      kWorkPerCost * kSweepsPerDensity * kUsualPanels * entries * static_cast<double>(lines.size());
  const bool by_line = lines.size() > 1 && bytes < kSmallTape && Job::is_worth_threads(work) &&
                       kLongTape * bytes * static_cast<double>(job.threads()) < job.memory_limit();
  const double horizon = moving.observed.latest() - setting.model.start;
  Pool<Densities> spaces;
  for (std::size_t k = by_line ? std::min(job.threads(), lines.size()) : 1; k > 0; --k) {
    spaces.add(std::make_unique<Densities>(setting, sets, wanted, populations, horizon, worth));
  }
  const auto task = [&](std::size_t line) {
    spaces.use([&](Densities& densities) { reader.read(lines[line], densities); });
  };
  job.parallel_for(lines.size(), by_line ? work : 0, std::cref(task), true);
  return integrands;
}

}  // namespace hawkes_cumulants::detail
