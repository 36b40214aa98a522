/// Convolution is a sum of delays, ∫ k(y) D(y) dy. While the way in which the delayed panel
/// overlaps the other stays the same, D(y) is a polynomial: of degree 15 while the shorter lies
/// inside the longer, and of degree 31 while it enters or leaves. So 16 or 32 of its values give
/// the integral exactly, however fine the profile's features are. Entering and leaving involve only
/// an end of the longer panel that is as long as the shorter, so their values are tabulated.
#include "volterra/history/influence.hpp"

#include <algorithm>

#include "linalg/multiply.hpp"
#include "volterra/history/lag_rule.hpp"
#include "volterra/history/restrictions.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kEndLags = 2 * kNodes;
constexpr double kShortSource = 0.1;  // Of the target. Its 16th power is rounding.

/// The start of a panel, or its end.
Part head(double share, double rest) { return {0, share, rest}; }
Part foot(double share, double rest) { return {rest, share, 0}; }

/// The lags over which one of two panels of the same length enters the other, or leaves it.
class Passage {
 public:
  /// `delay` gives D on [0, 1].
  template <class Delay>
  explicit Passage(const Delay& delay) {
    const LagRule<kEndLags>& rule = LagRule<kEndLags>::get();
    std::ranges::transform(rule.lags(), values_.begin(), delay);
    for (std::size_t n = 0; n < kNodes; ++n) {
      const PiecewiseShape basis({.edges = {0, 1}, .samples = {series_basis().to_nodes[n]}});
      moments_[n] = sum_of(values_, rule.weights(basis, 0, 1));
    }
  }

  /// ∫ k D over a window. If the profile is one polynomial there, its series needs fewer terms.
  [[nodiscard]] SeriesMap integral(const PiecewiseShape& profile, double from, double width) const {
    if (const auto degree = profile.degree(from, from + width)) {
      Samples values;
      profile.sample_at(from, width, width, values);
      Series series;
      set_images({&values, 1}, series_basis().from_nodes, {&series, 1});
      return sum_of(moments_, std::span(series).first(*degree + 1));
    }
    return sum_of(values_, LagRule<kEndLags>::get().weights(profile, from, width));
  }

 private:
  static SeriesMap sum_of(std::span<const SeriesMap> maps, std::span<const double> weights) {
    constexpr std::size_t kSize = kNodes * kNodes;
    SeriesMap sum;
    multiply({1, weights.size(), kSize, weights.data(), weights.size(), maps[0][0].data(), kSize,
              sum[0].data(), kSize});
    return sum;
  }

  std::array<SeriesMap, kEndLags> values_{};  ///< D at the lags of the rule,
  std::array<SeriesMap, kNodes> moments_{};   ///< and its integrals against the basis.
};

/// The source's end lies over the target's start.
const Passage& entering() {
  static const Passage passage([](double x) { return transfer(foot(x, 1 - x), head(x, 1 - x)); });
  return passage;
}

/// The source's start lies over the target's end.
const Passage& leaving() {
  static const Passage passage([](double x) { return transfer(head(1 - x, x), foot(1 - x, x)); });
  return passage;
}

/// Where the profile is smooth, Gauss's rule on both panels does as well. The source's terms past
/// the profile's degree give nothing.
SeriesMap by_gauss(const PiecewiseShape& profile, const PanelPair& pair) {
  const PanelRule& rule = panel_rule();
  SeriesMap values;
  for (std::size_t k = 0; k < kNodes; ++k) {
    const double lag = pair.gap + pair.source * rule.nodes[kNodes - 1 - k];
    profile.sample_at(lag, pair.target, pair.source * rule.weights[k], values[k]);
  }
  const std::size_t rows =
      profile.degree(pair.gap, pair.gap + pair.source + pair.target).value_or(kNodes - 1) + 1;
  SeriesMap at_nodes;
  set_images(std::span(series_basis().to_nodes).first(rows), values, at_nodes);
  SeriesMap map{};
  set_images(std::span(at_nodes).first(rows), series_basis().from_nodes, map);
  return map;
}

}  // namespace

/// A corner that lies well inside a longer target is integrated over, which leaves a polynomial as
/// smooth as the target's own. On a short enough source, its terms past degree 15 are rounding.
bool sees_only_the_fit(const PiecewiseShape& profile, const PanelPair& pair) {
  const auto is_smooth = [&](double from, double to) {
    return pair.source <= profile.smooth_length(from, to);
  };
  if (pair.source > kShortSource * pair.target) return is_smooth(pair.least_lag(), pair.most_lag());
  return is_smooth(pair.least_lag(), pair.gap + pair.source) &&
         is_smooth(pair.gap + pair.target, pair.most_lag());
}

SeriesMap influence(const PiecewiseShape& profile, const PanelPair& pair) {
  const auto [shorter, longer] = std::minmax(pair.source, pair.target);
  if (longer <= profile.smooth_length(pair.least_lag(), pair.most_lag())) {
    return by_gauss(profile, pair);
  }
  SeriesMap entered = entering().integral(profile, pair.gap, shorter);
  const SeriesMap left = leaving().integral(profile, pair.gap + longer, shorter);
  if (shorter == longer) {
    for (std::size_t n = 0; n < kNodes; ++n) add_scaled(1, left[n], entered[n]);
    return entered;
  }

  const double share = shorter / longer;
  const double rest = (longer - shorter) / longer;
  const bool from_longer = pair.source > pair.target;
  const LagRule<kNodes>& rule = LagRule<kNodes>::get();
  auto weights = rule.weights(profile, pair.gap + shorter, longer - shorter);
  if (from_longer) std::ranges::reverse(weights);
  SeriesMap sum = sum_of_restrictions(share, rest, rule.lags(), weights);
  const SeriesMap start = transfer(head(share, rest), {});
  if (from_longer) {
    add_images(mirrored(start), entered, sum);
    add_images(start, left, sum);
  } else {
    sum = fit_of(sum, share);
    const SeriesMap from_start = fit_of(start, share);
    add_images(entered, from_start, sum);
    add_images(left, mirrored(from_start), sum);
  }
  return sum;
}

SeriesMap own_influence(const PiecewiseShape& profile, double length) {
  if (profile.largest(0, length * (1 - 1e-10)) == 0) return {};
  return leaving().integral(profile, 0, length);
}

}  // namespace hawkes_cumulants::detail
