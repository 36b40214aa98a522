/// The synaptic input between two arrivals, with bounds that no crossing of zero can slip through.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "inference/filter.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail::inference {

/// What is known of a sum of functions on an interval.
struct Enclosure {
  double left = 0;  ///< The values at its ends,
  double right = 0;
  double slope = 0;  ///< and the derivative at the right one.
  double low = 0;    ///< It stays between these two,
  double high = 0;
  double bend = 0;       ///< and its second derivative within ± this over the squared length.
  double magnitude = 0;  ///< Of the terms at the left end.
  /// The first time inside at which a term is not smooth. If there is one, only `low` and `high`
  /// hold.
  double kink = kInfinity;
};

/// The sum of some weighted features, at a time that moves forward. Features of one shape share
/// their state.
class InputState {
 public:
  explicit InputState(const std::vector<Feature>& features);

  /// The rate of decay, if the sum is just one exponential.
  [[nodiscard]] std::optional<double> only_decay() const;
  [[nodiscard]] double now() const { return now_; }

  /// Forgets all spikes.
  void restart(double time);
  /// A feature's spike arrives now; or a custom baseline sets in.
  void add(std::size_t feature, double weight);
  /// The sum from now to a later time.
  Enclosure look(double time);
  /// Moves on to a time, which costs little if it was the last that was looked at.
  void move_to(double time);

 private:
  /// Two states whose rates are too close to be taken as two exponentials.
  struct Rise {
    Shape shape;
    double level = 0;
    double value = 0;
    double next_level = 0;
    double next_value = 0;
  };

  /// A spike within the support of a custom shape.
  struct Pulse {
    const Curve* curve;
    double time;
    double weight;
    std::size_t piece = 0;

    [[nodiscard]] double end_of(std::size_t p) const { return time + curve->edge(p + 1); }
    /// Finds the piece that holds from `now` on, and says whether there is one.
    bool lasts(double now);
  };

  /// What a feature's spike adds to: some exponentials, or else a rise.
  struct Feed {
    std::size_t first = 0;
    std::size_t count = 0;
  };

  Feed feed_for(const Feature& feature);
  void look_at_decays(double length, Enclosure& sum);
  void look_at(Rise& rise, double length, Enclosure& sum) const;
  void look_at(const Pulse& pulse, double time, Enclosure& sum) const;

  const std::vector<Feature>& features_;
  std::vector<Feed> feeds_;
  double now_ = 0;
  double seen_ = 0;  ///< The time of the next levels, or NaN.

  std::size_t decays_ = 0;  ///< The next four are padded.
  std::vector<double> rates_;
  std::vector<double> shares_;
  std::vector<double> levels_;
  std::vector<double> next_levels_;
  std::vector<Rise> rises_;
  std::vector<Pulse> pulses_;
};

}  // namespace hawkes_cumulants::detail::inference
