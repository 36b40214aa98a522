#include "hawkes_cumulants/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <tuple>

#include "distribution/banded_law.hpp"
#include "distribution/lattice_law.hpp"
#include "hawkes_cumulants/errors.hpp"
#include "recursion/mean_rate.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {

using detail::GeneratingFunction;
using detail::Job;
using detail::LazyCgf;
using detail::message;
using detail::require;

struct Distribution::State {
  struct Point {
    std::unique_ptr<detail::Law> law;
    double constant;
    double side;  ///< As in Terms.
    bool certain;
  };

  Hawkes model;
  Observable x;
  std::shared_ptr<const detail::MarkedNeurons> marks;
  std::vector<Point> points{};
  bool discrete = true;
  bool rectified = false;

  /// answer(point, argument, cgf) for each argument. They share one generating function, which is
  /// made only if one of them needs it.
  template <class Answer>
  std::vector<double> ask(const std::vector<double>& arguments, const std::vector<std::size_t>& of,
                          const Options& options, const Answer& answer) const {
    require(of.size() == arguments.size(), "points has ", of.size(),
            " entries, but must have one for each of the ", arguments.size(), " values of x");
    Job job(options);
    std::optional<GeneratingFunction> function;
    std::vector<double> answers(arguments.size());
    std::size_t k = 0;
    const LazyCgf cgf = [&] {
      if (!function) function.emplace(data_of(model), x, job, marks);
      return detail::Cgf{*function, of[k]};
    };
    for (; k < answers.size(); ++k) {
      if (k % 256 == 0) job.advance(static_cast<double>(k) / static_cast<double>(answers.size()));
      answers[k] = answer(points.at(of[k]), arguments[k], cgf);
    }
    return answers;
  }

  [[nodiscard]] std::vector<double> density(const std::vector<double>& arguments,
                                            const std::vector<std::size_t>& of,
                                            const Options& options) const {
    return ask(arguments, of, options, [&](const Point& own, double at, const LazyCgf& cgf) {
      if (std::isnan(at)) return at;
      return own.certain && !discrete ? 0 : own.law->density(at - own.constant, cgf);
    });
  }
};

namespace {

/// The form of a law in which no spike can contribute follows from the signals.
bool has_only_counts(const Observable& x) {
  return std::all_of(terms_of(x).begin(), terms_of(x).end(), [](const auto& term) {
    return term.signal.kind == detail::SignalTerm::Kind::count;
  });
}

/// Values from the tail and from the table differ by their errors, which must not make sf rise.
void keep_falling(const std::vector<double>& x, const std::vector<std::size_t>& points,
                  std::vector<double>& values) {
  std::vector<std::size_t> order(x.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t k) { return std::isnan(x[k]); });
  std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return std::tie(points[a], x[a]) < std::tie(points[b], x[b]);
  });
  for (std::size_t n = 1; n < order.size(); ++n) {
    if (points[order[n]] != points[order[n - 1]]) continue;
    values[order[n]] = std::min(values[order[n]], values[order[n - 1]]);
  }
}

}  // namespace

Distribution distribution(const Hawkes& model, const Observable& x, double atol,
                          const Options& options) {
  require(atol > 0 && atol < 1, "atol is ", atol, ", but must be between 0 and 1");
  Job job(options);
  GeneratingFunction function(data_of(model), x, job);
  const auto state =
      std::make_shared<Distribution::State>(Distribution::State{model, x, function.marks()});

  std::vector<detail::Terms> terms;
  bool whole = false;
  bool continuous = false;
  for (std::size_t p = 0; p < x.size(); ++p) {
    terms.push_back(detail::survey_terms({function, p}));
    if (terms[p].largest() > 0) (terms[p].step > 0 ? whole : continuous) = true;
  }
  require(!whole || !continuous,
          "x takes whole values at some of its times but not at others: ask for them apart");
  state->discrete = whole || (!continuous && has_only_counts(x));

  const auto count = static_cast<double>(x.size());
  for (std::size_t p = 0; p < x.size(); ++p) {
    const Job::Stage stage(job, static_cast<double>(p) / count, static_cast<double>(p + 1) / count);
    job.advance(0);
    const double constant = function.constant(p).value;
    const bool certain = terms[p].largest() == 0;
    auto law = state->discrete || certain
                   ? detail::make_lattice_law({function, p}, terms[p], atol)
                   : detail::make_continuous_law({function, p}, terms[p], constant, atol);
    state->rectified |= law->facts.negative_mass > atol;
    state->points.push_back({std::move(law), constant, terms[p].side(), certain});
  }
  state->rectified |= has_negative_mean_rate(function.model(), function.immigrants(),
                                             function.observed().latest(), job);
  return Distribution(state);
}

std::size_t Distribution::size() const { return state_->points.size(); }
bool Distribution::is_discrete() const { return state_->discrete; }
bool Distribution::rectified() const { return state_->rectified; }
double Distribution::atom(std::size_t point) const {
  return state_->points.at(point).law->facts.atom;
}
double Distribution::atom_location(std::size_t point) const {
  return state_->points.at(point).constant;
}
double Distribution::negative_mass(std::size_t point) const {
  return state_->points.at(point).law->facts.negative_mass;
}

double Distribution::cdf(double x, std::size_t point, const Options& options) const {
  return cdf(std::vector{x}, std::vector{point}, options)[0];
}
double Distribution::pmf(double x, std::size_t point, const Options& options) const {
  return pmf(std::vector{x}, std::vector{point}, options)[0];
}
double Distribution::pdf(double x, std::size_t point, const Options& options) const {
  return pdf(std::vector{x}, std::vector{point}, options)[0];
}
double Distribution::ppf(double q, std::size_t point, const Options& options) const {
  return ppf(std::vector{q}, std::vector{point}, options)[0];
}
double Distribution::sf(double x, std::size_t point, const Options& options) const {
  return sf(std::vector{x}, std::vector{point}, options)[0];
}

std::vector<double> Distribution::cdf(const std::vector<double>& x,
                                      const std::vector<std::size_t>& points,
                                      const Options& options) const {
  return state_->ask(x, points, options,
                     [](const State::Point& own, double at, const LazyCgf& cgf) {
                       return std::isnan(at) ? at : own.law->cdf(at - own.constant, cgf);
                     });
}

std::vector<double> Distribution::pmf(const std::vector<double>& x,
                                      const std::vector<std::size_t>& points,
                                      const Options& options) const {
  require(state_->discrete, "this law has a density and one atom: use pdf and atom, not pmf");
  return state_->density(x, points, options);
}

std::vector<double> Distribution::pdf(const std::vector<double>& x,
                                      const std::vector<std::size_t>& points,
                                      const Options& options) const {
  require(!state_->discrete, "this law is that of a count, which has no density: use pmf");
  return state_->density(x, points, options);
}

std::vector<double> Distribution::ppf(const std::vector<double>& q,
                                      const std::vector<std::size_t>& points,
                                      const Options& options) const {
  return state_->ask(q, points, options,
                     [](const State::Point& own, double at, const LazyCgf& cgf) {
                       require(at >= 0 && at <= 1, "q is ", at, ", but must be from 0 to 1");
                       if (own.certain) return own.constant;
                       if (at > 0 && at < 1) return own.constant + own.law->ppf(at, cgf);
                       const double outward = at == 0 ? -1 : 1;
                       return own.side == -outward ? own.constant : outward * detail::kInfinity;
                     });
}

std::vector<double> Distribution::sf(const std::vector<double>& x,
                                     const std::vector<std::size_t>& points,
                                     const Options& options) const {
  Result result;
  result.shape = {x.size()};
  std::optional<double> missed;
  result.values =
      state_->ask(x, points, options, [&](const State::Point& own, double at, const LazyCgf& cgf) {
        const auto [value, error] =
            std::isnan(at) ? detail::Law::Estimate{at} : own.law->sf(at - own.constant, cgf);
        result.errors.push_back(error);
        if (!(error <= detail::kTailTolerance * std::max(detail::kSmallestTail, value)))
          missed = at;
        return value;
      });
  if (std::ranges::any_of(result.errors, [](double error) { return error > 0; }))
    keep_falling(x, points, result.values);
  if (!missed) return std::move(result.values);
  if (x.size() == 1)
    std::tie(result.value, result.error) = std::pair(result.values[0], result.errors[0]);
  throw AccuracyError(
      message("sf may not have three digits at ", *missed,
              ", where the law is rough or its tail heavy. Take the best value from this error, or "
              "1 - cdf"),
      std::move(result));
}

}  // namespace hawkes_cumulants
