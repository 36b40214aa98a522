#include "distribution/measure.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <utility>

namespace hawkes_cumulants::detail {
namespace {

constexpr double kRelative = 1e-4;  // The error of thinning, beside the mass that is left.
constexpr double kFinest = 1e-3;    // The same at its least, beside the tolerance.
constexpr int kSeeds = 32;

/// The mass above x, where `next` is the first knot past x.
double above_at(const Measure& measure, std::size_t next, double x) {
  if (next == 0) return measure.mass();
  if (next == measure.knots.size()) return 0;
  const double share = (measure.knots[next] - x) / (measure.knots[next] - measure.knots[next - 1]);
  return measure.above[next] + share * (measure.above[next - 1] - measure.above[next]);
}

std::size_t next_knot(const Measure& measure, double x) {
  const auto next = std::upper_bound(measure.knots.begin(), measure.knots.end(), x);
  return static_cast<std::size_t>(next - measure.knots.begin());
}

Complex expm1(Complex z) {
  const double sine = std::sin(z.imag() / 2);
  return {std::expm1(z.real()) * std::cos(z.imag()) - 2 * sine * sine,
          std::exp(z.real()) * std::sin(z.imag())};
}

}  // namespace

double Measure::operator()(double x) const { return above_at(*this, next_knot(*this, x), x); }

Measure uniform(double from, double to, double mass) {
  if (to < from) std::swap(from, to);
  return {{from, std::max(to, std::nextafter(from, kNoCut))}, {mass, 0}};
}

Measure sum(const Measure& a, const Measure& b) {
  Measure total;
  std::set_union(a.knots.begin(), a.knots.end(), b.knots.begin(), b.knots.end(),
                 std::back_inserter(total.knots));
  std::size_t in_a = 0;
  std::size_t in_b = 0;
  for (const double x : total.knots) {
    if (in_a < a.knots.size() && a.knots[in_a] == x) ++in_a;
    if (in_b < b.knots.size() && b.knots[in_b] == x) ++in_b;
    total.above.push_back(above_at(a, in_a, x) + above_at(b, in_b, x));
  }
  return total;
}

Measure sum(std::vector<Measure> parts) {
  for (std::size_t width = 1; width < parts.size(); width *= 2) {
    for (std::size_t k = 0; k + width < parts.size(); k += 2 * width) {
      parts[k] = sum(parts[k], std::exchange(parts[k + width], {}));
    }
  }
  return parts.empty() ? Measure{} : std::move(parts[0]);
}

/// Extends each segment for as long as its slope passes all the knots that it skips.
Measure thinned(const Measure& measure, double tolerance) {
  const auto& [x, above] = measure;
  if (x.empty()) return {};
  Measure thin{{x[0]}, {above[0]}};
  double least = -kNoCut;
  double most = kNoCut;
  for (std::size_t k = 1; k < x.size(); ++k) {
    const double slope = (above[k] - thin.above.back()) / (x[k] - thin.knots.back());
    if (slope < least || slope > most) {
      thin.knots.push_back(x[k - 1]);
      thin.above.push_back(above[k - 1]);
      least = -(most = kNoCut);
    }
    const double left = std::min(std::abs(above[k]), std::abs(above[0] - above[k]));
    const double allowed = std::clamp(kRelative * left, kFinest * tolerance, tolerance);
    const double rise = above[k] - thin.above.back();
    least = std::max(least, (rise - allowed) / (x[k] - thin.knots.back()));
    most = std::min(most, (rise + allowed) / (x[k] - thin.knots.back()));
  }
  thin.knots.push_back(x.back());
  thin.above.push_back(above.back());
  return thin;
}

void make_monotone(Measure& measure, double mass) {
  std::vector<double>& above = measure.above;
  for (double& value : above) value = std::clamp(value, 0.0, mass);
  std::vector<double> upper = above;
  for (std::size_t k = 1, n = above.size(); k < n; ++k) {
    above[k] = std::min(above[k], above[k - 1]);
    upper[n - 1 - k] = std::max(upper[n - 1 - k], upper[n - k]);
  }
  for (std::size_t k = 0; k < above.size(); ++k) above[k] = (above[k] + upper[k]) / 2;
}

Measure restricted(const Measure& measure, double from, double to) {
  const double beyond = measure(to);
  Measure part{{from}, {measure(from) - beyond}};
  for (std::size_t k = next_knot(measure, from); k < measure.knots.size() && measure.knots[k] < to;
       ++k) {
    part.knots.push_back(measure.knots[k]);
    part.above.push_back(measure.above[k] - beyond);
  }
  part.knots.push_back(to);
  part.above.push_back(0);
  return part;
}

Measure mirrored(const Measure& measure) {
  Measure image;
  for (std::size_t k = measure.knots.size(); k-- > 0;) {
    image.knots.push_back(0 - measure.knots[k]);
    image.above.push_back(measure.mass() - measure.above[k]);
  }
  return image;
}

/// A cell of width h from x gives its mass times exp(θ x) expm1(θ h) / (θ h).
std::vector<Complex> transform_of(const Measure& measure, Complex first, Complex step,
                                  std::size_t count, Job& job) {
  std::vector<Complex> sums(count);
  for (std::size_t cell = 1; cell < measure.knots.size(); ++cell) {
    if (cell % 64 == 0) job.poll();
    const double from = measure.knots[cell - 1];
    const double width = measure.knots[cell] - from;
    const double density = (measure.above[cell - 1] - measure.above[cell]) / width;
    Complex start = density * std::exp(first * from);
    Complex growth = expm1(first * width);
    const Complex turn = std::exp(step * from);
    const Complex more = expm1(step * width);
    for (Complex& total : sums) {
      total += start * growth;
      start *= turn;
      growth += more + growth * more;
    }
  }
  for (std::size_t k = 0; k < count; ++k) {
    const Complex theta = first + static_cast<double>(k) * step;
    sums[k] = theta == 0.0 ? measure.mass() : sums[k] / theta;
  }
  return sums;
}

Convolution::Convolution(Measure base, double atom, Measure added)
    : base_(std::move(base)), atom_(atom), added_(std::move(added)), areas_(base_.knots.size()) {
  const auto& [x, above] = base_;
  for (std::size_t k = x.size(); k-- > 1;) {
    areas_[k - 1] = areas_[k] + (x[k] - x[k - 1]) * (above[k] + above[k - 1]) / 2;
  }
}

/// Each added cell contributes its mass times the mean, over it, of the base's mass above.
double Convolution::operator()(double x) const {
  double total = atom_ * added_(x);
  if (base_.knots.empty()) return total;
  const std::size_t knots = base_.knots.size();
  const double narrow = 1e-8 * (base_.knots.back() - base_.knots.front());
  std::size_t next = knots;
  double area_before = 0;
  for (std::size_t k = 0; k < added_.knots.size(); ++k) {
    const double rest = x - added_.knots[k];
    if (rest <= base_.knots[0] && next == 0) return total + base_.mass() * added_.above[k - 1];
    while (next > 8 && base_.knots[next - 8] > rest) next -= 8;
    while (next > 0 && base_.knots[next - 1] > rest) --next;
    const double here = above_at(base_, next, rest);
    const double area =
        next == knots ? 0
                      : areas_[next] + (base_.knots[next] - rest) * (here + base_.above[next]) / 2;
    if (k > 0) {
      const double width = added_.knots[k] - added_.knots[k - 1];
      const double mean = width > narrow ? (area - area_before) / width : here;
      total += (added_.above[k - 1] - added_.above[k]) * mean;
    }
    area_before = area;
  }
  return total;
}

Measure Convolution::tabulate(double tolerance, Job& job) const {
  if (added_.knots.empty()) return {};
  const double from = added_.knots.front() + (base_.knots.empty() ? 0 : base_.knots.front());
  const double to = added_.knots.back() + (base_.knots.empty() ? 0 : base_.knots.back());
  std::vector<double> pending = added_.knots;
  for (int k = 0; k <= kSeeds; ++k) pending.push_back(std::lerp(from, to, 1.0 * k / kSeeds));
  std::sort(pending.begin(), pending.end());
  pending.erase(std::unique(pending.begin(), pending.end()), pending.end());

  Measure result{{pending[0]}, {(*this)(pending[0])}};
  const auto extend = [&](const auto& again, double x, double above) -> void {
    const double middle = std::midpoint(result.knots.back(), x);
    if (x - middle > 1e-13 * (to - from) && middle > result.knots.back()) {
      const double between = (*this)(middle);
      if (std::abs(between - (result.above.back() + above) / 2) > tolerance) {
        again(again, middle, between);
        return again(again, x, above);
      }
    }
    result.knots.push_back(x);
    result.above.push_back(above);
  };
  for (std::size_t k = 1; k < pending.size(); ++k) {
    if (k % 64 == 0) job.poll();
    extend(extend, pending[k], (*this)(pending[k]));
  }
  return result;
}

}  // namespace hawkes_cumulants::detail
