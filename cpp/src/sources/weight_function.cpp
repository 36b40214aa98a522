#include "sources/weight_function.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "runtime/buffer.hpp"
#include "runtime/simd.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kFewRows = 4;  // So many are worked on without allocating.

/// [n][k] is the coefficient of T_n(2x − 1) in Lagrange's polynomial of node k.
NodeMatrix make_from_moments() {
  const Samples& nodes = panel_rule().nodes;
  NodeMatrix map;
  for (std::size_t k = 0; k < kNodes; ++k) {
    std::array<DoubleDouble, kNodes + 1> series{1};
    for (std::size_t m = 0; m < kNodes; ++m) {
      if (m == k) continue;
      // Times (x − x_m) / (x_k − x_m), where 4x T_n = T_{n+1} + 2 T_n + T_{|n−1|}.
      const DoubleDouble scale = 1 / DoubleDouble::sum(nodes[k], -nodes[m]);
      const auto before = std::exchange(series, {});
      for (std::size_t n = 0; n < kNodes; ++n) {
        const DoubleDouble term = before[n] * scale;
        series[n] += term * DoubleDouble::sum(0.5, -nodes[m]);
        series[n + 1] += term * 0.25;
        series[n == 0 ? 1 : n - 1] += term * 0.25;
      }
    }
    for (std::size_t n = 0; n < kNodes; ++n) map[n][k] = series[n].high;
  }
  return map;
}

const NodeMatrix& from_moments() {
  static const NodeMatrix map = make_from_moments();
  return map;
}

/// Masses at the nodes of a part of [0, 1].
struct Block {
  double from;
  double to;
  const Samples* rows;  ///< The masses themselves, or if there is a length, the components' values.
  double length;
};

/// Gathers blocks into the equivalent masses at the nodes of [0, 1], through their Chebyshev
/// moments.
class Gatherer {
 public:
  /// It adds to the sums of so many components, and to those of their absolute values if there are
  /// twice as many. The blocks' rows must last until flush().
  Gatherer(std::span<Samples> sums, std::size_t width) : sums_(sums), width_(width) {}

  void add(const Block& block) {
    if (count_ == blocks_.size()) flush();
    blocks_[count_++] = block;
  }

  void flush() {
    const PanelRule& rule = panel_rule();
    const NodeMatrix& map = from_moments();
    for (std::size_t row = 0; row < sums_.size(); ++row) {
      vectorised([&]<class S>(S) { gather<S>(rule, map, row); });
    }
    count_ = 0;
  }

 private:
  template <class S>
  void gather(const PanelRule& rule, const NodeMatrix& map, std::size_t row) const {
    constexpr std::size_t kVectors = kNodes / S::kLanes;
    // NOLINTBEGIN(*-avoid-c-arrays)
    typename S::Vector moments[kNodes] = {};
    typename S::Vector twice[kVectors];  // 2 (2x − 1), and the masses times T_n and T_{n+1} there.
    typename S::Vector now[kVectors];
    typename S::Vector next[kVectors];
    // NOLINTEND(*-avoid-c-arrays)
    for (const Block& block : std::span(blocks_).first(count_)) {
      const bool is_absolute = block.length > 0 && row >= width_;
      for (std::size_t v = 0; v < kVectors; ++v) {
        twice[v] = (4 * block.from - 2) + 4 * (block.to - block.from) * S::at(rule.nodes.data())[v];
        now[v] = S::at(block.rows[is_absolute ? row - width_ : row].data())[v];
        if (block.length > 0) now[v] *= block.length * S::at(rule.weights.data())[v];
        if (is_absolute) now[v] = now[v] < 0 ? -now[v] : now[v];
        next[v] = now[v] * twice[v] / 2;
      }
      for (std::size_t n = 0; n < kNodes; n += 2) {
        for (std::size_t v = 0; v < kVectors; ++v) {
          moments[n] += now[v];
          moments[n + 1] += next[v];
          now[v] = twice[v] * next[v] - now[v];
          next[v] = twice[v] * now[v] - next[v];
        }
      }
    }
    for (std::size_t v = 0; v < kVectors; ++v) now[v] = S::at(sums_[row].data())[v];
    for (std::size_t n = kNodes; n-- > 0;) {
      double moment = 0;
      for (std::size_t lane = 0; lane < S::kLanes; ++lane) moment += moments[n][lane];
      for (std::size_t v = 0; v < kVectors; ++v) now[v] += moment * S::at(map[n].data())[v];
    }
    for (std::size_t v = 0; v < kVectors; ++v) S::at(sums_[row].data())[v] = now[v];
  }

  std::span<Samples> sums_;
  std::size_t width_;
  std::array<Block, 16> blocks_;
  std::size_t count_ = 0;
};

/// The polynomials' values at the nodes of [from, to], by Clenshaw's recurrence. They are put in
/// the workspace, unless they are constants.
const Samples* restricted(double from, double to, std::span<const Samples> whole,
                          Samples* workspace) {
  const auto is_flat = [](const Samples& values) {
    return std::ranges::all_of(values, [&](double value) { return value == values[0]; });
  };
  if (std::ranges::all_of(whole, is_flat)) return whole.data();
  const Samples& nodes = panel_rule().nodes;
  const NodeMatrix& map = from_moments();
  vectorised([&]<class S>(S) {
    constexpr std::size_t kVectors = kNodes / S::kLanes;
    for (std::size_t c = 0; c < whole.size(); ++c) {
      typename S::Vector now[kVectors] = {};    // NOLINT(*-avoid-c-arrays)
      typename S::Vector later[kVectors] = {};  // NOLINT(*-avoid-c-arrays)
      for (std::size_t n = kNodes; n-- > 0;) {
        const double coefficient = dot(map[n], whole[c]);
        for (std::size_t v = 0; v < kVectors; ++v) {
          const typename S::Vector t = (2 * from - 1) + 2 * (to - from) * S::at(nodes.data())[v];
          const typename S::Vector sum = (n > 0 ? 2 : 1) * t * now[v] + (coefficient - later[v]);
          later[v] = now[v];
          now[v] = sum;
        }
      }
      for (std::size_t v = 0; v < kVectors; ++v) S::at(workspace[c].data())[v] = now[v];
    }
  });
  return workspace;
}

}  // namespace

WeightFunction::WeightFunction(std::vector<Time> edges, std::vector<Samples> samples,
                               std::size_t width)
    : edges_(std::move(edges)),
      samples_(std::move(samples)),
      width_(width),
      is_signed_(std::ranges::any_of(
          samples_, [](const Samples& values) { return std::ranges::min(values) < 0; })) {}

std::size_t WeightFunction::find(Time time) const {
  if (pieces() < 2) return 0;
  const auto first = edges_.begin() + 1;
  return static_cast<std::size_t>(std::upper_bound(first, edges_.end() - 1, time) - first);
}

void WeightFunction::shift(Time by) {
  for (Time& edge : edges_) edge += by;
}

const Samples* WeightFunction::block(std::size_t first, std::size_t level) const {
  return level > 0 ? &tree_[level - 1][(first >> level) * rows()] : &values(first, 0);
}

double WeightFunction::tree_bytes() const {
  return static_cast<double>(pieces() * rows() * sizeof(Samples));
}

void WeightFunction::build_tree() {
  for (std::size_t level = tree_.size() + 1; (pieces() >> level) > 0; ++level) {
    const std::size_t half = std::size_t{1} << (level - 1);
    std::vector<Samples> blocks((pieces() >> level) * rows());
    for (std::size_t number = 0; number < pieces() >> level; ++number) {
      const std::size_t first = number << level;
      const double middle = (edges_[first + half] - edges_[first]).high /
                            (edges_[first + 2 * half] - edges_[first]).high;
      Gatherer sums({&blocks[number * rows()], rows()}, width_);
      sums.add({0, middle, block(first, level - 1), level > 1 ? 0 : length(first)});
      sums.add({middle, 1, block(first + half, level - 1), level > 1 ? 0 : length(first + 1)});
      sums.flush();
    }
    tree_.push_back(std::move(blocks));
  }
}

void WeightFunction::weights(Time from, Time to, double length, std::span<Samples> plain,
                             std::span<Samples> absolute) const {
  // The sums, and the values on a part of the first piece and of the last.
  std::array<Samples, 3 * kFewRows> few;
  const Buffer<Samples> many = rows() > kFewRows ? Buffer<Samples>(3 * rows()) : Buffer<Samples>();
  const std::span<Samples> sums(rows() > kFewRows ? many.data() : few.data(), rows());
  Samples* workspace = sums.data();
  std::ranges::fill(sums, Samples{});
  Gatherer gatherer(sums, width_);
  const auto place = [&](Time time) {
    return ((to.high - time.high) + (to.low - time.low)) / length;
  };
  const auto add_part = [&](std::size_t piece, Time a, Time b) {
    if (a >= b) return;
    const double whole = this->length(piece);
    workspace += rows();
    const Samples* part =
        restricted((a - edges_[piece]).high / whole, (b - edges_[piece]).high / whole,
                   {&values(piece, 0), width_}, workspace);
    gatherer.add({place(a), place(b), part, (b - a).high});
  };
  // The edges from `first` to before `end` lie within the range.
  auto first = static_cast<std::size_t>(std::ranges::lower_bound(edges_, from) - edges_.begin());
  std::size_t end = first;
  for (std::size_t stride = 1; stride > 0;) {  // Galloping, since most ranges are short.
    const bool fits = end + stride <= edges_.size() && edges_[end + stride - 1] <= to;
    end += fits ? stride : 0;
    stride = fits && end - first + 1 == 2 * stride ? 2 * stride : stride / 2;
  }
  if (first > 0 && first < edges_.size()) add_part(first - 1, from, std::min(to, edges_[first]));
  if (end > first && end < edges_.size()) add_part(end - 1, edges_[end - 1], to);
  for (double start = end > first ? place(edges_[first]) : 0; first + 1 < end;) {
    const auto level =
        std::min<std::size_t>({tree_.size(), static_cast<std::size_t>(std::countr_zero(first)),
                               std::bit_width(end - 1 - first) - std::size_t{1}});
    const std::size_t next = first + (std::size_t{1} << level);
    const double finish = place(edges_[next]);
    gatherer.add({std::exchange(start, finish), finish, block(first, level),
                  level > 0 ? 0 : this->length(first)});
    first = next;
  }
  gatherer.flush();
  std::ranges::copy(sums.first(width_), plain.begin());
  std::ranges::copy(sums.last(width_), absolute.begin());
}

Samples uniform_weights(double part, double length) {
  Samples masses = panel_rule().weights;
  for (double& mass : masses) mass *= part;
  if (part == length) return masses;
  Samples sums{};
  Gatherer gatherer({&sums, 1}, 1);
  gatherer.add({0, part / length, &masses, 0});
  gatherer.flush();
  return sums;
}

}  // namespace hawkes_cumulants::detail
