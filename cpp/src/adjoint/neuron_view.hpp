#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "adjoint/adjoint_table.hpp"

namespace hawkes_cumulants::detail::adjoint {

/// The adjoint table as a weight between two neurons sees it. Under marks, a target's moment is the
/// mean over its atoms, and a source's density counts each atom by its gain.
class NeuronView {
 public:
  /// Both must outlive it.
  NeuronView(const Model& model, const AdjointTable& table) : model_(model), table_(table) {}

  /// Takes in the current panel, for the multisets up to `whole`.
  void read(std::size_t whole);

  [[nodiscard]] const AdjointTable& table() const { return table_; }
  [[nodiscard]] std::span<const Samples> moment(std::size_t set) const {
    return model_.atoms ? row(moments_, set) : table_.moment(set);
  }
  [[nodiscard]] std::span<const Samples> density(std::size_t set) const {
    return model_.atoms ? row(densities_, set) : table_.density(set);
  }

  /// Where the panel ends, and with each atom counted by a power of its gain.
  [[nodiscard]] double last_density(std::size_t set, std::size_t neuron,
                                    std::size_t power = 1) const;

 private:
  [[nodiscard]] std::span<const Samples> row(const std::vector<Samples>& all,
                                             std::size_t set) const {
    return std::span(all).subspan(set * model_.network->size, model_.network->size);
  }

  const Model& model_;
  const AdjointTable& table_;
  std::vector<Samples> moments_;
  std::vector<Samples> densities_;
};

}  // namespace hawkes_cumulants::detail::adjoint
