#include "distribution/scales.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "distribution/lone_spikes.hpp"
#include "distribution/upper_tail.hpp"
#include "hawkes_cumulants/errors.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRatio = 8;          // From one cut to the next.
constexpr double kTables = 1.0 / 40;  // The part of a tolerance that each table may use.
constexpr double kFinestOdds = 1e-8;  // The least relative error of J, which bounds its knots.
constexpr double kLight = 0.1;  // The part of a tolerance under which a rest is only spread out.
constexpr int kMostRestWidenings = 5;

struct Scale {
  double cut;
  double mass;
};

/// From no cut down to one that leaves next to nothing but the atom.
std::vector<Scale> scales_of(const Cgf& cgf, double largest, double atom, double tolerance,
                             double resolution) {
  std::vector<Scale> scales{{kNoCut, 1}};
  for (double cut = largest / kRatio;; cut /= kRatio) {
    const double mass = cgf.with_cut(cut).mass(std::clamp(tolerance / 100, 1e-13, 1e-7));
    scales.push_back({cut, mass});
    const bool settled = std::abs(mass - atom) <= kTables * tolerance * std::abs(1 - mass);
    if (settled || cut < resolution) return scales;
  }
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

/// Fades the upper end smoothly to nothing, well before the table's error, which a tilt would
/// magnify. The roughness that is worth taking out of a tail lies nearer to 0.
Measure faded(Measure measure) {
  const double least = 1e-3 * measure.mass();
  for (std::size_t k = 0; k < measure.above.size(); ++k) {
    double& above = measure.above[k];
    above = above > least / 50 ? above * std::exp(-least / above) : 0;
    if (above > 0) continue;
    measure.knots.resize(k + 1);
    measure.above.resize(k + 1);
  }
  return measure;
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

struct InvertedRest {
  Measure measure;
  double error;
};

/// R_k. Only a signed law can need its window widened.
InvertedRest invert_rest(const Cgf& cgf, const Terms& terms, double mass,
                         const std::shared_ptr<const RoughPart>& rough, double frequency,
                         double tolerance, double affordable) {
  const double relative = std::min(tolerance / mass, 1e-2);
  const double unit = std::min(terms.largest(), cgf.cut);
  const bool is_heavy = cgf.has_heavy_tail(1, unit) || cgf.has_heavy_tail(-1, unit);
  // A heavy tail makes the window's width costly, so it gets more of the tolerance.
  const std::optional<Window> first =
      is_heavy ? heavy_window(cgf, terms, relative / 20) : window_of(cgf, terms, 0, relative / 200);
  if (!first) {
    throw AccuracyError(
        "the marks give x too heavy a tail for this atol, as its terms have both signs, are nearly "
        "equal or meet inhibition. Raise atol, or cut the marks' law off at a largest mark",
        Result());
  }
  Window window = *first;
  for (int widening = 0; widening <= kMostRestWidenings; ++widening) {
    const double offset = 10 * std::abs(window.from + window.to) / window.width();
    FourierSeries series(rough, window, 0, 0,
                         std::clamp(relative / (10 + 2 * offset), 1e-13, 1e-4));
    series.extend(cgf, series.size_for(frequency));
    // More than the usual effort goes only into a series on which the whole law would just fail.
    const auto goes_on = [&](double error) {
      const bool decides = error > affordable && error < 3 * affordable;
      return error > std::max(tolerance, 2 * series.noise()) &&
             !series.is_exhausted(decides ? 8 : 1);
    };
    while (goes_on(series.error())) {
      series.extend(cgf, 2 * series.size());
    }
    InvertedRest rest{{}, series.error() + (is_heavy ? relative * mass / 10 : 0)};
    rest.measure = series.tabulate(kTables * std::max(tolerance, rest.error), rest.error);
    if (!cgf.is_signed() || is_contained(rest.measure, rest.error + tolerance / 4)) return rest;
    window = {window.from - window.width() / 2, window.to + window.width() / 2};
  }
  refuse_inversion("under this inhibition, the linear model's density does not die out");
}

/// The errors that one scale may make.
struct Budget {
  double series;  ///< These add up over the scales, so each gets a share.
  double table;   ///< These stay on their own scale.
  double odds;    ///< Relative to the mass of J.
};

Budget budget_of(const std::vector<Scale>& scales, std::size_t k, double atom, double tolerance) {
  // The finer scales also serve sf, where that is small.
  const double whole = k > 0 ? std::min(tolerance, kTailTolerance / 3) : tolerance;
  const double random = std::abs(1 - atom);
  const double own = std::abs(scales[k].mass - scales[k + 1].mass);
  const double share = (own + random / static_cast<double>(scales.size() - 1)) / 2;
  const double left = std::abs(scales[k].mass - atom) + kNegligible;
  const double table = kTables * whole * std::max(std::min(left, 1.0), std::min(random, 1.0) / 10);
  const double odds = k > 0 ? std::min(table / left, 1e-3) : std::min(kTables * whole, kTailOdds);
  return {whole * std::min(share / std::max(1.0, random), 1.0), table, std::max(odds, kFinestOdds)};
}

}  // namespace

Inversion invert_by_scales(const Cgf& cgf, const Terms& terms, double tolerance, double limit,
                           double resolution) {
  Job& job = cgf.function.job();
  const double atom = cgf.with_cut(0).mass(std::clamp(tolerance / 100, 1e-13, 1e-10));
  const std::vector<Scale> scales =
      scales_of(cgf, terms.largest(), atom, std::min(tolerance, kTailTolerance), resolution);
  const LoneSpikes lone(cgf.with_cut(scales.back().cut));
  const auto rough_part = [&](double cut, const Measure& base, const Measure& odds) {
    return std::make_shared<const RoughPart>(RoughPart{cut, atom, {base, atom, odds}});
  };
  const auto spread = [&](double cut, double mass) {
    return uniform(terms.side() > 0 ? 0 : -cut, terms.side() < 0 ? 0 : cut, mass);
  };

  Inversion law{spread(scales.back().cut / kRatio, scales.back().mass - atom), atom,
                kTables * tolerance, rough_part(0, {}, {}), 0};
  double worst_table = 0;
  for (std::size_t k = scales.size() - 1; k-- > 0;) {
    job.advance(1 - static_cast<double>(k + 1) / static_cast<double>(scales.size() - 1));
    const Scale& upper = scales[k];
    const Scale& lower = scales[k + 1];
    const Budget budget = budget_of(scales, k, atom, tolerance);
    const Measure fine = lone.between(upper.cut, lower.cut, budget.odds, job);
    const double with_one = lower.mass * fine.mass();
    const Measure all = lone.with_alike(fine, upper.cut, lower.cut, job);
    const double frequency =
        k == 0 || all.mass() > 4 ? last_revival(all, lower.cut * kRatio, job) : 0;
    if (k == 0) law.least_frequency = frequency;
    if (k == 0 && lower.mass > 1e-3 && terms.highest > 2 * lower.cut) {
      law.rough = rough_part(0, faded(law.measure), fine);
    }

    auto rough = rough_part(0, {}, {});
    const bool is_rough = lower.mass + std::abs(with_one) > kTables * budget.series;
    if (is_rough) {
      const double thinning = std::max(budget.table / lower.mass, kFinestOdds / 4);
      const Measure odds = thinned(fine, thinning);
      rough = rough_part(lower.cut, law.measure, k == 0 ? with_pairs(odds, thinning, job) : odds);
    }

    // Where spikes are rare, most scales have a rest too light to be worth a series.
    const double rest_mass = upper.mass - lower.mass - with_one;
    const double weight = std::max(std::abs(rest_mass), with_one * fine.mass() / 2);
    double table_error = budget.table;
    Measure rest = spread(lower.cut * kRatio, rest_mass);
    if (k > 2 && is_rough && terms.side() != 0 && !cgf.is_signed() &&
        weight < kLight * std::min(tolerance, kTailTolerance / 3) * (1 - atom)) {
      worst_table = std::max(worst_table, table_error + weight / 3);
    } else {
      const InvertedRest found =
          invert_rest(cgf.with_cut(upper.cut), terms, upper.mass, rough, frequency, budget.series,
                      (limit - law.error - 6 * worst_table) / (1 + 8 * kTables));
      law.error += found.error;
      table_error = std::max(table_error, kTables * found.error);
      rest = thinned(confined(found.measure, terms.side(), lower.cut), table_error);
    }
    law.measure = sum({rough->with_one.base(), rough->with_one.tabulate(table_error, job), rest});
    worst_table = std::max(worst_table, table_error + kFinestOdds * std::abs(with_one));
  }
  law.error += 6 * worst_table;
  return law;
}

}  // namespace hawkes_cumulants::detail
