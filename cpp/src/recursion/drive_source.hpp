#pragma once

#include <utility>
#include <vector>

#include "recursion/drive.hpp"
#include "recursion/sweep.hpp"

namespace hawkes_cumulants::detail {

/// The drive as the one function of a forward sweep, whose clock starts with the model.
class DriveSource final : public Source {
 public:
  explicit DriveSource(const Drive& drive) : drive_(drive), breaks_(drive.breaks()) {}
  /// On a clock that reads `start` when the model starts. The breaks must include the drive's.
  DriveSource(const Drive& drive, Time start, std::vector<Time> breaks)
      : drive_(drive), start_(start), breaks_(std::move(breaks)) {}

  [[nodiscard]] std::span<const Time> breaks() const override { return breaks_; }
  void enter(Time /*stretch_start*/) override {}
  [[nodiscard]] bool has_begun(std::size_t /*k*/) const override { return true; }
  [[nodiscard]] double rate(std::size_t /*k*/) const override { return 0; }
  void add(std::size_t /*k*/, const Panel& panel, std::span<Samples> values) const override {
    drive_.add_rates(panel.since(start_), panel.length, values);
  }

 private:
  const Drive& drive_;
  Time start_ = 0;
  std::vector<Time> breaks_;
};

}  // namespace hawkes_cumulants::detail
