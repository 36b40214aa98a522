
#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "runtime/pool.hpp"
#include "volterra/implicit_solver.hpp"
#include "volterra/series_solver.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {
namespace {

// Times are in units of the inverse rate.
constexpr double kLongestSeries = 10;
// A forward sweep may follow the steps of a backward one, whose rate is estimated a little
// otherwise.
constexpr double kLongestForwardSeries = 11;
constexpr double kTransient = 400;  // Until then, many series cost less than an implicit panel.
constexpr double kSuddenRise = 32;  // Over the fastest decay: see transient_of().
constexpr double kUsualTerms = 30;
constexpr std::size_t kSparseBatch = 8;

/// How long panels stay short after a breakpoint. A sudden rise that sets the rate is over within a
/// few of them, and the rest of the transient is too slow for a series.
double transient_of(const StateSpace& system) {
  double fastest = 0;
  for (const StateSpace::State& state : system.states()) fastest = std::max(fastest, state.decay);
  const bool sudden = fastest > std::max(kSuddenRise * system.fastest_decay(), system.rate() / 2);
  return sudden ? 0 : kTransient;
}

class ProductSolver final : public VolterraSolver {
 public:
  ProductSolver(const StateSpace& system, Job& job)
      : states_(system.states()),
        gains_(system.gains()),
        coupling_(system, job),
        rate_(system.rate()),
        longest_series_((system.is_transposed() ? kLongestForwardSeries : kLongestSeries) / rate_),
        fastest_decay_(system.fastest_decay()),
        transient_(transient_of(system)),
        job_(job) {}

  void reset(std::size_t entries, double tolerance) override {
    start_.assign(entries * states_.size(), 0.0);
    end_ = start_;
    reports_.assign(entries, {});
    tolerance_ = tolerance;
    panels_ = 0;
    rounding_ = 0;
  }

  void mark_breakpoint(std::span<const std::uint32_t> /*neurons*/) override {
    since_breakpoint_ = 0;
  }

  [[nodiscard]] double longest() const override {
    return since_breakpoint_ * rate_ < transient_ ? longest_series_ : VolterraSolver::longest();
  }

  void begin(double length) override {
    if (!is_short(length) && length != length_) filters_ = GalerkinFilters(states_, length);
    length_ = length;
  }

  bool solve(std::span<const std::uint32_t> entries, std::span<Samples> values) override {
    const std::size_t each = is_short(length_) ? batch() : 1;
    const std::size_t neurons = coupling_.neurons();
    std::vector<char> solved((entries.size() + each - 1) / each);
    const auto task = [&](std::size_t b) {
      const std::size_t count = std::min(each, entries.size() - b * each);
      solved[b] = solve({states_, coupling_, job_, fastest_decay_, length_,
                         tolerance_ / (1 + panels_ / 8), entries.subspan(b * each, count),
                         values.subspan(b * each * neurons, count * neurons), start_.data(),
                         end_.data(), reports_.data()})
                      ? 1
                      : 0;
    };
    job_.parallel_for(solved.size(), work_per_entry() * static_cast<double>(entries.size()),
                      std::cref(task));
    return std::ranges::count(solved, 0) == 0;
  }

  void accept() override {
    start_ = end_;
    since_breakpoint_ += length_;
    ++panels_;
    if (is_short(length_)) return;
    for (const SolverReport& report : reports_)
      rounding_ = std::max(rounding_, kEpsilon * report.gain);
  }

  [[nodiscard]] double rate() const override { return rate_; }
  /// Less than usual, since the monomials of a barely resolved source cancel.
  [[nodiscard]] double first_panel() const override { return 9; }
  [[nodiscard]] bool integrates_smoothly() const override { return is_short(length_); }
  [[nodiscard]] double rounding() const override { return rounding_; }
  [[nodiscard]] double truncation() const override { return tolerance_; }
  [[nodiscard]] double work_per_entry() const override {
    return kUsualTerms * (coupling_.work() + 3 * kNodes * static_cast<double>(states_.size()));
  }
  [[nodiscard]] double bytes_per_entry() const override {
    return static_cast<double>(2 * states_.size() * sizeof(double) + sizeof(SolverReport));
  }
  [[nodiscard]] double bytes_per_thread() const override {
    const std::size_t neurons = coupling_.neurons();
    const std::size_t workspace = batch() * SeriesSolver::workspace(neurons, states_.size()) +
                                  ImplicitSolver::workspace(neurons, states_.size());
    return static_cast<double>(workspace * sizeof(double));
  }

 private:
  [[nodiscard]] bool is_short(double length) const { return length <= longest_series_; }
  [[nodiscard]] std::size_t batch() const {
    return coupling_.is_dense() ? Coupling::kMostColumns : kSparseBatch;
  }

  bool solve(const PanelProblem& problem) {
    bool solved = false;
    if (is_short(length_)) {
      series_.use([&](SeriesSolver& solver) { solved = solver.solve(problem); });
    } else {
      implicit_.use([&](ImplicitSolver& solver) { solved = solver.solve(problem, filters_); });
    }
    for (const std::uint32_t entry : problem.entries) {
      reports_[entry].magnitude = output_magnitude(gains_, end_.data() + entry * states_.size());
    }
    return solved;
  }

  std::vector<StateSpace::State> states_;
  std::vector<double> gains_;
  Coupling coupling_;
  double rate_;
  double longest_series_;
  double fastest_decay_;
  double transient_;
  Job& job_;
  GalerkinFilters filters_;
  Pool<SeriesSolver> series_;
  Pool<ImplicitSolver> implicit_;

  double tolerance_ = 0;
  double length_ = 0;
  double since_breakpoint_ = 0;
  double panels_ = 0;
  double rounding_ = 0;
  std::vector<double> start_;  ///< φ where the panel starts: [entry][state].
  std::vector<double> end_;
};

}  // namespace

std::unique_ptr<VolterraSolver> make_product_solver(const StateSpace& system, Job& job) {
  return std::make_unique<ProductSolver>(system, job);
}

}  // namespace hawkes_cumulants::detail
