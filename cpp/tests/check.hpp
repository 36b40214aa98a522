/// All that the tests need of a framework. A test is an object at namespace scope:
///
///     const Test adds("one and one make two", [] { check(1 + 1 == 2); });
#pragma once

#include <hawkes_cumulants/hawkes_cumulants.hpp>
#include <string_view>
#include <vector>

namespace hc = hawkes_cumulants;

/// Registers a test under the name of its file, which is its topic.
struct Test {
  Test(const char* name, void (*body)(), const char* file = __builtin_FILE());
};

/// A check that fails ends its test.
void check(bool condition, int line = __builtin_LINE());
void check_close(double value, double expected, double rtol = 1e-9, int line = __builtin_LINE());

/// Whether the action throws that error, with those words in its message.
template <class Error, class Action>
bool throws(std::string_view words, const Action& action) {
  try {
    (void)action();
  } catch (const Error& error) {
    return std::string_view(error.what()).find(words) != std::string_view::npos;
  }
  return false;
}

/// The paper's network, with the printed matrix as it stands.
hc::Hawkes printed_network();

/// The first n observables of the workload whose cumulants are known to 14 digits.
std::vector<hc::Observable> distinct_potentials(int n);

/// One neuron with baseline 1 and branching ratio 1/2, whose clusters have Borel sizes.
hc::Hawkes borel_neuron();

/// Its number of spikes.
inline const hc::Count count{0};
