#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "adjoint/adjoint_table.hpp"
#include "adjoint/exponential_filter.hpp"
#include "adjoint/field.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The derivatives by the weights and decays. For a kernel of shape h_p, with ψ_T the trace of u_T,
///
///     ∂/∂w_ij = Σ_S ∫ M_S(x, i) · ψ_{A∖S, p}(x, j) dx.
///
/// Known spikes are deltas in u_∅, so their children need no term of their own.
class KernelDerivatives {
 public:
  explicit KernelDerivatives(const Problem& problem);

  /// Starts on a point.
  void reset();
  /// Takes in a panel that the table has been filled on.
  void read(double length, const AdjointTable& table);

  /// The k-th observable holds `scale` times this neuron's intensity, which is itself a sum of
  /// weights times traces. It is read where the last panel ended, or at an earlier time than any.
  void read_intensity(std::size_t k, std::size_t neuron, double scale);
  void read_past_intensity(std::size_t neuron, double scale, double time);

  /// The weights and the decay of each kernel in turn.
  [[nodiscard]] std::vector<Field> fields() const;

 private:
  /// An integral with ψ_p, and the same with ψ_{p+1}.
  using Sums = std::array<double, 2>;

  template <class TraceOf>
  void add_inputs(std::size_t neuron, double scale, const TraceOf& trace_of);
  void add(const Band& band, const Band::Link& link, const Sums& terms);
  void close(const Band& band);
  void integrate(std::size_t b, const ExponentialFilter& filter, const AdjointTable& table);
  void add_by_links(const Band& band, std::span<const Samples> moment);
  void add_by_product(const Band& band, std::span<const Samples> moment, bool first);

  const Problem& problem_;
  std::vector<std::vector<Trace>> traces_;  ///< [band][set][slot]
  std::vector<std::vector<Sums>> sums_;     ///< [kernel][stored weight]

  std::vector<double> magnitudes_;  ///< For each field: the largest term of each panel, summed.
  Sums largest_{};                  ///< Among the terms of one band, on the current panel.

  Buffer<Samples> gathered_;  ///< u of a band's sources.
  Buffer<Samples> filtered_;  ///< [slot][stage]
  std::vector<double> transposed_;
  Buffer<double> product_;  ///< [slot][stage][target]
};

}  // namespace hawkes_cumulants::detail::adjoint
