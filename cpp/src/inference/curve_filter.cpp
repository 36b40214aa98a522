#include "inference/filter.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

/// A custom shape, summed over the spikes within its support.
class CurveFilter final : public Filter {
 public:
  CurveFilter(const Feature& feature, const Recording& recording, Job& job)
      : feature_(feature), curve_(*feature.curve), recording_(recording), job_(job) {}

  void start(std::size_t trial) override {
    static constexpr double kOrigin = 0;
    const Window& window = recording_.windows()[trial];
    const bool is_baseline = feature_.source == Feature::kNoSource;
    spikes_ = is_baseline ? Times(&kOrigin, 1) : feature_.spikes(recording_, trial);
    gains_ = feature_.gains(recording_, trial);
    arrived_ = is_baseline ? 1 : 0;
    now_ = window.since;
    support_ = curve_.end() + window.slack;
    move_to(now_);
  }

  void read(Times times, double* values, double* integrals, DoubleDouble* total) override {
    if (integrals == nullptr) *total += area_until(times.back());
    for (const double time : times) {
      if (integrals != nullptr) *total += *integrals++ = area_until(time);
      move_to(time);
      if (values == nullptr) continue;
      double value = 0;
      for (std::size_t k = 0; k < arrived_; ++k) value += gain(k) * curve_.value(time - spikes_[k]);
      *values++ = value;
      if (arrived_ > kMany) job_.poll();
    }
  }

 private:
  static constexpr std::size_t kMany = 256;  // Terms that outweigh a poll.

  [[nodiscard]] double gain(std::size_t k) const { return gains_ == nullptr ? 1 : gains_[k]; }

  [[nodiscard]] double area_until(double time) const {
    DoubleDouble area;
    for (std::size_t k = 0; k < spikes_.size() && (k < arrived_ || spikes_[k] < time); ++k) {
      area += gain(k) * (curve_.integral(spikes_[k], time) - curve_.integral(spikes_[k], now_));
    }
    if (arrived_ > kMany) job_.poll();
    return area.high;
  }

  void move_to(double time) {
    now_ = time;
    while (arrived_ < spikes_.size() && spikes_[arrived_] < time) ++arrived_;
    for (; arrived_ > 0 && time - spikes_[0] > support_; --arrived_) {
      spikes_ = spikes_.subspan(1);
      if (gains_ != nullptr) ++gains_;
    }
  }

  const Feature& feature_;
  const Curve& curve_;
  const Recording& recording_;
  Job& job_;
  Times spikes_;  ///< Those that still matter, of which so many have arrived.
  std::size_t arrived_ = 0;
  const double* gains_ = nullptr;  ///< Theirs, unless all are 1.
  double now_ = 0;
  double support_ = 0;
};

}  // namespace

std::unique_ptr<Filter> curve_filter(const Feature& feature, const Recording& recording, Job& job) {
  return std::make_unique<CurveFilter>(feature, recording, job);
}

}  // namespace hawkes_cumulants::detail::inference
