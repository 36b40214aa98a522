#pragma once

#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <span>
#include <vector>

namespace hawkes_cumulants {

/// A dense Eigen matrix, vector or expression, or anything else that reads like one.
template <class T>
concept DenseMatrix = requires(const T& matrix) {
  { matrix(matrix.rows(), matrix.cols()) } -> std::convertible_to<double>;
};

/// A number, a column or a matrix, stored row by row. Arguments are copied into this type in the
/// caller's own code, so that no Eigen object crosses the library's boundary.
class Matrix {
 public:
  Matrix() = default;
  Matrix(double number);
  Matrix(std::vector<double> column);
  Matrix(std::initializer_list<std::initializer_list<double>> rows);
  Matrix(std::size_t rows, std::size_t cols, std::vector<double> values);

  template <DenseMatrix T>
  Matrix(const T& matrix)
      : rows_(static_cast<std::size_t>(matrix.rows())),
        cols_(static_cast<std::size_t>(matrix.cols())) {
    if constexpr (requires { matrix.eval(); }) {
      copy(matrix.eval());
    } else {
      copy(matrix);
    }
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t cols() const { return cols_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }
  double operator()(std::size_t row, std::size_t col) const { return values_[row * cols_ + col]; }

 private:
  friend class Weights;

  template <class T>
  void copy(const T& matrix) {
    values_.reserve(rows_ * cols_);
    for (decltype(matrix.rows()) i = 0; i < matrix.rows(); ++i) {
      for (decltype(matrix.cols()) j = 0; j < matrix.cols(); ++j) values_.push_back(matrix(i, j));
    }
  }

  std::size_t rows_ = 0;
  std::size_t cols_ = 0;
  std::vector<double> values_;
};

}  // namespace hawkes_cumulants
