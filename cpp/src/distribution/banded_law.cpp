#include "distribution/banded_law.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "distribution/bands.hpp"
#include "distribution/continuous_law.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kSmallestTerm = 1e-280;
constexpr double kForBands = 0.8;       // The parts of atol for a band,
constexpr double kForThinning = 0.05;   // and for its final table, which errs by up to twice that.
constexpr double kLoosestBands = 1e-3;  // A looser series is no shorter, but could miss a peak.

constexpr int kFirstLazy = 2;  // Where a law is rough at all, it nearly always is before this band.
constexpr double kAlwaysEager = 1e-5;  // Below this atol, any band may be the one that is refused.

/// The bands are joined from the outermost in, as far as a question needs. Should one fail, the law
/// is inverted whole, and that gives the rest.
class BandedLaw final : public Law {
 public:
  BandedLaw(const Cgf& cgf, const Terms& terms, double atom, double atol, double resolution)
      : terms_(terms),
        side_(terms.side()),
        mass_(1 - atom),
        atol_(atol),
        resolution_(resolution),
        bands_(cgf, terms, atom, kForBands * std::min(atol, kLoosestBands), resolution),
        pieces_(Piece{{uniform(0, side_, 0), 1 - atom, atom}, bands_.first() - 1, kInfinity}) {
    facts.atom = atom;
    // A user's function may have changed by the time of a question.
    const bool is_lazy = atol >= kAlwaysEager && !cgf.function.has_custom_function();
    const Piece& last = find(
        [&](const Piece& piece) {
          cgf.function.job().advance(piece.above / mass_);
          return is_lazy && piece.band + 1 >= kFirstLazy;
        },
        [&] { return cgf; });
    at_zero_ =
        last.start > 0 && side_ > 0 ? (mass_ - last.above) / last.start : last.table.density(0);
  }

  [[nodiscard]] double cdf(double x, const LazyCgf& cgf) const override {
    if (side_ * x > 0) return holding(x, cgf).table.cdf(x);
    return side_ < 0 ? 1 : x == 0 ? facts.atom : 0;
  }

  [[nodiscard]] double density(double x, const LazyCgf& cgf) const override {
    return side_ * x > 0 ? holding(x, cgf).table.density(x) : x == 0 ? at_zero_ : 0;
  }

  [[nodiscard]] double ppf(double q, const LazyCgf& cgf) const override {
    if (side_ > 0 ? q <= facts.atom : q > mass_) return 0;
    const auto reaches = [&](const Piece& piece) {
      return piece.start < kInfinity && (piece.table.cdf(side_ * piece.start) < q) == (side_ > 0);
    };
    return find(reaches, cgf).table.ppf(q);
  }

  [[nodiscard]] Estimate sf(double x, const LazyCgf& cgf) const override {
    if (side_ * x <= 0) return {side_ < 0 ? 0 : x == 0 ? mass_ : 1};
    const Piece& piece = holding(x, cgf);
    const double value = piece.table.sf(x);
    if (piece.error <= kTailTolerance * value) return {value};
    if (bands_.is_heavy() && side_ > 0 && !piece.is_from_whole)
      return from_finer_band(x, piece, cgf);
    if (!piece.is_from_whole) {
      const Estimate small =
          side_ > 0 && x < bands_.start(0) ? from_finer_band(x, piece, cgf) : tail(cgf)(x, cgf());
      if (small.error <= kTailTolerance * std::max(small.value, kSmallestTail)) return small;
    }
    return whole(cgf).sf(x, cgf);
  }

 private:
  /// The first is empty, and the last starts at 0.
  struct Piece {
    DensityTable table;
    int band;
    double start;
    double above = 0;  ///< The mass above its start.
    double error = 0;
    double band_error = 0;  ///< The part of that which reaches its start.
    bool is_from_whole = false;
  };

  template <class Wanted>
  const Piece& find(const Wanted& wanted, const LazyCgf& cgf) const {
    return pieces_.find([&](const Piece& piece) { return piece.start == 0 || wanted(piece); },
                        [&](const Piece& piece) { return next_piece(piece, cgf); });
  }
  /// As in a table, a cell holds its lower end.
  [[nodiscard]] const Piece& holding(double x, const LazyCgf& cgf) const {
    const auto holds = [&](const Piece& piece) {
      return piece.start < kInfinity && (side_ > 0 ? x >= piece.start : x < -piece.start);
    };
    return find(holds, cgf);
  }

  [[nodiscard]] Piece next_piece(const Piece& last, const LazyCgf& cgf) const {
    const int index = last.band + 1;
    if (last.start < kInfinity && bands_.is_last(last.band, last.above)) {
      return piece_of(uniform(0, last.start, mass_ - last.above), last,
                      mass_ - last.above + last.error);
    }
    for (const int level : {0, 1}) {
      const std::optional<Band>& band = bands_.band(index, level, cgf());
      if (!band) break;
      // The join is a check on both bands, whose errors it shares out.
      const double gap = std::abs(band->beyond - last.above);
      const double error =
          std::max(band->error + gap, last.band_error) + 2 * kForThinning * atol_ * mass_;
      if (error <= atol_) {
        Piece piece = piece_of(band->joined_to(last.above), last, error);
        piece.band_error = band->error;
        return piece;
      }
    }

    const Measure& all = whole(cgf).table().measure();
    const Measure sizes = side_ > 0 ? all : mirrored(all);
    Measure rest = restricted(sizes, 0, std::min(last.start, sizes.knots.back()));
    for (double& above : rest.above) above += sizes(rest.knots.back()) - last.above;
    rest.above.front() = mass_ - last.above;
    rest.above.back() = 0;
    Piece piece = piece_of(std::move(rest), last, atol_, 0);
    piece.is_from_whole = true;
    return piece;
  }

  /// Its ends have just the values of its neighbours', so that cdf never falls.
  [[nodiscard]] Piece piece_of(Measure inside, const Piece& last, double error,
                               double thinning = kForThinning) const {
    make_monotone(inside, std::clamp(inside.mass(), 0.0, mass_ - last.above));
    if (thinning > 0) inside = thinned(inside, thinning * atol_ * mass_);
    const double start = inside.knots.front();
    for (double& above : inside.above) above = std::min(above + last.above, mass_);
    if (start == 0) inside.above.front() = mass_;
    const double total = inside.above.front();
    if (side_ < 0) {
      std::ranges::reverse(inside.knots);
      std::ranges::reverse(inside.above);
      for (double& knot : inside.knots) knot = 0 - knot;
      for (double& above : inside.above) above = mass_ - above;
    }
    return {{std::move(inside), mass_, facts.atom}, last.band + 1, start, total, error};
  }

  /// Below the largest term, sf is small only where spikes are rare, and no tilt would help. Nor
  /// does one in a heavy tail.
  [[nodiscard]] Estimate from_finer_band(double x, const Piece& piece, const LazyCgf& cgf) const {
    Estimate best{piece.table.sf(x), piece.error};
    if (std::isinf(x)) return {0};
    // A heavy tail goes on past the first band.
    int index = piece.band;
    while (bands_.is_heavy() && index <= bands_.first() && bands_.start(index - 1) < x) --index;
    for (int level = bands_.is_heavy() ? 2 : 1;
         piece.start > 0 && best.error > kTailTolerance * best.value; ++level) {
      const std::optional<Band>& band = bands_.band(index, level, cgf());
      if (!band) break;
      best = {band->beyond + band->inside(x), band->error};
    }
    return best;
  }

  [[nodiscard]] const UpperTail& tail(const LazyCgf& cgf) const {
    return tail_([&] { return bands_.tail(cgf()); });
  }

  [[nodiscard]] const ContinuousLaw& whole(const LazyCgf& cgf) const {
    return whole_([&] { return ContinuousLaw(cgf(), terms_, atol_, resolution_); });
  }

  Terms terms_;
  double side_;
  double mass_;  ///< Of all but the atom.
  double atol_;
  double resolution_;
  Bands bands_;
  Chain<Piece> pieces_;
  double at_zero_ = 0;  ///< The density may have a pole there, so this is its mean nearby.
  Lazy<UpperTail> tail_;
  Lazy<ContinuousLaw> whole_;
};

}  // namespace

/// A law on two or three scales is quicker to invert whole. Bands pay where a fair share of it lies
/// lower, or where no atom ends its scales. They also hold a heavy tail of any width.
std::unique_ptr<Law> make_continuous_law(const Cgf& cgf, const Terms& terms, double constant,
                                         double atol) {
  constexpr double kFairShare = 0.015;
  constexpr double kSlight = 1e-6;
  const double resolution = std::max(kSmallestTerm, 1e-17 * std::abs(constant));
  const bool has_one_side = terms.side() != 0 && !cgf.is_signed();
  const bool is_heavy = has_one_side && cgf.has_heavy_tail(terms.side(), terms.largest());
  const double low = has_one_side ? cgf.with_cut(terms.largest() / 64).mass(kSlight) : 0;
  if (is_heavy || low > kSlight) {
    const double atom = cgf.with_cut(0).mass(std::clamp(atol / 200, 1e-13, 1e-10));
    if (is_heavy || low - atom > std::max(kSlight, std::min(kFairShare * (1 - atom), atom))) {
      return std::make_unique<BandedLaw>(cgf, terms, atom, atol, resolution);
    }
  }
  return std::make_unique<ContinuousLaw>(cgf, terms, atol, resolution);
}

}  // namespace hawkes_cumulants::detail
