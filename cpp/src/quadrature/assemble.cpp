#include "quadrature/assemble.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>

#include "quadrature/features.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kCrowded = 256;  // Pieces within this factor of the shortest mark a singularity.
constexpr double kGrows = 1.001;  // Over one rung, toward a pole. A logarithm does by 1.04.

/// One piece in place of several neighbours, if it agrees with them all.
std::optional<Piece> joined(std::span<const Piece> parts) {
  const std::size_t width = parts.front().samples.size();
  Piece whole{
      .from = parts.front().from, .to = parts.back().to, .samples = std::vector<Samples>(width)};
  auto holder = parts.begin();
  for (std::size_t k = 0; k < kNodes; ++k) {
    while (holder + 1 != parts.end() && (holder + 1)->from <= whole.node(k)) ++holder;
    const Samples weights = holder->weights_at(std::min(whole.node(k), holder->to));
    for (std::size_t c = 0; c < width; ++c) whole.samples[c][k] = dot(weights, holder->samples[c]);
  }
  for (const Piece& part : parts) {
    std::optional<NodeMatrix> map;
    for (std::size_t c = 0; c < width; ++c) {
      const double allowed = kFitTolerance * magnitude(whole.samples[c]) + part.noise[c];
      if (!(tail(whole.samples[c]) <= allowed)) return std::nullopt;
      if (!map) {
        map = restriction((part.from - whole.from) / whole.length(),
                          (part.to - whole.from) / whole.length());
      }
      Samples gap = detail::apply(*map, whole.samples[c]);
      for (std::size_t k = 0; k < kNodes; ++k) gap[k] -= part.samples[c][k];
      if (!(magnitude(gap) <= allowed)) return std::nullopt;
    }
  }
  return whole;
}

/// Appends the pieces between two breaks, joining as many neighbours as it can. A sliver goes to
/// the piece before it, or at the start to the piece after.
void append(Piecewise& result, std::span<Piece> left) {
  const double end = left.back().to;
  left = {left.begin(), std::remove_if(left.begin(), left.end(), std::mem_fn(&Piece::is_sliver))};
  if (left.empty() && result.pieces() > 0) result.edges.back() = end;
  while (!left.empty()) {
    std::optional<Piece> best;
    std::size_t good = 1;
    for (std::size_t bad = left.size() + 1; good + 1 < bad;) {
      const std::size_t count = std::min(2 * good, (good + bad) / 2);
      auto whole = joined(left.first(count));
      (whole ? good : bad) = count;
      if (whole) best = std::move(whole);
    }
    const std::vector<Samples>& samples = (best ? *best : left.front()).samples;
    result.samples.insert(result.samples.end(), samples.begin(), samples.end());
    left = left.subspan(good);
    result.edges.push_back(left.empty() ? end : left.front().from);
  }
}

/// A run of very short pieces, between two breaks.
struct Singularity {
  double from;
  double at;  ///< The break that it touches, or else where the function is largest.
  double to;
  double lost = 0;  ///< In its slivers.
};

void add_singularities(std::span<const Piece> pieces, std::vector<Singularity>& all) {
  const auto is_crowded = [](const Piece& p) { return p.length() <= kCrowded * p.shortest(); };
  for (auto first = pieces.begin();
       (first = std::find_if(first, pieces.end(), is_crowded)) != pieces.end();) {
    // Lengths do not grow steadily away from it, so the run goes on over a few longer pieces.
    auto end = first + 1;
    for (auto next = end;
         next != pieces.end() && next->to - end->from <= kRung * kCrowded * next->shortest();
         ++next) {
      if (is_crowded(*next)) end = next + 1;
    }
    Singularity& found = all.emplace_back(Singularity{first->from, first->from, (end - 1)->to});
    double largest = 0;
    for (auto piece = first; piece != end; ++piece) {
      for (const Samples& values : piece->samples) {
        if (piece->is_sliver) found.lost += tail(values) * piece->length();
        if (magnitude(values) > largest) found.at = piece->node(kNodes / 2);
        largest = std::max(largest, magnitude(values));
      }
    }
    if (first == pieces.begin()) found.at = found.from;
    if (first != pieces.begin() && end == pieces.end()) found.at = found.to;
    first = end;
  }
}

/// Makes one piece of [from, to], with a constant for each component. The pieces that it cuts keep
/// their other parts.
void overwrite(Piecewise& function, double from, double to, std::span<const double> levels) {
  const std::size_t first = function.find(from);
  const std::size_t last = function.find(std::nextafter(to, from));
  std::vector<double> edges;
  std::vector<Samples> samples;
  const auto keep = [&](std::size_t piece, double a, double b) {
    if (!(a < b)) return;
    const double start = function.edges[piece];
    const NodeMatrix map =
        restriction((a - start) / function.length(piece), (b - start) / function.length(piece));
    edges.push_back(a);
    for (std::size_t c = 0; c < function.width; ++c) {
      samples.push_back(detail::apply(map, function.samples[piece * function.width + c]));
    }
  };
  keep(first, function.edges[first], from);
  edges.push_back(from);
  for (const double level : levels) samples.emplace_back().fill(level);
  keep(last, to, function.edges[last + 1]);

  const auto splice = [&](auto& all, const auto& some, std::size_t each) {
    const auto at = [&](std::size_t p) {
      return all.begin() + static_cast<std::ptrdiff_t>(p * each);
    };
    all.insert(all.erase(at(first), at(last + 1)), some.begin(), some.end());
  };
  splice(function.edges, edges, 1);
  splice(function.samples, samples, function.width);
}

/// If the function grows toward `at` from the side of `edge`, makes the stretch between them a pole
/// and returns the error of its integral.
std::optional<double> close_pole(Piecewise& function, double at, double edge) {
  const double reach = edge - at;
  const double outer = at + std::pow(kRung, kRungs) * reach;
  if (reach == 0 || outer < function.edges.front() || outer > function.edges.back()) return {};
  bool grows = false;
  for (std::size_t c = 0; c < function.width; ++c) {
    const auto size = [&](double part) { return std::abs(function.value(at + part * reach, c)); };
    grows |=
        size(2) > kGrows * size(2 * kRung) && size(2 * kRung) > kGrows * size(2 * kRung * kRung);
  }
  if (!grows) return {};

  Pole pole{at, reach, 0};
  double error = 0;
  std::vector<double> levels;
  for (std::size_t c = 0; c < function.width; ++c) {
    const Remainder inner = function.remainder(at, reach, kRung, c);
    if (std::isinf(inner.value)) pole.excess = inner.value;
    levels.push_back(std::isinf(inner.value) ? function.value(edge, c)
                                             : inner.value / std::abs(reach));
    error += inner.error;
  }
  overwrite(function, std::min(at, edge), std::max(at, edge), levels);
  function.poles.push_back(pole);
  return error;
}

/// Likewise for the rest. One that is infinite is no error.
double close_tail(Piecewise& function) {
  const Remainder rest = function.remainder(0, function.edges.back(), 1 / kRung);
  function.is_heavy = true;
  function.rest = rest.value;
  return std::isinf(rest.value) ? 0 : rest.error;
}

}  // namespace

Piecewise assemble(std::vector<Piece> pieces, std::span<const double> breaks, double lost,
                   bool is_heavy) {
  Piecewise result{
      .edges = {pieces.front().from}, .samples = {}, .width = pieces.front().samples.size()};
  std::vector<Singularity> singularities;
  for (auto first = pieces.begin(); first != pieces.end();) {
    const auto next = std::ranges::upper_bound(breaks, first->from);
    const double to = next == breaks.end() ? kInfinity : *next;
    const auto end =
        std::find_if(first, pieces.end(), [&](const Piece& p) { return p.from >= to; });
    add_singularities({first, end}, singularities);
    append(result, {first, end});
    first = end;
  }
  if (result.pieces() == 0) return {};

  double at_poles = 0;
  for (const Singularity& each : singularities) {
    const std::optional<double> left = close_pole(result, each.at, each.from);
    const std::optional<double> right = close_pole(result, each.at, each.to);
    at_poles += left.value_or(0) + right.value_or(0);
    if (!left && !right) lost += each.lost;
  }
  const double in_tail = is_heavy ? close_tail(result) : 0;
  const double end = std::isinf(result.rest) ? 2 * start_of_tail(result) : result.edges.back();
  for (std::size_t c = 0; c < result.width; ++c)
    result.bulk += result.mass(result.edges.front(), end, c).size;
  result.error = std::min(1.0, (lost + at_poles) / (result.bulk + kNegligible));
  result.end_error = std::min(1.0, (at_poles + in_tail) / (result.bulk + kNegligible));
  return result;
}

}  // namespace hawkes_cumulants::detail
