#include "distribution/lone_spikes.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "distribution/marked_pieces.hpp"
#include "generating/fixed_point.hpp"
#include "sources/immigrant_source.hpp"
#include "sweep/trajectory.hpp"

namespace hawkes_cumulants::detail {
namespace {

using Piece = LoneSpikes::Piece;

constexpr double kOddsRtol = 1e-8;
constexpr std::size_t kFirstCells = 16;
constexpr double kTermRounding = 1e-14;

constexpr double kOddsTail = 1e-5;  // Looser, since an error in ρ only slows the inversion.

/// The backward sweep: f for each neuron or atom, and then Γ M. What comes before its last step
/// cannot matter, so the forward sweep may start there from silence.
Trajectory record(const Cgf& cgf) {
  const std::size_t neurons = cgf.function.model().size();
  const std::size_t terms = cgf.function.marks() ? cgf.function.marks()->split().size() : neurons;
  Trajectory backward(terms + neurons, {"the law of x", 0, 2}, cgf.function.job());
  const auto keep = [&](const Panel& panel, const GeneratingTable& table) {
    const auto rest = std::ranges::copy(table.terms(), backward.append(panel).begin()).out;
    std::ranges::copy(table.feedback(), rest);
  };
  cgf.function.evaluate(cgf.point, 0, cgf.cut, kOddsRtol, keep);
  return backward;
}

/// The forward sweep for λ, on the opposite clock. It keeps the pieces of ρ.
class Forward final : public Table, public Reader {
 public:
  Forward(const Trajectory& backward, const Cgf& cgf)
      : backward_(backward),
        marks_(cgf.function.marks().get()),
        neurons_(cgf.function.model().size()),
        cut_(cgf.cut),
        decay_(KernelTimes(*cgf.function.model().network).decay),
        iteration_(1, neurons_),
        recalled_(backward.width()),
        factors_(neurons_),
        survivals_(neurons_),
        rates_(neurons_),
        odds_(neurons_) {
    if (marks_ != nullptr) marked.emplace(cut_);
  }

  [[nodiscard]] std::size_t entries() const override { return 1; }
  double enter(const Source& /*source*/, const VolterraSolver& solver) override {
    return 2 * solver.rate();
  }
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                  ErrorControl& control) override {
    recall(panel);
    const Forcing forcing = source.evaluate(0, panel, rates_);
    const auto apply = [this] {
      for (std::size_t j = 0; j < neurons_; ++j)
        iteration_.values()[j] = rate_times(factors_[j], j);
    };
    const double reach = panel.length * (solver.rate() + decay_);
    if (!iteration_.solve(solver, reach, kOddsRtol, kNoCut, apply))
      return LocalError::of(kInfinity);
    for (std::size_t j = 0; j < neurons_; ++j) odds_[j] = rate_times(survivals_[j], j);
    return control.measure(0, odds_, forcing, solver.report(0));
  }

  Sensitivity weigh(const Panel& /*panel*/, const LocalError& error) override {
    return {error.within.pointwise * kOddsRtol / kOddsTail, 0};
  }
  Rest read(const Panel& panel) override {
    for (std::size_t j = 0; j < neurons_; ++j) {
      if (marked) {
        Samples length;
        length.fill(panel.length);
        marked->add(marks_->of(j), marks_->pick<Samples>(j, recalled_), feedback(j),
                    rate_times(length, j));
      } else if (magnitude(recalled_[j]) > cut_ / 100) {
        pieces.push_back({recalled_[j], odds_[j]});
        for (double& odds : pieces.back().odds) odds *= panel.length;
      }
    }
    return Rest::matters;
  }

  std::vector<Piece> pieces;
  std::optional<MarkedPieces> marked;

 private:
  [[nodiscard]] const Samples& feedback(std::size_t j) const {
    return recalled_[recalled_.size() - neurons_ + j];
  }
  void recall(const Panel& panel) {
    backward_.sample(backward_.before(-panel.interval_start), -panel.start(), -panel.end(),
                     recalled_);
    for (std::size_t j = 0; j < neurons_; ++j) {
      if (marks_ != nullptr) {
        const NeuronMarks& own = marks_->of(j);
        factors_[j] = own.fertility(marks_->pick<Samples>(j, recalled_), feedback(j), cut_);
        survivals_[j] = {};
        for (const Samples& part : own.survivals(feedback(j))) add_scaled(1, part, survivals_[j]);
        continue;
      }
      for (std::size_t i = 0; i < kNodes; ++i) {
        factors_[j][i] = std::exp(feedback(j)[i] - penalty(recalled_[j][i], cut_));
        survivals_[j][i] = std::exp(feedback(j)[i]);
      }
    }
  }

  [[nodiscard]] Samples rate_times(Samples factor, std::size_t j) const {
    for (std::size_t i = 0; i < kNodes; ++i)
      factor[i] *= rates_[j][i] + iteration_.feedback()[j][i];
    return factor;
  }

  const Trajectory& backward_;
  const MarkedNeurons* marks_;
  std::size_t neurons_;
  double cut_;
  double decay_;
  FixedPoint iteration_;            ///< For λ exp(K).
  std::vector<Samples> recalled_;   ///< f, and then Γ M.
  std::vector<Samples> factors_;    ///< exp(K)
  std::vector<Samples> survivals_;  ///< exp(Γ M)
  std::vector<Samples> rates_;      ///< ν
  std::vector<Samples> odds_;       ///< ρ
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
    // On a very short piece, as in a sudden rise, f changes by little more than its rounding.
    const double travel = std::abs(middle.term - a.term) + std::abs(b.term - middle.term);
    const double noise = kTermRounding * std::abs(mass * middle.term) / travel;
    if (std::abs(first_half - share * mass) > tolerance + noise && b.at - a.at > 1e-9) {
      cut(a, middle, tolerance, cells);
      cut(middle, b, tolerance, cells);
    } else if (std::abs(mass) > 1e-3 * tolerance) {
      cells.push_back(uniform(a.term, b.term, mass));
    }
  }
};

Measure measure_between(std::span<const Piece> pieces, double upper, double lower, double tolerance,
                        Job& job) {
  std::vector<Measure> parts;
  double total = 0;
  for (const Piece& piece : pieces) {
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

}  // namespace

LoneSpikes::LoneSpikes(const Cgf& cgf) {
  const Trajectory backward = record(cgf);
  if (backward.steps() == 0) return;
  const Time first = -backward.edges().back();
  const Time end = -backward.edges().front();
  const ImmigrantIntensity& immigrants = cgf.function.immigrants();
  const Time start = immigrants.is_constant() ? first : -cgf.function.shifts(cgf.point).ends[0];
  std::vector<Time> breakpoints;
  for (const Time edge : backward.edges()) breakpoints.push_back(-edge);
  for (const Time time : immigrants.breakpoints())
    breakpoints.push_back(std::max(first, start + time));
  ImmigrantSource source(immigrants, start, std::move(breakpoints));

  Job& job = cgf.function.job();
  const auto solver =
      make_solver(*cgf.function.model().network, {(end - first).high, 1, true}, job);
  Forward forward(backward, cgf);
  ErrorControl control(Norm::pointwise, {kOddsRtol});
  const Job::Stage unreported(job, 0, 0);
  sweep(source, forward, *solver, control, forward, end, job);
  pieces_ = std::move(forward.pieces);
  if (!forward.marked) return;
  // A first spike that draws its mark has the gain that goes with no term that the cut leaves out.
  const Complex zero = 0;
  const double gain = cgf.function.model().drawn ? cgf.at({&zero, 1}, {kOddsTail})[0].slope : 1;
  pieces_ = forward.marked->pieces(gain);
  alike_ = forward.marked->alike(gain);
}

Measure LoneSpikes::between(double upper, double lower, double tolerance, Job& job) const {
  return measure_between(pieces_, upper, lower, tolerance, job);
}

Measure LoneSpikes::with_alike(Measure odds, double upper, double lower, Job& job) const {
  return alike_.empty() ? std::move(odds)
                        : sum(odds, measure_between(alike_, upper, lower, kRoughOdds, job));
}

double last_revival(const Measure& odds, double largest, Job& job) {
  constexpr std::size_t kProbes = 400;
  const double step = 0.25 / largest;
  const std::vector<Complex> probes = transform_of(odds, 0, {0, step}, kProbes, job);
  for (std::size_t k = kProbes - 1; k > 12; --k) {
    const double lost = odds.mass() - probes[k].real();
    if (lost < std::min(0.75 * odds.mass(), 12 + odds.mass() / 100)) {
      return static_cast<double>(k) * step;
    }
  }
  return 0;
}

Measure with_pairs(const Measure& odds, double tolerance, Job& job) {
  // Each factor smooths the errors of the other's table, so they need far fewer knots.
  const Measure coarse = thinned(odds, 16 * tolerance);
  Measure pairs = Convolution(coarse, 0, coarse).tabulate(tolerance, job);
  for (double& above : pairs.above) above /= 2;
  return thinned(sum(odds, pairs), tolerance);
}

}  // namespace hawkes_cumulants::detail
