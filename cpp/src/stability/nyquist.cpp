/// The determinant tends to 1 far into the right half-plane, so its roots there are counted by how
/// far it turns along the imaginary axis (Nyquist, 1932).
#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include "hawkes_cumulants/errors.hpp"
#include "linalg/complex_matrix.hpp"
#include "stability/eigenvalues.hpp"
#include "stability/loop.hpp"

namespace hawkes_cumulants::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXcd;

constexpr double kPi = std::numbers::pi;
constexpr double kMostChange = 0.6;  // Of ‖E‖ below. The trace then errs by far less than π.
constexpr int kMostSteps = 500'000;  // So that a hopeless count ends in an error.

using Path = std::function<MatrixXcd(double)>;

[[noreturn]] void give_up() {
  throw AccuracyError(
      "stability cannot be judged: the kernel's weights or time scales span too many orders of "
      "magnitude. Finite times need no stability",
      {});
}

/// How far det(I − K(t)) turns from t = 0 to `end`; nothing if it starts below 0 or meets 0. A step
/// multiplies I − K by I + E. With E small, no eigenvalue can pass round 0, and the turn is close
/// to the trace of Im E.
std::optional<double> turn_along(const Path& path, double end,
                                 const std::function<double(double)>& longest_step, Job& job) {
  MatrixXcd here = path(0);
  const MatrixXcd identity = MatrixXcd::Identity(here.rows(), here.cols());
  double step = end;
  int steps = 0;
  for (double t = 0, expected = 0;;) {
    MatrixXcd inverse = identity - here;
    const double angle = invert(inverse, job);
    if (!(inverse.norm() * kCritical < 1)) return std::nullopt;
    const double turn = expected + std::remainder(angle - expected, 2 * kPi);
    if (t == 0 && std::abs(turn) > kPi / 2) return std::nullopt;
    if (t == end) return turn;

    for (step = std::min(step, longest_step(t));; step /= 2) {
      job.poll();
      if (++steps > kMostSteps) give_up();
      const double next = std::min(t + step, end);
      if (next == t) return std::nullopt;
      const MatrixXcd there = path(next);
      const MatrixXcd change = product(inverse, here - there);
      if (!(change.norm() <= kMostChange)) continue;
      expected = turn + change.trace().imag();
      step *= std::min(2.0, 0.8 * kMostChange / change.norm());
      here = there;
      t = next;
      break;
    }
  }
}

bool never_winds(const Loop& loop, Job& job) {
  const auto size = static_cast<Index>(loop.size());
  const std::vector<double> scales = balancing(loop.bound());
  const auto sum = [&](const auto& term) {
    MatrixXcd matrix = MatrixXcd::Zero(size, size);
    for (std::size_t c = 0; c < loop.channels.size(); ++c) {
      const auto of_weight = term(loop.channels[c].delay, *loop.transforms[c]);
      for (std::size_t i = 0; i < loop.size(); ++i) {
        loop.channels[c].weights.for_each_input(i, [&](std::size_t j, double weight) {
          matrix(static_cast<Index>(i), static_cast<Index>(j)) +=
              of_weight(weight * scales[j] / scales[i]);
        });
      }
    }
    return matrix;
  };
  const Path transform = [&](double omega) {
    return sum([&](double delay, const Transform& shape) {
      return [factor = shape(omega) * std::polar(1.0, -omega * delay)](double w) {
        return w * factor;
      };
    });
  };
  const auto gain_from = [&](double omega) {
    const MatrixXcd bound = sum([&](double, const Transform& shape) {
      return [factor = shape.bound(omega)](double w) { return std::abs(w) * factor; };
    });
    return bound.real().rowwise().sum().maxCoeff();
  };
  const auto longest_step = [&](double omega) {
    double lag = 0;
    for (std::size_t c = 0; c < loop.channels.size(); ++c) {
      lag = std::max(lag, loop.channels[c].delay + loop.transforms[c]->reach(omega));
    }
    return 1 / lag;
  };

  // Past the last frequency, all eigenvalues stay inside the unit circle and cannot wind.
  double last = longest_step(0);
  while (gain_from(last) > 0.9) last *= 1.5;
  if (!(last / longest_step(last) < kMostSteps)) give_up();
  const MatrixXcd at_last = transform(last);
  const auto on_axis = turn_along(transform, last, longest_step, job);
  if (!on_axis) return false;
  const auto from_zero = turn_along([&](double t) -> MatrixXcd { return t * at_last; }, 1,
                                    [](double) { return 1.0; }, job);
  return from_zero && std::abs(*on_axis - *from_zero) < kPi;
}

}  // namespace

/// With one channel, each eigenvalue of the weights is a loop of its own, or with its conjugate.
bool has_no_growing_root(const Loop& loop, Job& job) {
  if (loop.channels.size() > 1) return never_winds(loop, job);
  Loop mode = loop;
  return std::ranges::all_of(eigenvalues(loop.channels[0].weights), [&](std::complex<double> z) {
    if (z.imag() < 0 || std::abs(z) * loop.transforms[0]->bound(0) < 1 - 10 * kCritical)
      return true;
    mode.channels[0].weights =
        z.imag() == 0 ? Weights(z.real()) : Weights{{z.real(), -z.imag()}, {z.imag(), z.real()}};
    return never_winds(mode, job);
  });
}

}  // namespace hawkes_cumulants::detail
