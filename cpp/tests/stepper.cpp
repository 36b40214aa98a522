/// The stepper alone, against error ratios whose right steps are known.
#include "sweep/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "check.hpp"

namespace stepper_tests {

using hc::detail::kInfinity;
using hc::detail::Panel;
using hc::detail::Stepper;
using hc::detail::Time;

struct Walk {
  std::vector<Panel> steps;
  int rejected = 0;
};

template <class Ratio>
Walk walk(Stepper stepper, const Ratio& ratio_of, double longest = kInfinity) {
  Walk result;
  while (!stepper.done()) {
    const Panel panel = stepper.propose(longest);
    stepper.accept(ratio_of(panel)) ? result.steps.push_back(panel) : void(++result.rejected);
  }
  return result;
}

double exact(const Panel& /*panel*/) { return 0; }

const Test doubles("steps double, and end exactly on the breakpoint", [] {
  const Time start = Time::sum(604800, 1e-13);
  const Walk week = walk({start, start + 604800, 1e-3, 0}, exact);
  check(week.rejected == 0 && week.steps.size() <= 31);
  Time now = start;
  for (const Panel& step : week.steps) {
    check(step.start() == now);
    check(step.last || std::exp2(std::ilogb(step.length)) == step.length);
    now = step.end();
  }
  check(now == start + 604800);
});

const Test fits("a fitted interval ends on a step of a size that it has had", [] {
  for (const double span : {0.05, 0.1, 0.3, 0.6}) {
    Stepper stepper(0, span, 0.03, 0);
    stepper.fit_to_interval();
    const std::vector<Panel> steps = walk(stepper, exact).steps;
    check(steps.front().length <= 0.03 && steps.back().end() == span);
    check(steps.back().length == steps[steps.size() - 2].length);
    check(std::abs(steps.back().offset + steps.back().length - span) <= 0x1p-51 * span);
  }
});

const Test settles("steps settle on the longest that meets the tolerance", [] {
  const auto order_16 = [](const Panel& panel) { return std::pow(panel.length / 0.3, 16); };
  const Walk steady = walk({0, 100, 50, 0}, order_16);
  for (const Panel& step : steady.steps) check(order_16(step) <= 1);
  check(steady.steps.size() <= 403);  // 400 steps of a quarter.
  check(steady.rejected < 60);
});

const Test limits("no step passes the longest allowed", [] {
  const Walk limited = walk({0, 1, 1, 0}, exact, 0.1);
  check(limited.steps.size() == 10);
});

const Test refines("a refined sweep shares no step size with the last", [] {
  const Walk coarse = walk({0, 1000, 1, 0}, exact);
  const Walk fine = walk({0, 1000, 1, 1}, exact);
  check(fine.steps.size() > 3 * coarse.steps.size() / 2);
  for (const Panel& step : fine.steps) {
    check(std::ranges::none_of(coarse.steps,
                               [&](auto& other) { return other.length == step.length; }));
  }
});

const Test crosses("a singularity is crossed by one step of the minimum size", [] {
  for (const double at : {0.0, 1.0 / 3}) {
    const auto jump = [&](const Panel& p) {
      return p.offset <= at && at < p.offset + p.length ? 1e6 : 0;
    };
    const Walk over = walk({0, 1, 1, 0}, jump);
    const auto forced = std::ranges::find(over.steps, 1e6, jump);
    check(forced->length <= (at == 0 ? 1e-3 : 1e-7));
    check(over.steps.size() < 70);
  }
});

const Test refuses("an error that no step lessens is refused, and not taken for noise", [] {
  check(throws<hc::AccuracyError>(
      "larger rtol", [] { return walk({0, 1, 1, 0}, [](const Panel&) { return 2.0; }); }));
  check(throws<hc::AccuracyError>("does not die out",
                                  [] { return walk({0, kInfinity, 1, 0}, exact); }));
});

const Test overflows("an overflow is reported unless shorter steps avoid it", [] {
  const auto past = [](double length) {
    return [=](const Panel& panel) { return panel.length > length ? std::nan("") : 0.9; };
  };
  check(walk({0, 1, 1, 0}, past(0.5)).steps.size() == 2);
  check(throws<std::overflow_error>("range", [&] { return walk({0, 1, 1, 0}, past(0)); }));
});

}  // namespace stepper_tests
