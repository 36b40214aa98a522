#include "distribution/scales.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "distribution/lone_spikes.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRatio = 8;          // From one cut to the next.
constexpr double kTables = 1.0 / 40;  // The part of a tolerance that each table may use.
constexpr double kFinestOdds = 1e-8;  // The least relative error of J, which bounds its knots.
constexpr double kTailOdds = 2e-7;    // Its error at the coarsest scale, which the tail needs.
constexpr int kMostWidenings = 5;

struct Scale {
  double cut;
  double mass;
};

/// From no cut down to one that leaves next to nothing but the atom.
std::vector<Scale> scales_of(const Generator& generator, double largest, double atom,
                             double tolerance, double resolution) {
  std::vector<Scale> scales{{kNoCut, 1}};
  for (double cut = largest / kRatio;; cut /= kRatio) {
    const double mass = generator.with_cut(cut).mass(std::clamp(tolerance / 100, 1e-13, 1e-7));
    scales.push_back({cut, mass});
    const bool settled = std::abs(mass - atom) <= kTables * tolerance * std::abs(1 - mass);
    if (settled || cut < resolution) return scales;
  }
}

/// Terms of nearly one size make a comb, whose transform dies out and then returns. This is the
/// highest frequency at which it may.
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

/// J + J ∗ J / 2. Two independent terms have most of the roughness that one leaves.
Measure with_pairs(const Measure& odds, double tolerance, Job& job) {
  Measure pairs = Convolution(odds, 0, odds).tabulate(tolerance, job);
  for (double& above : pairs.above) above /= 2;
  return thinned(sum(odds, pairs), tolerance);
}

/// Moves what a series has smeared past 0 back to the side on which the law lives.
Measure confined(const Measure& measure, double side, double reach) {
  if (side == 0 || measure.knots.front() >= 0 || measure.knots.back() <= 0) return measure;
  const double stray = side > 0 ? measure.mass() - measure(0) : measure(0);
  Measure kept;
  if (side > 0) kept = {{0}, {measure(0)}};
  for (std::size_t k = 0; k < measure.knots.size(); ++k) {
    if (measure.knots[k] * side <= 0) continue;
    kept.knots.push_back(measure.knots[k]);
    kept.above.push_back(measure.above[k] - (side < 0 ? stray : 0));
  }
  if (side < 0) {
    kept.knots.push_back(0);
    kept.above.push_back(0);
  }
  return sum(kept, uniform(0, side * reach, stray));
}

/// Whether the mass has died out toward both ends.
bool is_contained(const Measure& measure, double tolerance) {
  const std::size_t last = measure.above.size() - 1;
  for (std::size_t k = 0; k < last / 16; ++k) {
    const double outside =
        std::abs(measure.mass() - measure.above[k]) + std::abs(measure.above[last - k]);
    if (outside > tolerance) return false;
  }
  return true;
}

struct Rest {
  Measure measure;
  double error;
};

/// R_k. Only a signed law can need its window widened.
Rest invert_rest(const Generator& generator, const Terms& terms, double mass,
                 const std::shared_ptr<const RoughPart>& rough, double frequency,
                 double tolerance) {
  const double relative = std::min(tolerance / mass, 1e-2);
  Window window = window_of(generator, terms, 0, relative / 200);
  for (int widening = 0; widening <= kMostWidenings; ++widening) {
    const double offset = 10 * std::abs(window.from + window.to) / window.width();
    FourierSeries series(rough, window, 0, 0,
                         std::clamp(relative / (10 + 2 * offset), 1e-13, 1e-4));
    series.extend(generator, series.size_for(frequency));
    while (series.error() > std::max(tolerance, 2 * series.noise()) && !series.is_exhausted()) {
      series.extend(generator, 2 * series.size());
    }
    Rest rest{{}, series.error()};
    rest.measure = series.tabulate(kTables * std::max(tolerance, rest.error), rest.error);
    if (!generator.is_signed() || is_contained(rest.measure, rest.error + tolerance / 4))
      return rest;
    window = {window.from - window.width() / 2, window.to + window.width() / 2};
  }
  refuse_inversion("under this inhibition, the linear model's density does not die out");
}

}  // namespace

Inversion invert_by_scales(const Generator& generator, const Terms& terms, double tolerance,
                           double resolution) {
  Job& job = generator.function.job();
  const double atom = generator.with_cut(0).mass(std::clamp(tolerance / 100, 1e-13, 1e-10));
  const std::vector<Scale> scales =
      scales_of(generator, terms.largest(), atom, std::min(tolerance, kTailTolerance), resolution);
  const LoneSpikes lone(generator.with_cut(scales.back().cut));
  const auto atom_alone = std::make_shared<const RoughPart>(RoughPart{0, atom, {{}, atom, {}}});
  const auto levels = static_cast<double>(scales.size() - 1);

  const double finest = scales.back().cut / kRatio;
  Inversion law{uniform(terms.side() > 0 ? 0 : -finest, terms.side() < 0 ? 0 : finest,
                        scales.back().mass - atom),
                atom, kTables * tolerance, atom_alone, 0};
  double worst_table = 0;
  for (std::size_t k = scales.size() - 1; k-- > 0;) {
    job.advance(1 - static_cast<double>(k + 1) / levels);
    const Scale& upper = scales[k];
    const Scale& lower = scales[k + 1];
    // The finer scales also serve sf, where that is small. The errors of series add up, so each
    // gets a share. Those of tables stay on their own scale.
    const double whole = k > 0 ? std::min(tolerance, kTailTolerance / 3) : tolerance;
    const double share = (std::abs(upper.mass - lower.mass) + std::abs(1 - atom) / levels) / 2;
    const double allowed = whole * std::min(share / std::max(1.0, std::abs(1 - atom)), 1.0);
    const double coarseness = kTables * std::max(allowed, whole * std::abs(upper.mass - atom));

    const double odds_error = k > 0 ? kTables * whole : std::min(kTables * whole, kTailOdds);
    const Measure fine = lone.between(upper.cut, lower.cut, std::max(odds_error, kFinestOdds), job);
    const double frequency =
        k == 0 || fine.mass() > 4 ? last_revival(fine, lower.cut * kRatio, job) : 0;
    const bool is_rough = lower.mass * (1 + std::abs(fine.mass())) > kTables * allowed;
    auto rough = atom_alone;
    if (is_rough) {
      const double thinning = std::max(coarseness / lower.mass, kFinestOdds / 4);
      Measure odds = thinned(fine, thinning);
      if (k == 0) odds = with_pairs(odds, thinning, job);
      Convolution with_one(law.measure, atom, std::move(odds));
      rough = std::make_shared<const RoughPart>(RoughPart{lower.cut, atom, std::move(with_one)});
    }
    if (k == 0) law.least_frequency = frequency;
    if (k == 0 && lower.mass > 1e-3 && terms.highest > 2 * lower.cut) {
      law.rough =
          std::make_shared<const RoughPart>(RoughPart{lower.cut, atom, {law.measure, atom, fine}});
    }

    const Rest rest =
        invert_rest(generator.with_cut(upper.cut), terms, upper.mass, rough, frequency, allowed);
    const double table_error = std::max(coarseness, kTables * rest.error);
    law.measure = sum({rough->with_one.base(), rough->with_one.tabulate(table_error, job),
                       thinned(confined(rest.measure, terms.side(), lower.cut), table_error)});
    law.error += rest.error;
    worst_table =
        std::max(worst_table, table_error + kFinestOdds * std::abs(lower.mass * fine.mass()));
  }
  law.error += 6 * worst_table;
  return law;
}

}  // namespace hawkes_cumulants::detail
