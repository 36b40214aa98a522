#include "stability/blocks.hpp"

#include <utility>

#include "model/components.hpp"

namespace hawkes_cumulants::detail {

Blocks::Blocks(std::span<const Channel> channels)
    : components_(strong_components(channels)),
      block_of_(channels.front().weights.size()),
      place_(block_of_.size()) {
  for (std::uint32_t block = 0; block < components_.size(); ++block) {
    for (std::uint32_t k = 0; k < components_[block].size(); ++k) {
      block_of_[components_[block][k]] = block;
      place_[components_[block][k]] = k;
    }
  }
}

Weights Blocks::within(std::size_t block, const Weights& weights) const {
  if (count() == 1) return weights;
  std::vector<std::size_t> row_starts{0};
  std::vector<std::uint32_t> columns;
  std::vector<double> values;
  for (const std::uint32_t i : components_[block]) {
    weights.for_each_input(i, [&](std::size_t j, double weight) {
      if (weight == 0 || block_of_[j] != block) return;
      columns.push_back(place_[j]);
      values.push_back(weight);
    });
    row_starts.push_back(values.size());
  }
  const Weights pattern = Weights::sparse(components_[block].size(), std::move(row_starts),
                                          std::move(columns), std::vector<double>(values.size()));
  return with_values(pattern, std::move(values));
}

void multiply(const Weights& matrix, std::span<const double> in, std::span<double> out) {
  for (std::size_t i = 0; i < out.size(); ++i) {
    double sum = 0;
    matrix.for_each_input(i, [&](std::size_t j, double weight) { sum += weight * in[j]; });
    out[i] = sum;
  }
}

std::vector<double> dense_columns(const Weights& matrix) {
  const std::size_t size = matrix.size();
  std::vector<double> entries(size * size);
  for (std::size_t i = 0; i < size; ++i) {
    matrix.for_each_input(i, [&](std::size_t j, double weight) { entries[j * size + i] = weight; });
  }
  return entries;
}

}  // namespace hawkes_cumulants::detail
