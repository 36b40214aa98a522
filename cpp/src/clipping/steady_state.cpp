#include "clipping/steady_state.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <numeric>
#include <utility>

#include "clipping/covariances.hpp"
#include "clipping/response.hpp"
#include "hawkes_cumulants/errors.hpp"
#include "linalg/lu.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "stability/resolvent.hpp"

namespace hawkes_cumulants::detail::clipping {
namespace {

constexpr double kSettled = 3e-4;    // The last step's relative size: far below the method's error.
constexpr double kRoughly = 0.1;     // The same, before the covariances come in.
constexpr int kMostChainSteps = 50;  // They mostly take under ten.
constexpr int kMostSteps = 300;      // Of each stage. Rates that run away are seen in about 70.
constexpr double kRunaway = 1e12;    // Times the rates that the baselines alone suggest.
constexpr double kDamping = 0.8;     // The share of a step that is taken.
constexpr double kPatience = 50;  // It is halved after so many steps, for an iteration that rings.
constexpr double kNearby = 0.2;   // Steps are extrapolated once they are so small,
constexpr std::size_t kMemory = 6;  // from so many earlier ones.
constexpr double kQuiet = 0.02;     // Of the mean rate. A lower rate is judged as if it were this.
constexpr double kSilent = 1e-6;    // Of a neuron's summed inputs. A lower rate needs no weights.

using Vector = std::vector<double>;

/// Anderson's acceleration of x ← x + step(x), as in Walker and Ni (2011).
class Anderson {
 public:
  void forget() { past_.clear(); }

  /// The next x. Steps are measured after multiplying them by `scales`.
  Vector next(const Vector& x, const Vector& step, const Vector& scales, double damping) {
    Vector plain = x;
    for (std::size_t n = 0; n < x.size(); ++n) plain[n] += damping * step[n];
    const std::size_t count = past_.size();
    Vector normal(count * count);
    Vector shares(count);
    Vector changes(count);
    for (std::size_t n = 0; n < x.size(); ++n) {
      for (std::size_t a = 0; a < count; ++a) changes[a] = scales[n] * (step[n] - past_[a].step[n]);
      for (std::size_t a = 0; a < count; ++a) {
        shares[a] += changes[a] * scales[n] * step[n];
        for (std::size_t b = 0; b < count; ++b) normal[a * count + b] += changes[a] * changes[b];
      }
    }
    // A ridge, since a small network's steps soon depend on one another.
    for (std::size_t a = 0; a < count; ++a) normal[a * (count + 1)] *= 1 + 1e-8;
    if (count > 0) Lu(count, std::move(normal)).solve(shares);
    Vector mixed = plain;
    for (std::size_t a = 0; a < count && std::isfinite(shares[a]); ++a) {
      for (std::size_t n = 0; n < x.size(); ++n)
        mixed[n] += shares[a] * (past_[a].plain[n] - plain[n]);
    }
    past_.push_back({std::move(plain), step});
    if (past_.size() > kMemory) past_.pop_front();
    return mixed;
  }

 private:
  struct Iterate {
    Vector plain;
    Vector step;
  };
  std::deque<Iterate> past_;
};

class Iteration {
 public:
  Iteration(const Wiring& wiring, std::span<const Gains> gains, Job& job)
      : wiring_(wiring),
        gains_(gains),
        job_(job),
        size_(wiring.size()),
        state_(size_ + wiring.features.size()) {
    for (std::size_t i = 0; i < size_; ++i) state_[i] = wiring.targets[i].baseline;
    ceiling_ = kRunaway * std::ranges::max(rates());
  }

  /// Returns the least relative size of a step, which is within the tolerance if it has settled.
  double settle(Closure closure, Covariances& covariances, double tolerance, int most_steps);
  [[nodiscard]] LinearNetwork network() const;
  /// How much its rates differ from the other's, relative to those, in the 2-norm.
  [[nodiscard]] double distance_from(const Iteration& other) const;

 private:
  [[nodiscard]] std::span<const double> rates() const { return std::span(state_).first(size_); }
  [[nodiscard]] std::span<const double> weights() const { return std::span(state_).subspan(size_); }
  [[nodiscard]] double quiet_rate() const {
    const double sum = std::accumulate(rates().begin(), rates().end(), 0.0);
    return std::max(kQuiet * sum / static_cast<double>(size_), kNegligible);
  }

  [[nodiscard]] Vector least_rates(Closure closure) const;
  [[nodiscard]] Vector responses(Closure closure, const Covariances& covariances) const;
  [[nodiscard]] Vector step_to(Vector responses) const;
  [[nodiscard]] Vector scales() const;

  const Wiring& wiring_;
  std::span<const Gains> gains_;
  Job& job_;
  std::size_t size_;
  Vector state_;  ///< The rates, and then the features' weights.
  double ceiling_;
};

/// A silenced neuron that excites itself fires in rare bursts. Its pull is then a ratio of two tiny
/// numbers, which never settles. So pairs, the last resort, take a quiet source as nearly Poisson,
/// unless its bursts can explode: it may then not be quiet at all.
Vector Iteration::least_rates(Closure closure) const {
  Vector least(size_, closure == Closure::pairs ? quiet_rate() : 0);
  for (std::size_t i = 0; i < size_; ++i) {
    double offspring = 0;
    for (const Feature& feature : wiring_.features_of(wiring_.targets[i])) {
      if (feature.source == i) offspring += feature.weight * wiring_.forms[feature.form].integral;
    }
    if (offspring >= 1) least[i] = 0;
  }
  return least;
}

Vector Iteration::responses(Closure closure, const Covariances& covariances) const {
  const Vector least = least_rates(closure);
  Vector found(state_.size());
  const auto task = [&](std::size_t i) {
    const Target& target = wiring_.targets[i];
    const Vector matrix =
        closure != Closure::poisson && target.is_clipped ? covariances.of(target) : Vector();
    found[i] = respond({wiring_, target, gains_, rates(), matrix, closure, least},
                       std::span(found).subspan(size_), job_);
  };
  constexpr double kWorkOfFeature = 3e4;
  job_.parallel_for(size_, kWorkOfFeature * static_cast<double>(weights().size()), std::cref(task));
  return found;
}

/// The rates take an implicit Euler step of d rates / dt = responses − rates, whose Jacobian is
/// about the effective branching matrix less 1. Each neuron's step changes its rate by half at
/// most, and so grows into Newton's (pseudo-transient continuation: Kelley and Keyes, 1998). Unlike
/// Newton's alone, it follows rates that run away.
Vector Iteration::step_to(Vector responses) const {
  const double quiet = quiet_rate();
  Vector factors;
  for (std::size_t i = 0; i < size_; ++i) {
    factors.push_back(1 / (1 + 2 * std::abs(responses[i] - state_[i]) / (state_[i] + quiet)));
  }
  const Resolvent resolvent(wiring_.branching(std::span(responses).subspan(size_), factors), job_);
  for (std::size_t n = 0; n < state_.size(); ++n) responses[n] -= state_[n];
  for (std::size_t i = 0; i < size_; ++i) responses[i] *= factors[i];
  resolvent.solve(std::span(responses).first(size_));
  return responses;
}

/// A rate counts against itself, and a weight by the spikes that it gives, against its target's.
Vector Iteration::scales() const {
  const double quiet = quiet_rate();
  Vector scales(state_.size());
  for (std::size_t i = 0; i < size_; ++i) {
    scales[i] = 1 / (state_[i] + quiet);
    for (const Link& link : wiring_.targets[i].links) {
      for (std::size_t a = 0; a < link.basis->size(); ++a) {
        scales[size_ + link.first + a] =
            scales[i] * (state_[link.source] + quiet) * link.basis->extents[a].mass;
      }
    }
  }
  return scales;
}

double Iteration::settle(Closure closure, Covariances& covariances, double tolerance,
                         int most_steps) {
  Anderson anderson;
  double least = kInfinity;
  double last = kInfinity;
  for (int count = 0; count < most_steps; ++count) {
    if (closure != Closure::poisson) covariances.update(rates(), weights());
    const Vector found = responses(closure, covariances);
    if (!std::ranges::all_of(found, [](double x) { return std::isfinite(x); })) break;
    if (closure == Closure::poisson) {  // Nothing depends on the weights yet.
      std::ranges::copy(std::span(found).subspan(size_), std::span(state_).subspan(size_).begin());
    }
    const Vector step = step_to(found);
    const Vector units = scales();
    double size = 0;
    for (std::size_t n = 0; n < step.size(); ++n)
      size = std::max(size, std::abs(step[n]) * units[n]);
    if (size > kNearby || size > 2 * last) anderson.forget();
    last = size;
    Vector next = anderson.next(state_, step, units, kDamping / (1 + count / kPatience));
    for (std::size_t i = 0; i < size_; ++i) next[i] = std::max(next[i], state_[i] / 10);
    state_ = std::move(next);
    if (!std::ranges::all_of(rates(), [&](double rate) { return rate <= ceiling_; })) {
      if (closure == Closure::chains) break;  // Pairs are to tell.
      throw UnstableError(
          "the clipped process has no stable state: its rates grow without bound, since inhibition "
          "does not hold its excitation back. Finite times from silence can still be simulated");
    }
    if (size <= tolerance) return size;
    least = std::min(least, size);
    job_.advance(std::max(std::log(least) / std::log(tolerance), 0.0));
  }
  return least;
}

double Iteration::distance_from(const Iteration& other) const {
  double difference = 0;
  double norm = kNegligible;
  for (std::size_t i = 0; i < size_; ++i) {
    difference = std::hypot(difference, state_[i] - other.state_[i]);
    norm = std::hypot(norm, other.state_[i]);
  }
  return difference / norm;
}

/// A clipped neuron's baseline is what its rate lacks. For Poisson sources, convexity keeps that
/// from being negative. If correlations make it so, the weights shrink until it is 0. A silenced
/// neuron loses them all, since rounding could take its rate below 0.
LinearNetwork Iteration::network() const {
  LinearNetwork linear{Vector(weights().begin(), weights().end()), {}};
  Vector exact;  // The other neurons' rates follow from the clipped ones', to the last digit.
  Vector final_rates;
  for (std::size_t i = 0; i < size_; ++i) {
    const Target& target = wiring_.targets[i];
    exact.push_back(target.is_clipped ? 0 : 1);
    final_rates.push_back(target.is_clipped ? state_[i] : target.baseline);
    for (std::size_t f = target.first; !target.is_clipped && f < target.first + target.count; ++f) {
      linear.weights[f] = wiring_.features[f].weight;
    }
  }
  Resolvent(wiring_.branching(linear.weights, exact), job_).solve(final_rates);

  for (std::size_t i = 0; i < size_; ++i) {
    const Target& target = wiring_.targets[i];
    linear.baseline.push_back(target.baseline);
    if (!target.is_clipped) continue;
    double input = 0;
    double magnitude = 0;
    for (std::size_t f = target.first; f < target.first + target.count; ++f) {
      const Feature& feature = wiring_.features[f];
      const double share =
          linear.weights[f] * wiring_.forms[feature.form].integral * final_rates[feature.source];
      input += share;
      magnitude += std::abs(share);
    }
    const double rate = final_rates[i];
    double factor = input > rate ? rate / input : 1;
    if (rate < kSilent * magnitude) factor = 0;
    for (double& weight : std::span(linear.weights).subspan(target.first, target.count))
      weight *= factor;
    linear.baseline.back() = std::max(rate - factor * input, 0.0);
  }
  return linear;
}

}  // namespace

/// Chains are the most accurate. Sources that fire in large bursts can keep them from settling, and
/// pairs then serve.
LinearNetwork steady_state(const Wiring& wiring, std::span<const Gains> gains, Job& job) {
  constexpr double kFirstShare = 0.1;  // Of the progress.
  Covariances covariances(wiring, gains, job);
  Iteration iteration(wiring, gains, job);
  {
    const Job::Stage stage(job, 0, kFirstShare);
    iteration.settle(Closure::poisson, covariances, kRoughly, kMostSteps);
  }
  const Job::Stage stage(job, kFirstShare, 1);
  Iteration chained = iteration;
  if (chained.settle(Closure::chains, covariances, kSettled, kMostChainSteps) <= kSettled)
    return chained.network();
  Iteration paired = iteration;
  double change = paired.settle(Closure::pairs, covariances, kSettled, kMostSteps);
  if (change <= kSettled) {
    // Correlations are a correction. One that exceeds the rates has strayed to some other state.
    change = paired.distance_from(iteration);
    if (change <= 1) return paired.network();
  }
  throw AccuracyError(
      message("linearize did not converge: its rates and weights still changed by ",
              roughly(change),
              " of their size. The clipped process may oscillate, switch between states or be "
              "on the edge of stability: use simulate or monte_carlo"),
      {});
}

}  // namespace hawkes_cumulants::detail::clipping
