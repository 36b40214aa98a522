#include "hawkes_cumulants/matrix.hpp"

#include <utility>

#include "runtime/message.hpp"

namespace hawkes_cumulants {

using detail::require;

Matrix::Matrix(double number) : rows_(1), cols_(1), values_{number} {}

Matrix::Matrix(std::vector<double> column)
    : rows_(column.size()), cols_(1), values_(std::move(column)) {}

Matrix::Matrix(std::initializer_list<std::initializer_list<double>> rows)
    : rows_(rows.size()), cols_(rows.size() == 0 ? 0 : rows.begin()->size()) {
  for (const auto& row : rows) {
    require(row.size() == cols_, "a row of the matrix has ", row.size(),
            " entries, but the first has ", cols_);
    values_.insert(values_.end(), row);
  }
}

Matrix::Matrix(std::size_t rows, std::size_t cols, std::vector<double> values)
    : rows_(rows), cols_(cols), values_(std::move(values)) {
  const std::size_t count = values_.size();
  require(cols == 0 ? count == 0 : count % cols == 0 && count / cols == rows, "values has ", count,
          " entries, but must fill a matrix of shape (", rows, ", ", cols, ")");
}

}  // namespace hawkes_cumulants
