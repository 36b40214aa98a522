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
  Spikes(std::vector<Trains> trials, double until, double start = 0.0,
         std::vector<std::string> labels = {}, std::optional<double> resolution = {});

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

  /// The value of x, with a row for each trial and a column for each point. Its times must lie in
  /// [start, until], but for the rounding of a float. Only an Intensity needs the model, which must
  /// list the same neurons in the same order; its labels then serve too.
  [[nodiscard]] Matrix observe(const Observable& x, const Options& options = {}) const;
  [[nodiscard]] Matrix observe(const Observable& x, const Hawkes& model,
                               const Options& options = {}) const;

  bool operator==(const Spikes& other) const;

 private:
  struct Data;
  Matrix read(const Observable& x, const detail::Model* model, const Options& options) const;

  std::shared_ptr<const Data> data_;
};

}  // namespace hawkes_cumulants
