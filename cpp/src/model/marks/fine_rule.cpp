#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "model/marks/law.hpp"
#include "model/marks/rule.hpp"
#include "quadrature/fit.hpp"
#include "quadrature/remainder.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kPanelShare = 2e-15;  // Of a moment: the error that one panel may have.
constexpr double kMayDiverge = 0.1;    // A moment with a larger error may well be infinite.

// A rung of the extrapolation is such a part of its tail. Long ones tell a ratio from 1, and short
// ones follow a ratio that drifts.
constexpr std::array<double, 2> kRungsInTail{8, 64};
using Ladders = std::array<std::array<Mass, kRungs>, kRungsInTail.size()>;

MarkRule finite_rule(const MarkLaw& law, const MarkNeeds& needs) {
  const std::vector<double> marks(law.values().begin(), law.values().end());
  MarkRule rule{{law.probabilities().begin(), law.probabilities().end()}, {}};
  for (std::size_t n = 0; needs.of_gain > 0 && n < marks.size(); ++n) {
    rule.gains.push_back(law.gain(marks[n]));
  }
  for (const auto& [weighting, power] : needs.of_weightings) {
    rule.weights.push_back(weighting(marks));
  }
  return rule;
}

/// The rule of a law that is known by its quantiles.
class PanelledRule {
 public:
  PanelledRule(const MarkLaw& law, const MarkNeeds& needs, Job& job)
      : law_(law), needs_(needs), job_(job), products_(needs.products(job)) {
    for (const auto& [weighting, power] : needs.of_weightings) {
      weights_.push_back(
          weighting.function
              ? sample_function_of(law.quantiles(), weighting.function, weighting.breaks)
              : law.quantiles());
    }
    list_edges();
    rule_ = empty_rule();
  }

  std::optional<MarkRule> make() {
    MarkRule outline = empty_rule();
    for (std::size_t e = 0; e + 1 < edges_.size(); ++e)
      add_nodes(edges_[e], edges_[e + 1], outline);
    outline.scale(products_);
    rule_.factors = std::move(outline.factors);

    // A first pass says how large each moment is, and so which panels matter to it.
    totals_.assign(products_.size(), kSmallestError);
    for (std::size_t e = 0; e + 1 < edges_.size(); ++e) {
      sample(edges_[e], edges_[e + 1]);
      for (std::size_t m = 0; m < totals_.size(); ++m) totals_[m] += size_of(values_[m]);
    }
    if (!std::ranges::all_of(totals_, [](double total) { return std::isfinite(total); })) return {};

    errors_.assign(products_.size(), 0);
    for (auto& rungs : rungs_) rungs.resize(products_.size());
    for (std::size_t e = 0; e + 1 < edges_.size(); ++e) add(edges_[e], edges_[e + 1]);
    if (!add_tail(0) || !add_tail(1)) return {};
    for (std::size_t m = 0; m < totals_.size(); ++m) {
      rule_.error = std::max(rule_.error, errors_[m] / totals_[m]);
    }
    if (!(rule_.error < kMayDiverge)) return {};
    return std::move(rule_);
  }

 private:
  static double size_of(const Samples& values) {
    return absolute_dot(panel_rule().weights, values);
  }

  /// Those of all the functions, in the range that they share, and those of the rungs.
  void list_edges() {
    ends_ = {law_.quantiles().from(), law_.quantiles().to()};
    const auto include = [&](const OfLogOdds& function) {
      ends_ = {std::max(ends_[0], function.from()), std::min(ends_[1], function.to())};
      for (const Piece& piece : function.pieces) edges_.push_back(piece.from);
    };
    include(law_.quantiles());
    for (const OfLogOdds& weight : weights_) include(weight);
    // Under a negative exponent, marks that have underflowed have no gain.
    while (law_.exponent() < 0 && !(law_.quantiles()(ends_[0]) > 0) && ends_[0] < -kBulk)
      ends_[0] /= 2;
    for (const double end : ends_) {
      for (const double parts : kRungsInTail) {
        for (double rung = 0; rung <= kRungs; ++rung) edges_.push_back(end - rung * end / parts);
      }
    }
    std::erase_if(edges_, [&](double edge) { return edge < ends_[0] || edge > ends_[1]; });
    std::ranges::sort(edges_);
    edges_.erase(std::unique(edges_.begin(), edges_.end()), edges_.end());
  }

  [[nodiscard]] MarkRule empty_rule() const {
    return {{}, {}, std::vector<std::vector<double>>(weights_.size()), 0, rule_.factors};
  }

  /// Their probabilities still lack Gauss's weights.
  void add_nodes(double from, double to, MarkRule& rule) const {
    job_.poll();
    for (const double node : panel_rule().nodes) {
      const double t = std::lerp(from, to, node);
      rule.probabilities.push_back((to - from) * logistic_density(t));
      if (needs_.of_gain > 0) rule.gains.push_back(law_.gain(std::max(0.0, law_.quantiles()(t))));
      for (std::size_t k = 0; k < weights_.size(); ++k) rule.weights[k].push_back(weights_[k](t));
    }
  }

  /// Sets the panel's rule, and its products.
  void sample(double from, double to) {
    panel_ = empty_rule();
    add_nodes(from, to, panel_);
    values_.resize(products_.size());
    std::vector<double> at_node(products_.size());
    for (std::size_t n = 0; n < kNodes; ++n) {
      panel_.products_at(n, products_, at_node);
      for (std::size_t m = 0; m < at_node.size(); ++m) values_[m][n] = at_node[m];
    }
  }

  /// The relative noise in each product there, from that of the user's functions.
  [[nodiscard]] std::vector<double> noise_at(double t) const {
    const auto noise_of = [&](const OfLogOdds& function) {
      const Piece& piece = function.piece_at(t);
      return piece.is_sliver ? 1 : std::min(1.0, piece.noise[0] / magnitude(piece.samples[0]));
    };
    const double of_mark =
        magnitude(law_.quantiles().piece_at(t).samples[0]) > 0 ? noise_of(law_.quantiles()) : 0;
    std::vector<double> noise(products_.size());
    for (std::size_t m = 1; m < noise.size(); ++m) {
      const std::size_t k = products_.pivot(m);
      noise[m] = noise[products_.parent(m)] + (k < weights_.size()
                                                   ? std::max(of_mark, noise_of(weights_[k]))
                                                   : of_mark * std::abs(law_.exponent()));
    }
    return noise;
  }

  void add(double from, double to) {
    sample(from, to);
    const double middle = (from + to) / 2;
    std::vector<double> errors;
    bool is_resolved = true;
    for (std::size_t m = 0; m < totals_.size(); ++m) {
      const Fit measured = fit({&values_[m], 1});
      errors.push_back(measured.tail * measured.gain);
      is_resolved &= !(errors.back() > kPanelShare * totals_[m]);
    }
    if (!is_resolved && from < middle && middle < to) {
      add(from, middle);
      return add(middle, to);
    }

    const std::size_t side = middle > 0 ? 1 : 0;
    const std::vector<double> noise = noise_at(middle);
    for (std::size_t m = 0; m < totals_.size(); ++m) {
      errors_[m] += errors[m] + noise[m] * size_of(values_[m]);
      for (std::size_t k = 0; k < kRungsInTail.size(); ++k) {
        const auto rung = static_cast<std::size_t>(kRungsInTail[k] * (1 - middle / ends_[side]));
        if (rung >= kRungs) continue;
        rungs_[side][m][k][rung].value += dot(panel_rule().weights, values_[m]);
        rungs_[side][m][k][rung].size += size_of(values_[m]);
      }
    }
    for (std::size_t n = 0; n < kNodes; ++n) panel_.probabilities[n] *= panel_rule().weights[n];
    const auto append = [](std::vector<double>& all, const std::vector<double>& more) {
      all.insert(all.end(), more.begin(), more.end());
    };
    append(rule_.probabilities, panel_.probabilities);
    append(rule_.gains, panel_.gains);
    for (std::size_t k = 0; k < weights_.size(); ++k) append(rule_.weights[k], panel_.weights[k]);
  }

  /// What lies beyond the last panel matters only to a moment that barely converges. The outermost
  /// mark takes on that moment's share, and the others' are errors. Returns false if one diverges.
  bool add_tail(std::size_t side) {
    std::vector<Remainder> rests;
    std::size_t slowest = 0;
    for (std::size_t m = 0; m < totals_.size(); ++m) {
      const Remainder of_long = extrapolate(rungs_[side][m][0]);
      const Remainder of_short = extrapolate(rungs_[side][m][1]);
      rests.push_back(of_short.error < of_long.error ? of_short : of_long);
      if (std::isinf(rests[m].size)) return false;
      if (rests[m].size / totals_[m] > rests[slowest].size / totals_[slowest]) slowest = m;
    }
    const std::size_t last = side == 0 ? 0 : rule_.size() - 1;
    std::vector<double> at_last(products_.size());
    rule_.products_at(last, products_, at_last);
    const double more =
        at_last[slowest] == 0 ? 0 : rests[slowest].size / std::abs(at_last[slowest]);
    rule_.probabilities[last] *= 1 + more;
    for (std::size_t m = 0; m < totals_.size(); ++m) {
      errors_[m] += rests[m].error + std::abs(rests[m].value - more * at_last[m]);
      totals_[m] += rests[m].size;
    }
    return true;
  }

  const MarkLaw& law_;
  const MarkNeeds& needs_;
  Job& job_;
  Multisets products_;
  std::vector<OfLogOdds> weights_;
  std::array<double, 2> ends_{};
  std::vector<double> edges_;

  // For each product.
  std::vector<double> totals_;  ///< The mean of its absolute value.
  std::vector<double> errors_;
  std::array<std::vector<Ladders>, 2> rungs_;  ///< Of each tail.
  std::vector<Samples> values_;                ///< On the panel.

  MarkRule panel_;
  MarkRule rule_;
};

}  // namespace

Multisets MarkNeeds::products(Job& job) const {
  std::vector<std::size_t> limits;
  for (const auto& [weighting, power] : of_weightings) limits.push_back(power);
  if (of_gain > 0) limits.push_back(of_gain);
  std::size_t most = 0;
  for (const std::size_t limit : limits) most += limit;
  most = std::min(most, order);
  job.require_memory(Multisets::count(limits, most) * 8 * sizeof(Samples),
                     message("order ", order, " of ", limits.size(), " functions of one mark"));
  return {std::move(limits), most};
}

void MarkRule::scale(const Multisets& products) {
  factors.clear();
  for (std::size_t k = 0; k < products.limits().size(); ++k) {
    const std::vector<double>& values = k < weights.size() ? weights[k] : gains;
    const double root = 1 / static_cast<double>(products.limits()[k]);
    double largest = std::numeric_limits<double>::min();
    for (std::size_t n = 0; n < size(); ++n) {
      if (std::abs(values[n]) <= largest) continue;
      largest = std::max(largest, std::abs(values[n]) * std::pow(probabilities[n], root));
    }
    factors.push_back(std::isinf(largest) ? 1 : std::ldexp(1.0, -std::ilogb(largest)));
  }
}

void MarkRule::products_at(std::size_t mark, const Multisets& products,
                           std::span<double> values) const {
  values[0] = probabilities[mark];
  for (std::size_t m = 1; m < products.size(); ++m) {
    const std::size_t k = products.pivot(m);
    values[m] =
        values[products.parent(m)] * (factors[k] * (k < weights.size() ? weights[k] : gains)[mark]);
  }
}

std::optional<MarkRule> fine_rule(const MarkLaw& law, const MarkNeeds& needs, Job& job) {
  return law.is_finite() ? finite_rule(law, needs) : PanelledRule(law, needs, job).make();
}

}  // namespace hawkes_cumulants::detail
