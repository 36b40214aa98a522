#include "quadrature/all_lags.hpp"

#include <algorithm>
#include <cmath>
#include <exception>
#include <map>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

#include "quadrature/assemble.hpp"
#include "quadrature/extent.hpp"
#include "quadrature/features.hpp"
#include "quadrature/search.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr int kFirstOctave = -50;
constexpr int kLastOctave = 497;  // Up to 1e150, whose square is still finite.
constexpr double kEchoes = 16;    // A feature is looked for again up to so many times its lag.

/// A number of probes for each octave.
using Counts = std::map<int, double>;

Counts in_each(int first, int last, double count) {
  Counts counts;
  for (int octave = first; octave <= last; ++octave)
    counts.emplace_hint(counts.end(), octave, count);
  return counts;
}

class LagSampler {
 public:
  LagSampler(const Function& function, const SampleRequest& request)
      : function_(function), request_(request) {}

  Piecewise run() {
    scan();
    add(probes_in(first_search()));
    Piecewise result = fit();
    for (;;) {
      const std::vector<Feature> features = new_features(result, request_, kInfinity);
      const Probes more = probes_in(search_for(features));
      add(more);
      if (agrees(result, more)) {
        warn_if_short(features);
        return result;
      }
      result = fit();
    }
  }

 private:
  [[nodiscard]] Probes probe(std::vector<double> times) const {
    std::vector<double> values = explore(function_, times, request_.name);
    return {std::move(times), std::move(values)};
  }

  /// New probes, for the octaves that have had fewer than these.
  Probes probes_in(const Counts& counts, std::vector<double> times = {}) {
    const auto others = std::ssize(times);
    for (const auto& [octave, count] : counts) {
      const double from = std::ldexp(1.0, octave);
      double& had = counts_[octave];
      if (from >= last_finite_ || count <= had) continue;
      had = std::ceil(count);
      spread_probes(from, 2 * from, static_cast<std::size_t>(had), times);
    }
    std::inplace_merge(times.begin(), times.begin() + others, times.end());
    std::erase_if(times, [&](double time) { return time > last_finite_; });
    return probe(std::move(times));
  }

  void add(const Probes& more) {
    Probes all;
    all.times.reserve(probes_.times.size() + more.times.size());
    all.values.reserve(all.times.capacity());
    for (std::size_t a = 0, b = 0; a < probes_.times.size() || b < more.times.size();) {
      const bool old =
          b == more.times.size() || (a < probes_.times.size() && probes_.times[a] < more.times[b]);
      const Probes& from = old ? probes_ : more;
      const std::size_t k = old ? a++ : b++;
      all.times.push_back(from.times[k]);
      all.values.push_back(from.values[k]);
    }
    probes_ = std::move(all);
  }

  /// One look at each octave and near each break shows the function's scale, and where it fails.
  void scan() {
    std::vector<double> near_breaks;
    double before = 0;
    for (const double at : request_.breaks) {
      if (at <= 0) continue;
      crowd_probes(at, std::exchange(before, at), near_breaks);
      const auto next = std::ranges::upper_bound(request_.breaks, at);
      crowd_probes(at, next == request_.breaks.end() ? 2 * at : *next, near_breaks);
    }
    std::ranges::sort(near_breaks);
    probes_ = probes_in(in_each(kFirstOctave, kLastOctave, 1), std::move(near_breaks));
    for (std::size_t k = probes_.times.size(); k > 1 && std::isnan(probes_.values[k - 1]); --k) {
      last_finite_ = probes_.times[k - 2];
    }
    const auto shows_nothing = [&] {
      return std::ranges::none_of(probes_.values, [](double value) { return std::abs(value) > 0; });
    };
    if (shows_nothing()) add(probes_in(in_each(-16, 60, budget_of(function_).near_count)));
    if (shows_nothing()) add(probes_in(in_each(-900, kFirstOctave, 1)));
    own_scale_ = first_peak(probes_);
    if (std::isinf(own_scale_)) own_scale_ = 1;
    unit_ = std::min(0, std::ilogb(own_scale_) + 1);
  }

  /// Probes thin out with the lag, after a stretch in which they are even.
  [[nodiscard]] Counts first_search() const {
    const Budget& budget = budget_of(function_);
    const double gap = allowed_gap(request_, own_scale_);
    const double even = request_.resolution > 0 ? budget.resolved : budget.even;
    Counts counts;
    for (int octave = std::min(kFirstOctave, unit_); octave <= kLastOctave; ++octave) {
      const int past = octave - std::ilogb(own_scale_);
      const double thinned = octave < unit_ ? std::ldexp(budget.near_count, octave - unit_)
                             : past <= budget.near_octaves   ? budget.near_count
                             : past <= budget.middle_octaves ? budget.middle_count
                                                             : budget.far_count;
      const double at_gap = kWidestGap * std::ldexp(1.0, octave) / gap;
      counts.emplace_hint(counts.end(), octave, std::max(thinned, at_gap <= even / 2 ? at_gap : 0));
    }
    return counts;
  }

  /// Enough for others like these, as far as the budget goes.
  [[nodiscard]] Counts search_for(const std::vector<Feature>& features) const {
    Counts counts;
    double left = budget_of(function_).most;
    auto feature = features.rbegin();
    double width = kInfinity;
    for (int octave = kLastOctave; octave >= kFirstOctave && !features.empty(); --octave) {
      const double from = std::ldexp(1.0, octave);
      for (; feature != features.rend() && kEchoes * feature->at >= from; ++feature) {
        width = std::min(width, feature->width);
      }
      if (width < kInfinity) counts[octave] = kWidestGap * from / width;
    }
    for (auto& [octave, count] : counts) {
      count = std::min(std::exp2(std::ceil(std::log2(count))), left);
      left -= std::ceil(count);
    }
    return counts;
  }

  void warn_if_short(const std::vector<Feature>& features) {
    for (const Feature& feature : features) {
      const int octave = std::ilogb(feature.at);
      const double gap = kWidestGap * std::ldexp(1.0, octave) / counts_[octave];
      if (gap <= feature.width || octave < kFirstOctave) continue;
      return warn_of_coarse_search(function_, request_, feature.width, gap);
    }
  }

  /// Whether these probes show nothing that matters and that the fit lacks.
  static bool agrees(const Piecewise& fitted, const Probes& probes) {
    const double slack = kAddsNothing * fitted.bulk;
    for (std::size_t k = 0; k < probes.times.size(); ++k) {
      const double value = probes.values[k];
      const double error = std::abs(fitted.value(probes.times[k]) - value);
      if (error > kFitTolerance * std::abs(value) && error * probes.times[k] > slack) return false;
    }
    return true;
  }

  /// Appends the pieces between two lags. Where a probe failed, so does the fit, with the reason.
  void fit_between(double from, double to, Fitter& fitter, std::vector<Piece>& pieces) const {
    const auto place = [&](double lag) {
      return std::ranges::lower_bound(probes_.times, lag) - probes_.times.begin();
    };
    Probes own{{probes_.times.begin() + place(from), probes_.times.begin() + place(to)},
               {probes_.values.begin() + place(from), probes_.values.begin() + place(to)}};
    if (own.times.empty()) own.times = {std::midpoint(from, to)};
    if (own.values.empty() ||
        std::ranges::any_of(own.values, [](double value) { return std::isnan(value); })) {
      own.values = fitter.values_at(own.times);
    }
    std::vector<double> edges{from, to};
    for (double edge = std::ldexp(1.0, unit_); edge < to; edge *= 2) edges.push_back(edge);
    edges.insert(edges.end(), request_.breaks.begin(), request_.breaks.end());
    std::erase_if(edges, [&](double edge) { return edge < from || edge > to; });
    std::ranges::sort(edges);
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
    fitter.fit(edges, own, pieces);
  }

  [[nodiscard]] Piecewise fit() const {
    const auto [end, heavy] = extent_of(probes_);
    if (end == 0) return {};
    Fitter fitter(function_, request_.name, 1);
    std::vector<Piece> pieces;
    fit_between(0, end, fitter, pieces);

    const double further = std::min(request_.stretch * end + request_.margin, last_finite_);
    const std::size_t needed = pieces.size();
    const double lost = fitter.lost();
    try {
      if (!heavy && further > end) fit_between(end, further, fitter, pieces);
    } catch (const std::exception&) {
      pieces.resize(needed);  // That far out, the function leaves nothing but noise.
    }
    Piecewise result = assemble(std::move(pieces), request_.breaks, lost, heavy);
    while (result.pieces() > 1 && magnitude(result.samples.back()) == 0) {
      result.edges.pop_back();
      result.samples.pop_back();
    }
    return result;
  }

  const Function& function_;
  const SampleRequest& request_;
  Probes probes_;
  Counts counts_;
  double last_finite_ = kInfinity;  ///< The function failed at every probe of the scan after this.
  double own_scale_ = 1;
  int unit_ = 0;  ///< The first octave that is fitted by itself.
};

}  // namespace

Piecewise sample_all_lags(const Function& function, const SampleRequest& request) {
  return LagSampler(function, request).run();
}

}  // namespace hawkes_cumulants::detail
