#include "distribution/scales.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "distribution/lone_spikes.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRatio = 8;         // From one cut to the next.
constexpr double kTables = 1.0 / 40;  // The part of a tolerance that each table may use.
constexpr double kFinestOdds = 1e-8;  // The least relative error of J, which bounds its knots.
constexpr double kTailOdds = 2e-7;    // Its error at the coarsest scale, which the tail needs.
constexpr int kMostWidenings = 5;

struct Scale {
  double cut;
  double mass;
};

/// From no cut down to one that leaves next to nothing but the atom.
std::vector<Scale> scales_of(const Transform& transform, double largest, double atom,
                             double tolerance, double resolution) {
  std::vector<Scale> scales{{kNoCut, 1}};
  for (double cut = largest / kRatio;; cut /= kRatio) {
    const double mass = transform.with_cut(cut).mass(std::clamp(tolerance / 100, 1e-13, 1e-7));
    scales.push_back({cut, mass});
    const bool settled = std::abs(mass - atom) <= kTables * tolerance * std::abs(1 - mass);
    if (settled || cut < resolution) return scales;
  }
}

/// Terms of nearly one size make a comb, whose transform dies out and then returns. This is the
/// highest frequency at which it may.
double last_revival(const Profile& odds, double largest, Job& job) {
  constexpr std::size_t kProbes = 400;
  if (odds.mass() < 4) return 0;  // It never dies out.
  const double step = 0.25 / largest;
  const std::vector<Complex> probes = transform_of(odds, 0, {0, step}, kProbes, job);
  for (std::size_t k = kProbes - 1; k > 12; --k) {
    const double lost = odds.mass() - probes[k].real();
    if (lost < std::min(odds.mass() / 2, 12 + odds.mass() / 100)) {
      return static_cast<double>(k) * step;
    }
  }
  return 0;
}

/// Moves what a series has smeared past 0 back to the side on which the law lives.
Profile confined(const Profile& profile, double side, double reach) {
  if (side == 0 || profile.knots.front() >= 0 || profile.knots.back() <= 0) return profile;
  const double stray = side > 0 ? profile.mass() - profile(0) : profile(0);
  Profile kept;
  if (side > 0) kept = {{0}, {profile(0)}};
  for (std::size_t k = 0; k < profile.knots.size(); ++k) {
    if (profile.knots[k] * side <= 0) continue;
    kept.knots.push_back(profile.knots[k]);
    kept.above.push_back(profile.above[k] - (side < 0 ? stray : 0));
  }
  if (side < 0) {
    kept.knots.push_back(0);
    kept.above.push_back(0);
  }
  return sum(kept, uniform(0, side * reach, stray));
}

/// Whether the mass has died out toward both ends.
bool is_contained(const Profile& profile, double tolerance) {
  const std::size_t last = profile.above.size() - 1;
  for (std::size_t k = 0; k < last / 16; ++k) {
    const double outside =
        std::abs(profile.mass() - profile.above[k]) + std::abs(profile.above[last - k]);
    if (outside > tolerance) return false;
  }
  return true;
}

struct Rest {
  Profile profile;
  double error;
};

/// R_k. Only a signed law can need its window widened.
Rest invert_rest(const Transform& transform, const Terms& terms, double mass,
                 const std::shared_ptr<const RoughPart>& rough, double frequency,
                 double tolerance) {
  const double relative = std::min(tolerance / mass, 1e-2);
  Window window = window_of(transform, terms, 0, relative / 200);
  for (int widening = 0; widening <= kMostWidenings; ++widening) {
    const double offset = 10 * std::abs(window.from + window.to) / window.width();
    Series series(rough, window, 0, 0, std::clamp(relative / (20 + offset) / 5, 1e-13, 1e-5));
    series.extend(transform, series.size_for(frequency));
    while (series.error() > tolerance && !series.is_exhausted()) {
      series.extend(transform, 2 * series.size());
    }
    Rest rest{{}, series.error()};
    rest.profile = series.tabulate(kTables * std::max(tolerance, rest.error), rest.error);
    if (!transform.is_signed() || is_contained(rest.profile, rest.error + tolerance / 4)) return rest;
    window = {window.from - window.width() / 2, window.to + window.width() / 2};
  }
  refuse_inversion("under this inhibition, the linear model's density does not die out");
}

}  // namespace

Inversion invert_by_scales(const Transform& transform, const Terms& terms, double tolerance,
                           double resolution) {
  Job& job = transform.function.job();
  const double atom = transform.with_cut(0).mass(std::clamp(tolerance / 100, 1e-13, 1e-10));
  const std::vector<Scale> scales =
      scales_of(transform, terms.largest(), atom, std::min(tolerance, kTailTolerance), resolution);
  const LoneSpikes lone(transform.with_cut(scales.back().cut));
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
    // The finer scales also serve sf, where that is small. The errors of series add up, so each gets
    // a share. Those of tables stay on their own scale.
    const double whole = k > 0 ? std::min(tolerance, kTailTolerance / 3) : tolerance;
    const double share = (std::abs(upper.mass - lower.mass) + std::abs(1 - atom) / levels) / 2;
    const double allowed = whole * std::min(share / std::max(1.0, std::abs(1 - atom)), 1.0);
    const double coarseness = kTables * std::max(allowed, whole * std::abs(upper.mass - atom));

    const double odds_error = k > 0 ? kTables * whole : std::min(kTables * whole, kTailOdds);
    const Profile fine = lone.between(upper.cut, lower.cut, std::max(odds_error, kFinestOdds), job);
    const double frequency = last_revival(fine, lower.cut * kRatio, job);
    const bool is_rough = lower.mass * (1 + std::abs(fine.mass())) > kTables * allowed;
    auto rough = atom_alone;
    if (is_rough) {
      Convolution with_one(law.profile, atom, thinned(fine, coarseness / lower.mass));
      rough = std::make_shared<const RoughPart>(RoughPart{lower.cut, atom, std::move(with_one)});
    }
    if (k == 0) law.least_frequency = frequency;
    if (k == 0 && lower.mass > 1e-3 && terms.highest > 2 * lower.cut) {
      law.rough =
          std::make_shared<const RoughPart>(RoughPart{lower.cut, atom, {law.profile, atom, fine}});
    }

    const Rest rest =
        invert_rest(transform.with_cut(upper.cut), terms, upper.mass, rough, frequency, allowed);
    const double table_error = std::max(coarseness, kTables * rest.error);
    law.profile =
        sum({rough->with_one.base(), rough->with_one.tabulate(table_error, job),
             thinned(confined(rest.profile, terms.side(), lower.cut), table_error)});
    law.error += rest.error;
    worst_table = std::max(worst_table, table_error + kFinestOdds * std::abs(1 - atom));
  }
  law.error += 6 * worst_table;
  return law;
}

}  // namespace hawkes_cumulants::detail
