#include "distribution/bands.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <vector>

namespace hawkes_cumulants::detail {
namespace {

constexpr double kBandRatio = 4;
constexpr double kWidestRatio = 6;  // Of the first band, which has no damping to pay for.
constexpr double kStart =
    0.7;  // Of band 0, which so holds the sums of one and of two largest terms.

// The parts of a band's tolerance. The series has what is left.
constexpr double kDamping = 0.1;
constexpr double kTable = 0.02;  // For each of several.
constexpr double kBase = 0.2;    // For ending B.

constexpr double kTightestBand = 1e-7;   // Past it, magnified rounding takes the whole tolerance.
constexpr double kTightestTail = 1e-11;  // In a heavy tail, whose little mass needs less damping:
constexpr double kAliasedTail = 1e-5;    // this share of it may wrap around.
constexpr double kMostBandEffort = 4e5;  // Panels.
constexpr std::size_t kMostBandTerms = 1 << 16;

constexpr int kSharing = 8;  // So many bands share the sweeps for their lone spikes,
constexpr int kDeeper = 6;   // which look so many further for a comb.

/// What a series may still be off by, if its changes go on falling as the last two did. A kink's
/// fall by 1 / √2, and a jump's error is six times their size.
double still_to_come(std::array<double, 2> changes, bool trusts_fall) {
  constexpr double kOfJump = 6.0 / 7;
  const bool falls = trusts_fall && changes[0] < kOfJump * changes[1];
  const double fall = falls ? std::max(changes[0] / changes[1], 1 / std::numbers::sqrt2) : kOfJump;
  return changes[0] * fall / (1 - fall);
}

/// Whether most terms of some size below a limit are within a tenth of one value. Sums of many of
/// those lie in teeth, which a series could pass over. The peak of a smooth response gathers about
/// 0.4 of them.
bool has_comb(const Measure& odds, double below, double least_mass) {
  return std::ranges::any_of(odds.knots, [&](double y) {
    const auto within = [&](double ratio) { return std::abs(odds(y / ratio) - odds(y * ratio)); };
    return std::abs(y) < below && within(1.1) > std::max(0.55 * within(2.5), least_mass);
  });
}

/// About the most mass that an interval of this width holds.
double most_within(const Measure& measure, double width) {
  double most = 0;
  for (std::size_t k = 0; k < measure.knots.size(); ++k) {
    const double y = measure.knots[k];
    most = std::max(
        {most, measure(y - width) - measure.above[k], measure.above[k] - measure(y + width)});
  }
  return most;
}

/// The measure times what a cut leaves of a term y. It ends at twice the cut.
Measure under_cut(const Measure& measure, double cut) {
  constexpr int kCells = 128;
  Measure grid;
  for (int k = 0; k <= kCells; ++k) grid.knots.push_back(2 * cut * k / kCells);
  grid.above.resize(grid.knots.size());
  const Measure fine = sum(measure, grid);
  Measure left = fine;
  for (std::size_t k = fine.knots.size() - 1; k-- > 0;) {
    const double kept = std::exp(-penalty((fine.knots[k] + fine.knots[k + 1]) / 2, cut));
    left.above[k] = left.above[k + 1] + kept * (fine.above[k] - fine.above[k + 1]);
  }
  return left;
}

}  // namespace

Bands::Bands(const Cgf& cgf, const Terms& terms, double atom, double atol, double resolution)
    : terms_(terms),
      atom_(atom),
      atol_(atol),
      resolution_(resolution),
      is_heavy_(cgf.has_heavy_tail(terms.side(), terms.largest())) {
  const double share = kTable * tolerance();
  const double edge = is_heavy_
                          ? cgf.heavy_edge(terms.side(), share, terms.largest())
                          : terms.side() * cgf.bound(0, terms.side(), share, terms.largest()).edge;
  end_ = std::max(edge, 2 * start(0));
  while (kWidestRatio * start(first_) < end_) --first_;
}

double Bands::start(int band) const {
  return kStart * terms_.largest() * std::pow(kBandRatio, -band);
}

double Bands::tolerance(int level) const { return std::ldexp(atol_ * (1 - atom_), -3 * level); }

bool Bands::is_last(int band, double above) const {
  const bool is_empty = 1 - atom_ - above <= kTable * std::min(tolerance(), kTailTolerance * above);
  return is_empty || start(band) < resolution_;
}

const Bands::Lone& Bands::lone(int band, const Cgf& cgf) const {
  const int from = std::max(band, 0) / kSharing * kSharing;
  return lone_(from, [&] {
    const double lower = start(from + kSharing + kDeeper);
    LoneSpikes spikes(cgf.with_cut(lower / kBandRatio));
    const double upper = from == 0 ? kNoCut : start(from - 2);
    Job& job = cgf.function.job();
    const Measure all =
        spikes.with_alike(spikes.between(upper, lower, kRoughOdds, job), upper, lower, job);
    const bool comb = has_comb(all, upper / kBandRatio, tolerance());
    return Lone{std::move(spikes), comb};
  });
}

/// J, without the terms far above the band.
Measure Bands::odds(int band, double tolerance, const Cgf& cgf) const {
  const Measure odds = lone(band, cgf).spikes.between(
      band > 0 ? start(band - 2) : kNoCut, start(band) / 2, tolerance, cgf.function.job());
  return terms_.side() > 0 ? odds : mirrored(odds);
}

double Bands::least_frequency(const Cgf& cgf) const {
  return least_frequency_([&] {
    Job& job = cgf.function.job();
    const LoneSpikes& spikes = lone(0, cgf).spikes;
    const double lower = start(0) / 2;
    return last_revival(
        spikes.with_alike(spikes.between(kNoCut, lower, kRoughOdds, job), kNoCut, lower, job),
        terms_.largest(), job);
  });
}

/// It is followed toward 0 until spreading the rest of it evenly moves B ∗ J by less than
/// `allowed`.
std::optional<Measure> Bands::base(int band, const Measure& odds, double allowed,
                                   const Cgf& cgf) const {
  std::vector<Measure> parts;
  double above = 0;
  for (int finer = band + 1;; ++finer) {
    // An error in B moves B ∗ J by that times the odds within the band's reach.
    const bool is_loose = tolerance(-1) * most_within(odds, start(finer - 1)) <= allowed / 10;
    const std::optional<Band>& next = this->band(finer, is_loose ? -1 : 0, cgf);
    if (!next) return std::nullopt;
    parts.push_back(parts.empty() ? next->inside : next->joined_to(above));
    above = next->beyond + next->inside.mass();

    constexpr double kAtPole = 2.0 / 3;  // The most that spreading moves, next to a peak of f.
    const double left = 1 - atom_ - above;
    if (kAtPole * std::abs(left) * most_within(odds, start(finer)) <= allowed ||
        is_last(finer, above)) {
      parts.push_back(uniform(0, start(finer), left));
      return thinned(under_cut(sum(std::move(parts)), start(band) / 2), allowed / 2);
    }
  }
}

const std::optional<Bands::Rough>& Bands::rough(int band, int level, const Cgf& cgf) const {
  band = std::max(band, 0);
  return rough_({band, level}, [&]() -> std::optional<Rough> {
    Job& job = cgf.function.job();
    const double each = kTable * tolerance(level);
    const double guess = odds(band, kRoughOdds, cgf).mass();
    const Measure some = with_pairs(odds(band, std::min(each / guess, kRoughOdds), cgf), each, job);
    const std::optional<Measure> below = base(band, some, kBase * tolerance(level), cgf);
    if (!below) return std::nullopt;
    RoughPart part{0, atom_, {*below, atom_, some}};
    Measure table = sum(*below, part.with_one.tabulate(each, job));
    return Rough{std::move(part), std::move(table), kBase * tolerance(level) + 4 * each};
  });
}

/// Just past the largest term, sf is about the odds of a pair. Those stay in the series, since the
/// error of their table would be large beside the tail.
UpperTail Bands::tail(const Cgf& cgf) const {
  auto part = std::make_shared<RoughPart>(RoughPart{0, atom_, {{}, atom_, {}}});
  if (terms_.side() > 0) {
    const Measure one = odds(0, kTailOdds, cgf);
    const double pairs = std::clamp(one.mass() * one.mass() / 8, kSmallestTail, 0.1);
    const double allowed = std::min(kTable * tolerance(), kBase * kTailTolerance * pairs);
    if (const auto below = base(0, one, allowed, cgf)) part->with_one = {*below, atom_, one};
  }
  return {terms_, std::move(part), least_frequency(cgf)};
}

const std::optional<Band>& Bands::band(int band, int level, const Cgf& cgf) const {
  return bands_({band, level}, [&] { return invert(band, level, cgf); });
}

std::optional<Band> Bands::invert(int band, int level, const Cgf& cgf) const {
  const double allowed = tolerance(level);
  const double relative = allowed / (1 - atom_);
  // Levels 0 and 1 make the table, and later ones serve a small sf.
  const bool is_tail = is_heavy_ && level > 1 && (band < 0 || band == first_);
  if (relative < (is_tail ? kTightestTail : kTightestBand) || lone(band, cgf).has_comb)
    return std::nullopt;

  const bool is_last = band == first_ && !is_tail;
  const Window window{start(band), is_last ? end_ : start(band - 1)};
  const double aliased = is_tail ? kAliasedTail : kDamping * relative;
  DampedSeries series(window, is_last, terms_, kDamping * relative, aliased);
  const Rough atom_alone{{0, atom_, {{}, atom_, {}}}, {}, 0};
  const Rough* taken = &atom_alone;
  // A heavy tail needs bands even where spikes are so many that B ∗ J has no mass to speak of.
  const auto has_rough_part = [&] {
    if (!is_heavy_) return true;
    const int own = std::max(band, 0);
    const double one = odds(own, kRoughOdds, cgf).mass();
    return cgf.with_cut(start(own) / 2).mass(kRoughOdds) * (1 + one + one * one / 2) >
           kTable * allowed;
  };
  double effort = 0;
  for (std::size_t size = series.size_for(band <= 0 ? least_frequency(cgf) : 0);;) {
    if (size > kMostBandTerms || effort > kMostBandEffort) return std::nullopt;
    effort -= cgf.function.effort();
    series.extend(cgf, size);
    effort += cgf.function.effort();
    series.subtract(taken->part, cgf.function.job());

    // Ringing from 0 falls fast, and may hide a slow fall unless the rough part has taken it out.
    const std::array<double, 2> changes = series.changes();
    const double fixed = (kDamping + kTable) * allowed + series.noise() + taken->error;
    const double error = fixed + still_to_come(changes, taken != &atom_alone);
    if (error <= allowed) {
      const auto [inside, beyond] = series.tabulate(kTable * allowed);
      return Band{sum(inside, restricted(taken->table, window.from, window.to)),
                  beyond + taken->table(window.to),
                  error + (is_tail ? aliased * std::abs(beyond) : 0)};
    }
    if (!(fixed < allowed)) return std::nullopt;
    if (taken == &atom_alone && relative >= kTightestBand && changes[0] > changes[1] / 8 &&
        has_rough_part()) {
      const std::optional<Rough>& found = rough(band, level, cgf);
      if (!found) return std::nullopt;
      taken = &*found;
    } else {
      size += size / 3;
    }
  }
}

}  // namespace hawkes_cumulants::detail
