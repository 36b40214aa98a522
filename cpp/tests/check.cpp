#include "check.hpp"

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <sstream>
#include <stdexcept>
#include <string>

namespace {

struct Entry {
  const char* name;
  void (*body)();
  std::string file;
};

std::vector<Entry>& registry() {
  static std::vector<Entry> entries;
  return entries;
}

}  // namespace

Test::Test(const char* name, void (*body)(), const char* file) {
  registry().push_back({name, body, file});
}

void check(bool condition, int line) {
  if (!condition) throw std::logic_error("the check on line " + std::to_string(line) + " failed");
}

void check_close(double value, double expected, double rtol, int line) {
  if (std::abs(value - expected) <= rtol * std::abs(expected)) return;
  std::ostringstream text;
  text.precision(17);
  text << "line " << line << " has " << value << ", but expects " << expected;
  throw std::logic_error(text.str());
}

hc::Hawkes printed_network() {
  const hc::Weights weights{{10, 0, 10, 0}, {0, 10, 10, -8}, {10, 10, 0, -8}, {10, 10, 10, -10}};
  return {hc::ExponentialKernel{weights, 50.0}, 250.0, {"E1", "E2", "E3", "I"}};
}

std::vector<hc::Observable> distinct_potentials(int n) {
  std::vector<hc::Observable> observables;
  for (int k = 0; k < n; ++k) {
    const int round = k / 4;
    observables.push_back(hc::Potential{k % 4, 0.01 + 0.001 * round}(0.1));
  }
  return observables;
}

hc::Hawkes borel_neuron() { return {hc::ExponentialKernel{5.0, 10.0}, 1.0}; }

/// Runs the tests of the topic that is named, or else all.
int main(int words, char** arguments) {
  const std::string ending = std::string(words > 1 ? arguments[1] : "") + ".cpp";
  int passed = 0;
  int failed = 0;
  for (const auto& [name, body, file] : registry()) {
    if (!file.ends_with(ending)) continue;
    try {
      body();
      ++passed;
    } catch (const std::exception& error) {
      std::printf("%s: %s: %s\n", file.c_str(), name, error.what());
      ++failed;
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return passed > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
