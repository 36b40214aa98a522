#include "quadrature/piecewise.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "quadrature/piecewise_fit.hpp"
#include "runtime/double_double.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kEvenProbes = 512;  // Evenly spaced, over a finite range.

/// One piece in place of several neighbours, if it agrees with them all.
std::optional<Piece> joined(std::span<const Piece> parts) {
  const std::size_t width = parts.front().samples.size();
  Piece whole{parts.front().from, parts.back().to, std::vector<Samples>(width)};
  auto holder = parts.begin();
  for (std::size_t k = 0; k < kNodes; ++k) {
    while (holder + 1 != parts.end() && (holder + 1)->from <= whole.node(k)) ++holder;
    const Samples weights = holder->weights_at(std::min(whole.node(k), holder->to));
    for (std::size_t c = 0; c < width; ++c) whole.samples[c][k] = dot(weights, holder->samples[c]);
  }
  for (const Piece& part : parts) {
    const NodeMatrix map = restriction((part.from - whole.from) / whole.length(),
                                       (part.to - whole.from) / whole.length());
    for (std::size_t c = 0; c < width; ++c) {
      const double allowed = kFitTolerance * magnitude(whole.samples[c]) + part.noise[c];
      Samples gap = detail::apply(map, whole.samples[c]);
      for (std::size_t k = 0; k < kNodes; ++k) gap[k] -= part.samples[c][k];
      if (!(magnitude(gap) <= allowed && tail(whole.samples[c]) <= allowed)) return std::nullopt;
    }
  }
  return whole;
}

/// Appends the pieces of one range, joining as many neighbours as it can. A sliver goes to the
/// piece before it, or at the start of the range to the piece after.
void append(Piecewise& result, std::vector<Piece> pieces) {
  const double end = pieces.back().to;
  if (result.edges.empty()) result.edges.push_back(pieces.front().from);
  std::erase_if(pieces, [](const Piece& piece) { return piece.samples.empty(); });
  if (pieces.empty() && result.pieces() > 0) result.edges.back() = end;
  for (std::span<const Piece> left = pieces; !left.empty();) {
    Piece best = left.front();
    std::size_t good = 1;
    for (std::size_t bad = left.size() + 1; good + 1 < bad;) {
      const std::size_t count = std::min(2 * good, (good + bad) / 2);
      auto whole = joined(left.first(count));
      (whole ? good : bad) = count;
      if (whole) best = std::move(*whole);
    }
    left = left.subspan(good);
    result.width = best.samples.size();
    result.edges.push_back(left.empty() ? end : left.front().from);
    result.samples.insert(result.samples.end(), best.samples.begin(), best.samples.end());
  }
}

/// The integrals of the first component and of the size of all, over the pieces from `first` on.
std::pair<double, double> integrals(const Piecewise& function, std::size_t first) {
  const Samples& weights = panel_rule().weights;
  DoubleDouble sum;
  double mass = 0;
  for (std::size_t p = first; p < function.pieces(); ++p) {
    const double length = function.edges[p + 1] - function.edges[p];
    sum += length * dot(weights, function.samples[p * function.width]);
    for (std::size_t c = 0; c < function.width; ++c) {
      for (std::size_t k = 0; k < kNodes; ++k) {
        mass += length * weights[k] * std::abs(function.samples[p * function.width + c][k]);
      }
    }
  }
  return {sum.high, mass};
}

/// Drops the last pieces while they hold no more than `mass` in all.
void trim(Piecewise& result, double mass) {
  while (result.pieces() > 1) {
    mass -= integrals(result, result.pieces() - 1).second;
    if (mass < 0) return;
    result.edges.pop_back();
    result.samples.resize(result.pieces() * result.width);
  }
}

/// Goes on from `start` in ranges that double, until they stop adding to ∫|f|. A tail too heavy for
/// that is a power law by then, and the ranges' integrals are a geometric series.
void append_tail(Piecewise& result, Fitter& fitter, double start) {
  constexpr double kAddsNothing = 1e-17;
  constexpr double kFarthest = 1e60;  // Low powers of this are still finite.
  constexpr int kPatience = 10;       // Ranges of zeros, after which nothing more is expected.
  double total = integrals(result, 0).second;
  double previous = 0;
  int quiet = 0;
  for (double length = start == 0 ? 1 : std::abs(start); quiet < kPatience; length *= 2) {
    const std::size_t first = result.pieces();
    append(result, fitter.fit(start, start + length, 128));
    start += length;
    const auto [sum, mass] = integrals(result, first);
    total += mass;
    if (total > 0 && mass <= kAddsNothing * total) {
      quiet += mass == 0 ? 1 : kPatience / 2;
    } else {
      quiet = 0;
    }
    if (length > (total > 0 ? kFarthest : 1e18)) {
      const double ratio = mass / previous;
      const double infinite = std::copysign(kInfinity, sum);
      if (mass > 0) result.rest = ratio < 1 - 1e-9 ? sum * ratio / (1 - ratio) : infinite;
      break;
    }
    previous = mass;
  }
  if (result.rest == 0) trim(result, 1e-30 * total);
}

}  // namespace

std::size_t Piecewise::find(double x) const {
  if (pieces() < 2) return 0;
  const auto first = edges.begin() + 1;
  return static_cast<std::size_t>(std::upper_bound(first, edges.end() - 1, x) - first);
}

double Piecewise::value(double x, std::size_t component, double shift, double* magnitude) const {
  if (magnitude != nullptr) *magnitude = 0;
  if (pieces() == 0 || x + shift < edges.front() || x + shift > edges.back()) return 0;
  const std::size_t p = find(x + shift);
  const Samples weights =
      interpolation_weights(((x - edges[p]) + shift) / (edges[p + 1] - edges[p]));
  if (magnitude != nullptr) *magnitude = absolute_dot(weights, samples[p * width + component]);
  return dot(weights, samples[p * width + component]);
}

double Piecewise::integral() const { return integrals(*this, 0).first + rest; }

std::vector<double> evaluate(const Function& function, std::span<const double> times,
                             std::string_view name, std::size_t rows) {
  std::vector<double> values = function(times);
  const std::size_t count = times.size();
  require(values.size() == count || values.size() == rows * count, name, " returned ",
          values.size(), " values for ", count, " times, but must return one for each time",
          rows > 1 ? ", or one such row for each neuron" : "");
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (std::isfinite(values[k])) continue;
    require(false, name, "(", times[k % count], ") is ", values[k], ", but must be finite");
  }
  return values;
}

Piecewise sample_function(const Function& function, double from, double to,
                          std::span<const double> breaks, std::string_view name, std::size_t rows) {
  Piecewise result;
  if (!(from < to)) return result;
  std::vector<double> ends;
  for (const double at : breaks) {
    if (from < at && at < to) ends.push_back(at);
  }
  if (std::isfinite(to)) ends.push_back(to);
  std::sort(ends.begin(), ends.end());

  Fitter fitter(function, name, rows);
  double start = from;
  for (const double end : ends) {
    if (end == start) continue;
    const double share = (end - start) / (ends.back() - from);
    append(result, fitter.fit(start, end, static_cast<std::size_t>(kEvenProbes * share)));
    start = end;
  }
  if (std::isinf(to)) append_tail(result, fitter, start);
  if (result.pieces() == 0) result.edges.clear();
  result.error = fitter.error();
  return result;
}

}  // namespace hawkes_cumulants::detail
