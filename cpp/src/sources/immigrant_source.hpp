#pragma once

#include <utility>
#include <vector>

#include "sources/immigrant_intensity.hpp"
#include "sweep/sweep.hpp"

namespace hawkes_cumulants::detail {

/// The immigrant intensity as the one function of a forward sweep, whose clock starts with the
/// model.
class ImmigrantSource final : public Source {
 public:
  explicit ImmigrantSource(const ImmigrantIntensity& immigrants)
      : immigrants_(immigrants), breakpoints_(immigrants.breakpoints()) {}
  /// On a clock that reads `start` when the model starts. The breaks must include the immigrant
  /// intensity's.
  ImmigrantSource(const ImmigrantIntensity& immigrants, Time start, std::vector<Time> breaks)
      : immigrants_(immigrants), start_(start), breakpoints_(std::move(breaks)) {}

  [[nodiscard]] std::span<const Time> breakpoints() const override { return breakpoints_; }
  void enter(Time /*interval_start*/) override {}
  [[nodiscard]] bool has_begun(std::size_t /*k*/) const override { return true; }
  [[nodiscard]] double rate(std::size_t /*k*/) const override { return 0; }
  void add(std::size_t /*k*/, const Panel& panel, std::span<Samples> values) const override {
    immigrants_.add_rates(panel.since(start_), panel.length, values);
  }

 private:
  const ImmigrantIntensity& immigrants_;
  Time start_ = 0;
  std::vector<Time> breakpoints_;
};

}  // namespace hawkes_cumulants::detail
