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
  /// Steps also end at the `joints`, where nothing is rough.
  ImmigrantSource(const ImmigrantIntensity& immigrants, Time start, std::vector<Time> breakpoints,
                  std::vector<Time> joints = {})
      : immigrants_(immigrants),
        start_(start),
        rough_(std::move(breakpoints)),
        all_(std::move(joints)) {
    std::ranges::sort(rough_);
    all_.insert(all_.end(), rough_.begin(), rough_.end());
    std::ranges::sort(all_);
    all_.erase(std::unique(all_.begin(), all_.end()), all_.end());
  }

  [[nodiscard]] std::span<const Time> breakpoints() const override { return all_; }
  void enter(Time interval_start) override {
    is_joint_ = !std::ranges::binary_search(rough_, interval_start);
  }
  [[nodiscard]] bool is_joint() const override { return is_joint_; }
  Forcing evaluate(std::size_t /*k*/, const Panel& panel,
                   std::span<Samples> values) const override {
    return {immigrants_.evaluate(panel.since(start_), panel.length, values)};
  }

 private:
  const ImmigrantIntensity& immigrants_;
  Time start_;
  std::vector<Time> rough_;
  std::vector<Time> all_;
  bool is_joint_ = false;
};

}  // namespace hawkes_cumulants::detail
