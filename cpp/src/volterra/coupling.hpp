/// The weights of a large state space, which are only ever multiplied by.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "runtime/buffer.hpp"
#include "runtime/job.hpp"
#include "volterra/state_space.hpp"

namespace hawkes_cumulants::detail {

/// The matrix C of Γ M = C φ. It is kept dense or sparse by how full it is, in the order in which
/// a product reads it.
class Coupling {
 public:
  static constexpr std::size_t kGroup = 4;
  static constexpr std::size_t kMostColumns = 48;

  /// The length of a row that holds so many columns: whole groups, filled up with zeros.
  static std::size_t width(std::size_t columns) { return (columns + kGroup - 1) / kGroup * kGroup; }

  Coupling(const StateSpace& system, Job& job);

  /// Sets out[neuron][column] from in[state][column].
  void apply(const double* in, double* out, std::size_t columns) const;

  [[nodiscard]] std::size_t neurons() const { return neurons_; }
  [[nodiscard]] bool is_dense() const { return tile_starts_.empty(); }
  /// The multiplications for one column.
  [[nodiscard]] double work() const { return static_cast<double>(weights_.size()); }

 private:
  /// The place of a sparse entry within its tile.
  struct Link {
    std::uint16_t neuron;
    std::uint16_t state;
  };

  void apply_dense(const double* in, double* out, std::size_t columns, std::size_t stripe) const;
  void apply_sparse(const double* in, double* out, std::size_t columns, std::size_t stripe) const;
  template <std::size_t Columns>
  void add_tile(std::size_t tile, const double* in, double* out, std::size_t width) const;

  std::size_t neurons_;
  std::size_t states_;
  std::size_t tiles_across_;
  Job& job_;

  /// Dense: [stripe of neurons][state][neuron of the stripe]. Sparse: tile by tile.
  Buffer<double> weights_;
  std::vector<Link> links_;
  std::vector<std::size_t> tile_starts_;
};

}  // namespace hawkes_cumulants::detail
