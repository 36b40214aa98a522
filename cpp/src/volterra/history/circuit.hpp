/// The kernel as a circuit: each neuron's M passes through filters, whose outputs are the states φ,
/// and each tap carries delayed states to Γ M.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "volterra/history/convolver.hpp"
#include "volterra/solver.hpp"

namespace hawkes_cumulants::detail {

/// Entries that follow one another, and are solved together.
struct Batch {
  std::size_t first;
  std::size_t count;
};

/// The states of one shape. Those of several entries are laid out [bank][entry][state].
struct Bank {
  std::unique_ptr<Convolver> convolver;
  Outline outline;
  std::size_t first;
  std::size_t count;

  /// Its part of the states of so many entries,
  template <class T>
  [[nodiscard]] std::span<T> of(std::span<T> states, std::size_t entries) const {
    return states.subspan(first * entries, count * entries);
  }

  /// and of some among them.
  template <class T>
  [[nodiscard]] std::span<T> of(std::span<T> states, std::size_t entries, Batch batch) const {
    return of(states, entries).subspan(batch.first * count, batch.count * count);
  }
};

/// One channel. Read r takes a state to the links from starts[r] to starts[r + 1].
struct Tap {
  std::size_t bank;
  double delay;
  std::vector<std::uint32_t> states{};
  std::vector<std::size_t> starts{};
  std::vector<std::uint32_t> neurons{};
  std::vector<double> weights{};
  std::vector<double> gains{};  ///< The sum of the absolute weights of each read.

  /// Calls visit(state, neuron, weight) for each link.
  template <class Visit>
  void for_each_link(const Visit& visit) const {
    for (std::size_t r = 0; r < states.size(); ++r) {
      for (std::size_t k = starts[r]; k < starts[r + 1]; ++k)
        visit(states[r], neurons[k], weights[k]);
    }
  }
};

struct Circuit {
  Circuit(const Network& network, const Workload& workload, Job& job);

  /// Copies each neuron's series, laid out [entry][neuron], to its states.
  void spread(std::span<const Series> of_neurons, std::span<Series> of_states) const;

  /// Adds what the filters make of their inputs on the current panel.
  void add_present(std::span<const Series> inputs, std::span<Series> states) const;

  /// Adds what a tap gives each neuron from its bank's states, after a map of their polynomials if
  /// there is one. Each entry's magnitude gains the mean size of that, if nothing cancelled in it.
  void carry(const Tap& tap, std::span<const Series> states, const SeriesMap* map,
             std::span<Series> sums, std::span<double> magnitudes) const;

  /// How many entries these states are of.
  [[nodiscard]] std::size_t entries_in(std::span<const Series> states) const {
    return states.empty() ? 0 : states.size() / neuron_of.size();
  }

  std::size_t neurons;
  std::size_t reads = 0;
  std::size_t links = 0;
  std::vector<std::uint32_t> neuron_of;  ///< For each state.
  std::vector<Bank> banks;
  std::vector<Tap> taps;  ///< By rising delay. Those that come after the horizon are left out.
};

}  // namespace hawkes_cumulants::detail
