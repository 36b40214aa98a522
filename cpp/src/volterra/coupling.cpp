#include "volterra/coupling.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>

#include "linalg/multiply.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kTile = 8192;  // So many rows of a narrow product fit the second cache.
constexpr std::size_t kStripe = 96;  // The neurons of a thread's task, in a dense product.
constexpr std::size_t kNarrowBlock = 24;
constexpr double kDenseFrom = 0.25;  // The share of entries that are not 0.

std::size_t parts(std::size_t size, std::size_t part) { return (size + part - 1) / part; }

}  // namespace

Coupling::Coupling(const StateSpace& system, Job& job)
    : neurons_(system.neurons()),
      states_(system.states().size()),
      tiles_across_(parts(states_, kTile)),
      job_(job) {
  const auto outputs = static_cast<double>(system.outputs());
  const double full = static_cast<double>(neurons_) * static_cast<double>(states_);
  if (outputs > kDenseFrom * full) {
    job.require_memory(full * sizeof(double), "a working copy of the weights");
    weights_.reserve(parts(neurons_, kStripe) * states_ * kStripe);
    weights_.clear();
    system.for_each_output([&](std::size_t neuron, std::size_t state, double weight) {
      weights_[(neuron / kStripe * states_ + state) * kStripe + neuron % kStripe] += weight;
    });
    return;
  }

  job.require_memory(outputs * (sizeof(double) + sizeof(Link)), "a working copy of the weights");
  const auto tile_of = [&](std::size_t neuron, std::size_t state) {
    return neuron / kTile * tiles_across_ + state / kTile;
  };
  tile_starts_.resize(parts(neurons_, kTile) * tiles_across_ + 1);
  system.for_each_output([&](std::size_t neuron, std::size_t state, double) {
    ++tile_starts_[tile_of(neuron, state) + 1];
  });
  std::partial_sum(tile_starts_.begin(), tile_starts_.end(), tile_starts_.begin());
  job.poll();
  weights_.reserve(system.outputs());
  links_.resize(system.outputs());
  std::vector<std::size_t> next = tile_starts_;
  system.for_each_output([&](std::size_t neuron, std::size_t state, double weight) {
    const std::size_t k = next[tile_of(neuron, state)]++;
    weights_[k] = weight;
    links_[k] = {static_cast<std::uint16_t>(neuron % kTile),
                 static_cast<std::uint16_t>(state % kTile)};
  });
}

void Coupling::apply(const double* in, double* out, std::size_t columns) const {
  const auto task = [&](std::size_t stripe) {
    is_dense() ? apply_dense(in, out, columns, stripe) : apply_sparse(in, out, columns, stripe);
  };
  const std::size_t stripes = parts(neurons_, is_dense() ? kStripe : kTile);
  if (stripes == 1) return task(0);
  job_.parallel_for(stripes, work() * static_cast<double>(width(columns)), std::cref(task));
}

/// The product is taken transposed, with the neurons in the lanes, so that few columns waste none.
void Coupling::apply_dense(const double* in, double* out, std::size_t columns,
                           std::size_t stripe) const {
  const std::size_t rows = std::min(kStripe, neurons_ - stripe * kStripe);
  const std::size_t stride = width(columns);
  alignas(64) std::array<double, kMostColumns * kStripe> sums;
  // With few columns each weight is read once, so a block of them should fit the first cache.
  const std::size_t block = columns <= 2 * kGroup ? kNarrowBlock : kInnerBlock;
  for (std::size_t first = 0; first < states_; first += block) {
    multiply({columns, std::min(block, states_ - first), padded(rows), in + first * stride, 1,
              &weights_[(stripe * states_ + first) * kStripe], kStripe, sums.data(), kStripe,
              first > 0, stride});
  }
  out += stripe * kStripe * stride;
  for (std::size_t j = 0; j < rows; ++j) {
    for (std::size_t c = 0; c < stride; ++c) {
      out[j * stride + c] = c < columns ? sums[c * kStripe + j] : 0;
    }
  }
}

void Coupling::apply_sparse(const double* in, double* out, std::size_t columns,
                            std::size_t stripe) const {
  const std::size_t stride = width(columns);
  double* sums = out + stripe * kTile * stride;
  std::fill_n(sums, std::min(kTile, neurons_ - stripe * kTile) * stride, 0.0);
  for (std::size_t across = 0; across < tiles_across_; ++across) {
    const std::size_t tile = stripe * tiles_across_ + across;
    const double* terms = in + across * kTile * stride;
    std::size_t column = 0;
    for (; column + 2 * kGroup <= stride; column += 2 * kGroup) {
      add_tile<2 * kGroup>(tile, terms + column, sums + column, stride);
    }
    if (column < stride) add_tile<kGroup>(tile, terms + column, sums + column, stride);
  }
}

template <std::size_t Columns>
void Coupling::add_tile(std::size_t tile, const double* in, double* out, std::size_t width) const {
  vectorised([&]<class Widest>(Widest) {
    using S = Simd<std::min(Widest::kLanes, Columns)>;
    // Copies, which the stores cannot alias.
    const double* const terms = in;
    double* const sums = out;
    const Link* const links = links_.data();
    const double* const weights = weights_.data();
    const std::size_t stride = width;
    for (std::size_t k = tile_starts_[tile], end = tile_starts_[tile + 1]; k < end; ++k) {
      const Link link = links[k];
      const double weight = weights[k];
      for (std::size_t v = 0; v < Columns / S::kLanes; ++v) {
        S::at(sums + link.neuron * stride)[v] += weight * S::at(terms + link.state * stride)[v];
      }
    }
  });
}

}  // namespace hawkes_cumulants::detail
