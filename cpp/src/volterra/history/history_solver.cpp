/// M = g + Γ M by Galerkin's method: on each panel, M is the polynomial whose residual is
/// orthogonal to all of degree 15. Unlike collocation, that loses no mass and misses no pulse
/// between nodes, and stays well posed on panels far longer than the kernel, so panels grow once
/// the kinks have faded (Brunner and Schötzau, 2006).

#include <algorithm>
#include <cmath>
#include <functional>

#include "quadrature/fit.hpp"
#include "runtime/buffer.hpp"
#include "runtime/numbers.hpp"
#include "volterra/history/delay_line.hpp"
#include "volterra/history/feedback.hpp"
#include "volterra/history/kinks.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kSmooth = 32;     // Galerkin's integrals bear far longer panels than Gauss's.
constexpr double kTaskWork = 2e5;  // Multiplications.

double size_of(const Series& series) { return std::abs(series[0]) + std::abs(series[1]); }

double mass_of(std::span<const Series> all) {
  double mass = 0;
  for (const Series& series : all) mass += size_of(series);
  return mass;
}

class HistorySolver final : public VolterraSolver {
 public:
  HistorySolver(const Network& network, const Workload& workload, Job& job)
      : circuit_(network, workload, job),
        line_(circuit_),
        feedback_(network, workload.transposed, circuit_, line_, job),
        kinks_(circuit_, workload.horizon),
        job_(job),
        gains_(circuit_.neuron_of.size()),
        delayed_gains_(gains_.size()) {
    std::vector<double> gains(network.size);
    for (const Tap& tap : circuit_.taps) {
      const Outline& outline = circuit_.banks[tap.bank].outline;
      tap.for_each_link([&](std::uint32_t state, std::uint32_t to, double weight) {
        gains[to] += std::abs(weight) * outline.peak;
        gains_[state] += std::abs(weight);
        if (tap.delay > 0) delayed_gains_[state] += std::abs(weight);
      });
      rate_ = std::max(rate_, outline.rate);
      longest_delay_ = std::max(longest_delay_, tap.delay + outline.last_rise);
      sampling_error_ = std::max(sampling_error_, outline.error);
    }
    gain_ = std::ranges::max(gains);
  }

  void reset(std::size_t entries, double tolerance) override {
    for (const Bank& bank : circuit_.banks) bank.convolver->reset(entries, bank.count);
    line_.reset(entries);
    kinks_.reset(tolerance / 10);
    tolerance_ = std::min(tolerance, 1e-4);
    masses_.assign(entries, {});
    reports_.assign(entries, {});
    elapsed_ = 0;
  }

  void mark_breakpoint(std::span<const std::uint32_t> neurons) override {
    kinks_.add_breakpoint(neurons);
  }
  [[nodiscard]] double longest() const override { return kinks_.longest(); }

  void begin(double length) override {
    length_ = length;
    for (const Bank& bank : circuit_.banks) bank.convolver->begin(length);
    line_.begin(length);
    feedback_.begin(length, length * rate());
  }

  bool solve(std::span<const std::uint32_t> entries, std::span<Samples> values) override {
    const auto each = static_cast<std::size_t>(kTaskWork / work_per_entry()) + 1;
    const auto solve_from = [&](std::size_t first) {
      const Buffer<Series> workspace(2 * (circuit_.neurons + circuit_.neuron_of.size()));

      for (std::size_t e = first; e < std::min(first + each, entries.size()); ++e) {
        const auto own = values.subspan(e * circuit_.neurons, circuit_.neurons);
        if (!solve_entry(entries[e], own, workspace.data())) return false;
      }
      return true;
    };
    if (entries.size() <= each) return solve_from(0);
    std::vector<char> solved((entries.size() + each - 1) / each);
    const auto task = [&](std::size_t k) { solved[k] = solve_from(k * each) ? 1 : 0; };
    job_.parallel_for(solved.size(), work_per_entry() * static_cast<double>(entries.size()),
                      std::cref(task));
    return std::ranges::count(solved, 0) == 0;
  }

  void accept() override {
    std::size_t kept = line_.kept();
    for (const Bank& bank : circuit_.banks) kept += bank.convolver->kept();
    job_.require_memory(static_cast<double>(kept * sizeof(Series)), "the history of the kernel");
    for (const Bank& bank : circuit_.banks) bank.convolver->accept();
    line_.accept();
    kinks_.advance(length_);
    elapsed_ += length_;
    for (Mass& mass : masses_) {
      mass.source += length_ * mass.source_now;
      mass.solution += length_ * mass.solution_now;
    }
  }

  [[nodiscard]] double rate() const override { return rate_ + gain_; }
  [[nodiscard]] double longest_delay() const override { return longest_delay_; }
  [[nodiscard]] bool integrates_smoothly() const override {
    return longest_delay_ == 0 && length_ * rate() <= kSmooth;
  }

  /// Each generation of spikes adds the kernel's own error once more.
  [[nodiscard]] double rounding() const override {
    double growth = 0;
    for (const Mass& mass : masses_) {
      growth = std::max(growth, mass.solution / (mass.source + kNegligible));
    }
    return (2 * kEpsilon + sampling_error_) * std::min(growth, 1 + gain_ * elapsed_);
  }

  [[nodiscard]] double sampling_error() const override { return sampling_error_; }
  [[nodiscard]] double work_per_entry() const override {
    const std::size_t maps =
        circuit_.neurons + 2 * circuit_.neuron_of.size() + circuit_.taps.size();
    return static_cast<double>(4 * kNodes * (kNodes * maps + circuit_.links));
  }
  [[nodiscard]] double bytes_per_entry() const override {
    return static_cast<double>(4 * circuit_.neuron_of.size() * sizeof(Series) + sizeof(Mass) +
                               sizeof(SolverReport));
  }

 private:
  /// An entry's ∫|g| and ∫|M| so far, and their integrands on this panel.
  struct Mass {
    double source = 0;
    double solution = 0;
    double source_now = 0;
    double solution_now = 0;
  };

  bool solve_entry(std::size_t entry, std::span<Samples> values, Series* workspace) {
    const std::span<Series> moment(workspace, circuit_.neurons);
    const std::span<Series> fed(moment.data() + moment.size(), circuit_.neurons);  // Γ M
    const std::span<Series> states(fed.data() + fed.size(), circuit_.neuron_of.size());
    const std::span<Series> inputs(states.data() + states.size(), states.size());

    set_images(values, series_basis().from_nodes, moment);
    masses_[entry].source_now = mass_of(moment);
    for (const Bank& bank : circuit_.banks) bank.convolver->from_past(entry, bank.of(states));
    std::ranges::fill(fed, Series{});
    double magnitude = line_.add_past(entry, fed);
    for (std::size_t j = 0; j < moment.size(); ++j) add_scaled(1, fed[j], moment[j]);
    // The network amplifies a residual as it has the source, by at most the generations in the
    // panel.
    const Mass& mass = masses_[entry];
    const double growth =
        std::min(1 + gain_ * length_,
                 1 + mass.solution / (mass.source + length_ * mass.source_now + kNegligible));
    const double residual = feedback_.iterates()
                                ? std::max(kEpsilon, tolerance_ / std::max(1000.0, 10 * growth))
                                : kEpsilon;
    if (!line_.present().empty()) {
      line_.add_present(states, moment);
      if (!feedback_.solve(moment, residual)) return false;
    }
    masses_[entry].solution_now = mass_of(moment);

    circuit_.spread(moment, inputs);
    circuit_.add_present(inputs, states);
    for (const Bank& bank : circuit_.banks) bank.convolver->keep(entry, bank.of(inputs));
    line_.keep(entry, states);
    magnitude += line_.add_present(states, fed);
    set_images(fed, series_basis().to_nodes, values);

    // The taps give the magnitude as a mean over the panel. It is taken to change as M does.
    magnitude *= cancellation_within(entry, states);
    double end = 0;
    for (const Series& series : moment) end += std::abs(dot(series, series_basis().at_end));
    reports_[entry] = {
        mass.solution_now > kNegligible ? magnitude * (end / mass.solution_now) : magnitude,
        error_of_delayed(states), residual, growth};
    return true;
  }

  /// How many times smaller the states are than the terms of their convolutions.
  [[nodiscard]] double cancellation_within(std::size_t entry,
                                           std::span<const Series> states) const {
    double terms = 0;
    double size = 0;
    for (const Bank& bank : circuit_.banks) {
      for (std::size_t k = 0; k < bank.count; ++k) {
        terms += gains_[bank.first + k] * bank.convolver->past_magnitude(entry, k);
        size += gains_[bank.first + k] * size_of(states[bank.first + k]);
      }
    }
    return std::max(1.0, terms / (size + kEpsilon * terms + kNegligible));
  }

  /// A state that is read only later must be resolved now, though M does not show it yet.
  [[nodiscard]] double error_of_delayed(std::span<const Series> states) const {
    double tail = 0;
    double size = kNegligible;
    for (std::size_t s = 0; s < states.size(); ++s) {
      tail +=
          delayed_gains_[s] * (std::abs(states[s][kNodes - 1]) + std::abs(states[s][kNodes - 2]));
      size += delayed_gains_[s] * size_of(states[s]);
    }
    return std::isfinite(tail + size) ? tail / size : 0;  // The table reports an overflow.
  }

  Circuit circuit_;
  DelayLine line_;
  Feedback feedback_;
  Kinks kinks_;
  Job& job_;

  std::vector<double> gains_;          ///< The size of the weights that read each state,
  std::vector<double> delayed_gains_;  ///< and of the delayed ones.
  double rate_ = 0;
  double gain_ = 0;
  double longest_delay_ = 0;
  double sampling_error_ = 0;

  double tolerance_ = 0;
  double length_ = 0;
  double elapsed_ = 0;
  std::vector<Mass> masses_;
};

}  // namespace

std::unique_ptr<VolterraSolver> make_history_solver(const Network& network,
                                                    const Workload& workload, Job& job) {
  return std::make_unique<HistorySolver>(network, workload, job);
}

}  // namespace hawkes_cumulants::detail
