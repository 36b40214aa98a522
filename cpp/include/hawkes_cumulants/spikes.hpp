#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "hawkes_cumulants/hawkes.hpp"
#include "hawkes_cumulants/matrix.hpp"
#include "hawkes_cumulants/neuron.hpp"
#include "hawkes_cumulants/observable.hpp"
#include "hawkes_cumulants/options.hpp"

namespace hawkes_cumulants {

namespace detail {

/// What the times of spikes do not tell about their origin. Not part of the public interface.
struct Provenance {
  bool burn_in = false;  ///< Whether the time before 0 only let a simulation settle.
  /// Numbers that sort the trials by time if they are neighbours in a recording, and otherwise
  /// none.
  std::vector<std::size_t> ranks{};
};

}  // namespace detail

/// One trial: the spike times of each neuron.
using Trains = std::vector<std::vector<double>>;

/// Simulated or recorded spikes: spikes[trial][neuron] holds rising times in [start, until]. They
/// are immutable and cheap to copy, and many threads may use them at once.
class Spikes {
 public:
  /// There is at least one trial, and each has the same number of trains. Times may come in any
  /// order, and may be tied. `labels` is empty, or holds a distinct name for each neuron.
  ///
  /// With a `resolution`, which is the sampling step, each spike moves to the nearest multiple of
  /// it, and a time within a sixteenth of a step of a spike is that spike's time.
  ///
  /// `marks` is empty, or is laid out as `trials`, with a mark ≥ 0 for each time. Tied spikes keep
  /// their order.
  Spikes(std::vector<Trains> trials, double until, double start = 0.0,
         std::vector<std::string> labels = {}, std::optional<double> resolution = {},
         std::vector<Trains> marks = {});

  [[nodiscard]] std::size_t trials() const;
  /// The number of neurons.
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] double start() const;
  [[nodiscard]] double until() const;
  [[nodiscard]] const std::vector<std::string>& labels() const;
  [[nodiscard]] std::optional<double> resolution() const;

  /// The place of a neuron among a trial's trains.
  [[nodiscard]] std::size_t position(const Neuron& neuron) const;

  /// Throws std::out_of_range if there is no such trial.
  const Trains& operator[](std::size_t trial) const;

  [[nodiscard]] bool has_marks() const;
  /// marks(trial)[neuron][k] is that of (*this)[trial][neuron][k]. Without marks it is empty.
  [[nodiscard]] const Trains& marks(std::size_t trial) const;

  /// The value of x, with a row for each trial and a column for each point. Its times must lie in
  /// [start, until], but for the rounding of a float. Only an Intensity needs the model, which must
  /// list the same neurons in the same order; its labels then serve too. A weighted signal needs
  /// marks, and so does an Intensity of a model with marks.
  [[nodiscard]] Matrix observe(const Observable& x, const Options& options = {}) const;
  [[nodiscard]] Matrix observe(const Observable& x, const Hawkes& model,
                               const Options& options = {}) const;

  /// From one long trial, a trial from `start` to `until` around each event, with time 0 at the
  /// event and both ends included. Each window must lie in the record.
  ///
  /// Here and in split(), a spike is on an edge if it differs by rounding alone. The new trials
  /// keep the resolution if their times 0 lie on its grid.
  [[nodiscard]] Spikes cut(const std::vector<double>& events, double until, double start = 0.0,
                           const Options& options = {}) const;

  /// Back-to-back trials of that length, each with its own time 0, from each trial in turn. They
  /// begin at start(), or at 0 where a simulation ran a burn-in. A spike on an edge is in the
  /// earlier one, and a last, short piece is left out.
  [[nodiscard]] Spikes split(double length, const Options& options = {}) const;

  /// Those trials and neurons, in that order. Without a list, all are kept.
  [[nodiscard]] Spikes select(const std::optional<std::vector<std::size_t>>& trials,
                              const std::optional<std::vector<Neuron>>& neurons = {},
                              const Options& options = {}) const;

  bool operator==(const Spikes& other) const;

 private:
  friend const detail::Provenance& provenance_of(const Spikes& spikes);
  friend Spikes with_provenance(Spikes spikes, detail::Provenance provenance);

  struct Data;
  Matrix read(const Observable& x, const detail::Model* model, const Options& options) const;

  std::shared_ptr<const Data> data_;
  std::shared_ptr<const detail::Provenance> provenance_;  ///< Null if there is nothing to tell.
};

}  // namespace hawkes_cumulants
