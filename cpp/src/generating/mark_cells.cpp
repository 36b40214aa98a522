#include "generating/mark_cells.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>

#include "model/marks/law.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kLongestCell = 4;       // In log odds. A polynomial holds their density over that.
constexpr double kLargestValue = 1e150;  // A tail is followed no further, so that K stays finite.
constexpr int kMostHalvings = 8;
constexpr double kPowerNoise = 1e-3;  // How well the samples tell the power by which a tail grows.

MarkCells finite_cells(const MarkLaw& law, double gain_scale, std::span<const Counting> countings) {
  const std::span<const double> marks = law.values();
  const MarkCell empty{{}, std::vector<Samples>(countings.size())};
  std::vector<MarkCell> cells((marks.size() + kNodes - 1) / kNodes, empty);
  for (std::size_t v = 0; v < countings.size(); ++v) {
    const auto [by_gain, weighting] = countings[v];
    const std::vector<double> weights =
        weighting != nullptr ? (*weighting)(marks) : std::vector<double>(marks.size(), 1.0);
    for (std::size_t n = 0; n < cells.size() * kNodes; ++n) {
      const std::size_t k = std::min(n, marks.size() - 1);  // The last fills up its cell.
      MarkCell& cell = cells[n / kNodes];
      cell.probabilities[n % kNodes] = k == n ? law.probabilities()[k] : 0;
      cell.values[v][n % kNodes] = weights[k] * (by_gain ? law.gain(marks[k]) / gain_scale : 1);
    }
  }
  return {std::move(cells)};
}

using Rises = std::array<double, 3>;

/// Those of a variable between four places, from the outermost in. None if it does not keep rising
/// or falling by more than its noise.
template <class Value>
std::optional<Rises> rises_of(const Value& value_at) {
  Rises rises{};
  for (int k = 0; k < 3; ++k) {
    const double outer = value_at(k);
    const double rise = rises[static_cast<std::size_t>(k)] = outer - value_at(k + 1);
    if (!(std::abs(rise) > 1e4 * kFitTolerance * std::abs(outer) && rise / rises[0] > 0)) return {};
  }
  return rises;
}

/// Whether rises at even steps of the normal score grow geometrically, as under a lognormal law.
/// However narrow that is, it has no exponential moments.
bool is_geometric(const Rises& rises) {
  const double outer = std::log(rises[0] / rises[1]);
  return outer > kPowerNoise && outer >= (1 - kPowerNoise) * std::log(rises[1] / rises[2]);
}

/// Rises between halvings of the log odds grow as a power of those, which tends to 1 under a gamma
/// law. What is left of its drift is taken to be at most a few times the last.
void extrapolate_growth(const Rises& rises, double reach, MarkTail::Variable& variable) {
  const double power = std::log2(rises[0] / rises[1]);
  const double drift = 4 * (power - std::log2(rises[1] / rises[2]));
  variable.is_heavy |= power + std::min(drift, 0.0) > 1 + kPowerNoise;
  if (variable.is_heavy || power + std::max(drift, 0.0) < 1 - kPowerNoise) return;
  // Second differences leave out a logarithmic term. The least slope that they allow is kept.
  const double slope = (rises[0] - rises[1]) / (reach / 4);
  const double doubt = std::abs(slope - (rises[1] - rises[2]) / (reach / 8));
  variable.final_slope = std::copysign(std::max(std::abs(slope) - doubt, kNegligible), slope);
}

/// The cells of a law that is known by its quantiles.
class CellSampler {
 public:
  CellSampler(const MarkLaw& law, double gain_scale, std::span<const Counting> countings, Job& job)
      : law_(law), gain_scale_(gain_scale), countings_(countings), job_(job) {
    include(law.quantiles());
    for (const auto& [by_gain, weighting] : countings) {
      std::optional<OfLogOdds>& weight = weights_.emplace_back();
      if (weighting == nullptr || !weighting->function) continue;
      include(weight.emplace(
          sample_function_of(law.quantiles(), weighting->function, weighting->breaks)));
    }
    for (double& end : ends_) {
      while (std::abs(end) > kBulk && !is_in_range(end)) end -= std::copysign(kLongestCell, end);
      edges_.push_back(end);
    }
    std::erase_if(edges_, [&](double edge) { return edge < ends_[0] || edge > ends_[1]; });
    std::ranges::sort(edges_);
    edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
  }

  MarkCells make() {
    for (std::size_t e = 0; e + 1 < edges_.size(); ++e) add(edges_[e], edges_[e + 1], 0);
    return {std::move(cells_), {tail_at(ends_[0]), tail_at(ends_[1])}};
  }

 private:
  void include(const OfLogOdds& function) {
    ends_ = {std::max(ends_[0], function.from()), std::min(ends_[1], function.to())};
    for (const Piece& piece : function.pieces) edges_.push_back(piece.from);
  }

  [[nodiscard]] double value(std::size_t v, double t) const {
    const auto [by_gain, weighting] = countings_[v];
    const bool needs_mark = by_gain || (weighting != nullptr && !weights_[v]);
    const double mark = needs_mark ? std::max(0.0, law_.quantiles()(t)) : 0;
    const double weight = weights_[v] ? (*weights_[v])(t) : weighting != nullptr ? mark : 1;
    return by_gain ? weight * (law_.gain(mark) / gain_scale_) : weight;
  }

  [[nodiscard]] bool is_in_range(double t) const {
    for (std::size_t v = 0; v < countings_.size(); ++v) {
      if (!(std::abs(value(v, t)) < kLargestValue)) return false;
    }
    return true;
  }

  /// A power of the mark, or a product, may need shorter panels than the mark does.
  void add(double from, double to, int halvings) {
    job_.poll();
    const double middle = (from + to) / 2;
    MarkCell cell{{}, std::vector<Samples>(countings_.size())};
    bool is_resolved = to - from <= kLongestCell;
    const bool is_short = is_resolved;
    for (std::size_t i = 0; i < kNodes && is_short; ++i) {
      const double t = std::lerp(from, to, panel_rule().nodes[i]);
      cell.probabilities[i] = (to - from) * panel_rule().weights[i] * logistic_density(t);
      for (std::size_t v = 0; v < countings_.size(); ++v) cell.values[v][i] = value(v, t);
    }
    const Piece& piece = law_.quantiles().piece_at(middle);
    const double noise = piece.noise[0] / (magnitude(piece.samples[0]) + kNegligible);
    for (std::size_t v = 0; v < countings_.size(); ++v) {
      const double allowed = (kFitTolerance + 16 * noise) * (2 + std::abs(law_.exponent()));
      is_resolved &= !countings_[v].by_gain ||
                     tail(cell.values[v]) <= allowed * magnitude(cell.values[v]) + kNegligible;
    }
    if (is_resolved || halvings == kMostHalvings) return cells_.push_back(std::move(cell));
    add(from, middle, is_short ? halvings + 1 : 0);
    add(middle, to, is_short ? halvings + 1 : 0);
  }

  [[nodiscard]] MarkTail tail_at(double end) const {
    constexpr double kStep = 1.0 / 1024;  // Of the log odds there, for a slope.
    const double reach = std::abs(end);
    const double score = std::sqrt(2 * reach) - 1;  // A normal score that lies within that.
    MarkTail tail{logistic(-reach), {}};
    for (std::size_t v = 0; v < countings_.size(); ++v) {
      const double last = value(v, end);
      const double slope = (last - value(v, end - kStep * end)) / (kStep * reach);
      const auto by_score = rises_of([&](int k) {
        const double beyond = std::erfc(score * (1 - k / 5.0) / std::numbers::sqrt2) / 2;
        return value(v, std::copysign(std::log((1 - beyond) / beyond), end));
      });
      tail.variables.push_back({last, slope, 0, by_score && is_geometric(*by_score)});
      if (const auto rises = rises_of([&](int k) { return value(v, std::ldexp(end, -k)); })) {
        extrapolate_growth(*rises, reach, tail.variables.back());
      }
    }
    return tail;
  }

  const MarkLaw& law_;
  double gain_scale_;
  std::span<const Counting> countings_;
  Job& job_;
  std::vector<std::optional<OfLogOdds>> weights_;  ///< For each variable that has a function.
  std::array<double, 2> ends_{-kInfinity, kInfinity};
  std::vector<double> edges_;
  std::vector<MarkCell> cells_;
};

}  // namespace

double MarkCell::mass() const {
  return std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
}

bool is_level(const Samples& values) { return std::ranges::count(values, values[0]) == kNodes; }

MarkCells sample_cells(const MarkLaw& law, double gain_scale, std::span<const Counting> countings,
                       Job& job) {
  std::vector<Counting> variables(countings.begin(), countings.end());
  variables.push_back({true});
  if (gain_scale == 0) gain_scale = 1;
  const auto is_fixed = [&](const Counting& counting) { return counting.weighting == nullptr; };
  if (law.has_one_gain() && std::ranges::all_of(variables, is_fixed)) {
    return finite_cells(MarkLaw({1}, {}, 0), 1, variables);
  }
  return law.is_finite() ? finite_cells(law, gain_scale, variables)
                         : CellSampler(law, gain_scale, variables, job).make();
}

}  // namespace hawkes_cumulants::detail
