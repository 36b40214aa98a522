#include "sweep/trajectory.hpp"

#include <algorithm>
#include <utility>

#include "linalg/multiply.hpp"

namespace hawkes_cumulants::detail {

Trajectory::Trajectory(std::size_t width, Memory memory, Job& job)
    : width_(width), memory_(std::move(memory)), job_(job) {}

std::span<Samples> Trajectory::append(const Panel& panel) {
  if (edges_.empty()) edges_.push_back(panel.start());
  edges_.push_back(panel.end());
  if (steps() > values_.size()) {
    job_.require_memory(memory_.copies * (bytes() + memory_.other_bytes), memory_.name);
    values_.emplace_back(width_);
  }
  return {values_[steps() - 1].data(), width_};
}

double Trajectory::bytes() const { return static_cast<double>(steps() * width_ * sizeof(Samples)); }

std::size_t Trajectory::after(Time time) const {
  const auto next = std::ranges::upper_bound(edges_, time) - edges_.begin();
  return next == 0 ? steps() : static_cast<std::size_t>(next) - 1;
}

std::size_t Trajectory::before(Time time) const {
  const auto next = std::ranges::lower_bound(edges_, time) - edges_.begin();
  return next == 0 ? steps() : static_cast<std::size_t>(next) - 1;
}

void Trajectory::sample(std::size_t step, Time from, Time to, std::span<Samples> out,
                        std::size_t first) const {
  const NodeMatrix map = restriction((from - edges_[step]).high / length(step),
                                     (to - edges_[step]).high / length(step));
  NodeMatrix transposed;
  for (std::size_t i = 0; i < kNodes; ++i) {
    for (std::size_t k = 0; k < kNodes; ++k) transposed[k][i] = map[i][k];
  }
  multiply({out.size(), kNodes, kNodes, values_[step][first].data(), kNodes, transposed[0].data(),
            kNodes, out[0].data(), kNodes});
}

std::vector<double> Trajectory::at(double time) const {
  // An edge that is the sum of two delays is met by their sum in double precision.
  const auto from = std::ranges::lower_bound(edges_, time, {}, &Time::high);
  const auto to = std::ranges::upper_bound(edges_, time, {}, &Time::high);
  const std::size_t later = after(from == to ? Time{time} : to[-1]);
  const std::size_t earlier = from == to || from == edges_.begin() ? later : before(*from);
  std::vector<double> values(width_);
  for (const std::size_t step : {earlier, later}) {
    if (step == steps()) continue;
    const double place = (time - edges_[step]).high / length(step);
    const Samples weights = interpolation_weights(std::clamp(place, 0.0, 1.0));
    for (std::size_t k = 0; k < width_; ++k) values[k] += dot(weights, values_[step][k]) / 2;
  }
  return values;
}

}  // namespace hawkes_cumulants::detail
