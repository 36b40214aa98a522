#include "distribution/marked_pieces.hpp"

#include <algorithm>
#include <cmath>

namespace hawkes_cumulants::detail {
namespace {

constexpr double kSteadyTerm = 1e-13;  // Interpolation leaves a constant f this uneven.

/// Whether the quartiles of the terms are close enough for their sums to lie in teeth.
bool are_alike(std::span<const NeuronMarks::Kind> quantiles, std::span<const Samples> f) {
  constexpr double kSpread = 0.3;
  if (quantiles.empty()) return false;
  const double lower = magnitude(quantiles[quantiles.size() / 4].term(f));
  const double upper = magnitude(quantiles[quantiles.size() * 3 / 4].term(f));
  return std::abs(upper - lower) < kSpread * std::min(lower, upper);
}

std::vector<LoneSpikes::Piece> with_odds_times(double factor,
                                               std::vector<LoneSpikes::Piece> pieces) {
  for (LoneSpikes::Piece& piece : pieces) {
    for (double& odds : piece.odds) odds *= factor;
  }
  return pieces;
}

}  // namespace

void MarkedPieces::add(const NeuronMarks& marks, std::span<const Samples> f,
                       const Samples& feedback, const Samples& spikes) {
  const auto is_steady = [](const Samples& own) {
    return std::ranges::max(own) - std::ranges::min(own) <= kSteadyTerm * magnitude(own);
  };
  if (std::ranges::all_of(f, [](const Samples& own) { return magnitude(own) == 0; })) return;
  const bool is_plateau = std::ranges::all_of(f, is_steady);
  if (is_plateau) add_plateau(marks, f, feedback, spikes);

  const bool has_alike = !is_plateau && are_alike(std::span(marks.outline).subspan(marks.exact), f);
  const std::vector<Samples> survivals = marks.survivals(feedback);
  for (std::size_t n = 0; n < (has_alike ? marks.outline.size() : marks.exact); ++n) {
    LoneSpikes::Piece piece{marks.outline[n].term(f), survivals[n]};
    for (std::size_t i = 0; i < kNodes; ++i) piece.odds[i] *= spikes[i];
    if (magnitude(piece.term) > least_) (n < marks.exact ? pieces_ : alike_).push_back(piece);
  }
}

void MarkedPieces::add_plateau(const NeuronMarks& marks, std::span<const Samples> f,
                               const Samples& feedback, const Samples& spikes) {
  // The values were interpolated, so they are rounded to find their like again.
  std::vector<double> levels;
  std::vector<double> key;
  for (const Samples& own : f) {
    int exponent = 0;
    const double fraction = std::frexp(levels.emplace_back(own[0]), &exponent);
    key.push_back(std::ldexp(std::round(std::ldexp(fraction, 36)), exponent));
  }
  const auto [at, is_new] = plateaus_.try_emplace({&marks, key}, pieces_.size());
  const Samples& weights = panel_rule().weights;
  Samples expected = spikes;
  for (std::size_t i = 0; i < kNodes; ++i) expected[i] *= weights[i];
  std::size_t place = at->second;
  for (const MarkCell* cell : marks.spread) {
    if (is_new) pieces_.push_back({cell->term(levels), {}});
    Samples& odds = pieces_[place++].odds;
    for (std::size_t n = 0; n < kNodes; ++n) {
      Samples k{};
      add_scaled(cell->values.back()[n], feedback, k);
      odds[n] += cell->probabilities[n] / weights[n] * dot(expected, exponentials(k));
    }
  }
}

std::vector<LoneSpikes::Piece> MarkedPieces::pieces(double factor) const {
  return with_odds_times(factor, pieces_);
}

std::vector<LoneSpikes::Piece> MarkedPieces::alike(double factor) const {
  return with_odds_times(factor, alike_);
}

}  // namespace hawkes_cumulants::detail
