#include <algorithm>
#include <cmath>

#include "quadrature/fit.hpp"
#include "runtime/numbers.hpp"
#include "stability/eigenvalues.hpp"
#include "stability/loop.hpp"
#include "sweep/stepper.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kTolerance = 1e-5;  // A tenth of what counts as dead.
constexpr double kDead = 1e-4;       // Of the spikes that the pulse gives one neuron.
constexpr double kExploded = 1e12;   // Far past the passing growth of a stable network.
constexpr int kMostPanels = 3000;    // Past so many, the roots are counted instead.

}  // namespace

/// Every mode gets a share of about 1 in the pulse, which is short enough to excite them all. The
/// measure is the time times the response's size, which falls only if its integral converges.
std::optional<bool> does_pulse_die_out(const Loop& loop, Job& job) {
  const std::size_t size = loop.size();
  const Network network{size, Labels(size, {}), {}, loop.channels, true};
  const auto response = make_history_solver(network, {kInfinity, 1}, job);
  response->reset(1, kTolerance);
  const double rate = response->rate();
  double memory = 10 / rate;
  for (std::size_t c = 0; c < loop.channels.size(); ++c) {
    memory = std::max(memory, loop.channels[c].delay + loop.transforms[c]->reach(0));
  }

  const std::vector<double> shares = scattered_values(size);
  const std::uint32_t entry = 0;
  std::vector<Samples> values(size);
  double quiet_since = 0;
  Stepper stepper(0, kInfinity, 4 / rate, 0);
  for (int tries = 0; tries < kMostPanels; ++tries) {
    job.poll();
    const Panel panel = stepper.propose(kInfinity);
    const double end = panel.offset + panel.length;
    Samples pulse;
    for (std::size_t k = 0; k < kNodes; ++k) {
      const double x = rate * (panel.offset + panel.length * panel_rule().nodes[k]);
      pulse[k] = rate * std::exp(4 * std::log(x) - x) / 24;
    }
    for (std::size_t j = 0; j < size; ++j) {
      std::ranges::transform(pulse, values[j].begin(), [&](double p) { return shares[j] * p; });
    }
    response->begin(panel.length);
    const bool solved = response->solve({&entry, 1}, values);
    const Fit fed = fit(values);
    const double level = end * (fed.size + static_cast<double>(size) * magnitude(pulse));
    const double error = std::max(end * fed.tail, response->report(entry).error * end * fed.size);
    if (!stepper.accept(solved ? error / (kTolerance * std::max(level, kDead)) : kInfinity)) {
      continue;
    }
    response->accept();
    if (level > kExploded * static_cast<double>(size)) return false;
    if (level > kDead) quiet_since = end;
    if (end > quiet_since + memory) return true;
  }
  return std::nullopt;
}

}  // namespace hawkes_cumulants::detail
