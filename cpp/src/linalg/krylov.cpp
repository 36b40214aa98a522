#include "linalg/krylov.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kBasisValues = 1 << 25;  // 256 MB, unless the shortest basis needs more.
constexpr std::size_t kShortestBasis = 20;
constexpr std::size_t kLongestBasis = 100;

std::size_t longest_basis(std::size_t unknowns) {
  return std::clamp(kBasisValues / unknowns, kShortestBasis, kLongestBasis);
}

double inner(std::span<const double> a, std::span<const double> b) {
  return vectorised([&]<class S>(S) {
    constexpr std::size_t kSums = 16;
    std::array<double, kSums> lanes{};
    typename S::Vector sums[kSums / S::kLanes] = {};  // NOLINT(*-avoid-c-arrays)
    std::size_t k = 0;
    for (; k + kSums <= a.size(); k += kSums) {
      for (std::size_t v = 0; v < kSums / S::kLanes; ++v)
        sums[v] += S::at(&a[k])[v] * S::at(&b[k])[v];
    }
    for (std::size_t v = 0; v < kSums / S::kLanes; ++v) S::at(lanes.data())[v] = sums[v];
    double sum = 0;
    for (; k < a.size(); ++k) sum += a[k] * b[k];
    for (const double lane : lanes) sum += lane;
    return sum;
  });
}

void add_multiple(double factor, std::span<const double> term, std::span<double> sum) {
  vectorised([=](auto) {
    for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += factor * term[k];
  });
}

/// The least-squares problem of GMRES, kept triangular by Givens rotations.
class LeastSquares {
 public:
  explicit LeastSquares(double residual) : right_{residual} {}

  /// Adds a column of the Hessenberg matrix, and returns the residual that is left.
  double add(std::vector<double> column) {
    const std::size_t last = columns_.size();
    for (std::size_t k = 0; k < last; ++k) rotate(k, column);
    const double length = std::hypot(column[last], column[last + 1]);
    rotations_.emplace_back(column[last] / length, column[last + 1] / length);
    rotate(last, column);
    right_.push_back(0);
    rotate(last, right_);
    columns_.push_back(std::move(column));
    return std::abs(right_.back());
  }

  [[nodiscard]] std::vector<double> solution() const {
    std::vector<double> y(right_.begin(), right_.end() - 1);
    for (std::size_t k = y.size(); k-- > 0;) {
      y[k] /= columns_[k][k];
      for (std::size_t i = 0; i < k; ++i) y[i] -= y[k] * columns_[k][i];
    }
    return y;
  }

 private:
  void rotate(std::size_t k, std::vector<double>& v) const {
    const auto [cosine, sine] = rotations_[k];
    const double upper = v[k];
    v[k] = cosine * upper + sine * v[k + 1];
    v[k + 1] = cosine * v[k + 1] - sine * upper;
  }

  std::vector<std::vector<double>> columns_;
  std::vector<std::pair<double, double>> rotations_;
  std::vector<double> right_;
};

}  // namespace

double normalise(std::span<double> vector) {
  double scale = 1;
  double square = inner(vector, vector);
  if (square < 1e-200 || square > 1e200) {
    scale = square < 1 ? 0x1p600 : 0x1p-600;
    for (double& value : vector) value *= scale;
    square = inner(vector, vector);
  }
  const double length = std::sqrt(square);
  const double inverse = length > 0 ? 1 / length : 0;
  for (double& value : vector) value *= inverse;
  return length / scale;
}

std::vector<double> extend(Basis& basis, const LinearMap& map) {
  std::vector<double> image(basis.back().size());
  map(basis.back(), image);
  std::vector<double> coordinates(basis.size() + 1);
  double length = 1;
  // Gram and Schmidt's method needs a second pass if the first took most of the vector away.
  for (int pass = 0; pass < 2; ++pass) {
    double taken = 0;
    for (std::size_t k = 0; k < basis.size(); ++k) {
      const double along = inner(basis[k], image);
      add_multiple(-along, basis[k], image);
      coordinates[k] += length * along;
      taken = std::hypot(taken, along);
    }
    const double left = normalise(image);
    length *= left;
    if (left > taken / 8) break;
  }
  coordinates.back() = length;
  basis.push_back(std::move(image));
  return coordinates;
}

std::size_t krylov_workspace(std::size_t unknowns) {
  return (longest_basis(unknowns) + 3) * unknowns;
}

bool solve_fixed_point(const LinearMap& map, std::span<double> values, double tolerance,
                       std::size_t most_steps, double slack) {
  const std::size_t longest = longest_basis(values.size());
  std::vector<double> right(values.begin(), values.end());
  const double scale = normalise(right);
  if (scale == 0 || !std::isfinite(scale)) return true;
  std::vector<double> x = right;

  bool solved = false;
  for (std::size_t steps = 0; !solved && steps < most_steps;) {
    Basis basis{std::vector<double>(x.size())};
    map(x, basis[0]);
    for (std::size_t k = 0; k < x.size(); ++k) basis[0][k] += right[k] - x[k];
    double residual = normalise(basis[0]);
    const double allowed = tolerance * std::sqrt(inner(x, x)) + slack / scale;
    LeastSquares problem(residual);
    for (; residual > allowed && basis.size() <= longest && steps < most_steps; ++steps) {
      std::vector<double> column = extend(basis, map);
      for (double& value : column) value = -value;
      column[column.size() - 2] += 1;
      residual = problem.add(std::move(column));
    }
    if (!std::isfinite(residual)) return false;
    const std::vector<double> y = problem.solution();
    for (std::size_t k = 0; k < y.size(); ++k) add_multiple(y[k], basis[k], x);
    solved = residual <= tolerance * std::sqrt(inner(x, x)) + slack / scale;
  }
  std::ranges::transform(x, values.begin(), [&](double value) { return scale * value; });
  return solved;
}

}  // namespace hawkes_cumulants::detail
