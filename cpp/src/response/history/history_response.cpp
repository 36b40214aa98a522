/// M = g + Γ M by Galerkin's method: on each panel, M is the polynomial whose residual is
/// orthogonal to all of degree 15. Unlike collocation, that loses no mass and misses no pulse
/// between nodes, and stays well posed on panels far longer than the kernel, so panels grow once
/// the kinks have faded.
#include "response/history/history_response.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "quadrature/misfit.hpp"
#include "response/history/delay_line.hpp"
#include "response/history/feedback.hpp"
#include "response/history/kinks.hpp"
#include "runtime/buffer.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kSmooth = 32;     // Galerkin's integrals bear far longer panels than Gauss's.
constexpr double kTaskWork = 2e5;  // Multiplications.

double size_of(const Series& series) { return std::abs(series[0]) + std::abs(series[1]); }

double mass_of(std::span<const Series> all) {
  double mass = 0;
  for (const Series& series : all) mass += size_of(series);
  return mass;
}

class HistoryResponse final : public Response {
 public:
  HistoryResponse(const Network& network, const Workload& workload, Job& job)
      : wiring_(network, workload, job),
        line_(wiring_),
        feedback_(network, workload.transposed, wiring_, line_, job),
        kinks_(wiring_, workload.horizon),
        job_(job),
        delayed_gains_(wiring_.neuron_of.size()) {
    std::vector<double> gains(network.size);
    for (const Tap& tap : wiring_.taps) {
      const Outline& outline = wiring_.banks[tap.bank].outline;
      tap.for_each_link([&](std::uint32_t state, std::uint32_t to, double weight) {
        gains[to] += std::abs(weight) * outline.peak;
        if (tap.delay > 0) delayed_gains_[state] += std::abs(weight);
      });
      rate_ = std::max(rate_, outline.rate);
      echo_ = std::max(echo_, tap.delay + outline.last_rise);
      sampling_error_ = std::max(sampling_error_, outline.error);
    }
    gain_ = std::ranges::max(gains);
  }

  void reset(std::size_t entries, double tolerance) override {
    for (const Bank& bank : wiring_.banks) bank.filter->reset(entries, bank.count);
    line_.reset(entries);
    kinks_.reset(tolerance / 10);
    tolerance_ = std::clamp(tolerance / 1000, kEpsilon, 1e-7);
    masses_.assign(entries, {});
    elapsed_ = 0;
  }

  void mark_break(std::span<const std::uint32_t> neurons) override { kinks_.add_break(neurons); }
  [[nodiscard]] double longest() const override { return kinks_.longest(); }

  void begin(double length) override {
    length_ = length;
    for (const Bank& bank : wiring_.banks) bank.filter->begin(length);
    line_.begin(length);
    feedback_.begin(length, length * rate());
  }

  double solve(std::span<const std::uint32_t> entries, std::span<Samples> values) override {
    const auto each = static_cast<std::size_t>(kTaskWork / work_per_entry()) + 1;
    const auto solve_from = [&](std::size_t first) {
      const Buffer<Series> room(2 * (wiring_.neurons + wiring_.neuron_of.size()));
      double worst = 0;
      for (std::size_t e = first; e < std::min(first + each, entries.size()); ++e) {
        const auto own = values.subspan(e * wiring_.neurons, wiring_.neurons);
        worst = std::max(worst, solve_entry(entries[e], own, room.data()));
      }
      return worst;
    };
    if (entries.size() <= each) return solve_from(0);
    std::vector<double> errors((entries.size() + each - 1) / each);
    const auto task = [&](std::size_t k) { errors[k] = solve_from(k * each); };
    job_.parallel_for(errors.size(), work_per_entry() * static_cast<double>(entries.size()),
                      std::cref(task));
    return std::ranges::max(errors);
  }

  void accept() override {
    std::size_t kept = line_.kept();
    for (const Bank& bank : wiring_.banks) kept += bank.filter->kept();
    job_.require_memory(static_cast<double>(kept * sizeof(Series)), "the history of the kernel");
    for (const Bank& bank : wiring_.banks) bank.filter->accept();
    line_.accept();
    kinks_.advance(length_);
    elapsed_ += length_;
    for (Mass& mass : masses_) {
      mass.source += length_ * mass.source_now;
      mass.solution += length_ * mass.solution_now;
    }
  }

  [[nodiscard]] double rate() const override { return rate_ + gain_; }
  [[nodiscard]] double echo() const override { return echo_; }
  [[nodiscard]] bool integrates_smoothly() const override {
    return echo_ == 0 && length_ * rate() <= kSmooth;
  }

  /// Each generation of spikes adds the kernel's own error once more.
  [[nodiscard]] double rounding() const override {
    double growth = 0;
    for (const Mass& mass : masses_) {
      growth = std::max(growth, mass.solution / (mass.source + kNegligible));
    }
    return (kEpsilon + sampling_error_) * std::min(growth, 1 + gain_ * elapsed_);
  }

  [[nodiscard]] double work_per_entry() const override {
    const std::size_t maps = wiring_.neurons + 2 * wiring_.neuron_of.size() + wiring_.taps.size();
    return static_cast<double>(4 * kNodes * (kNodes * maps + wiring_.links));
  }
  [[nodiscard]] double bytes_per_entry() const override {
    return static_cast<double>(4 * wiring_.neuron_of.size() * sizeof(Series) + sizeof(Mass));
  }

 private:
  /// An entry's ∫|g| and ∫|M| so far, and their integrands on this panel.
  struct Mass {
    double source = 0;
    double solution = 0;
    double source_now = 0;
    double solution_now = 0;
  };

  double solve_entry(std::size_t entry, std::span<Samples> values, Series* room) {
    const std::span<Series> moment(room, wiring_.neurons);
    const std::span<Series> fed(moment.data() + moment.size(), wiring_.neurons);  // Γ M
    const std::span<Series> states(fed.data() + fed.size(), wiring_.neuron_of.size());
    const std::span<Series> inputs(states.data() + states.size(), states.size());

    set_images(values, series_basis().from_nodes, moment);
    masses_[entry].source_now = mass_of(moment);
    for (const Bank& bank : wiring_.banks) bank.filter->from_past(entry, bank.of(states));
    std::ranges::fill(fed, Series{});
    line_.add_past(entry, fed);
    for (std::size_t j = 0; j < moment.size(); ++j) add_scaled(1, fed[j], moment[j]);
    if (!line_.present().empty()) {
      line_.add_present(states, moment);
      if (!feedback_.solve(moment, tolerance_)) return kInfinity;
    }
    masses_[entry].solution_now = mass_of(moment);

    wiring_.spread(moment, inputs);
    wiring_.add_present(inputs, states);
    for (const Bank& bank : wiring_.banks) bank.filter->keep(entry, bank.of(inputs));
    line_.keep(entry, states);
    line_.add_present(states, fed);
    set_images(fed, series_basis().to_nodes, values);
    return misfit_of_delayed(states);
  }

  /// A state that is read only later must be resolved now, though M does not show it yet.
  [[nodiscard]] double misfit_of_delayed(std::span<const Series> states) const {
    double tail = 0;
    double size = kNegligible;
    for (std::size_t s = 0; s < states.size(); ++s) {
      tail +=
          delayed_gains_[s] * (std::abs(states[s][kNodes - 1]) + std::abs(states[s][kNodes - 2]));
      size += delayed_gains_[s] * size_of(states[s]);
    }
    return std::isfinite(tail + size) ? tail / size : 0;  // The table reports an overflow.
  }

  Wiring wiring_;
  DelayLine line_;
  Feedback feedback_;
  Kinks kinks_;
  Job& job_;

  std::vector<double> delayed_gains_;  ///< The size of the delayed weights that read each state.
  double rate_ = 0;
  double gain_ = 0;
  double echo_ = 0;
  double sampling_error_ = 0;

  double tolerance_ = 0;
  double length_ = 0;
  double elapsed_ = 0;
  std::vector<Mass> masses_;
};

}  // namespace

std::unique_ptr<Response> make_history_response(const Network& network, const Workload& workload,
                                                Job& job) {
  return std::make_unique<HistoryResponse>(network, workload, job);
}

}  // namespace hawkes_cumulants::detail
