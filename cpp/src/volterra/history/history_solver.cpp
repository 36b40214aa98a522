/// M = g + Γ M by Galerkin's method: on each panel, M is the polynomial whose residual is
/// orthogonal to all of degree 15. Unlike collocation, that loses no mass and misses no pulse
/// between nodes, and stays well posed on panels far longer than the kernel, so panels grow once
/// the kinks have faded (Brunner and Schötzau, 2006).

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>

#include "quadrature/fit.hpp"
#include "runtime/buffer.hpp"
#include "runtime/numbers.hpp"
#include "volterra/history/delay_line.hpp"
#include "volterra/history/feedback.hpp"
#include "volterra/history/kinks.hpp"
#include "volterra/history/past.hpp"
#include "volterra/history/readings.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kSmooth = 32;     // Galerkin's integrals bear far longer panels than Gauss's.
constexpr double kTaskWork = 2e5;  // Multiplications.
constexpr std::size_t kSeriesPerMap = 6;  // With fewer, fetching a map takes longer than using it.
constexpr std::size_t kLargestBatch = 48;

// A kink's tail, over the solver's tolerance: where errors add up, and where they do not.
constexpr double kKinkShare = 0.1;
constexpr double kPointwiseKinkShare = 100;

// Part of the way over a panel, the integral of a kink's error is about its tail times 1/26 of the
// length. This is in units of a tail, which counts as four times an error, and has a margin.
constexpr double kPartialIntegral = 0.25;

double size_of(const Series& series) { return std::abs(series[0]) + std::abs(series[1]); }

double mass_of(std::span<const Series> all) {
  double mass = 0;
  for (const Series& series : all) mass += size_of(series);
  return mass;
}

/// The first of these entries, and those that follow it without a gap.
Batch batch_at(std::span<const std::uint32_t> entries) {
  Batch batch{entries[0], 1};
  while (batch.count < entries.size() && entries[batch.count] == batch.first + batch.count) {
    ++batch.count;
  }
  return batch;
}

class HistorySolver final : public VolterraSolver {
 public:
  HistorySolver(const Network& network, const Workload& workload, Readings* readings, Job& job)
      : circuit_(network, workload, job),
        line_(circuit_, readings != nullptr),
        past_(circuit_, line_),
        feedback_(network, workload, circuit_, line_, job),
        kinks_(circuit_, workload.horizon),
        readings_(readings),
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
    if (readings_ != nullptr) readings_->discount_rate = kPartialIntegral * (rate_ + gain_);
    const auto for_task = static_cast<std::size_t>(kTaskWork / work_per_entry());
    const std::size_t for_maps =
        kSeriesPerMap * circuit_.taps.size() / std::max<std::size_t>(1, circuit_.reads);
    batch_size_ = std::min(kLargestBatch, std::max(for_task + 1, for_maps));
  }

  void reset(std::size_t entries, double tolerance) override {
    for (const Bank& bank : circuit_.banks) bank.convolver->reset(entries, bank.count);
    line_.reset(entries);
    if (readings_ == nullptr) {
      kinks_.reset(kKinkShare * tolerance, 0);
    } else {
      kinks_.reset(kPointwiseKinkShare * tolerance, readings_->discount_rate);
      readings_->values.assign(readings_->times.size() * entries * circuit_.neurons, 0.0);
      next_reading_ = 0;
    }
    tolerance_ = std::min(tolerance, 1e-4);
    masses_.assign(entries, {});
    reports_.assign(entries, {});
    past_.reset(entries);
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
    past_.begin();
    feedback_.begin(length, length * rate());
  }

  bool solve(std::span<const std::uint32_t> entries, std::span<Samples> values) override {
    const std::size_t each = batch_size_;
    const auto solve_from = [&](std::size_t first) {
      const std::size_t end = std::min(first + each, entries.size());
      const Buffer<Series> workspace((end - first) *
                                     (3 * circuit_.neurons + 2 * circuit_.neuron_of.size()));
      for (Batch batch{}; first < end; first += batch.count) {
        batch = batch_at(entries.first(end).subspan(first));
        const auto own = values.subspan(first * circuit_.neurons, batch.count * circuit_.neurons);
        if (!solve_batch(batch, own, workspace.data())) return false;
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
    if (readings_ != nullptr) take_readings();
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
    return (2 * kEpsilon + sampling_error_) * std::min(growth, 1 + gain_ * elapsed_.high);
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

  void take_readings() {
    const std::size_t width = masses_.size() * circuit_.neurons;
    for (; next_reading_ < readings_->times.size(); ++next_reading_) {
      const Time time = readings_->times[next_reading_] - elapsed_;
      if (time > length_) break;
      job_.poll();
      if (time > 0)
        line_.add_at(time, std::span(readings_->values).subspan(next_reading_ * width, width));
    }
  }

  bool solve_batch(Batch batch, std::span<Samples> values, Series* workspace) {
    const auto take = [&](std::size_t each) {
      return std::span(std::exchange(workspace, workspace + batch.count * each),
                       batch.count * each);
    };
    const std::span<Series> moment = take(circuit_.neurons);
    const std::span<Series> fed = take(circuit_.neurons);  // Γ M
    const std::span<Series> states = take(circuit_.neuron_of.size());
    const std::span<Series> inputs = take(circuit_.neuron_of.size());
    const auto moment_of = [&](std::size_t e) {
      return moment.subspan(e * circuit_.neurons, circuit_.neurons);
    };
    std::array<double, kLargestBatch> magnitudes{};
    std::array<double, kLargestBatch> residuals{};
    std::array<double, kLargestBatch> unused{};
    const auto own = [&](auto& numbers) { return std::span(numbers).first(batch.count); };

    set_images(values, series_basis().from_nodes, moment);
    for (std::size_t e = 0; e < batch.count; ++e)
      residuals[e] = take_source(batch.first + e, moment_of(e));
    past_.read(batch, states, fed, own(magnitudes));
    for (std::size_t j = 0; j < moment.size(); ++j) add_scaled(1, fed[j], moment[j]);
    if (!line_.present().empty()) {
      line_.add_present(states, moment, own(unused));
      if (!feedback_.solve(moment, own(residuals), take(circuit_.neurons))) return false;
    }

    circuit_.spread(moment, inputs);
    circuit_.add_present(inputs, states);
    for (const Bank& bank : circuit_.banks)
      bank.convolver->keep(batch.first, bank.of(inputs, batch.count));
    line_.keep(batch, states);
    line_.add_present(states, fed, own(magnitudes));
    set_images(fed, series_basis().to_nodes, values);
    for (std::size_t e = 0; e < batch.count; ++e)
      complete_report(batch, e, moment_of(e), states, magnitudes[e]);
    return true;
  }

  /// Starts an entry's report, and returns the residual that it may keep. The network amplifies
  /// that as it has the source, by at most the generations in the panel.
  double take_source(std::size_t entry, std::span<const Series> source) {
    Mass& mass = masses_[entry];
    mass.source_now = mass_of(source);
    SolverReport& report = reports_[entry];
    report.gain =
        std::min(1 + gain_ * length_,
                 1 + mass.solution / (mass.source + length_ * mass.source_now + kNegligible));
    report.residual = feedback_.iterates()
                          ? std::max(kEpsilon, tolerance_ / std::max(1000.0, 10 * report.gain))
                          : kEpsilon;
    return report.residual;
  }

  /// For the batch's entry e, whose taps gave this magnitude as a mean over the panel. The terms of
  /// the convolutions may be far larger than the states that they give. And a state that is read
  /// only later must be resolved now, though M does not show it yet.
  void complete_report(Batch batch, std::size_t e, std::span<const Series> moment,
                       std::span<const Series> states, double magnitude) {
    const std::size_t entry = batch.first + e;
    double terms = 0;
    double size = 0;
    double delayed_tail = 0;
    double delayed_size = kNegligible;
    for (const Bank& bank : circuit_.banks) {
      for (std::size_t s = bank.first; const Series& state : bank.of(states, batch.count, {e, 1})) {
        terms += gains_[s] * bank.convolver->past_magnitude(entry, s - bank.first);
        size += gains_[s] * size_of(state);
        delayed_tail +=
            delayed_gains_[s] * (std::abs(state[kNodes - 1]) + std::abs(state[kNodes - 2]));
        delayed_size += delayed_gains_[s++] * size_of(state);
      }
    }
    magnitude *= std::max(1.0, terms / (size + kEpsilon * terms + kNegligible));

    // The magnitude is taken to change as M does. An overflow is for the table to report.
    const double mean = masses_[entry].solution_now = mass_of(moment);
    double end = 0;
    for (const Series& series : moment) end += std::abs(dot(series, series_basis().at_end));
    reports_[entry].magnitude = mean > kNegligible ? magnitude * (end / mean) : magnitude;
    reports_[entry].error =
        std::isfinite(delayed_tail + delayed_size) ? delayed_tail / delayed_size : 0;
  }

  Circuit circuit_;
  DelayLine line_;
  Past past_;
  Feedback feedback_;
  Kinks kinks_;
  Readings* readings_;  ///< It may be null.
  Job& job_;

  std::vector<double> gains_;          ///< The size of the weights that read each state,
  std::vector<double> delayed_gains_;  ///< and of the delayed ones.
  double rate_ = 0;
  double gain_ = 0;
  double longest_delay_ = 0;
  double sampling_error_ = 0;
  std::size_t batch_size_ = 1;

  double tolerance_ = 0;
  double length_ = 0;
  Time elapsed_ = 0;
  std::size_t next_reading_ = 0;
  std::vector<Mass> masses_;
};

}  // namespace

std::unique_ptr<VolterraSolver> make_history_solver(const Network& network,
                                                    const Workload& workload, Job& job) {
  return std::make_unique<HistorySolver>(network, workload, nullptr, job);
}

std::unique_ptr<VolterraSolver> make_reading_solver(const Network& network,
                                                    const Workload& workload, Readings& readings,
                                                    Job& job) {
  return std::make_unique<HistorySolver>(network, workload, &readings, job);
}

}  // namespace hawkes_cumulants::detail
