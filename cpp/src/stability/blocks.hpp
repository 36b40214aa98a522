/// Ordered by strongly connected components, a network's matrices are block triangular. Eigenvalues
/// and roots then come from the diagonal blocks alone, so feed-forward parts cost nothing and are
/// exact.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "model/model.hpp"

namespace hawkes_cumulants::detail {

class Blocks {
 public:
  explicit Blocks(std::span<const Channel> channels);
  explicit Blocks(const Weights& matrix) : Blocks(std::vector{Channel{{}, 0, matrix}}) {}

  [[nodiscard]] std::size_t count() const { return components_.size(); }

  /// Each block comes after those that feed it.
  [[nodiscard]] std::span<const std::uint32_t> neurons(std::size_t block) const {
    return components_[block];
  }

  /// The weights among one block's neurons.
  [[nodiscard]] Weights within(std::size_t block, const Weights& weights) const;

 private:
  std::vector<std::vector<std::uint32_t>> components_;
  std::vector<std::uint32_t> block_of_;
  std::vector<std::uint32_t> place_;  ///< Of each neuron, in its block.
};

/// out = matrix · in.
void multiply(const Weights& matrix, std::span<const double> in, std::span<double> out);

/// The entries, column by column.
std::vector<double> dense_columns(const Weights& matrix);

}  // namespace hawkes_cumulants::detail
