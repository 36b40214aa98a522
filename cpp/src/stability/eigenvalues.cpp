#include "stability/eigenvalues.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <random>

#include "combinatorics/wide.hpp"
#include "hawkes_cumulants/errors.hpp"
#include "linalg/krylov.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"
#include "stability/blocks.hpp"

namespace hawkes_cumulants::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int kPowerSteps = 300;     // Past so many, Arnoldi's method is the quicker way.
constexpr Index kBasis = 48;         // Vectors. A longer basis costs more in orthogonalising.
constexpr Index kKept = 16;          // At a restart: a third, so that most of each basis is new.
constexpr int kMostRestarts = 150;   // Some 5,000 steps, before dense matrices are tried.
constexpr double kResidual = 1e-12;  // Relative, and safely above rounding.
constexpr std::size_t kMostDense = 1500;  // Neurons. Their dense solve is long, and cannot poll.

struct Bounds {
  double low = 0;
  double high = kInfinity;
};

/// For positive x, the radius lies among the ratios (A x)ᵢ / xᵢ (Collatz and Wielandt). The power
/// method narrows them, shifted so that it converges in a periodic network too.
template <class Enough>
Bounds perron_bounds(const Weights& matrix, const Enough& enough, Job& job) {
  VectorXd x = VectorXd::Ones(static_cast<Index>(matrix.size()));
  VectorXd image = x;
  Bounds bounds;
  for (int step = 0; step < kPowerSteps && !enough(bounds) && x.minCoeff() > 1e-250; ++step) {
    job.poll();
    multiply(matrix, {x.data(), matrix.size()}, {image.data(), matrix.size()});
    bounds = {image.cwiseQuotient(x).minCoeff(), image.cwiseQuotient(x).maxCoeff()};
    x = x / 4 + image / image.maxCoeff() * 0.75;
  }
  return bounds;
}

/// An orthonormal basis of the span of some columns.
MatrixXd orthonormal(const MatrixXd& vectors, const std::vector<Index>& columns) {
  MatrixXd span(vectors.rows(), std::ssize(columns));
  Basis basis{std::vector<double>(static_cast<std::size_t>(span.rows()))};  // 0 adds no direction.
  for (Index k = 0; k < span.cols(); ++k) {
    extend(basis, [&](std::span<const double> /*last*/, std::span<double> next) {
      std::copy_n(&vectors(0, columns[static_cast<std::size_t>(k)]), next.size(), next.begin());
    });
    std::ranges::copy(basis.back(), &span(0, k));
  }
  return span;
}

/// Replaces a basis by these combinations of it.
void recombine(Basis& basis, const MatrixXd& combinations) {
  constexpr std::size_t kStrip = 256;  // Rows, which stay in the cache.
  for (std::size_t from = 0; from < basis[0].size(); from += kStrip) {
    const auto rows = static_cast<Index>(std::min(kStrip, basis[0].size() - from));
    const auto column = [&](Index k) {
      return VectorXd::Map(&basis[static_cast<std::size_t>(k)][from], rows);
    };
    MatrixXd strip(rows, combinations.rows());
    for (Index k = 0; k < strip.cols(); ++k) strip.col(k) = column(k);
    strip = strip * combinations;
    for (Index k = 0; k < strip.cols(); ++k) column(k) = strip.col(k);
  }
  basis.erase(basis.begin() + combinations.cols(), basis.end() - 1);
}

/// Arnoldi's method, restarted from the span of its outermost Ritz vectors (Morgan, 1996).
std::optional<double> outermost(const LinearMap& map, std::vector<double> start) {
  Basis basis{std::move(start)};
  MatrixXd projected = MatrixXd::Zero(kBasis + 1, kBasis);
  for (int restart = 0; restart < kMostRestarts; ++restart) {
    auto size = static_cast<Index>(basis.size()) - 1;
    for (bool spanned = false; size < kBasis && !spanned; ++size) {
      const std::vector<double> column = extend(basis, map);
      projected.col(size).head(size + 2) = VectorXd::Map(column.data(), size + 2);
      spanned = column.back() <= 1e-15 * projected.col(size).norm();
    }
    const Eigen::EigenSolver<MatrixXd> ritz(MatrixXd(projected.topLeftCorner(size, size)));
    if (ritz.info() != Eigen::Success) break;
    const VectorXd moduli = ritz.eigenvalues().cwiseAbs();
    std::vector<Index> order(static_cast<std::size_t>(size));
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, [&](Index a, Index b) { return moduli[a] > moduli[b]; });
    const double residual =
        projected(size, size - 1) * std::abs(ritz.eigenvectors()(size - 1, order[0]));
    if (size < kBasis || residual <= kResidual * moduli[order[0]]) return moduli[order[0]];

    // A complex pair's two real columns stay together.
    const bool splits_pair = ritz.eigenvalues()[order[kKept - 1]].imag() > 0;
    order.resize(splits_pair ? kKept + 1 : kKept);
    const auto kept = static_cast<Index>(order.size());
    const MatrixXd span = orthonormal(ritz.pseudoEigenvectors(), order);
    MatrixXd onto = MatrixXd::Zero(kBasis + 1, kBasis + 1);  // The span, and the newest vector.
    onto.topLeftCorner(kept, size) = span.transpose();
    onto(kept, size) = 1;
    const MatrixXd image = projected * span;
    projected.setZero();
    projected.leftCols(kept) = MatrixXd(onto * image);
    recombine(basis, span);
  }
  return std::nullopt;
}

/// A power of the matrix spreads its outer eigenvalues, and costs less than a longer basis.
std::optional<double> by_arnoldi(const Weights& matrix, Job& job) {
  std::vector<double> start = scattered_values(matrix.size());
  std::vector<double> workspace(matrix.size());
  constexpr int kWarmUp = 12;  // Steps that gauge the radius, to keep its powers in range.
  double growth = 1;
  for (int step = 0; step < kWarmUp; ++step) {
    job.poll();
    multiply(matrix, start, workspace);
    start.swap(workspace);
    growth = normalise(start);
    if (growth == 0) return 0;
  }
  const std::size_t power =
      std::clamp<std::size_t>(200 * matrix.size() / matrix.values().size(), 1, 24);
  const auto map = [&](std::span<const double> in, std::span<double> out) {
    for (std::size_t k = 0; k < power; ++k, in = out) {
      job.poll();
      multiply(matrix, in, workspace);
      std::ranges::transform(workspace, out.begin(), [&](double value) { return value / growth; });
    }
  };
  const std::optional<double> modulus = outermost(map, std::move(start));
  if (!modulus) return modulus;
  return growth * std::pow(*modulus, 1 / static_cast<double>(power));
}

/// Of the values' sizes. Logarithms give a guess, and a product the digits that they lose.
double geometric_mean(std::span<const double> values) {
  const auto count = static_cast<double>(values.size());
  DoubleDouble logarithm;
  for (const double value : values) logarithm += std::log(std::abs(value));
  const double guess =
      std::min(std::exp(logarithm.high / count), std::numeric_limits<double>::max());
  const Wide inverse = Wide(1) / guess;
  Wide ratio = 1;
  for (const double value : values) ratio = ratio * (inverse * std::abs(value));
  return guess + guess * std::expm1(std::log1p(static_cast<double>(ratio - 1)) / count);
}

}  // namespace

std::vector<double> scattered_values(std::size_t count) {
  std::mt19937 engine;  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same values every time.
  std::vector<double> values(count);
  for (double& value : values) value = (static_cast<double>(engine()) + 0.5) * 0x1p-31 - 1;
  return values;
}

/// Osborne's iteration (1960), in powers of two so that nothing rounds (Parlett and Reinsch, 1969).
std::vector<double> balancing(const Weights& matrix) {
  const auto size = static_cast<Index>(matrix.size());
  MatrixXd sizes = MatrixXd::Map(dense_columns(matrix).data(), size, size).cwiseAbs();
  sizes.diagonal().setZero();
  std::vector<double> scales(matrix.size(), 1.0);
  for (bool changed = true; changed;) {
    changed = false;
    for (Index k = 0; k < size; ++k) {
      const double ratio = sizes.row(k).sum() / sizes.col(k).sum();
      if (!std::isnormal(ratio) || (ratio > 0.25 && ratio < 4)) continue;
      const double factor = std::exp2(std::round(std::log2(ratio) / 2));
      sizes.row(k) /= factor;
      sizes.col(k) *= factor;
      scales[static_cast<std::size_t>(k)] *= factor;
      changed = true;
    }
  }
  return scales;
}

std::vector<std::complex<double>> eigenvalues(const Weights& matrix) {
  const auto size = static_cast<Index>(matrix.size());
  const VectorXd scales = VectorXd::Map(balancing(matrix).data(), size);
  MatrixXd balanced = MatrixXd::Map(dense_columns(matrix).data(), size, size);
  balanced = scales.cwiseInverse().asDiagonal() * balanced * scales.asDiagonal();
  const Eigen::EigenSolver<MatrixXd> solver(balanced, false);
  if (solver.info() != Eigen::Success) {
    throw AccuracyError("the eigenvalues of the weights do not converge", {});
  }
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

std::optional<bool> is_radius_below(const Weights& matrix, double level, Job& job) {
  const auto tells = [&](const Bounds& b) { return b.high < level || b.low >= level; };
  const Bounds bounds = perron_bounds(matrix, tells, job);
  return tells(bounds) ? std::optional(bounds.high < level) : std::nullopt;
}

double largest_modulus(const Weights& matrix, Job& job) {
  const std::span<const double> values = matrix.values();
  if (values.empty()) return 0;
  if (std::ranges::any_of(values, [](double value) { return std::isinf(value); })) {
    return kInfinity;
  }
  if (values.size() == 1) return std::abs(values[0]);
  // The eigenvalues of a single ring all lie on one circle.
  if (values.size() == matrix.size()) return geometric_mean(values);
  if (std::ranges::min(values) >= 0) {
    const auto tight = [](const Bounds& b) { return b.low >= (1 - 1e-14) * b.high; };
    const Bounds bounds = perron_bounds(matrix, tight, job);
    if (tight(bounds)) return (bounds.low + bounds.high) / 2;
  }
  if (matrix.size() > kSmallSpectrum) {
    if (const auto modulus = by_arnoldi(matrix, job)) return *modulus;
  }
  if (matrix.size() > kMostDense) {
    throw AccuracyError(message("the spectral radius of ", matrix.size(),
                                " connected neurons does not converge: too many eigenvalues are "
                                "almost the largest. is_stable does not need it"),
                        {});
  }
  double largest = 0;
  for (const auto& value : eigenvalues(matrix)) largest = std::max(largest, std::abs(value));
  return largest;
}

}  // namespace hawkes_cumulants::detail
