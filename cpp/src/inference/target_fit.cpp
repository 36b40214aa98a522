#include "inference/target_fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <utility>

#include "inference/covariance.hpp"
#include "inference/likelihood.hpp"
#include "inference/newton.hpp"

namespace hawkes_cumulants::detail::inference {
namespace {

/// In units of the weight that alone would explain all spikes. One that gets so far is stopped.
constexpr double kMostInhibition = 1e9;

/// Parameters that let the rate be negative, if any allowed ones do.
std::vector<double> worst_parameters(const Rate& rate, const Fitting& fitting) {
  std::vector<double> parameters = rate.parameters();
  if (fitting.free_weights) std::ranges::fill(parameters, fitting.inhibition ? -1 : 1);
  return parameters;
}

class TargetSearch {
 public:
  TargetSearch(const Rate& rate, const FitPlan& plan, Buffer<double>* store, Job& job)
      : rate_(rate),
        plan_(plan),
        job_(job),
        likelihood_(rate, store, job),
        parameters_(rate.parameters()) {
    result_.target = rate.target();
    result_.spikes = rate.count();
    choose_steps();
    choose_weights();
    if (plan.fitting.inhibition && plan.fitting.l1 > 0) link_sums();
  }

  TargetFit run(Profile& profile) && {
    Expansion best = has_kinks() ? climb_over_kinks() : climb(start());
    set_parameters(best.point);
    result_.log_likelihood = best.value;
    result_.objective = best.value - penalty();
    for (std::size_t a = 0; a < parameters_.size(); ++a) {
      if (rate_.is_in_model(a)) profile.values[rate_.place(a)] = parameters_[a];
    }
    for (std::size_t k = 0; k < free_.size(); ++k) {
      const double x = best.point[k];
      if (x < 0 && x == variables_[k].lower) result_.unbounded.push_back(rate_.place(free_[k]));
      if (x == 0 && variables_[k].penalty > 0) --result_.free;
    }
    if (plan_.with_covariance && std::isfinite(best.value)) add_covariance(best, profile);
    return std::move(result_);
  }

 private:
  /// The penalty is on a pair's sum over the kernels, whose terms may cancel. So one of the pair's
  /// variables stands for that sum: its weight is the variable less `ratio` times each other one.
  struct Link {
    std::size_t sum;
    std::size_t other;
    double ratio;
  };

  [[nodiscard]] double spike_count() const {
    return std::max(static_cast<double>(rate_.count()), 1.0);
  }
  [[nodiscard]] bool frees_baseline() const {
    return plan_.fitting.free_baseline && !rate_.problem().custom_baseline;
  }

  [[nodiscard]] double mean_gain(const Feature& feature) const {
    return rate_.problem().recording.gains(feature.source).mean();
  }

  /// That of a feature's shape over all lags, times the mean gain: a weight's share in the
  /// branching matrix.
  [[nodiscard]] double integral(std::size_t parameter) const {
    const std::size_t j = parameter - rate_.steps();
    const double decay = rate_.features()[j].shape.decay;
    const double gain = mean_gain(rate_.features()[j]);
    if (gain == 0) return 0;
    return decay > 0 ? gain / decay : gain * plan_.integrals[rate_.entries()[j].term];
  }

  [[nodiscard]] double penalty() const {
    if (plan_.fitting.l1 == 0) return 0;
    std::map<std::size_t, double> branching;
    for (std::size_t j = 0, a = rate_.steps(); j < rate_.entries().size(); ++j, ++a) {
      if (parameters_[a] == 0) continue;
      branching[rate_.features()[j].source] += parameters_[a] * integral(a);
    }
    double sum = 0;
    for (const auto& [source, children] : branching) sum += std::abs(children);
    return plan_.fitting.l1 * sum;
  }

  void add_variable(std::size_t parameter, Variable variable, double plain_guess) {
    free_.push_back(parameter);
    variables_.push_back(variable);
    plain_.push_back(plain_guess);
  }

  // At the maximum, Σ feature / λ over the spikes is at most the feature's total plus its penalty,
  // and so is each term. Half of what that leaves for λ is a floor that the maximum clears.

  void choose_steps() {
    if (!frees_baseline()) return;
    double length = 0;
    for (std::size_t step = 0; step < rate_.steps(); ++step) {
      const double total = likelihood_.totals()[step];
      if (total == 0) continue;
      ++result_.free;
      length += total;
      if (const double count = likelihood_.counts()[step]; count > 0) {
        add_variable(step, {0, 0, spike_count() / total}, count / total);
      } else {
        parameters_[step] = 0;
      }
    }
    if (length > 0) floors_.least = 0.5 / length;
  }

  void choose_weights() {
    const Fitting& fitting = plan_.fitting;
    if (!fitting.free_weights) return;
    if (!frees_baseline()) floors_.per_feature.resize(rate_.features().size());
    const std::size_t size = rate_.entries().size();
    for (std::size_t j = 0, a = rate_.steps(); j < size; ++j, ++a) {
      const Feature& feature = rate_.features()[j];
      double total = likelihood_.totals()[a];
      if (feature.curve != nullptr && feature.curve->dips()) {
        const auto spikes = static_cast<double>(rate_.problem().recording.count(feature.source));
        total = spikes * mean_gain(feature) * feature.curve->bulk();
      }
      const double penalty = fitting.l1 == 0 ? 0 : fitting.l1 * std::abs(integral(a));
      const double scale = spike_count() / total;
      // It is best at 0 if it has no effect or an infinite cost, or if the target is silent.
      if (!(total > 0 && std::isfinite(kMostInhibition * scale + penalty)) ||
          (rate_.count() == 0 && frees_baseline())) {
        parameters_[a] = 0;
        result_.free += fitting.l1 == 0 ? 1 : 0;
        continue;
      }
      ++result_.free;
      add_variable(a, {fitting.inhibition ? -kMostInhibition * scale : 0, penalty, scale},
                   frees_baseline() ? 0 : scale / static_cast<double>(2 * size));
      if (!frees_baseline()) floors_.per_feature[j] = 0.5 / (total + penalty);
    }
  }

  void link_sums() {
    std::map<std::size_t, std::vector<std::size_t>> by_source;
    for (std::size_t k = 0; k < free_.size(); ++k) {
      if (variables_[k].penalty == 0) continue;
      by_source[rate_.features()[free_[k] - rate_.steps()].source].push_back(k);
    }
    for (const auto& [source, pair] : by_source) {
      const std::size_t sum =
          std::ranges::max(pair, {}, [&](std::size_t k) { return variables_[k].penalty; });
      for (const std::size_t other : pair) {
        if (other == sum) continue;
        links_.push_back({sum, other, integral(free_[other]) / integral(free_[sum])});
        variables_[other].penalty = 0;
      }
    }
  }

  void set_parameters(const std::vector<double>& point) {
    for (std::size_t k = 0; k < free_.size(); ++k) parameters_[free_[k]] = point[k];
    for (const Link& link : links_) parameters_[free_[link.sum]] -= link.ratio * point[link.other];
  }

  /// Takes a multiple of one row from another, and likewise of the columns.
  void subtract(std::vector<double>& matrix, std::size_t from, double ratio,
                std::size_t taken) const {
    const std::size_t n = free_.size();
    for (std::size_t k = 0; k < n; ++k) matrix[from * n + k] -= ratio * matrix[taken * n + k];
    for (std::size_t k = 0; k < n; ++k) matrix[k * n + from] -= ratio * matrix[k * n + taken];
  }

  Expansion expand(std::vector<double> point, double to_beat = -kInfinity) {
    const std::size_t n = free_.size();
    ++result_.passes;
    set_parameters(point);
    Expansion found{std::move(point), likelihood_.evaluate(parameters_, floors_, blur_, to_beat)};
    found.rounding = 64 * kEpsilon * (likelihood_.magnitude() + spike_count());
    found.is_exact = !likelihood_.is_floored();
    found.information.resize(n * n);
    for (std::size_t k = 0; k < n; ++k) {
      found.gradient.push_back(likelihood_.gradient(free_[k]));
      for (std::size_t l = 0; l <= k; ++l) {
        found.information[k * n + l] = likelihood_.information(free_[k], free_[l]);
        found.information[l * n + k] = found.information[k * n + l];
      }
    }
    for (const Link& link : links_) {
      found.gradient[link.other] -= link.ratio * found.gradient[link.sum];
      subtract(found.information, link.other, link.ratio, link.sum);
    }
    return found;
  }

  /// The model's own numbers. From far off, a climb on a part of the spikes comes first.
  Expansion start() {
    constexpr double kFaintest = 1e-6;  // In spikes. From nearer its bound, a variable would crawl.
    std::vector<double> point;
    for (const std::size_t a : free_) point.push_back(parameters_[a]);
    for (const Link& link : links_) point[link.sum] += link.ratio * point[link.other];
    for (std::size_t k = 0; k < point.size(); ++k) {
      const bool is_faint = std::abs(point[k]) * spike_count() < kFaintest * variables_[k].scale;
      point[k] = is_faint ? 0 : std::max(point[k], variables_[k].lower);
    }
    constexpr std::size_t kStride = 16;
    constexpr std::size_t kEnough = 40;  // Thinned spikes for each variable.

    if (rate_.count() >= kStride * std::max(kEnough * free_.size(), 8 * kBlockRows) &&
        rate_.steps() == 1 && !may_clip()) {
      // Thinning feigns a gain of about kStride for each variable, and more if spikes come in
      // bursts.
      const double far_off =
          std::max(static_cast<double>(3 * kStride * free_.size()), spike_count() / 300);
      likelihood_.thin(kStride);
      Expansion rough = or_plain(point);
      maximise(std::bind_front(&TargetSearch::expand, this), variables_, rough, {far_off}, job_);
      if (std::exchange(result_.passes, 0) > 1) point = std::move(rough.point);
      likelihood_.thin(1);
    }
    return or_plain(std::move(point));
  }

  /// At that point, unless a plain guess is better. A good start spares that comparison.
  Expansion or_plain(std::vector<double> point) {
    Expansion own = expand(std::move(point));
    // Along the ray from 0, the likelihood peaks where the expected count is the observed one.
    double surplus = 0;
    for (std::size_t k = 0; k < free_.size(); ++k) surplus += own.gradient[k] * own.point[k];
    const bool is_good = own.is_exact && std::abs(surplus) < spike_count() / 4;
    if (is_good || free_.empty()) return own;
    Expansion plain = expand(plain_);
    const auto objective = [&](const Expansion& at) {
      return at.value - penalty_at(variables_, at.point);
    };
    return objective(own) > objective(plain) ? own : plain;
  }

  [[nodiscard]] bool may_clip() const {
    return rate_.may_be_negative(worst_parameters(rate_, plan_.fitting));
  }

  Expansion climb(Expansion best) {
    // The floors can be too high only for a shape of both signs, or if no rate can be positive.
    constexpr int kMostLowerings = 6;
    constexpr double kLowering = 1e-3;
    constexpr std::size_t kLong = 10'000;  // With fewer spikes, a pass is not worth sparing.
    for (int lowerings = 0; std::isfinite(best.value); ++lowerings) {
      result_.converged = maximise(
          std::bind_front(&TargetSearch::expand, this), variables_, best,
          {.foresees = rate_.count() > kLong && !may_clip(), .is_rough = plan_.is_rough}, job_);
      if (best.is_exact) return best;
      if (lowerings == kMostLowerings) break;
      floors_.least *= kLowering;
      for (double& floor : floors_.per_feature) floor *= kLowering;
      best = expand(best.point);
    }
    best.value = -kInfinity;
    result_.converged = true;
    return best;
  }

  [[nodiscard]] bool has_kinks() const {
    const auto is_stepwise = [](const Feature& x) {
      return x.curve != nullptr && x.curve->is_stepwise();
    };
    return std::ranges::all_of(rate_.features(), is_stepwise) && !free_.empty() && may_clip();
  }

  /// The maximum moves along a line as the blur shrinks, once the same kinks stay active. So each
  /// climb starts on that line, and the last point is its end (Madsen and Nielsen, 1993).
  Expansion climb_over_kinks() {
    constexpr int kBlurs = 7;
    constexpr double kShrinking = 0.1;
    const auto lengths = std::span(likelihood_.totals()).first(rate_.steps());
    blur_ = kShrinking * spike_count() / std::accumulate(lengths.begin(), lengths.end(), 0.0);
    Expansion best = climb(start());
    std::vector<double> before = best.point;
    for (int blurs = 1; blurs <= kBlurs && std::isfinite(best.value); ++blurs) {
      best = expand(std::move(best.point));  // The last evaluation may have been of a failed step.
      if (!likelihood_.is_blurred()) break;
      const bool is_last = blurs == kBlurs;
      blur_ *= is_last ? 0 : kShrinking;
      const double onward = is_last ? kShrinking / (1 - kShrinking) : kShrinking;
      std::vector<double> point = best.point;
      for (std::size_t k = 0; k < point.size(); ++k) {
        if (!variables_[k].is_inside(point[k])) continue;
        point[k] = std::max(point[k] + onward * (point[k] - before[k]), variables_[k].lower);
      }
      before = best.point;
      Expansion next = expand(std::move(point));
      if (is_last) next.information = std::move(best.information);  // Which knows the kinks.
      best = is_last ? std::move(next) : climb(std::move(next));
    }
    return best;
  }

  void add_covariance(const Expansion& best, Profile& profile) {
    const std::size_t n = free_.size();
    auto [covariance, doubt] = covariance_at(best, variables_, job_);
    for (const Link& link : links_) {
      subtract(covariance, link.sum, link.ratio, link.other);
      doubt[link.sum] = std::fmax(doubt[link.sum], doubt[link.other]);
    }
    for (std::size_t k = 0; k < n; ++k) {
      if (std::isnan(doubt[k])) continue;
      result_.places.push_back(rate_.place(free_[k]));
      profile.errors[rate_.place(free_[k])] = doubt[k] + std::sqrt(covariance[k * n + k]);
      for (std::size_t l = 0; l < n; ++l) {
        if (std::isnan(doubt[l])) continue;
        result_.covariance.push_back((covariance[k * n + l] + covariance[l * n + k]) / 2);
      }
    }
  }

  const Rate& rate_;
  const FitPlan& plan_;
  Job& job_;
  Likelihood likelihood_;
  std::vector<double> parameters_;
  std::vector<std::size_t> free_;  ///< The parameter of each variable.
  std::vector<Variable> variables_;
  std::vector<double> plain_;  ///< A start that needs no guess.
  std::vector<Link> links_;
  Floors floors_;
  double blur_ = 0;
  TargetFit result_;
};

}  // namespace

double bytes_to_fit(const Rate& rate, const Fitting& fitting) {
  constexpr double kMatrices = 5;  // The best point's, a trial's, the model's, a copy and a factor.
  const auto free = static_cast<double>((fitting.free_baseline ? rate.steps() : 0) +
                                        (fitting.free_weights ? rate.features().size() : 0));
  return kMatrices * free * free * sizeof(double) +
         RowSums::bytes(rate.steps(), rate.features().size()) +
         bytes_to_score(rate, worst_parameters(rate, fitting));
}

TargetFit fit_target(const Rate& rate, const FitPlan& plan, Buffer<double>* store, Profile& profile,
                     Job& job) {
  return TargetSearch(rate, plan, store, job).run(profile);
}

}  // namespace hawkes_cumulants::detail::inference
