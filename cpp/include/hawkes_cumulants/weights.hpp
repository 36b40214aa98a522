#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "hawkes_cumulants/matrix.hpp"

namespace hawkes_cumulants {

/// A square, finite matrix, dense or sparse: entry (i, j) is the effect on target i of a spike of
/// source j. It is immutable, and copies share their storage.
class Weights {
 public:
  Weights(double number);
  Weights(Matrix matrix);
  Weights(std::initializer_list<std::initializer_list<double>> rows);
  template <DenseMatrix T>
  Weights(const T& matrix) : Weights(Matrix(matrix)) {}

  /// Compressed sparse rows: row i holds the entries row_starts[i] to row_starts[i + 1], whose
  /// columns must rise.
  static Weights sparse(std::size_t size, std::vector<std::size_t> row_starts,
                        std::vector<std::uint32_t> columns, std::vector<double> values);

  [[nodiscard]] std::size_t size() const { return data_->size; }
  [[nodiscard]] bool is_sparse() const { return !data_->row_starts.empty(); }

  /// The stored entries, row by row.
  [[nodiscard]] std::span<const double> values() const { return data_->values; }
  /// Both are empty for dense weights.
  [[nodiscard]] std::span<const std::size_t> row_starts() const { return data_->row_starts; }
  [[nodiscard]] std::span<const std::uint32_t> columns() const { return data_->columns; }

  /// Calls visit(source, weight) for each stored entry of one target.
  template <class Visit>
  void for_each_input(std::size_t target, Visit&& visit) const {
    const Data& d = *data_;
    if (is_sparse()) {
      for (auto k = d.row_starts[target]; k < d.row_starts[target + 1]; ++k) {
        visit(std::size_t{d.columns[k]}, d.values[k]);
      }
    } else {
      for (std::size_t j = 0; j < d.size; ++j) visit(j, d.values[target * d.size + j]);
    }
  }

 private:
  /// The same stored entries with other values, which are not checked.
  friend Weights with_values(const Weights& pattern, std::vector<double> values) {
    const Data& d = *pattern.data_;
    return Weights(
        std::make_shared<const Data>(Data{d.size, d.row_starts, d.columns, std::move(values)}));
  }

  struct Data {
    std::size_t size;
    std::vector<std::size_t> row_starts;
    std::vector<std::uint32_t> columns;
    std::vector<double> values;
  };
  explicit Weights(std::shared_ptr<const Data> data) : data_(std::move(data)) {}

  std::shared_ptr<const Data> data_;
};

}  // namespace hawkes_cumulants
