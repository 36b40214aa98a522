#include "quadrature/probes.hpp"

#include <algorithm>
#include <cmath>
#include <exception>

#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

void check_count(std::size_t values, std::size_t count, std::string_view name, std::size_t rows) {
  require(values == count || values == rows * count, name, " returned ", values, " values for ",
          count, " times, but must return one for each time",
          rows > 1 ? ", or one such row for each neuron" : "");
}

}  // namespace

std::vector<double> evaluate(const Function& function, std::span<const double> times,
                             std::string_view name, std::size_t rows) {
  std::vector<double> values = function(times);
  check_count(values.size(), times.size(), name, rows);
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (std::isfinite(values[k])) continue;
    require(false, name, "(", times[k % times.size()], ") is ", values[k], ", but must be finite");
  }
  return values;
}

std::vector<double> explore(const Function& function, std::span<const double> times,
                            std::string_view name) {
  std::vector<double> values;
  std::exception_ptr failure;
  // After a failure, bisection finds the first time to blame.
  for (std::size_t count = times.size(), bad = count; count > 0;) {
    std::vector<double> more;
    try {
      more = function(times.subspan(values.size(), count));
    } catch (const std::exception&) {
      failure = std::current_exception();
      bad = values.size() + count;
      count /= 2;
      continue;
    }
    check_count(more.size(), count, name, 1);
    values.insert(values.end(), more.begin(), more.end());
    if (failure && values.size() == bad) std::rethrow_exception(failure);  // No time is to blame.
    count = (bad - values.size() + 1) / 2;
  }
  if (failure && values.empty()) std::rethrow_exception(failure);
  for (double& value : values) {
    if (!(std::abs(value) <= kLargestSample)) value = std::nan("");
  }
  values.resize(times.size(), std::nan(""));
  return values;
}

void spread_probes(double from, double to, std::size_t count, std::vector<double>& times) {
  const double cell = (to - from) / static_cast<double>(count);
  double phase = kGolden / 1000;  // No probe is at a round number, where a formula may be 0 / 0.
  for (std::size_t k = 0; k < count; ++k) {
    times.push_back(from + cell * (static_cast<double>(k) + 0.25 + phase / 2));
    phase += phase < 1 - kGolden ? kGolden : kGolden - 1;
  }
}

void crowd_probes(double end, double other, std::vector<double>& times) {
  const double closest = std::max(0x1p-50 * std::abs(other - end),
                                  4 * kEpsilon * std::max(std::abs(end), std::abs(other)));
  for (double gap = (other - end) / 3; std::abs(gap) > closest; gap /= 3) {
    times.push_back(end + gap);
  }
}

}  // namespace hawkes_cumulants::detail
