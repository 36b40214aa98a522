/// The checks that kernels, baselines and signals share. Each throws std::invalid_argument.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "hawkes_cumulants/detail/shape.hpp"
#include "hawkes_cumulants/matrix.hpp"

namespace hawkes_cumulants::detail {

/// What a number must be. All three exclude NaN and the infinities.
enum class Range : std::uint8_t { finite, non_negative, positive };

/// Returns the value.
double checked(double value, Range range, std::string_view name);
void check_each(std::span<const double> values, Range range, std::string_view name);
void check_entries(const Matrix& values, Range range, std::string_view name);

/// Each is 0, or a positive time that is not absurdly short.
void check_rises(const Matrix& rises);

/// The breaks, sorted and without repeats.
std::vector<double> checked_breaks(std::vector<double> breaks);

/// The resolution, or 0 if none was given.
double checked_resolution(std::optional<double> resolution);

/// Sorts finite times, and with them their marks, if there are any. Ties keep their order.
void sort_train(std::vector<double>& times, std::vector<double>& marks);

/// Spikes must have a model's number of neurons, and none of its labels in another place.
void check_same_neurons(std::size_t size, std::span<const std::string> labels,
                        std::size_t model_size, std::span<const std::string> model_labels);

/// The shape of a user's function, which errors call `name`.
Shape custom_shape(Function function, double support, std::vector<double> breaks,
                   std::optional<double> resolution, std::string_view name);

}  // namespace hawkes_cumulants::detail
