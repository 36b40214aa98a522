#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "adjoint/exponential_filter.hpp"
#include "adjoint/field.hpp"
#include "adjoint/neuron_view.hpp"
#include "adjoint/problem.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The derivatives by the weights, decays and rises. With ψ_T the filter of u_T by the shape,
///
///     ∂/∂w_ij = Σ_S ∫ M_S(x, i) · ψ_{A∖S}(x, j) dx.
///
/// Known spikes are deltas in u_∅, so their children need no term of their own.
class KernelDerivatives {
 public:
  explicit KernelDerivatives(const Problem& problem);

  /// Starts on a point.
  void reset();
  /// Takes in a panel that the table has been filled on.
  void read(double length, const NeuronView& view);

  /// An observable holds `scale` times this neuron's intensity, which is itself a sum of weights
  /// times traces.
  struct Intensity {
    std::size_t observable;
    std::size_t neuron;
    double scale;
  };

  /// Takes in all that are read where the last panel ended; or one at an earlier time than any.
  void read_intensities(std::span<const Intensity> all, const NeuronView& view);
  void read_past_intensity(std::size_t neuron, double scale, double time);

  /// The weights, the decay and the rise of each kernel in turn.
  [[nodiscard]] std::vector<Field> fields() const;

 private:
  template <class TermsOf>
  void add_inputs(std::size_t neuron, double scale, const TermsOf& terms_of_link);
  void add_overlaps(std::size_t kernel, std::span<const Intensity> all, const NeuronView& view);
  void add(const Band& band, const Band::Link& link, const Terms& terms);
  void close(const Band& band);
  void integrate(std::size_t b, const ExponentialFilter& filter, const NeuronView& view);
  void add_by_links(const Band& band, std::span<const Samples> moment);
  void add_by_product(const Band& band, std::span<const Samples> moment, std::size_t number);

  const Problem& problem_;
  std::vector<std::vector<Trace>> traces_;  ///< [band][set][slot]
  std::vector<std::vector<Terms>> sums_;    ///< [kernel][stored weight]
  std::vector<std::vector<Sum>> overlaps_;  ///< [kernel][rise]; empty until there is one.

  std::vector<double> magnitudes_;  ///< For each field: the largest term of each panel, summed.
  Terms largest_{};                 ///< Among the terms of one band, on the current panel.

  std::vector<std::size_t> live_;   ///< The sets whose complements' moments are not 0 on the panel.
  Buffer<Samples> gathered_;        ///< u of a band's sources.
  Buffer<Samples> filtered_;        ///< [slot][term]
  std::vector<double> transposed_;  ///< That of a few sets: [set][node][slot][term]
  Buffer<Samples> partners_;        ///< Their complements' moments: [target][set]
  Buffer<double> product_;          ///< [target][slot][term]
};

}  // namespace hawkes_cumulants::detail::adjoint
