/// Linear algebra for a matrix that can only be applied.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

namespace hawkes_cumulants::detail {

/// Sets `out` to A · in.
using LinearMap = std::function<void(std::span<const double> in, std::span<double> out)>;

using Basis = std::vector<std::vector<double>>;

/// Scales a vector to length 1, unless it is 0, and returns its length before. Nothing underflows.
double normalise(std::span<double> vector);

/// A step of Arnoldi's method. Appends to an orthonormal basis what is new in the image of its last
/// vector, and returns that image's coordinates. The last is 0 if nothing is new.
std::vector<double> extend(Basis& basis, const LinearMap& map);

/// Replaces b by the solution of x = b + A x, by restarted GMRES (Saad and Schultz, 1986). Returns
/// whether the residual fell to `tolerance` times the size of x, plus `slack`, within so many
/// steps.
bool solve_fixed_point(const LinearMap& map, std::span<double> values, double tolerance,
                       std::size_t most_steps, double slack = 0);

/// The most doubles that this takes for so many unknowns.
std::size_t krylov_workspace(std::size_t unknowns);

}  // namespace hawkes_cumulants::detail
