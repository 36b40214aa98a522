/// Corollary A.2. If each spike counts with a factor exp(θ f), the logarithm K(s, j) of the mean
/// product over the cluster that descends from a spike of j solves
///
///     K = θ f + Γ M,    M = exp(K) − 1,    and then    log E exp(θ X) = Σ_j ∫ M ν_j dx.
///
/// With marks, f and the gain that multiplies Γ M depend on the mark, and M is a mean over that.
#pragma once

#include <complex>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "generating/fixed_point.hpp"
#include "generating/marked_factors.hpp"
#include "recursion/integrands.hpp"
#include "sources/observed_source.hpp"

namespace hawkes_cumulants::detail {

struct KernelTimes {
  explicit KernelTimes(const Network& network);

  /// The fastest of an exponential. It shows once M saturates, though feedback may cancel it in the
  /// solver's own rate.
  double decay = 0;
  double memory = 0;  ///< How long a change in M may take to show in Γ M. It may be infinite.
};

/// What the table needs to know beyond the values of f.
struct Support {
  std::vector<char> fires;  ///< Whether a neuron can have a random spike at all.
  /// From when on the neuron's or atom's f is not 0, even where it underflows. It may be infinite.
  std::vector<Time> lasting_from;
  double peak_rate;
  KernelTimes kernel;
  bool resolves_terms = false;  ///< Whether panels must fit f even where M does not depend on it.
  const MarkedNeurons* marks = nullptr;
  bool is_signed = false;  ///< Whether the kernel is. Only marks need to know.
};

/// M for several θ, with real and imaginary parts as entries of the solver.
class GeneratingTable final : public Integrands {
 public:
  /// The source, `thetas` and `support` must outlive the table.
  GeneratingTable(const ObservedSource& source, std::span<const Complex> thetas, double cut,
                  const Support& support, double rtol);

  [[nodiscard]] std::size_t entries() const override { return 2 * thetas_.size(); }
  double enter(const Source& source, const VolterraSolver& solver) override;
  /// Throws std::overflow_error where M grows without bound.
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                  ErrorControl& control) override;

  /// Re M + Im M and Re M − Im M for each θ, so that neither part is judged against its own size.
  [[nodiscard]] std::size_t integrands() const override { return entries(); }
  std::span<const Samples> integrand(std::size_t k) override;
  [[nodiscard]] std::size_t entry_of(std::size_t k) const override { return k / 2; }
  [[nodiscard]] std::size_t roots() const override { return thetas_.size(); }
  [[nodiscard]] std::size_t root(std::size_t k) const override { return k; }
  [[nodiscard]] std::size_t order() const override { return 1; }

  /// On the current panel: f for each neuron or atom, and Re Γ M for each neuron and the first θ.
  [[nodiscard]] std::span<const Samples> terms() const {
    return marked_ ? marked_->functions() : terms_;
  }
  [[nodiscard]] std::span<const Samples> feedback() const {
    return iteration_.feedback().first(neurons_);
  }
  /// The relative error of the means over the marks, for one θ.
  [[nodiscard]] double error_of_marks(std::size_t k) const {
    return marked_ ? marked_->error(k) : 0;
  }

 private:
  std::span<Samples> entry(std::size_t k, std::size_t count = 1) {
    return iteration_.values().subspan(k * neurons_, count * neurons_);
  }
  Forcing read_terms(const Panel& panel);
  bool solve(const Panel& panel, VolterraSolver& solver);
  [[nodiscard]] SolverReport report_of(std::size_t k, const VolterraSolver& solver);
  [[nodiscard]] Forcing forcing_of(std::size_t k, double relative_error);
  [[nodiscard]] bool may_hide_small_terms(const Panel& panel) const;
  [[nodiscard]] bool turns_too_often() const;
  void exponentiate();

  const ObservedSource& source_;
  std::span<const Complex> thetas_;
  double cut_;
  const Support& support_;
  double rtol_;
  double small_;     ///< The size of f at which the factors' modulus changes.
  Complex fastest_;  ///< The θ with the largest imaginary part.
  std::size_t neurons_;
  std::optional<MarkedFactors> marked_;
  FixedPoint iteration_;
  bool crawls_ = false;         ///< Whether the iteration keeps panels short, under a constant f.
  double steady_from_ = 0;      ///< The offset in the interval since which M has not changed.
  std::vector<Samples> terms_;  ///< Of each neuron, or with marks of each row.
  std::vector<double> magnitudes_;  ///< Of the terms of f, at the last node.
  std::vector<Samples> penalties_;
  std::vector<Samples> mixed_;
};

}  // namespace hawkes_cumulants::detail
