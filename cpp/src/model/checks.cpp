#include "model/checks.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kShortestRise = 1e-100;  // Products of a few such rates stay in range.

bool within(double value, Range range) {
  if (!std::isfinite(value)) return false;
  return range == Range::finite || value > 0 || (value == 0 && range == Range::non_negative);
}

std::string_view wording(Range range) {
  if (range == Range::finite) return "finite";
  return range == Range::positive ? "positive and finite" : "non-negative and finite";
}

}  // namespace

double checked(double value, Range range, std::string_view name) {
  require(within(value, range), name, " is ", value, ", but must be ", wording(range));
  return value;
}

void check_each(std::span<const double> values, Range range, std::string_view name) {
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (!within(values[k], range)) checked(values[k], range, message(name, "[", k, "]"));
  }
}

void check_entries(const Matrix& values, Range range, std::string_view name) {
  if (values.values().size() == 1) checked(values(0, 0), range, name);
  for (std::size_t i = 0; i < values.rows(); ++i) {
    for (std::size_t j = 0; j < values.cols(); ++j) {
      if (within(values(i, j), range)) continue;
      checked(values(i, j), range, message(name, "[", i, ", ", j, "]"));
    }
  }
}

void check_rises(const Matrix& rises) {
  check_entries(rises, Range::non_negative, "rise");
  for (std::size_t k = 0; k < rises.values().size(); ++k) {
    const double rise = rises.values()[k];
    if (rise == 0 || rise >= kShortestRise) continue;
    const auto entry = message("[", k / rises.cols(), ", ", k % rises.cols(), "]");
    require(false, "rise", rises.rows() == 1 ? "" : entry, " is ", rise,
            ", but must be 0 or at least ", kShortestRise);
  }
}

void sort_train(std::vector<double>& times, std::vector<double>& marks) {
  if (std::ranges::is_sorted(times)) return;
  if (marks.empty()) return std::sort(times.begin(), times.end());
  std::vector<std::pair<double, double>> spikes;
  spikes.reserve(times.size());
  for (std::size_t k = 0; k < times.size(); ++k) spikes.emplace_back(times[k], marks[k]);
  std::ranges::stable_sort(spikes, {}, &std::pair<double, double>::first);
  for (std::size_t k = 0; k < times.size(); ++k) std::tie(times[k], marks[k]) = spikes[k];
}

std::vector<double> checked_breaks(std::vector<double> breaks) {
  check_each(breaks, Range::finite, "breaks");
  std::sort(breaks.begin(), breaks.end());
  breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
  return breaks;
}

double checked_resolution(std::optional<double> resolution) {
  return resolution ? checked(*resolution, Range::positive, "resolution") : 0;
}

void check_same_neurons(std::size_t size, std::span<const std::string> labels,
                        std::size_t model_size, std::span<const std::string> model_labels) {
  require(model_size == size, "the model has ", model_size, " neurons, but must have the ", size,
          " of the spikes");
  for (std::size_t i = 0; !model_labels.empty() && i < labels.size(); ++i) {
    require(labels[i] == model_labels[i] || std::ranges::count(model_labels, labels[i]) == 0,
            "neuron ", i, " is '", labels[i], "' in the spikes but '", model_labels[i],
            "' in the model; give both the same labels in the same order");
  }
}

Shape custom_shape(Function function, double support, std::vector<double> breaks,
                   std::optional<double> resolution, std::string_view name) {
  require(static_cast<bool>(function), name, " is empty, but must be callable");
  require(support > 0, "support is ", support, ", but must be positive");
  return {.kind = Shape::Kind::custom,
          .function = std::move(function),
          .support = support,
          .breaks = checked_breaks(std::move(breaks)),
          .resolution = checked_resolution(resolution)};
}

}  // namespace hawkes_cumulants::detail
