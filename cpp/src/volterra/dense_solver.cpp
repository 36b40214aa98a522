
#include <algorithm>
#include <functional>
#include <vector>

#include "linalg/multiply.hpp"
#include "volterra/panel_operator.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kBatch = 16;  // Entries that share one pass over the operator.
constexpr std::size_t kManyEntries = 256;
constexpr double kMostGrowth = 1e60;  // Over a panel, so that an idle explosive mode stays finite.
constexpr double kSmooth = 12;        // Gauss's rule gains six digits on exp(−12 x).

class DenseSolver final : public VolterraSolver {
 public:
  DenseSolver(const StateSpace& system, Job& job) : operators_(system), job_(job) {}

  void reset(std::size_t entries, double /*tolerance*/) override {
    start_.assign(entries * operators_.states(), 0.0);
    end_ = start_;
    reports_.resize(entries);
  }

  void begin(double length) override {
    length_ = length;
    panel_ = &operators_.of_length(length);
  }

  bool solve(std::span<const std::uint32_t> entries, std::span<Samples> values) override {
    if (!(panel_->growth <= kMostGrowth)) return false;
    const auto batch = [&](std::size_t b) {
      const std::size_t first = b * kBatch;
      solve_batch(entries.subspan(first, std::min(kBatch, entries.size() - first)),
                  values[first * operators_.samples() / kNodes].data());
    };
    if (entries.size() <= kBatch) {
      batch(0);
    } else {
      job_.parallel_for((entries.size() + kBatch - 1) / kBatch,
                        work_per_entry() * static_cast<double>(entries.size()), std::cref(batch));
    }
    return true;
  }

  void accept() override { start_ = end_; }

  [[nodiscard]] double rate() const override { return operators_.norm(); }
  /// Among many distinct observables, few products have all the fastest factors.
  [[nodiscard]] double first_panel() const override {
    return reports_.size() > kManyEntries ? 14 : VolterraSolver::first_panel();
  }
  [[nodiscard]] bool prepares_for_lengths() const override { return true; }
  [[nodiscard]] bool integrates_smoothly() const override { return length_ * rate() <= kSmooth; }
  /// None builds up, since the state is carried by an exponential that has twice the digits.
  [[nodiscard]] double rounding() const override { return 0; }
  [[nodiscard]] double work_per_entry() const override {
    return static_cast<double>(operators_.width() * operators_.width());
  }
  [[nodiscard]] double bytes_per_entry() const override {
    return static_cast<double>(2 * operators_.states() * sizeof(double) + sizeof(SolverReport));
  }

 private:
  void solve_batch(std::span<const std::uint32_t> entries, double* values) {
    const std::size_t samples = operators_.samples();
    const std::size_t states = operators_.states();
    const std::size_t width = operators_.width();
    const Buffer<double> work(entries.size() * (states + width));
    double* out = work.data();
    double* starts = out + entries.size() * width;
    for (std::size_t e = 0; e < entries.size(); ++e) {
      for (std::size_t a = 0; a < states; ++a)
        starts[e * states + a] = start_[entries[e] * states + a];
    }
    const double* matrix = panel_->matrix.data();
    multiply(
        {entries.size(), samples, samples + states, values, samples, matrix, width, out, width});
    multiply({entries.size(), states, samples + states, starts, states, matrix + samples * width,
              width, out, width, true});
    for (std::size_t e = 0; e < entries.size(); ++e) {
      std::copy_n(out + e * width, samples, values + e * samples);
      for (std::size_t a = 0; a < states; ++a)
        end_[entries[e] * states + a] = out[e * width + samples + a];

      const double* start = starts + e * states;
      const double magnitude =
          std::max(output_magnitude(operators_.gains(), out + e * width + samples),
                   output_magnitude(panel_->gains, start));
      // The series' rounding is in proportion to the start, and so tells where the state falls far.
      const double rounding =
          kEpsilon * panel_->largest_term * output_magnitude(operators_.gains(), start);
      reports_[entries[e]] = {magnitude, rounding / (magnitude + kSmallestError)};
    }
  }

  PanelOperators operators_;

  Job& job_;
  const PanelOperator* panel_ = nullptr;
  double length_ = 0;
  std::vector<double> start_;  ///< φ where the panel starts: [entry][state].
  std::vector<double> end_;
};

}  // namespace

std::unique_ptr<VolterraSolver> make_dense_solver(const StateSpace& system, Job& job) {
  return std::make_unique<DenseSolver>(system, job);
}

}  // namespace hawkes_cumulants::detail
