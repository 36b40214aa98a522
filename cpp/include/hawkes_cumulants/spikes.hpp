#pragma once

#include <cstddef>
#include <memory>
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
  Spikes(std::vector<Trains> trials, double until, double start = 0.0,
         std::vector<std::string> labels = {});

  [[nodiscard]] std::size_t trials() const;
  /// The number of neurons.
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] double start() const;
  [[nodiscard]] double until() const;
  [[nodiscard]] const std::vector<std::string>& labels() const;

  /// The place of a neuron among a trial's trains.
  [[nodiscard]] std::size_t position(const Neuron& neuron) const;

  /// Throws std::out_of_range if there is no such trial.
  const Trains& operator[](std::size_t trial) const;

  /// The value of x, with a row for each trial and a column for each point. Its times must lie in
  /// [start, until]. Only an Intensity needs the model, which must list the same neurons in the
  /// same order; its labels then serve too.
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
