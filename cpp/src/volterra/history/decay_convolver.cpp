/// An exponential shape is one leaky integration, and a rising shape two in a row.
#include <algorithm>
#include <cmath>

#include "runtime/simd.hpp"
#include "volterra/history/convolver.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kSudden = 30;  // A rise so much faster than the decay is a jump to most panels.

class DecayConvolver final : public Convolver {
 public:
  explicit DecayConvolver(const Shape& shape)
      : rates_{shape.decay, shape.rise_rate}, stages_(shape.kind == Shape::Kind::rising ? 2 : 1) {}

  [[nodiscard]] Outline outline() const override {
    const auto [decay, rise_rate] = rates_;
    if (stages_ == 1) return {1, decay, 0, 0, {{0, 1, 1}}};
    const Corner corner = rise_rate > kSudden * decay ? Corner{0, 1, 1} : Corner{0, 2, rise_rate};
    return {std::min(1.0, rise_rate / decay),
            std::max(decay, rise_rate),
            1 / std::min(decay, rise_rate),
            0,
            {corner}};
  }

  void reset(std::size_t entries, std::size_t inputs) override {
    width_ = inputs * stages_;
    start_.assign(entries * inputs * stages_, 0.0);
    end_ = start_;
  }

  void begin(double length) override {
    if (length == length_) return;
    length_ = length;
    present_ = leaky_integration(rates_[0], length);
    fading_[0] = fading_by(rates_[0], present_);
    for (std::size_t stage = 0; stage < stages_; ++stage) {
      if (stage > 0) add_second_stage();
      for (std::size_t n = 0; n < kNodes; ++n) {
        to_end_[stage][n] = dot(present_[n], series_basis().at_end);
      }
      left_[stage] = dot(fading_[stage], series_basis().at_end);
    }
    passed_end_ = dot(passed_, series_basis().at_end);
  }

  [[nodiscard]] const SeriesMap& present() const override { return present_; }

  void from_past(std::size_t entry, std::span<Series> outputs) const override {
    const double* state = &start_[entry * width_];
    vectorised([&](auto) {
      for (Series& output : outputs) {
        Series sum{};
        if (stages_ > 1) add_scaled(*state++, passed_, sum);
        add_scaled(*state++, fading_[stages_ - 1], sum);
        output = sum;
      }
    });
  }

  void keep(std::size_t entry, std::span<const Series> inputs) override {
    std::size_t at = entry * width_;
    for (const Series& input : inputs) {
      for (std::size_t stage = 0; stage < stages_; ++stage, ++at) {
        end_[at] = dot(input, to_end_[stage]) + left_[stage] * start_[at];
        if (stage > 0) end_[at] += passed_end_ * start_[at - 1];
      }
    }
  }

  void accept() override { start_ = end_; }

 private:
  static Series fading_by(double rate, const SeriesMap& leaky) {
    Series fading{{1}};
    add_scaled(-rate, leaky[0], fading);
    return fading;
  }

  void add_second_stage() {
    const SeriesMap leaky =
        rates_[1] == rates_[0] ? present_ : leaky_integration(rates_[1], length_);
    fading_[1] = fading_by(rates_[1], leaky);
    SeriesMap second{};
    for (std::size_t n = 0; n < kNodes; ++n) add_scaled(rates_[1], leaky[n], second[n]);
    set_images({fading_.data(), 1}, second, {&passed_, 1});
    present_ = compose(present_, second);
  }

  SeriesMap present_{};
  std::array<Series, 2> fading_{};  ///< What each stage's start leaves in that stage,
  Series passed_{};                 ///< and the first one's in the second.
  std::array<Series, 2> to_end_{};  ///< From the input to each stage's value at the end.
  std::array<double, 2> left_{};    ///< The end values of `fading_`,
  double passed_end_ = 0;           ///< and that of `passed_`.
  std::array<double, 2> rates_;
  std::size_t stages_;
  std::size_t width_ = 0;  ///< The numbers of one entry.
  double length_ = 0;
  std::vector<double> start_;  ///< [entry][input][stage]
  std::vector<double> end_;
};

}  // namespace

std::unique_ptr<Convolver> make_decay_convolver(const Shape& shape) {
  return std::make_unique<DecayConvolver>(shape);
}

}  // namespace hawkes_cumulants::detail
