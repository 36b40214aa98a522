/// The inversion of a law that lives on one side of 0, one band of values at a time.
///
/// Here y is the size of x. Old spikes add tiny terms, so the law may spread over hundreds of
/// bands, each a quarter of the one before. A band in which it is smooth needs no other, and takes
/// a few sweeps. Elsewhere its jumps and poles are those of B ∗ J, where J holds the odds of one or
/// two terms that reach the band and B is the law below it. They are taken out and added back
/// directly.
#pragma once

#include <optional>
#include <utility>

#include "distribution/damped_series.hpp"
#include "distribution/lone_spikes.hpp"
#include "distribution/memo.hpp"
#include "distribution/terms.hpp"
#include "distribution/upper_tail.hpp"

namespace hawkes_cumulants::detail {

struct Band {
  Measure inside;
  double beyond;  ///< The mass above the band.
  double error;   ///< Of the mass above any y.

  /// The measure inside, if the mass above the band is in fact `above`.
  [[nodiscard]] Measure joined_to(double above) const {
    return sum(inside, uniform(inside.knots.front(), inside.knots.back(), beyond - above));
  }
};

/// Bands are made when they are first needed, and kept. Threads may ask at once.
class Bands {
 public:
  /// The law has no negative weight. Terms below `resolution` are not told apart.
  Bands(const Cgf& cgf, const Terms& terms, double atom, double atol, double resolution);

  /// Band 0 holds the largest term, and later ones lie nearer to 0.
  [[nodiscard]] int first() const { return first_; }
  [[nodiscard]] double start(int band) const;
  /// Whether the law has no exponential moments, so that no tilt can bring out its tail.
  [[nodiscard]] bool is_heavy() const { return is_heavy_; }
  /// Whether what lies below a band is too little to tell apart, if this mass lies above its start.
  [[nodiscard]] bool is_last(int band, double above) const;

  /// The error that a band is allowed. Each level divides it by eight.
  [[nodiscard]] double tolerance(int level = 0) const;
  /// None if the law is too rough there for this method.
  [[nodiscard]] const std::optional<Band>& band(int band, int level, const Cgf& cgf) const;

  /// For small values of sf, from band 0 up.
  [[nodiscard]] UpperTail tail(const Cgf& cgf) const;

 private:
  struct Rough {
    RoughPart part;
    Measure table;
    double error;  ///< What that table, B and J leave at frequencies that no series sees.
  };
  struct Lone {
    LoneSpikes spikes;
    bool has_comb;
  };

  [[nodiscard]] const Lone& lone(int band, const Cgf& cgf) const;
  [[nodiscard]] Measure odds(int band, double tolerance, const Cgf& cgf) const;
  /// The frequency that a series must reach from band 0 up.
  [[nodiscard]] double least_frequency(const Cgf& cgf) const;
  /// B, less its atom.
  [[nodiscard]] std::optional<Measure> base(int band, const Measure& odds, double allowed,
                                            const Cgf& cgf) const;
  [[nodiscard]] const std::optional<Rough>& rough(int band, int level, const Cgf& cgf) const;
  [[nodiscard]] std::optional<Band> invert(int band, int level, const Cgf& cgf) const;

  Terms terms_;
  double atom_;
  double atol_;
  double resolution_;
  bool is_heavy_;
  double end_;  ///< Next to no mass lies above it.
  int first_ = 0;

  Memo<int, Lone> lone_;
  Lazy<double> least_frequency_;
  Memo<std::pair<int, int>, std::optional<Rough>> rough_;
  Memo<std::pair<int, int>, std::optional<Band>> bands_;
};

}  // namespace hawkes_cumulants::detail
