#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "combinatorics/multisets.hpp"
#include "model/model.hpp"
#include "sweep/sweep.hpp"
#include "sweep/trajectory.hpp"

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
  /// It solves for the first so many multisets, which must be all up to some size. `moments` holds
  /// M_S from the first that is not empty on, with the opposite clock.
  AdjointTable(const Model& model, const Multisets& sets, std::size_t entries,
               const Trajectory& moments, Job& job);

  [[nodiscard]] std::size_t entries() const override { return numbers_.size(); }
  double enter(const Source& /*source*/, const VolterraSolver& /*solver*/) override { return 0; }
  /// The source's one function is the immigrant intensity ν.
  LocalError fill(const Panel& panel, const Source& source, VolterraSolver& solver,
                  ErrorControl& control) override;

  /// The step of the moments that holds the current panel, unless every moment is 0 there.
  [[nodiscard]] std::optional<std::size_t> step() const { return step_; }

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

  const Model& model_;
  const Multisets& sets_;
  const Trajectory& moments_;
  Job& job_;
  std::size_t neurons_;
  std::optional<std::size_t> step_;
  Buffer<Samples> moment_;
  Buffer<Samples> density_;  ///< u
  Buffer<Samples> rate_;     ///< λ, but for the empty set.

  std::vector<std::uint32_t> numbers_;  ///< 0, 1, 2, …
  std::vector<Forcing> forcings_;
  std::vector<Split> workspace_;
};

}  // namespace hawkes_cumulants::detail::adjoint
