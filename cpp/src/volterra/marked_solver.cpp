/// On atoms, Γ has the rank of the neurons. With M̄ the mean over a neuron's atoms,
///
///     M̄ = ḡ + Γ̄ M̄,    (Γ M)(atom) = gain(atom) · (Γ̄ M̄)(neuron),
///
/// where Γ̄ has the mean kernel. In the transposed equation, gains and probabilities change places.
#include <algorithm>
#include <utility>

#include "model/marks/atoms.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {
namespace {

class MarkedSolver final : public VolterraSolver {
 public:
  MarkedSolver(std::unique_ptr<VolterraSolver> mean, std::shared_ptr<const Atoms> atoms,
               bool transposed)
      : mean_(std::move(mean)),
        atoms_(std::move(atoms)),
        gathered_(transposed ? atoms_->gains : atoms_->probabilities),
        spread_(transposed ? atoms_->probabilities : atoms_->gains) {
    if (!transposed) shares_ = atoms_->probabilities;
  }

  /// No neuron comes after its atoms, so both passes work in place.
  bool solve(std::span<const std::uint32_t> entries, std::span<Samples> values) override {
    const std::span<const std::uint32_t> firsts = atoms_->firsts;
    const std::size_t neurons = firsts.size() - 1;
    const std::size_t atoms = atoms_->size();
    for (std::size_t e = 0; e < entries.size(); ++e) {
      for (std::size_t j = 0; j < neurons; ++j) {
        Samples sum{};
        for (std::size_t a = firsts[j]; a < firsts[j + 1]; ++a)
          add_scaled(gathered_[a], values[e * atoms + a], sum);
        values[e * neurons + j] = sum;
      }
    }
    if (!mean_->solve(entries, values.first(entries.size() * neurons))) return false;
    for (std::size_t e = entries.size(); e-- > 0;) {
      reports_[entries[e]] = mean_->report(entries[e]);
      for (std::size_t j = neurons; j-- > 0;) {
        const Samples response = values[e * neurons + j];
        for (std::size_t a = firsts[j]; a < firsts[j + 1]; ++a) {
          for (std::size_t n = 0; n < kNodes; ++n)
            values[e * atoms + a][n] = spread_[a] * response[n];
        }
      }
    }
    return true;
  }

  void reset(std::size_t entries, double tolerance) override {
    mean_->reset(entries, tolerance);
    reports_.assign(entries, {});
  }
  void mark_breakpoint(std::span<const std::uint32_t> atoms) override {
    std::vector<std::uint32_t> neurons;
    for (const std::uint32_t atom : atoms) {
      const std::uint32_t owner = atoms_->owners[atom];
      if (neurons.empty() || neurons.back() != owner) neurons.push_back(owner);
    }
    mean_->mark_breakpoint(neurons);
  }
  [[nodiscard]] double rounding() const override { return mean_->rounding() + atoms_->error; }
  [[nodiscard]] double sampling_error() const override {
    return std::max(mean_->sampling_error(), atoms_->error);
  }

  [[nodiscard]] double longest() const override { return mean_->longest(); }
  void begin(double length) override { mean_->begin(length); }
  void accept() override { mean_->accept(); }
  [[nodiscard]] double rate() const override { return mean_->rate(); }
  [[nodiscard]] double first_panel() const override { return mean_->first_panel(); }
  [[nodiscard]] bool prepares_for_lengths() const override { return mean_->prepares_for_lengths(); }
  [[nodiscard]] double longest_delay() const override { return mean_->longest_delay(); }
  [[nodiscard]] bool integrates_smoothly() const override { return mean_->integrates_smoothly(); }
  [[nodiscard]] double truncation() const override { return mean_->truncation(); }
  [[nodiscard]] double work_per_entry() const override { return mean_->work_per_entry(); }
  [[nodiscard]] double bytes_per_entry() const override { return mean_->bytes_per_entry(); }
  [[nodiscard]] double bytes_per_thread() const override { return mean_->bytes_per_thread(); }

 private:
  std::unique_ptr<VolterraSolver> mean_;
  std::shared_ptr<const Atoms> atoms_;
  std::span<const double> gathered_;
  std::span<const double> spread_;
};

}  // namespace

std::unique_ptr<VolterraSolver> make_solver(const Model& model, const Workload& workload,
                                            Job& job) {
  std::unique_ptr<VolterraSolver> mean = make_solver(*model.network, workload, job);
  if (!model.atoms) return mean;
  return std::make_unique<MarkedSolver>(std::move(mean), model.atoms, workload.transposed);
}

}  // namespace hawkes_cumulants::detail
