#include "response/coupling.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "runtime/multiply.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kTile = 8192;        // So many rows of a narrow product fit the second cache.
constexpr std::size_t kDenseStripe = 256;  // The rows of a thread's task.
constexpr double kDenseFrom = 0.25;        // The share of entries that are not 0.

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
    weights_.resize(parts(states_, kInnerBlock) * neurons_ * kInnerBlock);
    system.for_each_output([&](std::size_t neuron, std::size_t state, double weight) {
      weights_[(state / kInnerBlock * neurons_ + neuron) * kInnerBlock + state % kInnerBlock] +=
          weight;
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
  weights_.resize(system.outputs());
  links_.resize(system.outputs());
  std::vector<std::size_t> next = tile_starts_;
  system.for_each_output([&](std::size_t neuron, std::size_t state, double weight) {
    const std::size_t k = next[tile_of(neuron, state)]++;
    weights_[k] = weight;
    links_[k] = {static_cast<std::uint16_t>(neuron % kTile),
                 static_cast<std::uint16_t>(state % kTile)};
  });
}

void Coupling::apply(const double* in, double* out, std::size_t width) const {
  const auto task = [&](std::size_t stripe) {
    is_dense() ? apply_dense(in, out, width, stripe) : apply_sparse(in, out, width, stripe);
  };
  const std::size_t stripes = parts(neurons_, is_dense() ? kDenseStripe : kTile);
  if (stripes == 1) return task(0);
  job_.parallel_for(stripes, work() * static_cast<double>(width), std::cref(task));
}

void Coupling::apply_dense(const double* in, double* out, std::size_t width,
                           std::size_t stripe) const {
  const std::size_t row = stripe * kDenseStripe;
  for (std::size_t first = 0; first < states_; first += kInnerBlock) {
    multiply({std::min(kDenseStripe, neurons_ - row), std::min(kInnerBlock, states_ - first), width,
              &weights_[first * neurons_ + row * kInnerBlock], kInnerBlock, in + first * width,
              width, out + row * width, width, first > 0});
  }
}

void Coupling::apply_sparse(const double* in, double* out, std::size_t width,
                            std::size_t stripe) const {
  double* sums = out + stripe * kTile * width;
  std::fill_n(sums, std::min(kTile, neurons_ - stripe * kTile) * width, 0.0);
  for (std::size_t across = 0; across < tiles_across_; ++across) {
    const std::size_t from = tile_starts_[stripe * tiles_across_ + across];
    const std::size_t to = tile_starts_[stripe * tiles_across_ + across + 1];
    for (std::size_t column = 0; column < width; column += kColumnBlock) {
      // By value, so that the stores cannot alias what the loop reads.
      vectorised([=, links = links_.data(), weights = weights_.data(), sums = sums + column,
                  terms = in + across * kTile * width + column]<class S>(S) {
        double* const sum = sums;
        const double* const term = terms;
        const Link* const link = links;
        const double* const weight = weights;
        for (std::size_t k = from, end = to, stride = width; k < end; ++k) {
          const Link at = link[k];
          const double factor = weight[k];
          for (std::size_t v = 0; v < kColumnBlock / S::kLanes; ++v) {
            S::at(sum + at.neuron * stride)[v] += factor * S::at(term + at.state * stride)[v];
          }
        }
      });
    }
  }
}

}  // namespace hawkes_cumulants::detail
