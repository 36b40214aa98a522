/// Where a rate crosses zero, which the integral of the clipped rate needs.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "inference/enclosure.hpp"
#include "inference/merge.hpp"
#include "inference/rate.hpp"

namespace hawkes_cumulants::detail::inference {

/// The intervals of the windows in which a rate is not negative.
struct Unclipped {
  std::vector<double> times;   ///< The start and the end of each, trial after trial.
  std::vector<double> slopes;  ///< The rate's absolute slope there: infinite unless it is smooth.
  std::vector<std::size_t> ends;  ///< Of each trial's times.
  bool is_everything = true;
  double excess = 0;  ///< What a blur adds to the integral of the rate over them.

  /// All of the windows.
  static Unclipped whole(const Recording& recording);

  [[nodiscard]] std::vector<Times> by_trial() const;
};

/// Finds them for any parameters of one rate, whose arrivals it merges once.
class Crossings {
 public:
  Crossings(const Rate& rate, Job& job);
  /// The most memory that it and one result take, at about two crossings to an arrival.
  static double bytes(const Rate& rate);

  /// A rate that is constant between its jumps has no crossings, but a kink in its integral where
  /// it is 0. With a `blur`, each such interval is tilted from −blur to +blur, which rounds the
  /// kink off into a parabola, as in Huber's loss.
  Unclipped& find(std::span<const double> parameters, double blur = 0);

 private:
  // An event is an arrival or a step, known by its parameter; or the start or the end of a window.
  static constexpr std::size_t kSince = -1;
  static constexpr std::size_t kUntil = -2;

  void add_events(std::size_t trial);
  /// That of one of `events_`.
  [[nodiscard]] double gain(const Event& event) const {
    return gains_.empty() ? 1 : gains_[static_cast<std::size_t>(&event - events_.data())];
  }
  void follow_decay(std::span<const Event> events, std::span<const double> parameters);
  void follow(std::span<const Event> events, std::span<const double> parameters);
  void search(double baseline, double end);
  void mark_root(double baseline, double end, const Enclosure& input);
  void mark_tilted(double value, double end);
  void mark(double time, bool is_open, double slope = kInfinity);

  const Rate& rate_;
  Job& job_;
  InputState input_;
  std::vector<Event> events_;
  std::vector<double> gains_;      ///< Empty if all are 1.
  std::vector<std::size_t> ends_;  ///< Of each trial's events.
  std::vector<double> fading_;     ///< Since the event before, if there is only one decay.
  Unclipped found_;
  double blur_ = 0;
  bool is_open_ = false;
  std::size_t looks_ = 0;
};

}  // namespace hawkes_cumulants::detail::inference
