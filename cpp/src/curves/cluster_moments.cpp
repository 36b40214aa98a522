#include "curves/cluster_moments.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {
namespace {

constexpr double kFadedShare = 1e-3;    // Below it, the digits of a step matter less and less.
constexpr double kLastShare = 1e-5;     // Of rtol. The sweep ends there,
constexpr double kRestOverShare = 100;  // and this much more is counted as left out.
constexpr double kLongestSweep = 1e15;  // In the network's time scale. A Time has twice the digits.

}  // namespace

ClusterMoments::ClusterMoments(const Setting& setting, const Multisets& sets,
                               VolterraSolver& solver)
    : setting_(setting),
      sets_(sets),
      solver_(solver),
      table_(sets, 1, setting.model.size(), setting.job),
      moments_((sets.size() - 1) * setting.model.size(), {"a curve over lags", 0, 2}, setting.job),
      control_(Norm::integral, {setting.job.rtol() / 2}, sets.order()),
      sizes_(moments_.width()) {}

bool ClusterMoments::record(ObservedSource& source, Time end, const Reach& reach) {
  moments_.clear();
  steps_.clear();
  error_ = 0;
  if (source.breakpoints().empty()) return true;
  first_ = source.breakpoints().front();
  fades_from_ = std::max(source.last_rise(), -reach.from);
  memory_ = reach.memory;
  extents_.assign(sizes_.size(), {});
  is_endless_ = false;
  sweep(source, table_, solver_, control_, *this, end, setting_.job);

  const bool is_cut = !steps_.empty() && moments_.edges().back() < end;
  ErrorEstimate estimate{1, is_cut ? kRestOverShare * share_ : 0};
  control_.complete(estimate);
  error_ = estimate.error();
  return !is_endless_;
}

/// Each neuron must fade by itself, since a faint one may be the slowest. An immigrant intensity
/// that is not constant may be strong just where the moments are faint.
double ClusterMoments::share_left(const Panel& panel) {
  if (panel.start() < fades_from_) return 1;
  const std::span<const Samples> moments = table_.moment(1, sets_.size() - 1);
  const double lasts = std::min((panel.end() - first_).high, memory_);
  double share = 0;
  for (std::size_t n = 0; n < moments.size(); ++n) {
    double size = 0;
    for (const std::size_t node : kSpreadNodes) size = std::max(size, std::abs(moments[n][node]));
    sizes_[n] = size;
    if (size <= kNegligible) continue;
    if (!setting_.immigrants.is_constant()) return 1;
    share = std::max({share, size / std::max(extents_[n].peak, size),
                      size * lasts / (extents_[n].mass + size * panel.length)});
  }
  return share;
}

Sensitivity ClusterMoments::weigh(const Panel& panel, const LocalError& /*error*/) {
  share_ = share_left(panel);
  tried_ = {std::min(1.0, share_ / kFadedShare), 0, 0, 0, panel.last};
  double own = 0;
  for (std::size_t set = 1; set < sets_.size(); ++set) {
    if (!table_.has_begun(set)) continue;
    const NeuronError error = control_.by_neuron(set, table_.moment(set), kFaintNeuron);
    own = std::max(own, error.truncation);
    tried_.tail = std::max({tried_.tail, error.truncation, error.rounding});
    if (control_.size(set) > kSmallestError) {
      tried_.rounding = std::max(tried_.rounding, control_.rounding(set));
    }
  }
  return {kErrorOverTail * own * tried_.weight, tried_.weight};
}

Rest ClusterMoments::read(const Panel& panel) {
  std::ranges::copy(table_.moment(1, sets_.size() - 1), moments_.append(panel).begin());
  tried_.truncation = control_.truncation();
  steps_.push_back(tried_);
  if (panel.start() < fades_from_) return Rest::matters;
  for (std::size_t n = 0; n < sizes_.size(); ++n) {
    extents_[n].peak = std::max(extents_[n].peak, sizes_[n]);
    extents_[n].mass += sizes_[n] * panel.length;
  }
  is_endless_ = (panel.end() - first_).high * solver_.rate() > kLongestSweep;
  if (is_endless_) return Rest::nothing;
  return share_ <= kLastShare * setting_.job.rtol() ? Rest::died_out : Rest::matters;
}

}  // namespace hawkes_cumulants::detail
