#include "curves/cluster_moments.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {
namespace {

constexpr double kFadedShare = 1e-3;  // Below it, the digits of a step matter less and less.
// The sweep ends at the lesser of these shares, and a multiple of that is counted as left out.
constexpr double kLastShare = 1e-14;
constexpr double kLastShareOfRtol = 1e-5;
constexpr double kRestOverShare = 100;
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
      outline_(moments_.width()),
      tried_integrals_(sets.size()) {}

bool ClusterMoments::record(ObservedSource& source, Time end, const Reach& reach) {
  moments_.clear();
  steps_.clear();
  outlines_.clear();
  error_ = 0;
  if (source.breakpoints().empty()) return true;
  first_ = source.breakpoints().front();
  end_ = end;
  // The network carries the moments forward to the end of the reach, so they count as far back
  // again, and then for as long as a spike may be on its way.
  fades_from_ = std::max(source.last_rise(), -reach.from) + std::max<Time>(0, reach.to) +
                solver_.longest_delay();
  // A function may also rise throughout its memory, as the overlap of two windows does.
  memory_ = reach.memory * std::max(1.0, reach.memory * solver_.rate());
  extents_.assign(outline_.size(), {});
  integrals_.assign(sets_.size(), 0);
  is_endless_ = false;
  sweep(source, table_, solver_, control_, *this, end, setting_.job);

  const bool is_cut = !steps_.empty() && moments_.edges().back() < end;
  ErrorEstimate estimate{1, is_cut ? kRestOverShare * share_ : 0};
  control_.complete(estimate);
  error_ = estimate.error();
  return !is_endless_;
}

/// Each neuron must fade by itself, since a faint one may be the slowest. What is left may stay as
/// it is for the whole memory.
double ClusterMoments::share_left(const Panel& panel) {
  if (panel.start() < fades_from_) return 1;
  const double lasts = std::min(memory_, (end_ - panel.start()).high);
  double share = setting_.immigrants.is_constant() ? 0 : share_of_immigrants(panel);
  for (std::size_t n = 0; n < outline_.size(); ++n) {
    const double size = outline_[n].size;
    if (size <= kNegligible) continue;
    share = std::max({share, size / std::max(extents_[n].peak, size),
                      size * lasts / (extents_[n].mass + size * panel.length)});
  }
  return share;
}

/// An immigrant intensity that is not constant may be strong just where the moments are faint.
double ClusterMoments::share_of_immigrants(const Panel& panel) {
  const std::size_t neurons = setting_.model.size();
  const Time to = end_ - panel.start();
  std::vector<Samples> plain(neurons);
  std::vector<Samples> absolute(neurons);
  setting_.immigrants.weights(panel.short_of(end_), to, panel.length, plain, absolute);
  double share = 0;
  for (std::size_t set = 1; set < sets_.size(); ++set) {
    double size = 0;
    tried_integrals_[set] = integrals_[set];
    for (std::size_t j = 0; j < neurons; ++j) {
      size += outline_[(set - 1) * neurons + j].size;
      tried_integrals_[set] += absolute_dot(absolute[j], table_.moment(set)[j]);
    }
    const double rest = size * setting_.immigrants.peak() * to.high;
    if (size > kSmallestError)
      share = std::max(share, rest / (tried_integrals_[set] + kNegligible));
  }
  return share;
}

/// Only just after a breakpoint is a faint neuron excused. Otherwise it may be the only one to
/// fire.
Sensitivity ClusterMoments::weigh(const Panel& panel, const LocalError& /*error*/) {
  const std::span<const Samples> moments = table_.moment(1, sets_.size() - 1);
  for (std::size_t n = 0; n < moments.size(); ++n) {
    const Fit own = fit({&moments[n], 1});
    outline_[n] = {std::max(own.size, std::abs(moments[n][kNodes / 2])), own.tail};
  }
  share_ = share_left(panel);
  tried_ = {std::min(1.0, share_ / kFadedShare), 0, 0, panel.last};
  double own = 0;
  for (std::size_t set = 1; set < sets_.size(); ++set) {
    if (!table_.has_begun(set)) continue;
    const double faint = panel.offset == 0 ? kFaintNeuron : 0;
    own = std::max(own, control_.by_neuron(set, table_.moment(set), faint).truncation);
    if (control_.size(set) > kSmallestError) {
      tried_.rounding = std::max(tried_.rounding, control_.rounding(set));
    }
  }
  return {kErrorOverTail * own * tried_.weight, tried_.weight};
}

Rest ClusterMoments::read(const Panel& panel) {
  std::ranges::copy(table_.moment(1, sets_.size() - 1), moments_.append(panel).begin());
  outlines_.push_back(outline_);
  tried_.truncation = control_.truncation();
  steps_.push_back(tried_);
  if (panel.start() < fades_from_) return Rest::matters;
  integrals_ = tried_integrals_;
  for (std::size_t n = 0; n < outline_.size(); ++n) {
    extents_[n].peak = std::max(extents_[n].peak, outline_[n].size);
    extents_[n].mass += outline_[n].size * panel.length;
  }
  is_endless_ = (panel.end() - first_).high * solver_.rate() > kLongestSweep;
  if (is_endless_) return Rest::nothing;
  const double last = std::min(kLastShare, kLastShareOfRtol * setting_.job.rtol());
  return share_ <= last ? Rest::died_out : Rest::matters;
}

double ClusterMoments::tail(std::size_t step, std::span<const Samples> rates) const {
  std::vector<double> weights;
  weights.reserve(rates.size());
  for (const Samples& rate : rates)
    weights.push_back(std::max(std::abs(rate.front()), std::abs(rate.back())));
  double worst = 0;
  for (std::size_t first = 0; first < outline_.size(); first += rates.size()) {
    const Outline* own = &outlines_[step][first];
    double sum = 0;
    for (std::size_t j = 0; j < rates.size(); ++j) sum += weights[j] * own[j].size;
    const double floor =
        kFaintNeuron * sum / static_cast<double>(rates.size()) + kSmallestError / kEpsilon;
    for (std::size_t j = 0; j < rates.size(); ++j) {
      worst = std::max(worst, weights[j] * own[j].tail / (weights[j] * own[j].size + floor));
    }
  }
  return worst;
}

}  // namespace hawkes_cumulants::detail
