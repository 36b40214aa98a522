#include "distribution/lone_spikes.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "generating/fixed_point.hpp"

namespace hawkes_cumulants::detail {
namespace {

using Piece = LoneSpikes::Piece;

constexpr double kOddsRtol = 1e-8;
constexpr std::size_t kFirstCells = 16;

/// A panel of the backward sweep, with its ends on the forward clock.
struct Recorded {
  Time from;
  Time to;
  std::vector<Samples> terms;
  std::vector<Samples> feedback;
};

/// Those before the first cannot matter, so the forward sweep may start there from silence.
std::vector<Recorded> record(const Cgf& cgf) {
  GeneratingFunction& function = cgf.function;
  std::vector<Recorded> panels;
  const auto keep = [&](const Panel& panel, const GeneratingTable& table) {
    const auto bytes = static_cast<double>(4 * panels.size() * table.terms().size_bytes());
    function.job().require_memory(bytes, "the law of x");
    const Time end = function.shifts(cgf.point).ends[0];
    const Time zero = std::isinf(end) ? 0 : end;
    panels.push_back({panel.short_of(zero),
                      panels.empty() ? -panel.since(zero) : panels.back().from,
                      {table.terms().begin(), table.terms().end()},
                      {table.feedback().begin(), table.feedback().end()}});
  };
  function.evaluate(cgf.point, 0, cgf.cut, kOddsRtol, keep);
  std::erase_if(panels, [](const Recorded& panel) { return !(panel.from < panel.to); });
  std::reverse(panels.begin(), panels.end());
  return panels;
}

/// The forward sweep for λ, which breaks at each recorded panel and keeps the pieces of ρ.
class Forward final : public Source, public Table, public Reader {
 public:
  Forward(const std::vector<Recorded>& recorded, const ImmigrantIntensity& immigrants, double cut)
      : recorded_(recorded),
        immigrants_(immigrants),
        cut_(cut),
        solver_(1, recorded[0].terms.size()),
        terms_(recorded[0].terms.size()),
        gains_(terms_.size()),
        factors_(terms_.size()),
        rates_(terms_.size()) {
    if (!immigrants.is_constant()) breakpoints_ = immigrants.breakpoints();
    std::erase_if(breakpoints_, [&](Time time) { return time < recorded[0].from; });
    for (const Recorded& panel : recorded) breakpoints_.push_back(panel.from);
    std::sort(breakpoints_.begin(), breakpoints_.end());
    breakpoints_.erase(std::unique(breakpoints_.begin(), breakpoints_.end()), breakpoints_.end());
  }

  [[nodiscard]] std::span<const Time> breakpoints() const override { return breakpoints_; }
  void enter(Time start) override {
    while (recorded_[current_].to <= start) ++current_;
  }
  [[nodiscard]] bool has_begun(std::size_t /*k*/) const override { return true; }
  [[nodiscard]] double rate(std::size_t /*k*/) const override { return 0; }
  void add(std::size_t /*k*/, const Panel& panel, std::span<Samples> values) const override {
    immigrants_.add_rates(panel.since(0), panel.length, values);
  }

  [[nodiscard]] std::size_t entries() const override { return 1; }
  double enter(const Source& /*source*/, const VolterraSolver& solver) override {
    return 2 * solver.rate();
  }
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver) override {
    recall(panel);
    std::fill(rates_.begin(), rates_.end(), Samples{});
    source.add(0, panel, rates_);
    LocalError local_error;
    local_error.include(solver_.solve(solver, kOddsRtol, kNoCut, [this] {
      for (std::size_t j = 0; j < rates_.size(); ++j) solver_.values()[j] = rate_times(factors_, j);
    }));
    for (std::size_t j = 0; j < rates_.size(); ++j) rates_[j] = rate_times(gains_, j);
    if (std::isfinite(local_error.within.pointwise)) local_error.include(rates_);
    return local_error;
  }

  double excess(const Panel& /*panel*/, const LocalError& local_error) override {
    return local_error.within.pointwise / 1e-5;
  }
  bool read(const Panel& panel, const LocalError& /*local_error*/) override {
    for (std::size_t j = 0; j < terms_.size(); ++j) {
      if (!(magnitude(terms_[j]) > cut_ / 100)) continue;
      pieces.push_back({terms_[j], rates_[j]});
      for (double& odds : pieces.back().odds) odds *= panel.length;
    }
    return true;
  }

  std::vector<Piece> pieces;

 private:
  void recall(const Panel& panel) {
    const Recorded& known = recorded_[current_];
    const Time length = known.to - known.from;
    const NodeMatrix map = restriction(static_cast<double>(-panel.since(known.to) / length),
                                       static_cast<double>(panel.short_of(known.to) / length));
    for (std::size_t j = 0; j < terms_.size(); ++j) {
      terms_[j] = detail::apply(map, known.terms[j]);
      gains_[j] = detail::apply(map, known.feedback[j]);
      for (std::size_t i = 0; i < kNodes; ++i) {
        factors_[j][i] = std::exp(gains_[j][i] - penalty(terms_[j][i], cut_));
        gains_[j][i] = std::exp(gains_[j][i]);
      }
    }
  }

  [[nodiscard]] Samples rate_times(const std::vector<Samples>& factors, std::size_t j) const {
    Samples product = factors[j];
    for (std::size_t i = 0; i < kNodes; ++i) product[i] *= rates_[j][i] + solver_.feedback()[j][i];
    return product;
  }

  const std::vector<Recorded>& recorded_;
  const ImmigrantIntensity& immigrants_;
  double cut_;
  std::vector<Time> breakpoints_;
  std::size_t current_ = 0;
  FixedPoint solver_;  ///< For λ exp(K).
  std::vector<Samples> terms_;
  std::vector<Samples> gains_;    ///< exp(Γ M)
  std::vector<Samples> factors_;  ///< exp(K)
  std::vector<Samples> rates_;    ///< ν while the panel is solved, and then ρ.
};

/// Cuts a piece into cells, on each of which the measure of f is as good as uniform.
struct Cutter {
  struct Sample {
    double at;
    double term;
    double odds;
  };

  const Piece& piece;
  double upper;
  double lower;

  [[nodiscard]] Sample sample(double at) const {
    const Samples weights = interpolation_weights(at);
    const double f = dot(weights, piece.term);
    const double band = std::expm1(-penalty(f, upper)) - std::expm1(-penalty(f, lower));
    return {at, f, band * dot(weights, piece.odds)};
  }

  void cut(Sample a, Sample b, double tolerance, std::vector<Measure>& cells) const {
    const Sample middle = sample((a.at + b.at) / 2);
    const double mass = (b.at - a.at) * (a.odds + 4 * middle.odds + b.odds) / 6;
    const double first_half = (b.at - a.at) * (5 * a.odds + 8 * middle.odds - b.odds) / 24;
    const double share = std::clamp((middle.term - a.term) / (b.term - a.term), 0.0, 1.0);
    if (std::abs(first_half - share * mass) > tolerance && b.at - a.at > 1e-9) {
      cut(a, middle, tolerance, cells);
      cut(middle, b, tolerance, cells);
    } else if (std::abs(mass) > 1e-3 * tolerance) {
      cells.push_back(uniform(a.term, b.term, mass));
    }
  }
};

}  // namespace

LoneSpikes::LoneSpikes(const Cgf& cgf) {
  const std::vector<Recorded> recorded = record(cgf);
  if (recorded.empty()) return;
  Job& job = cgf.function.job();
  const Time end = recorded.back().to;
  const Workload workload{static_cast<double>(end - recorded[0].from), 1, true};
  const auto solver = make_solver(*cgf.function.model().network, workload, job);
  Forward forward(recorded, cgf.function.immigrants(), cgf.cut);
  const Job::Stage unreported(job, 0, 0);
  sweep(forward, forward, *solver, forward, end, {kOddsRtol}, job);
  pieces_ = std::move(forward.pieces);
}

Measure LoneSpikes::between(double upper, double lower, double tolerance, Job& job) const {
  std::vector<Measure> parts;
  double total = 0;
  for (const Piece& piece : pieces_) {
    const auto [least, most] = std::minmax_element(piece.term.begin(), piece.term.end());
    if (magnitude(piece.term) < lower / 100 || std::max(*least, -*most) > 8 * upper) continue;
    job.poll();
    const Cutter cutter{piece, upper, lower};
    std::vector<Cutter::Sample> samples;
    double mass = 0;
    for (std::size_t k = 0; k <= kFirstCells; ++k) {
      samples.push_back(cutter.sample(static_cast<double>(k) / kFirstCells));
      mass += std::abs(samples.back().odds) / kFirstCells;
    }
    total += mass;
    const double allowed = tolerance * std::max(mass, 1e-3 * magnitude(piece.odds)) / 2;
    std::vector<Measure> cells;
    for (std::size_t k = 0; k < kFirstCells; ++k) {
      cutter.cut(samples[k], samples[k + 1], allowed, cells);
    }
    parts.push_back(sum(std::move(cells)));
  }
  return thinned(sum(std::move(parts)), tolerance * total / 2);
}

}  // namespace hawkes_cumulants::detail
