#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "sources/immigrant_intensity.hpp"
#include "sweep/sweep.hpp"

namespace hawkes_cumulants::detail {

/// The immigrant intensity as the one function of a forward sweep.
class ImmigrantSource final : public Source {
 public:
  /// On a clock that reads `start` when the model starts. The breakpoints must include its own.
  ImmigrantSource(const ImmigrantIntensity& immigrants, Time start, std::vector<Time> breakpoints)
      : immigrants_(immigrants), start_(start), breakpoints_(std::move(breakpoints)) {
    std::ranges::sort(breakpoints_);
    breakpoints_.erase(std::unique(breakpoints_.begin(), breakpoints_.end()), breakpoints_.end());
  }

  [[nodiscard]] std::span<const Time> breakpoints() const override { return breakpoints_; }

  Forcing evaluate(std::size_t /*k*/, const Panel& panel,
                   std::span<Samples> values) const override {
    return {immigrants_.evaluate(panel.since(start_), panel.length, values)};
  }

 private:
  const ImmigrantIntensity& immigrants_;
  Time start_;
  std::vector<Time> breakpoints_;
};

}  // namespace hawkes_cumulants::detail
