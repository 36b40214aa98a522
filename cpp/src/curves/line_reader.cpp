#include "curves/line_reader.hpp"

#include <algorithm>
#include <set>
#include <tuple>

#include "recursion/cumulant_table.hpp"
#include "recursion/integrator.hpp"

namespace hawkes_cumulants::detail {
namespace {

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

}  // namespace

LineReader::LineReader(const LagCurve& curve, const Setting& setting,
                       std::span<const std::size_t> integrands, std::size_t count,
                       std::span<Integral> results)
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

void LineReader::read(const Shifts& line, Densities& densities) const {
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

void LineReader::integrate(const ImmigrantIntensity& density, Time start, std::span<const Lag> lags,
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

}  // namespace hawkes_cumulants::detail
