#include "generating/mark_blocks.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "quadrature/piecewise_fit.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kParts = 8;  // Of a panel, whose rules have all the moments that Gauss's has.
constexpr double kMostSkew = 1e4;  // A range over a mean. A rule's nodes lose so many roundings.
constexpr double kExhausted = 1e-14;  // A Lanczos vector this short has run out of points.

/// Weighted points, as [point][variable]. Some have no weight, and only mark an end.
struct MarkPoints {
  std::vector<double> weights;
  std::vector<std::vector<double>> places;

  void add(double weight, std::vector<double> place) {
    weights.push_back(weight);
    places.push_back(std::move(place));
  }
  void add(const MarkCell& cell) {
    for (std::size_t i = 0; i < kNodes; ++i) {
      add(cell.probabilities[i], {});
      for (const Samples& values : cell.values) places.back().push_back(values[i]);
    }
  }
};

MarkPoints points_of_panel(const MarkCell& cell) {
  static const auto maps = [] {
    std::array<NodeMatrix, kParts> all;
    for (std::size_t k = 0; k < kParts; ++k) {
      all[k] = restriction(static_cast<double>(k) / kParts, static_cast<double>(k + 1) / kParts);
    }
    return all;
  }();
  const PanelRule& rule = panel_rule();
  Samples density;
  for (std::size_t i = 0; i < kNodes; ++i) density[i] = cell.probabilities[i] / rule.weights[i];
  MarkPoints points;
  for (const NodeMatrix& map : maps) {
    MarkCell part{detail::apply(map, density), {}};
    for (std::size_t i = 0; i < kNodes; ++i) {
      part.probabilities[i] = std::max(0.0, part.probabilities[i] * rule.weights[i] / kParts);
    }
    for (const Samples& values : cell.values) {
      part.values.push_back(is_level(values) ? values : detail::apply(map, values));
    }
    points.add(part);
  }
  return points;
}

struct GaussRule {
  Samples nodes{};
  Samples weights{};
  double spread = 0;
};

/// For a law on [0, 1], by Lanczos's method and the eigenvectors of its matrix (Golub and Welsch,
/// 1969). The error is the 32nd derivative over 32!, times the square norm of the last polynomial.
GaussRule gauss_rule(const Eigen::VectorXd& places, const Eigen::VectorXd& weights) {
  constexpr auto kMost = static_cast<Eigen::Index>(kNodes);
  Eigen::MatrixXd basis(places.size(), kMost + 1);
  basis.col(0) = weights.cwiseSqrt().normalized();
  Eigen::VectorXd diagonal(kMost);
  Eigen::VectorXd beside(kMost);
  Eigen::Index size = 0;
  for (bool goes_on = true; goes_on && size < kMost; ++size) {
    Eigen::VectorXd next = places.cwiseProduct(basis.col(size));
    diagonal[size] = next.dot(basis.col(size));
    for (Eigen::Index k = 0; k < 2 * (size + 1); ++k) {
      next -= next.dot(basis.col(k % (size + 1))) * basis.col(k % (size + 1));
    }
    beside[size] = next.norm();
    goes_on = beside[size] > kExhausted;
    if (goes_on) basis.col(size + 1) = next / beside[size];
  }
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(diagonal.head(size), beside.head(size - 1));
  GaussRule rule;
  for (Eigen::Index k = 0; k < size; ++k) {
    rule.nodes[static_cast<std::size_t>(k)] = solver.eigenvalues()[k];
    rule.weights[static_cast<std::size_t>(k)] = std::pow(solver.eigenvectors()(0, k), 2);
  }
  // The mean alone decides a small exponent, so it keeps all its digits.
  const double total = std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  for (double& weight : rule.weights) weight /= total;
  const double shift = diagonal[0] - dot(rule.weights, rule.nodes);
  for (double& node : rule.nodes) node += shift;
  if (beside[size - 1] > kExhausted) {
    constexpr double kFactorial = 2.631308369336935e35;  // Of 32.
    rule.spread = std::pow(beside.prod() / std::sqrt(kFactorial), 1.0 / kNodes);
  }
  return rule;
}

void find_box(const MarkPoints& points, MarkBlock& block) {
  block.from = block.to = points.places[0];
  for (const std::vector<double>& place : points.places) {
    for (std::size_t v = 0; v < place.size(); ++v) {
      block.from[v] = std::min(block.from[v], place[v]);
      block.to[v] = std::max(block.to[v], place[v]);
    }
  }
}

/// Gives a block that has its box a rule, if the points lie on a line.
void find_rule(const MarkPoints& points, MarkBlock& block) {
  const auto size = [&](std::size_t v) { return std::abs(block.from[v]) + std::abs(block.to[v]); };
  const auto width = [&](std::size_t v) {
    return (block.to[v] - block.from[v]) / (size(v) + kNegligible);
  };
  const std::size_t variables = block.from.size();
  std::size_t lead = 0;
  for (std::size_t v = 1; v < variables; ++v) lead = width(v) > width(lead) ? v : lead;
  const auto [first, last] = std::ranges::minmax_element(
      points.places, {}, [&](const std::vector<double>& place) { return place[lead]; });
  const std::vector<double>& from = *first;
  const std::vector<double>& to = *last;

  Eigen::VectorXd parts(points.places.size());
  Eigen::VectorXd weights(parts.size());
  std::vector<double> means(variables);
  for (Eigen::Index n = 0; n < parts.size(); ++n) {
    const std::vector<double>& place = points.places[static_cast<std::size_t>(n)];
    parts[n] = width(lead) > 0 ? (place[lead] - from[lead]) / (to[lead] - from[lead]) : 0;
    weights[n] = points.weights[static_cast<std::size_t>(n)] / block.mass;
    for (std::size_t v = 0; v < variables; ++v) {
      const double on_line = from[v] + parts[n] * (to[v] - from[v]);
      if (!(std::abs(place[v] - on_line) <= kFitTolerance * size(v))) return;
      means[v] += weights[n] * std::abs(place[v]);
    }
  }
  for (std::size_t v = 0; v < variables; ++v) {
    if (!(size(v) <= kMostSkew * means[v])) return;
  }

  const GaussRule gauss = gauss_rule(parts, weights);
  MarkCell rule{{}, std::vector<Samples>(variables)};
  add_scaled(block.mass, gauss.weights, rule.probabilities);
  for (std::size_t v = 0; v < variables; ++v) {
    rule.values[v].fill(from[v]);
    add_scaled(to[v] - from[v], gauss.nodes, rule.values[v]);
  }
  block.from = from;
  block.to = to;
  block.rule = std::move(rule);
  block.spread = gauss.spread;
  block.centre = dot(gauss.weights, gauss.nodes);
}

class BlockBuilder {
 public:
  BlockBuilder(const MarkCells& law, Job& job) : law_(law), job_(job) {}

  /// Adds the block of the cells [first, end), after its parts. Returns its place.
  std::size_t add(std::size_t first, std::size_t end) {
    job_.poll();
    MarkBlock block;
    MarkPoints points;
    bool may_have_rule = true;
    if (end - first == 1) {
      block.cell = &law_.cells[first];
      block.mass = block.cell->mass();
      if (law_.are_panels()) points = points_of_panel(*block.cell);
      points.add({law_.are_panels() ? Samples{} : block.cell->probabilities, block.cell->values});
    } else {
      const std::size_t middle = middle_of(first, end);
      block.halves = {add(first, middle), add(middle, end)};
      auto& [heavier, lighter] = block.halves;
      if (blocks[lighter].mass > blocks[heavier].mass) std::swap(heavier, lighter);
      for (const std::size_t place : block.halves) {
        const MarkBlock& half = blocks[place];
        block.mass += half.mass;
        points.add(0, half.from);
        points.add(0, half.to);
        may_have_rule &= half.rule.has_value();
        if (half.rule) points.add(*half.rule);
      }
    }
    find_box(points, block);
    if (may_have_rule && block.mass > 0) find_rule(points, block);
    if (block.rule && block.cell == nullptr) inherit_errors(block);
    blocks.push_back(std::move(block));
    return blocks.size() - 1;
  }

  std::vector<MarkBlock> blocks;

 private:
  /// A rule that is made from those of the halves has their errors too.
  void inherit_errors(MarkBlock& block) const {
    constexpr double kDegree = 2 * kNodes;
    double error = std::pow(block.spread, kDegree);
    for (const std::size_t place : block.halves) {
      const MarkBlock& half = blocks[place];
      double part = 0;
      for (std::size_t v = 0; v < block.from.size(); ++v) {
        const double whole = std::abs(block.to[v] - block.from[v]) + kNegligible;
        part = std::max(part, std::min(1.0, std::abs(half.to[v] - half.from[v]) / whole));
      }
      error += half.mass / block.mass * std::pow(part * half.spread, kDegree);
    }
    block.spread = std::pow(error, 1 / kDegree);
  }

  /// A run is split first where a variable leaves a level, as an indicator does.
  [[nodiscard]] std::size_t middle_of(std::size_t first, std::size_t end) const {
    const auto breaks_at = [&](std::size_t k) {
      const auto goes_on = [](const Samples& a, const Samples& b) {
        return a == b || !(is_level(a) || is_level(b));
      };
      return first < k && k < end &&
             !std::ranges::equal(law_.cells[k - 1].values, law_.cells[k].values, goes_on);
    };
    const std::size_t middle = (first + end) / 2;
    for (std::size_t step = 0; middle + step < end; ++step) {
      if (breaks_at(middle + step)) return middle + step;
      if (step < middle && breaks_at(middle - step)) return middle - step;
    }
    return middle;
  }

  const MarkCells& law_;
  Job& job_;
};

}  // namespace

std::vector<MarkBlock> make_blocks(const MarkCells& law, Job& job) {
  BlockBuilder builder(law, job);
  builder.add(0, law.cells.size());
  return std::move(builder.blocks);
}

}  // namespace hawkes_cumulants::detail
