/// With Ψ_ij(s) the mean rate of i at the lag s after a spike of j, over all generations,
///
///     C_ij(lag) = Ψ_ij(lag) r_j + Σ_k r_k E[g_k²] ∫ Ψ_ik(s + lag) Ψ_jk(s) ds    for lag > 0:
///
/// the earlier spike is an ancestor of the later, or the two have one in common, whose gain over
/// the mean one is g. Row i of Ψ is the backward sweep of the intensity of i, and C_ij(−lag) =
/// C_ji(lag).
#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "hawkes_cumulants/longrun.hpp"
#include "hawkes_cumulants/signal.hpp"
#include "longrun/common_ancestors.hpp"
#include "longrun/correlation.hpp"
#include "longrun/limit.hpp"
#include "model/checks.hpp"
#include "model/shape_function.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "sources/observed_source.hpp"
#include "volterra/history/readings.hpp"
#include "volterra/state_space.hpp"

namespace hawkes_cumulants {
namespace detail::longrun {
namespace {

constexpr std::size_t kBatch = 40;  // The rows of Ψ that one sweep of a state space takes.

// Lags of either sign are often opposites but for rounding. Within this share of rtol, they have
// the same common ancestors: nothing falls by more than 700 e-folds over a lag.
constexpr double kSameLag = 1e-4;
constexpr double kLagRounding = 64 * kEpsilon;

class Density {
 public:
  Density(const Limit& limit, std::span<const double> lags, double bytes, Accuracy accuracy,
          Job& job)
      : limit_(limit),
        network_(*limit.model.network),
        lags_(lags),
        bytes_(bytes),
        accuracy_(accuracy),
        job_(job),
        ancestors_(limit.mark_noise(job)),
        result(limit.blank({limit.size(), limit.size(), lags.size()})) {
    for (std::size_t k = 0; k < limit.size(); ++k) ancestors_[k] += limit.rates()[k];
    for (const double lag : lags) longest_ = std::max(longest_, std::abs(lag));
    for (const Channel& channel : network_.channels) {
      slowest_ = std::max(slowest_, channel.shape.decay > 0 ? 1 / channel.shape.slow_rate() : 0);
    }
    if (!lags_.empty()) is_state_space(network_) ? by_second_sweep() : by_quadrature();
  }

 private:
  /// The common ancestors' part is the network's response to r · Ψ, played backward. That gives
  /// every lag at once, and needs only a few rows of Ψ at a time.
  void by_second_sweep() {
    const std::size_t size = limit_.size();
    const std::size_t batch = std::min(size, kBatch);
    const auto backward = make_solver(network_, {kInfinity, batch + 1}, job_);
    const auto forward = make_solver(network_, {kInfinity, batch + 1, true}, job_);
    for (std::size_t first = 0; first < size; first += batch) {
      const std::size_t rows = std::min(batch, size - first);
      const auto share = [&](double part) {
        return (static_cast<double>(first) + part * static_cast<double>(rows)) /
               static_cast<double>(size);
      };
      const Recording psi = [&] {
        const Job::Stage stage(job_, share(0), share(0.5));
        return record_rows(first, rows, *backward);
      }();
      const Job::Stage stage(job_, share(0.5), share(1));
      Ancestors source(psi, ancestors_);
      const Time end = longest_ * (1 + 1e-9) + 1e-100;  // So that no lag falls on it.
      const Recording common(
          source, *forward,
          {rows, size, end, kInfinity, slowest_, bytes_ + psi.solution().bytes(), accuracy_}, job_);
      for (std::size_t p = 0; p < lags_.size(); ++p) {
        if (p % 16 == 0) job_.poll();
        const double lag = std::abs(lags_[p]);
        add_direct(psi, psi.solution().at(lag), first, p);
        add(common.solution().at(lag), first, p, true,
            [&](std::size_t k) { return common.least_scale(k, lag); });
      }
      estimate.truncation =
          std::max(estimate.truncation, psi.error().truncation + common.error().truncation);
      estimate.rounding =
          std::max(estimate.rounding, psi.error().rounding + common.error().rounding);
    }
  }

  /// Delays would give that second sweep a kink at every difference of their sums. Quadrature on
  /// the panels of both factors minds none of them. And if each shape is a leaky integration, the
  /// panels need not even resolve the kinks of Ψ, which is read at each lag as kernel + Γ Ψ.
  void by_quadrature() {
    std::vector<std::size_t> points(lags_.size());
    std::iota(points.begin(), points.end(), 0);
    const auto lag_at = [&](std::size_t point) { return std::abs(lags_[point]); };
    std::ranges::stable_sort(points, {}, lag_at);
    Readings readings;
    const bool reads = std::ranges::all_of(
        network_.channels, [](const Channel& channel) { return channel.shape.decay > 0; });
    for (const std::size_t point : points) readings.times.emplace_back(lag_at(point));
    const Workload workload{kInfinity, limit_.size() + 1};
    const auto solver = reads ? make_reading_solver(network_, workload, readings, job_)
                              : make_solver(network_, workload, job_);
    const Recording psi = [&] {
      const Job::Stage stage(job_, 0, 0.5);
      return record_rows(0, limit_.size(), *solver, reads ? &readings : nullptr);
    }();

    std::vector<std::size_t> groups{0};  // Of equal lags.
    const double same = 1 + std::min(kLagRounding, kSameLag * accuracy_.rtol);
    for (std::size_t n = 1; n <= points.size(); ++n) {
      if (n == points.size() || lag_at(points[n]) > same * lag_at(points[groups.back()]))
        groups.push_back(n);
    }
    const Job::Stage stage(job_, 0.5, 1);
    const std::span<const Time> bulk = psi.bulk();
    const auto task = [&](std::size_t g) {
      const std::vector<double> common =
          correlate(psi.solution(), bulk, ancestors_, lag_at(points[groups[g]]), job_);
      for (std::size_t n = groups[g]; n < groups[g + 1]; ++n) {
        const double lag = lag_at(points[n]);
        add_direct(psi, reads ? iterated(readings, n, lag) : psi.solution().at(lag), 0, points[n]);
        add(common, 0, points[n], false, [](std::size_t) { return 0.0; });
      }
    };
    const auto work =
        static_cast<double>(groups.size() * bulk.size() * (psi.solution().width() + 64));
    job_.parallel_for(groups.size() - 1, 500 * work, std::cref(task), true);
    estimate = psi.error();
    sampling_error = solver->sampling_error();
  }

  /// Ψ = kernel + Γ Ψ, from reading n. At a jump other than lag 0, it is the mean of both sides.
  [[nodiscard]] std::vector<double> iterated(const Readings& readings, std::size_t n,
                                             double lag) const {
    const std::size_t size = limit_.size();
    // The table's first entry is the empty set.
    const auto rows = std::span(readings.values).subspan((n * (size + 1) + 1) * size, size * size);
    std::vector<double> values(rows.begin(), rows.end());
    for (const Channel& channel : network_.channels) {
      const double side = lag == channel.delay && lag > 0 ? 0.5 : 1;
      const double value = side * ShapeFunction(channel.shape, lag, "shape")(lag - channel.delay);
      if (value == 0) continue;
      channel.for_each_link(false, [&](std::size_t i, std::size_t j, double weight) {
        values[i * size + j] += weight * value;
      });
    }
    return values;
  }

  /// Any readings come with their lags for times.
  Recording record_rows(std::size_t first, std::size_t rows, VolterraSolver& solver,
                        Readings* readings = nullptr) {
    Recording::Plan plan{rows, limit_.size(), kInfinity, longest_, slowest_, bytes_, accuracy_};
    std::vector<Observable> intensities;
    for (std::size_t i = first; i < first + rows; ++i) intensities.push_back(Intensity(i)(0.0));
    std::vector<const Observable*> listed(rows);
    std::ranges::transform(intensities, listed.begin(), [](const Observable& x) { return &x; });
    const Observed observed(limit_.model, std::move(listed));
    for (const Observed::ObservedShape& shape : observed.shapes()) {
      for (const double lag : lags_) {
        require(shape.form.sampled() == nullptr || !shape.form.sampled()->is_at_pole(std::abs(lag)),
                "the covariance density is infinite at lag ", lag,
                ", where the kernel has a pole: leave that lag out");
      }
    }
    const Shifts shifts{0, {0}, {0}, {kInfinity}};
    ObservedSource source(observed, shifts);
    if (readings != nullptr && !source.breakpoints().empty()) {
      for (Time& time : readings->times) time -= source.breakpoints().front();
      plan.discount_rate = readings->discount_rate;
      plan.spent += static_cast<double>(sizeof(double) * lags_.size() * (rows + 1) * limit_.size());
      job_.require_memory(plan.spent, "the covariance density");
    }
    return {source, solver, plan, job_};
  }

  void add_direct(const Recording& psi, std::vector<double> values, std::size_t first,
                  std::size_t point) {
    const double lag = std::abs(lags_[point]);

    for (std::size_t k = 0; k < values.size(); ++k) values[k] *= limit_.rates()[k % limit_.size()];
    const double rate = std::ranges::max(limit_.rates());
    add(values, first, point, false, [&](std::size_t k) { return rate * psi.least_scale(k, lag); });
  }

  /// Adds rows of C at a lag's absolute value, or columns, from the `first` on.
  void add(std::span<const double> values, std::size_t first, std::size_t point, bool are_columns,
           const std::function<double(std::size_t)>& least_scale) {
    const std::size_t size = limit_.size();
    const double lag = lags_[point];
    for (std::size_t a = first; !values.empty(); ++a, values = values.subspan(size)) {
      double largest = least_scale(a - first);
      for (const double value : values.first(size)) largest = std::max(largest, std::abs(value));
      const auto put = [&](std::size_t entry, double value) {
        result.values[entry * lags_.size() + point] += lag == 0 ? value / 2 : value;
        result.errors[entry * lags_.size() + point] += largest;
      };
      for (std::size_t b = 0; b < size; ++b) {
        if (are_columns ? lag <= 0 : lag >= 0) put(a * size + b, values[b]);
        if (are_columns ? lag >= 0 : lag <= 0) put(b * size + a, values[b]);
      }
    }
  }

  const Limit& limit_;
  const Network& network_;
  std::span<const double> lags_;
  double bytes_;  ///< Of the result.
  Accuracy accuracy_;
  Job& job_;
  std::vector<double> ancestors_;  ///< r · E[g²]
  double longest_ = 0;
  double slowest_ = 0;

 public:
  Result result;              ///< In place of each error, it has the scale of that entry.
  ErrorEstimate estimate{1};  ///< Relative to those.
  double sampling_error = 0;
};

Result density(const Limit& limit, std::span<const double> lags, double bytes, Job& job) {
  Density first(limit, lags, bytes, {job.rtol()}, job);
  Result& result = first.result;
  ErrorEstimate& estimate = first.estimate;
  refine(
      job.rtol(), [&] { return estimate.needs_refining(job.rtol()); },
      [&](Accuracy accuracy) {
        Density finer(limit, lags, 2 * bytes, accuracy, job);
        double change = 0;
        for (std::size_t n = 0; n < result.values.size(); ++n) {
          change = std::max(change, std::abs(finer.result.values[n] - result.values[n]) /
                                        (finer.result.errors[n] + kSmallestError / job.rtol()));
        }
        result = std::move(finer.result);
        estimate = finer.estimate;
        estimate.compare(change);
      });
  for (double& error : result.errors) error *= estimate.error();
  Verdict verdict(job.rtol(), first.sampling_error);
  verdict.include(estimate);
  return verdict.enforce(finished(std::move(result)), "the covariance density");
}

}  // namespace
}  // namespace detail::longrun

Result covariance_density(const Hawkes& model, const std::vector<double>& lags,
                          const Options& options) {
  detail::check_each(lags, detail::Range::finite, "lags");
  detail::Job job(options);
  const double bytes =
      16 * std::pow(static_cast<double>(model.size()), 2) * static_cast<double>(lags.size());
  job.require_memory(bytes, detail::message("the covariance density of ", model.size(),
                                            " neurons at ", lags.size(), " lags"));
  return detail::longrun::density({model, job}, lags, bytes, job);
}

}  // namespace hawkes_cumulants
