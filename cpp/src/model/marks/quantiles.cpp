#include "model/marks/quantiles.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kDeepestAbove = 512;  // High moments lie far up. This is a probability of 1e-222.
constexpr double kDeepestBelow = -128;
constexpr std::size_t kTailSamples = 1 << 12;  // In one stretch, which is halved if it takes more,
constexpr double kShortestStretch = 4;         // down to this length.

// 1 − 2^−k is exact up to the last of these k. Up to the first, the doubles near it are so dense
// that the quantile is a line between neighbours.
constexpr int kFirstDyadic = 32;
constexpr int kLastDyadic = 53;

/// quantile(1 − p), without the rounding of that difference.
std::vector<double> from_above(const Function& quantile, std::span<const double> tails) {
  std::vector<double> below;
  for (const double tail : tails) {
    const double nearest = 1 - std::max(tail, std::ldexp(1.0, -kFirstDyadic));
    below.insert(below.end(), {nearest, std::nextafter(nearest, 1 - nearest < tail ? 0.0 : 1.0)});
  }
  const std::vector<double> values = evaluate(quantile, below, "quantile");
  std::vector<double> marks;
  for (std::size_t n = 0; n < tails.size(); ++n) {
    const double part = std::abs((1 - below[2 * n] - tails[n]) / (below[2 * n + 1] - below[2 * n]));
    marks.push_back(std::lerp(values[2 * n], values[2 * n + 1], std::min(part, 1.0)));
  }
  return marks;
}

/// Stands in for upper(p) where that is missing. Far out, it interpolates the logarithms of the
/// exact values at p = 2^−k, which lie on a line under a power law.
Function upper_from(const Function& quantile) {
  constexpr int kStencil = 8;
  constexpr int kFirst = kFirstDyadic - kStencil / 2;
  std::vector<double> dyadic;
  for (int k = kFirst; k <= kLastDyadic; ++k) dyadic.push_back(1 - std::ldexp(1.0, -k));
  const auto upper = [quantile, exact = explore(quantile, dyadic, "quantile")](
                         std::span<const double> tails) {
    std::vector<double> marks = from_above(quantile, tails);
    for (std::size_t n = 0; n < tails.size(); ++n) {
      const double k = -std::log2(tails[n]);
      if (k <= kFirstDyadic) continue;
      const int first = std::min(static_cast<int>(k) - kStencil / 2, kLastDyadic - kStencil) + 1;
      const double* const values = &exact[static_cast<std::size_t>(first - kFirst)];
      double logarithm = 0;
      for (int i = 1; i < kStencil && values[0] != values[kStencil - 1]; ++i) {
        double term = std::log(values[i] / values[0]);
        for (int j = 0; j < kStencil; ++j) term *= j == i ? 1 : (k - first - j) / (i - j);
        logarithm += term;
      }
      marks[n] = values[0] * std::exp(logarithm);
    }
    return marks;
  };
  return Function::vectorised(upper);
}

/// One that only calls quantile(1 − p) cannot tell small probabilities apart.
bool keeps_its_digits(const Function& upper) {
  const std::array tails{0x1p-40, 0x1p-40 - 0x1p-60, 0x1p-60};
  const std::vector<double> marks = explore(upper, tails, "upper");
  return marks[0] < marks[1] && marks[1] < marks[2];
}

/// The mark at each of some log odds.
std::vector<double> marks_at(std::span<const double> odds, const Function& quantile,
                             const Function& upper) {
  std::vector<double> marks(odds.size());
  for (const bool above : {false, true}) {
    std::vector<double> tails;
    for (const double t : odds) {
      if ((t > 0) == above) tails.push_back(logistic(-std::abs(t)));
    }
    if (tails.empty()) continue;
    const auto found = evaluate(above ? upper : quantile, tails, above ? "upper" : "quantile");
    for (std::size_t n = 0, k = 0; n < odds.size(); ++n) {
      if ((odds[n] > 0) == above) marks[n] = found[k++];
    }
  }
  return marks;
}

/// Negative marks and falls are errors, unless they are within the noise.
void check_rising(std::span<const Piece> pieces, double median) {
  constexpr double kWiggle = 1e-9;  // What a root finder leaves, as a share of the mark or median.
  double last = 0;
  for (const Piece& piece : pieces) {
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double mark = piece.samples[0][k];
      const double slack = 16 * piece.noise[0] + kWiggle * std::max(median, last);
      const double below = logistic(piece.node(k));
      require(mark >= -slack, "the law of the marks reaches ", mark,
              ", but marks must not be negative: shift it, or cut it off at 0");
      require(mark >= last - slack, "the marks' quantile falls from ", last, " to ", mark,
              " at the probability ", below, ", but must only rise");
      last = std::max(last, mark);
    }
  }
}

/// The least log odds at which the mark is at least so large.
double log_odds_of(const OfLogOdds& marks, double mark) {
  double below = marks.from();
  double above = marks.to();
  for (int step = 0; step < 70; ++step) {
    const double middle = (below + above) / 2;
    (marks(middle) < mark ? below : above) = middle;
  }
  return above;
}

/// Fits the bulk, and then each tail outward, one doubling at a time, up to `from` and `to`. A tail
/// ends where it overflows, is mere noise, or fails `check`.
template <class Values, class Check>
OfLogOdds fit_outward(const Values& values_at, double from, double to, std::vector<double> edges,
                      std::size_t bulk_probes, const Check& check) {
  std::size_t allowed = SIZE_MAX;
  const auto function = Function::vectorised([&](std::span<const double> odds) {
    if (odds.size() > allowed) throw std::range_error("the tail is too rough");
    allowed -= odds.size();
    return values_at(odds);
  });
  for (double t = 1; t < kBulk; t *= 2) edges.insert(edges.end(), {-t, t});
  edges.push_back(0);
  std::ranges::sort(edges);

  Fitter fitter(function, "the law of the marks", 1);
  const auto fit_stretch = [&](double first, double last, std::size_t count) {
    std::vector<double> own{first};
    for (const double edge : edges) {
      if (own.back() < edge && edge < last) own.push_back(edge);
    }
    own.push_back(last);
    Probes probes;
    spread_probes(first, last, count, probes.times);
    probes.values = fitter.values_at(probes.times);
    std::vector<Piece> pieces;
    fitter.fit(own, probes, pieces);
    check(pieces);
    return pieces;
  };

  OfLogOdds result{fit_stretch(-kBulk, kBulk, bulk_probes)};
  for (const double end : {from, to}) {
    const double outward = std::copysign(1.0, end);
    double longest = kInfinity;
    for (double reach = kBulk; reach < std::abs(end) && longest >= kShortestStretch;) {
      const double next = std::min({2 * reach, reach + longest, std::abs(end)});
      const auto [first, last] = std::minmax({outward * reach, outward * next});
      allowed = kTailSamples;
      try {
        const std::vector<Piece> more = fit_stretch(first, last, 1);
        std::vector<Piece>& pieces = result.pieces;
        pieces.insert(end < 0 ? pieces.begin() : pieces.end(), more.begin(), more.end());
        reach = next;
      } catch (const std::exception&) {
        longest = (next - reach) / 2;
      }
    }
  }
  return result;
}

}  // namespace

const Piece& OfLogOdds::piece_at(double t) const {
  return *std::partition_point(pieces.begin(), pieces.end() - 1,
                               [&](const Piece& piece) { return piece.to <= t; });
}

double OfLogOdds::operator()(double t) const {
  const Piece& piece = piece_at(t);
  const Samples& values = piece.samples[0];
  if (piece.is_sliver || std::ranges::count(values, values[0]) == kNodes) return values.back();
  return dot(piece.weights_at(std::clamp(t, piece.from, piece.to)), values);
}

OfLogOdds sample_quantiles(const Function& quantile, const Function& upper) {
  require(static_cast<bool>(quantile), "quantile is empty, but must be a function");
  const double half = 0.5;
  const double median = evaluate(quantile, {&half, 1}, "quantile")[0];
  const bool has_upper = upper && keeps_its_digits(upper);
  const Function above = has_upper ? upper : upper_from(quantile);
  std::vector<double> joints;  // Of the polynomials that stand in for it.
  for (int k = kFirstDyadic; k <= kLastDyadic && !has_upper; ++k) {
    joints.push_back(std::log(std::ldexp(1.0, k) - 1));
  }
  return fit_outward([&](std::span<const double> odds) { return marks_at(odds, quantile, above); },
                     kDeepestBelow, has_upper ? kDeepestAbove : joints.back(), joints, 1,
                     [&](std::span<const Piece> pieces) { check_rising(pieces, median); });
}

OfLogOdds sample_function_of(const OfLogOdds& marks, const Function& function,
                             const std::vector<double>& breaks) {
  constexpr std::size_t kProbes = 2048;  // They see a pulse that holds 1 in 200 of the marks.
  std::vector<double> edges;
  for (const double mark : breaks) edges.push_back(log_odds_of(marks, mark));
  for (const Piece& piece : marks.pieces) edges.push_back(piece.from);
  // Interpolation must not carry a mark out of the law, where the function may be undefined.
  const double least = std::max(0.0, marks.pieces.front().samples[0].front());
  const double most = std::max(least, marks.pieces.back().samples[0].back());
  const auto values_at = [&](std::span<const double> odds) {
    std::vector<double> own;
    own.reserve(odds.size());
    for (const double t : odds) own.push_back(std::clamp(marks(t), least, most));
    return evaluate(function, own, "function");
  };
  return fit_outward(values_at, marks.from(), marks.to(), std::move(edges), kProbes,
                     [](std::span<const Piece>) {});
}

}  // namespace hawkes_cumulants::detail
