/// The error control, the trajectory and refine, on M = g + w ∫ exp(−b y) M(s − y) dy.
#include "sweep/error_control.hpp"

#include <array>
#include <cmath>
#include <functional>

#include "check.hpp"
#include "sweep/sweep.hpp"
#include "sweep/trajectory.hpp"

namespace error_control_tests {

using namespace hc::detail;

using Term = std::function<double(double)>;

/// g is the sum of some terms. The solution is kept.
class Equation final : public Source, public Table, public Reader {
 public:
  Equation(double weight, double decay, std::vector<Term> terms)
      : model_(hc::ExponentialKernel(weight, decay), 1.0),
        decay_(decay),
        terms_(std::move(terms)) {}

  /// Returns M at the last node before `end`, and sets that time and the estimate of its error.
  double solve(double end, Norm norm, Accuracy accuracy) {
    const auto solver = make_solver(*data_of(model_).network, {end, 1}, job_);
    ErrorControl control(norm, accuracy);
    solution.clear();
    sweep(*this, *this, *solver, control, *this, end, job_);
    const double value = values_[0].back();
    time = end - solution.length(solution.steps() - 1) * panel_rule().nodes[0];
    const double size = std::abs(value);
    estimate = {size, control.truncation() * size, control.rounding(0) * size};
    control.complete(estimate);
    return value;
  }

 private:
  hc::Options options_;
  Job job_{options_};

 public:
  Trajectory solution{1, {"the test"}, job_};
  ErrorEstimate estimate;
  double time = 0;

 private:
  [[nodiscard]] std::span<const Time> breakpoints() const override { return start_; }
  Forcing evaluate(std::size_t /*k*/, const Panel& panel,
                   std::span<Samples> values) const override {
    Forcing forcing{0};
    values[0] = {};
    for (const Term& term : terms_) {
      Samples own;
      for (std::size_t i = 0; i < kNodes; ++i)
        own[i] = term(panel.offset + panel.length * panel_rule().nodes[i]);
      add_scaled(1, own, values[0]);
      forcing.magnitude += std::abs(own.back());
      forcing.error += kRoundingOfSum * magnitude(own);
    }
    return forcing;
  }

  [[nodiscard]] std::size_t entries() const override { return 1; }
  double enter(const Source& /*source*/, const VolterraSolver& solver) override {
    return 2 * std::max(decay_, solver.rate());
  }
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                  ErrorControl& control) override {
    const Forcing forcing = source.evaluate(0, panel, values_);
    std::array<Samples, 1> fed = values_;
    if (!solver.solve(std::array{0U}, fed)) return LocalError::of(kInfinity);
    add_scaled(1, fed[0], values_[0]);
    return control.measure(0, values_, forcing, solver.report(0));
  }

  Sensitivity weigh(const Panel& /*panel*/, const LocalError& /*error*/) override { return {}; }
  Rest read(const Panel& panel) override {
    solution.append(panel)[0] = values_[0];
    return Rest::matters;
  }

  hc::Hawkes model_;
  double decay_;
  std::vector<Term> terms_;
  std::array<Time, 1> start_{};
  std::array<Samples, 1> values_{};
};

Term decaying(double rate, double factor = 1) {
  return [=](double s) { return factor * std::exp(-rate * s); };
}

const Test pointwise("dense output meets each tolerance, in fewer steps for a looser one", [] {
  // With w = 1 and b = 2, g = 2 + sin(20 s) gives this.
  const auto exact = [](double s) {
    return 4 - 2 * std::exp(-s) + std::sin(20 * s) +
           (std::sin(20 * s) - 20 * std::cos(20 * s) + 20 * std::exp(-s)) / 401;
  };
  Equation wavy(1, 2, {[](double s) { return 2 + std::sin(20 * s); }});
  std::vector<std::size_t> steps;
  for (const double rtol : {1e-4, 1e-8, 1e-12}) {
    wavy.solve(10, Norm::pointwise, {rtol});
    for (int k = 0; k < 1000; ++k)
      check_close(wavy.solution.at(k / 100.0)[0], exact(k / 100.0), rtol);
    check(wavy.estimate.truncation <= rtol * wavy.estimate.scale);
    steps.push_back(wavy.solution.steps());
  }
  check(steps.front() < steps.back());
});

const Test week("a slow mode keeps its digits for a week, in few steps", [] {
  const double decay = 1000;
  const double weight = decay - 0x1p-17;
  Equation slow(weight, decay, {decaying(decay)});
  const double value = slow.solve(604800, Norm::pointwise, {1e-12});
  check_close(value, std::exp(-0x1p-17 * slow.time), 1e-13);
  check(slow.solution.steps() < 60);
});

const Test cancels("terms that cancel cost no steps, and their rounding is counted", [] {
  Equation plain(0, 1, {[](double s) { return s * std::exp(-s); }});
  plain.solve(5, Norm::pointwise, {1e-12});
  for (const double gap : {0x1p-10, 0x1p-25, 0x1p-40}) {
    Equation close(0, 1, {decaying(1, 1 / gap), decaying(1 + gap, -1 / gap)});
    const double value = close.solve(5, Norm::pointwise, {1e-12});
    const double exact = -std::exp(-close.time) * std::expm1(-close.time * gap) / gap;
    check(close.solution.steps() <= plain.solution.steps() + 3);
    check(std::abs(value - exact) <= close.estimate.error());
    check(close.estimate.rounding < 100 * kEpsilon / gap * exact);
  }
});

const Test inhibits("a solution that feedback cancels says how many digits are left", [] {
  Equation inhibited(-1, 1, {decaying(1)});
  for (const double end : {1.0, 10.0, 25.0, 60.0}) {
    const double value = inhibited.solve(end, Norm::pointwise, {1e-10});
    const double forcing = std::exp(-inhibited.time);
    check(std::abs(value - forcing * forcing) <= inhibited.estimate.error());
    check(inhibited.estimate.error() < 1e-10 * forcing * forcing + 1e-13 * forcing);
    check(inhibited.solution.steps() < 100);
  }
});

const Test shares("in the integral norm, the steps share one tolerance", [] {
  Equation wavy(1, 2, {[](double s) { return 2 + std::sin(20 * s); }});
  for (const double rtol : {1e-5, 1e-10}) {
    wavy.solve(10, Norm::integral, {rtol});
    double integral = 0;
    for (std::size_t k = 0; k < wavy.solution.steps(); ++k) {
      integral += wavy.solution.length(k) * dot(panel_rule().weights, wavy.solution.values(k)[0]);
    }
    const double fading = -std::expm1(-10.0);
    const double exact = 40 - 2 * fading + (1 - std::cos(200.0)) / 20 * (1 + 1.0 / 401) +
                         (20 * fading - std::sin(200.0)) / 401;
    check(wavy.estimate.meets(rtol));
    check_close(integral, exact, wavy.estimate.error() / wavy.estimate.scale);
  }
});

const Test refining("refine stops once two sweeps agree, or where only rounding is left", [] {
  const auto levels = [](ErrorEstimate estimate, double change) {
    int last = 0;
    refine(
        1e-8, [&] { return estimate.needs_refining(1e-8); },
        [&](Accuracy finer) {
          last = finer.refinement;
          estimate.compare(change);
        });
    return last;
  };
  check(levels({1, 1e-9, 0}, 0) == 0);
  check(levels({1, 1e-3, 0}, 1e-9) == 1);
  check(levels({1, 1e-3, 0}, 1e-4) == 3);
  check(levels({1, 1e-7, 1e-6}, 0) == 0);
  check(levels({1, 1e-3, 1e-6}, 0) == 1);  // Agreement does not explain rounding away.
});

const Test verdicts("a refusal names its cause", [] {
  const auto says = [](ErrorEstimate estimate, double sampling_error, std::string_view words) {
    Verdict verdict(1e-10, sampling_error);
    verdict.include(estimate);
    return throws<hc::AccuracyError>(words, [&] { return verdict.enforce({}, "x"); });
  };
  check(!says({1, 1e-11, 1e-11}, 0, ""));
  check(says({1, 2e-8, 0}, 0, "do not resolve it. Ask for rtol=1e-7"));
  check(says({1, 0, 2e-8}, 0, "nearly cancel"));
  check(says({1, 0, 2e-8}, 1e-8, "noisy"));
  check(says({1, 0, std::nan("")}, 0, "as large as its value"));
});

}  // namespace error_control_tests
