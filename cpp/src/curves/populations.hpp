#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {

/// The neurons that some terms read, sorted into those that they read alike, but for a weight. So a
/// population's count is one function of time, however many neurons it has.
struct Populations {
  explicit Populations(std::span<const Observed::Term> of_neurons);

  struct Member {
    std::uint32_t population;
    std::uint32_t neuron;
    double weight;
  };

  std::size_t count = 0;
  std::vector<Member> members;
  std::vector<Observed::Term> terms;  ///< With a population in the place of each neuron.
};

}  // namespace hawkes_cumulants::detail
