#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "adjoint/tape.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The adjoint of the cumulant table, which is filled forward in time (Cao, Li, Petzold and Serban,
/// 2003).
///
/// For a multiset T of the observables, u_T(x, j) dx is their joint cumulant with the number of
/// spikes of j in dx; u_∅ is the mean rate. With A all the observables, a change of the model moves
/// their cumulant by
///
///     Σ_S ⟨u_{A∖S}, δΓ M_S⟩ + Σ_k ⟨u_{A∖k}, δf_k⟩ + ⟨δν, M_A⟩.
class AdjointTable final : public Table {
 public:
  AdjointTable(const Problem& problem, const Tape& tape, Job& job);

  /// u_A is not needed.
  [[nodiscard]] std::size_t entries() const override { return problem_.whole(); }
  double enter(const Source& /*source*/, const VolterraSolver& /*solver*/) override { return 0; }
  /// The source's one function is the immigrant intensity ν.
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                  ErrorControl& control) override;

  /// The checkpoint that holds the current panel, or null if every moment is 0 there.
  [[nodiscard]] const Tape::Checkpoint* checkpoint() const { return checkpoint_; }

  /// On the current panel, for each neuron; the next multisets' follow.
  [[nodiscard]] std::span<Samples> moment(std::size_t set, std::size_t count = 1) const {
    return {&moment_[set * neurons_], count * neurons_};
  }
  [[nodiscard]] std::span<Samples> density(std::size_t set, std::size_t count = 1) const {
    return {&density_[set * neurons_], count * neurons_};
  }

  /// u of one neuron, where the current panel ends.
  [[nodiscard]] double last_density(std::size_t set, std::size_t neuron) const {
    return dot(panel_rule().at_end, density(set)[neuron]);
  }

 private:
  [[nodiscard]] std::span<Samples> rate(std::size_t set, std::size_t count = 1) const {
    return {&rate_[set * neurons_], count * neurons_};
  }

  LocalError respond(std::size_t first, std::size_t count, VolterraSolver& solver,
                     ErrorControl& control);
  void sum_over_subsets(std::size_t first, std::size_t count);
  void sum_products(std::size_t set, std::span<const Split> splits) const;

  const Problem& problem_;
  const Tape& tape_;
  Job& job_;
  std::size_t neurons_;
  const Tape::Checkpoint* checkpoint_ = nullptr;
  Buffer<Samples> moment_;
  Buffer<Samples> density_;  ///< u
  Buffer<Samples> rate_;     ///< λ, but for the empty set.

  std::vector<std::uint32_t> numbers_;  ///< 0, 1, 2, …
  std::vector<Forcing> forcings_;
  std::vector<Split> workspace_;
};

}  // namespace hawkes_cumulants::detail::adjoint
