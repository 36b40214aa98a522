/// The logarithm of E exp(θ X), for the random part X of an observable.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "generating/generating_table.hpp"
#include "sources/immigrant_intensity.hpp"
#include "sources/observed.hpp"

namespace hawkes_cumulants::detail {

/// Its scale is about Σ_j ∫ abs(M ν_j) dx.
struct LogMean : ErrorEstimate {
  Complex value;     ///< Infinite where the equation diverges.
  double slope = 1;  ///< By the children's part, if a cluster's first spike draws its mark.

  [[nodiscard]] bool diverges() const { return std::isinf(value.real()); }
};

/// What the points of one observable share. Use it on the job's own thread.
class GeneratingFunction {
 public:
  /// One sweep. If one θ diverges, all of them are said to.
  struct Query {
    std::size_t point;
    std::span<const Complex> thetas;
    double cut = kNoCut;
  };
  using Watcher = std::function<void(const Panel&, const GeneratingTable&)>;

  static constexpr std::size_t kBatch = 8;  ///< The most values of θ in a query.

  /// The first three must outlive it. The marks may be those of an earlier one of the same x.
  GeneratingFunction(const Model& model, const Observable& x, Job& job,
                     std::shared_ptr<const MarkedNeurons> marks = {});

  /// One value for each θ of each query, in their order. Threads share the queries.
  std::vector<LogMean> evaluate(std::span<const Query> queries, Accuracy accuracy);
  /// The same for any number of θ, of which neighbours should be alike.
  std::vector<LogMean> evaluate(std::size_t point, std::span<const Complex> thetas, double cut,
                                Accuracy accuracy);

  /// The same for one real θ. The watcher sees each panel that stands, with f resolved on it.
  double evaluate(std::size_t point, double theta, double cut, double rtol,
                  const Watcher& watcher = {});

  [[nodiscard]] const Model& model() const { return model_; }
  /// Null if the model has none. Otherwise what is observed has its terms on their atoms.
  [[nodiscard]] const std::shared_ptr<const MarkedNeurons>& marks() const { return marks_; }
  [[nodiscard]] const Observed& observed() const { return observed_; }
  /// The part of the observable that is not in X.
  [[nodiscard]] Observed::Constant constant(std::size_t point) const;
  /// If a cluster's first spike draws its mark: its f for each variable, where that is in X.
  [[nodiscard]] std::span<const double> drawn_term(std::size_t point) const {
    return drawn_[point].f;
  }
  [[nodiscard]] const ImmigrantIntensity& immigrants() const { return immigrants_; }
  [[nodiscard]] Job& job() const { return job_; }
  [[nodiscard]] const std::vector<char>& fires() const { return fires_; }
  [[nodiscard]] double sampling_error() const;
  /// Whether making it again would call a function of the user's.
  [[nodiscard]] bool has_custom_function() const;

  /// Whether the kernel is negative at any lag that matters, so that a law may be too.
  [[nodiscard]] bool is_signed();

  /// The clock of a point's sweep, with that point's end alone.
  [[nodiscard]] const Shifts& shifts(std::size_t point) const { return shifts_[point]; }
  /// How many panels the sweeps so far have taken, counted once for each θ.
  [[nodiscard]] double effort() const { return effort_; }

 private:
  /// Returns the number of panels.
  std::size_t run(const Query& query, VolterraSolver& solver, Accuracy accuracy,
                  const Watcher& watcher, std::span<LogMean> results) const;
  [[nodiscard]] Support support(std::size_t point) const;
  void add_solver();
  void list_drawn_terms();
  [[nodiscard]] LogMean with_drawn(LogMean children, const Query& query, Complex theta) const;

  struct Drawn {
    std::vector<double> f;
    Observed::Constant constant;  ///< Of the variables that are the same for all marks.
  };

  const Model& model_;
  Job& job_;
  std::shared_ptr<const MarkedNeurons> marks_;
  Observed observed_;
  ImmigrantIntensity immigrants_;
  std::vector<char> fires_;
  KernelTimes kernel_;
  std::vector<Shifts> shifts_;
  std::vector<Drawn> drawn_;  ///< For each point, or empty.
  double horizon_ = 0;
  std::vector<std::unique_ptr<VolterraSolver>> solvers_;  ///< One for each thread at work.
  double effort_ = 0;
  std::optional<bool> signed_;
};

}  // namespace hawkes_cumulants::detail
