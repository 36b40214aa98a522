#include "inference/filter.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <utility>

#include "linalg/multiply.hpp"
#include "runtime/simd.hpp"
#include "runtime/vector_exp.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

/// The integral of an exponential over a gap, from its fading there. The rate may be 0.
template <class Vector>
[[gnu::always_inline]] inline Vector area_of(const SplitExponential<Vector>& fading, Vector gap,
                                             Vector lifetime) {
  return gap < kEpsilon * lifetime ? gap : -fading.expm1() * lifetime;
}

/// Some steps from one event to the next, where an event is an arrival or a reading.
struct Batch {
  static constexpr std::size_t kSize = 320;
  using Numbers = std::array<double, kSize + kColumnBlock>;

  alignas(
      64) Numbers jumps;  ///< What arrives at the start of each: so many spikes, or their gains.
  Numbers gaps;
  Numbers values;  ///< At the end of each.
  Numbers areas;
  std::size_t size;
};

/// A shape whose sum over all past spikes is a short state, so that each step costs the same
/// (Ozaki, 1979).
class RecursiveFilter : public Filter {
 public:
  RecursiveFilter(const Feature& feature, const Recording& recording, Job& job)
      : recording_(recording), source_(feature.source), delay_(feature.delay), job_(job) {}

  void start(std::size_t trial) final {
    const Window& window = recording_.windows()[trial];
    spikes_ = recording_.trains(source_)[trial];
    gains_ = recording_.gains(source_, trial);
    slack_ = delay_ > 0 ? window.slack : 0;
    now_ = window.since;
    clear();
    if (spikes_.empty() || spikes_[0] + delay_ >= now_) return;
    now_ = spikes_[0] + delay_;
    DoubleDouble unscored;
    read({&window.since, 1}, nullptr, nullptr, &unscored);
  }

  void read(Times times, double* values, double* integrals, DoubleDouble* total) final {
    Batch batch;
    std::array<std::size_t, Batch::kSize> ends;  // The step that ends at each reading.
    double area = 0;
    double jump = 0;
    for (std::size_t batches = 1; !times.empty(); ++batches) {
      batch.jumps[0] = jump;
      const bool is_own = jump == 0 && follows_itself(times);
      const std::size_t count = is_own ? own_steps(times, batch) : merge(times, batch, ends.data());
      if (gains_ != nullptr) weigh(batch, is_own ? 0 : 1);
      jump = batch.jumps[batch.size];
      std::fill_n(&batch.gaps[batch.size], kColumnBlock, 0.0);
      *total += advance(batch);
      times = times.subspan(count);
      if (values != nullptr) {
        if (is_own) std::copy_n(batch.values.data(), count, values);
        for (std::size_t k = 0; !is_own && k < count; ++k) values[k] = batch.values[ends[k]];
        values += count;
      }
      if (integrals != nullptr) {
        std::size_t step = 0;
        for (std::size_t k = 0; k < count; ++k) {
          for (; step <= (is_own ? k : ends[k]); ++step) area += batch.areas[step];
          *integrals++ = std::exchange(area, 0);
        }
        for (; step < batch.size; ++step) area += batch.areas[step];
      }
      if (batches % 64 == 0) job_.poll();
    }
  }

 private:
  virtual void clear() = 0;
  /// Fills in the values and the areas, and returns the sum of those.
  virtual double advance(Batch& batch) = 0;

  /// Whether the times are the source's own next spikes, and all before them arrive now.
  [[nodiscard]] bool follows_itself(Times times) const {
    const std::less_equal<> in_order;
    return delay_ == 0 && !spikes_.empty() && in_order(spikes_.data(), times.data()) &&
           in_order(&times.back(), &spikes_.back()) && times[0] >= now_ &&
           (times.data() == spikes_.data() || times.data()[-1] == now_);
  }

  /// One step to each reading, as these are the arrivals too. Returns how many.
  std::size_t own_steps(Times times, Batch& batch) {
    batch.size = std::min(times.size(), Batch::kSize);
    const double* waiting = spikes_.data();
    double now = now_;
    for (std::size_t k = 0; k < batch.size; ++k) {
      const double* const arrived = times[k] > now ? &times[k] : waiting;
      batch.jumps[k] = static_cast<double>(arrived - std::exchange(waiting, arrived));
      batch.gaps[k] = times[k] - std::exchange(now, times[k]);
    }
    batch.jumps[batch.size] = 0;
    spikes_ = spikes_.subspan(static_cast<std::size_t>(waiting - spikes_.data()));
    now_ = now;
    return batch.size;
  }

  /// Merges arrivals and readings, with no branch to mispredict. Returns how many readings it took.
  std::size_t merge(Times times, Batch& batch, std::size_t* ends) {
    const Times spikes = spikes_;
    const double delay = delay_;
    const double slack = slack_;
    double now = now_;
    std::size_t arrived = 0;
    std::size_t count = 0;
    std::size_t step = 0;
    for (; step < Batch::kSize && count < times.size(); ++step) {
      const double arrival = arrived < spikes.size() ? spikes[arrived] + delay : kInfinity;
      const auto arrives = static_cast<std::ptrdiff_t>(arrival < times[count] - slack);
      const double next = std::min(arrival, times[count]);
      batch.gaps[step] = std::max(next - std::exchange(now, next), 0.0);
      batch.jumps[step + 1] = static_cast<double>(arrives);
      ends[count] = step;
      arrived += static_cast<std::size_t>(arrives);
      count = step + 1 - arrived;
    }
    batch.size = step;
    spikes_ = spikes.subspan(arrived);
    now_ = now;
    return count;
  }

  /// Turns the jumps from `first` on, which count spikes, into the sums of their gains.
  void weigh(Batch& batch, std::size_t first) {
    const double* gains = gains_;
    for (std::size_t step = first; step <= batch.size; ++step) {
      const auto count = static_cast<std::ptrdiff_t>(batch.jumps[step]);
      double sum = std::min(batch.jumps[step], 1.0) * gains[0];
      for (std::ptrdiff_t tied = 1; tied < count; ++tied) sum += gains[tied];
      batch.jumps[step] = sum;
      gains += count;
    }
    gains_ = gains;
  }

  const Recording& recording_;
  std::size_t source_;
  double delay_;
  Job& job_;
  Times spikes_;                   ///< Those that are still to come,
  const double* gains_ = nullptr;  ///< and their gains, unless all are 1.
  double slack_ = 0;
  double now_ = 0;
};

class DecayFilter final : public RecursiveFilter {
 public:
  DecayFilter(const Feature& feature, const Recording& recording, Job& job)
      : RecursiveFilter(feature, recording, job), decay_(feature.shape.decay) {}

 private:
  void clear() override { level_ = 0; }

  double advance(Batch& batch) override {
    fade(decay_, batch.gaps.data(), batch.size, batch.values.data(), batch.areas.data());
    return vectorised([&](auto) {
      double level = level_;
      double total = 0;
      for (std::size_t k = 0; k < batch.size; ++k) {
        total += batch.areas[k] *= level + batch.jumps[k];
        // So the next step waits for one fused operation, and not for two.
        const double fresh = batch.jumps[k] * batch.values[k];
        batch.values[k] = level = level * batch.values[k] + fresh;
      }
      level_ = level;
      return total;
    });
  }

  double decay_;
  double level_ = 0;
};

/// The level decays at the slow rate, and the value follows it at the fast one.
class RiseFilter final : public RecursiveFilter {
 public:
  RiseFilter(const Feature& feature, const Recording& recording, Job& job)
      : RecursiveFilter(feature, recording, job),
        slow_(feature.shape.slow_rate()),
        fast_(feature.shape.fast_rate()),
        rise_rate_(feature.shape.rise_rate) {}

 private:
  void clear() override { level_ = value_ = 0; }

  double advance(Batch& batch) override {
    alignas(64) Batch::Numbers slow_left;
    alignas(64) Batch::Numbers slow_area;
    alignas(64) Batch::Numbers extra_left;
    alignas(64) Batch::Numbers extra_area;
    fade(slow_, batch.gaps.data(), batch.size, slow_left.data(), slow_area.data());
    fade(fast_ - slow_, batch.gaps.data(), batch.size, extra_left.data(), extra_area.data());
    const double slow_share = slow_ / fast_;
    const double extra_share = (fast_ - slow_) / fast_;
    const double gain = rise_rate_ / fast_;
    double level = level_;
    double value = value_;
    double total = 0;
    for (std::size_t k = 0; k < batch.size; ++k) {
      const double risen = slow_left[k] * extra_area[k];
      const double fast_area = slow_share * slow_area[k] + extra_share * risen;
      const double x = fast_ * batch.gaps[k];
      const double gained = x < kShort ? batch.gaps[k] * start_of_rise(x, slow_share * x)  //
                                       : slow_area[k] - risen;
      level += batch.jumps[k];
      total += batch.areas[k] = value * fast_area + level * (gain * gained);
      value = value * (slow_left[k] * extra_left[k]) + level * (rise_rate_ * risen);
      level *= slow_left[k];
      batch.values[k] = value;
    }
    level_ = level;
    value_ = value;
    return total;
  }

  /// Taylor's series of a difference that cancels on a step so short next to the fast rate.
  static constexpr double kShort = 1e-3;
  static double start_of_rise(double x, double y) {
    const double sum = x + y;
    return x * (0.5 - sum / 6 + (sum * sum - x * y) / 24 - sum * (x * x + y * y) / 120);
  }

  double slow_;
  double fast_;
  double rise_rate_;
  double level_ = 0;
  double value_ = 0;
};

/// A power law, as a level for each exponential of its mixture.
class MixtureFilter final : public RecursiveFilter {
 public:
  MixtureFilter(const Feature& feature, const Recording& recording, Job& job)
      : RecursiveFilter(feature, recording, job),
        size_(feature.mixture->size()),
        rates_(padded(size_)),
        lifetimes_(padded(size_)),
        shares_(padded(size_)),
        levels_(padded(size_)) {
    for (std::size_t k = 0; k < size_; ++k) {
      rates_[k] = feature.mixture->rates()[k];
      lifetimes_[k] = 1 / rates_[k];
      shares_[k] = feature.mixture->weights()[k];
    }
  }

 private:
  void clear() override { std::ranges::fill(levels_, 0.0); }

  double advance(Batch& batch) override {
    return vectorised([&]<class S>(S) {
      using Vector = typename S::Vector;
      const std::size_t registers = (size_ + S::kLanes - 1) / S::kLanes;
      double total = 0;
      for (std::size_t k = 0; k < batch.size; ++k) {
        const double gap = batch.gaps[k];
        const double jump = batch.jumps[k];
        Vector value{};
        Vector area{};
        for (std::size_t v = 0; v < registers; ++v) {
          const auto fading = split_decay(gap * S::at(rates_.data())[v]);
          const Vector level = S::at(levels_.data())[v] + jump * S::at(shares_.data())[v];
          area += level * area_of(fading, Vector{} + gap, S::at(lifetimes_.data())[v]);
          value += S::at(levels_.data())[v] = level * fading.exp();
        }
        batch.values[k] = lane_sum(value);
        total += batch.areas[k] = lane_sum(area);
      }
      return total;
    });
  }

  std::size_t size_;
  std::vector<double> rates_;
  std::vector<double> lifetimes_;
  std::vector<double> shares_;
  std::vector<double> levels_;
};

}  // namespace

std::unique_ptr<Filter> Filter::of(const Feature& feature, const Recording& recording, Job& job) {
  if (feature.curve != nullptr) return curve_filter(feature, recording, job);
  if (feature.mixture != nullptr) return std::make_unique<MixtureFilter>(feature, recording, job);
  if (feature.shape.kind == Shape::Kind::rising) {
    return std::make_unique<RiseFilter>(feature, recording, job);
  }
  return std::make_unique<DecayFilter>(feature, recording, job);
}

void fade(double rate, const double* gaps, std::size_t count, double* left, double* integrals) {
  vectorised([=]<class S>(S) {
    const double lifetime = 1 / rate;
    for (std::size_t v = 0; v * S::kLanes < count; ++v) {
      const typename S::Vector gap = S::at(gaps)[v];
      const auto fading = split_decay(rate * gap);
      S::at(left)[v] = fading.exp();
      S::at(integrals)[v] = area_of(fading, gap, typename S::Vector{} + lifetime);
    }
  });
}

}  // namespace hawkes_cumulants::detail::inference
