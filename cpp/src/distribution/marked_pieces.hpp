/// The odds of lone spikes with marks, as pieces along which their term varies.
#pragma once

#include <map>
#include <span>
#include <utility>
#include <vector>

#include "distribution/lone_spikes.hpp"

namespace hawkes_cumulants::detail {

/// A likely kind of mark gives a piece along time. Where f is constant, each panel of a continuous
/// law gives one along the marks.
class MarkedPieces {
 public:
  /// Terms far below the cut are of no use.
  explicit MarkedPieces(double cut) : least_(cut / 100) {}

  /// Takes in one neuron on one panel. `spikes` is λ times the panel's length.
  void add(const NeuronMarks& marks, std::span<const Samples> f, const Samples& feedback,
           const Samples& spikes);

  /// Each has its odds times the factor.
  [[nodiscard]] std::vector<LoneSpikes::Piece> pieces(double factor) const;
  /// Pieces along time that stand for the other marks, where their terms are nearly alike.
  [[nodiscard]] std::vector<LoneSpikes::Piece> alike(double factor) const;

 private:
  void add_plateau(const NeuronMarks& marks, std::span<const Samples> f, const Samples& feedback,
                   const Samples& spikes);

  double least_;
  std::vector<LoneSpikes::Piece> pieces_;
  std::vector<LoneSpikes::Piece> alike_;
  /// Where the pieces of a plateau start. All panels with its marks and its f share them.
  std::map<std::pair<const NeuronMarks*, std::vector<double>>, std::size_t> plateaus_;
};

}  // namespace hawkes_cumulants::detail
