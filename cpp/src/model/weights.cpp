#include "hawkes_cumulants/weights.hpp"

#include <algorithm>
#include <cmath>

#include "model/checks.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants {

using detail::Range;
using detail::require;

Weights::Weights(double number) : Weights(Matrix(number)) {}

Weights::Weights(std::initializer_list<std::initializer_list<double>> rows)
    : Weights(Matrix(rows)) {}

Weights::Weights(Matrix matrix) {
  require(matrix.rows() == matrix.cols() && matrix.rows() > 0, "weights has shape (", matrix.rows(),
          ", ", matrix.cols(), "), but must be square, with at least one neuron");
  detail::check_entries(matrix, Range::finite, "weights");
  data_ = std::make_shared<const Data>(Data{matrix.rows(), {}, {}, std::move(matrix.values_)});
}

Weights Weights::sparse(std::size_t size, std::vector<std::size_t> row_starts,
                        std::vector<std::uint32_t> columns, std::vector<double> values) {
  require(size > 0, "weights has shape (0, 0), but must have at least one neuron");
  require(!row_starts.empty() && row_starts.size() - 1 == size, "row_starts has ",
          row_starts.size(), " entries, but must have one more than the ", size, " neurons");
  require(columns.size() == values.size(), "columns has ", columns.size(),
          " entries, but values has ", values.size());
  require(row_starts.front() == 0 && row_starts.back() == values.size() &&
              std::is_sorted(row_starts.begin(), row_starts.end()),
          "row_starts must run from 0 to the number of values, ", values.size(),
          ", and never fall");
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t k = row_starts[i]; k < row_starts[i + 1]; ++k) {
      require(columns[k] < size && (k == row_starts[i] || columns[k - 1] < columns[k]), "columns[",
              k, "] is ", columns[k], ", but the columns of a row must rise and stay below ", size);
      if (std::isfinite(values[k])) continue;
      detail::checked(values[k], Range::finite,
                      detail::message("weights[", i, ", ", columns[k], "]"));
    }
  }
  return Weights(std::make_shared<const Data>(
      Data{size, std::move(row_starts), std::move(columns), std::move(values)}));
}

}  // namespace hawkes_cumulants
