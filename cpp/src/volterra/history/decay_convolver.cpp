/// An exponential shape is one leaky integration, and an alpha shape two in a row.
#include <cmath>

#include "volterra/history/convolver.hpp"

namespace hawkes_cumulants::detail {
namespace {

class DecayConvolver final : public Convolver {
 public:
  explicit DecayConvolver(const Shape& shape)
      : decay_(shape.decay), stages_(shape.kind == Shape::Kind::alpha ? 2 : 1) {}

  [[nodiscard]] Outline outline() const override {
    if (stages_ == 1) return {1, decay_, 0, 0, {{0, 1, 1}}};
    return {1, decay_, 1 / decay_, 0, {{0, 2, decay_}}};
  }

  void reset(std::size_t entries, std::size_t inputs) override {
    start_.assign(entries * inputs * stages_, 0.0);
    end_ = start_;
  }

  void begin(double length) override {
    if (length == length_) return;
    length_ = length;
    present_ = leaky_integration(decay_, length);
    fading_[0] = {{1}};
    add_scaled(-decay_, present_[0], fading_[0]);
    for (std::size_t stage = 0; stage < stages_; ++stage) {
      if (stage > 0) add_second_stage();
      for (std::size_t n = 0; n < kNodes; ++n) {
        to_end_[stage][n] = dot(present_[n], series_basis().at_end);
      }
      left_[stage] = dot(fading_[stage], series_basis().at_end);
    }
  }

  [[nodiscard]] const SeriesMap& present() const override { return present_; }

  void from_past(std::size_t entry, std::span<Series> outputs) const override {
    const double* state = &start_[entry * outputs.size() * stages_];
    for (Series& output : outputs) {
      output = {};
      for (std::size_t passes = stages_; passes-- > 0;)
        add_scaled(*state++, fading_[passes], output);
    }
  }

  void keep(std::size_t entry, std::span<const Series> inputs) override {
    std::size_t at = entry * inputs.size() * stages_;
    for (const Series& input : inputs) {
      for (std::size_t stage = 0; stage < stages_; ++stage, ++at) {
        end_[at] = dot(input, to_end_[stage]) + left_[0] * start_[at];
        if (stage > 0) end_[at] += left_[1] * start_[at - 1];
      }
    }
  }

  void accept() override { start_ = end_; }

 private:
  void add_second_stage() {
    SeriesMap second{};
    for (std::size_t n = 0; n < kNodes; ++n) add_scaled(decay_, present_[n], second[n]);
    set_images({fading_.data(), 1}, second, {&fading_[1], 1});
    present_ = compose(present_, second);
  }

  SeriesMap present_{};
  std::array<Series, 2> fading_{};  ///< What a stage's start leaves in that stage, and in the next.
  std::array<Series, 2> to_end_{};  ///< From the input to each stage's value at the end.
  std::array<double, 2> left_{};    ///< The end values of `fading_`.
  double decay_;
  std::size_t stages_;
  double length_ = 0;
  std::vector<double> start_;  ///< [entry][input][stage]
  std::vector<double> end_;
};

}  // namespace

std::unique_ptr<Convolver> make_decay_convolver(const Shape& shape) {
  return std::make_unique<DecayConvolver>(shape);
}

}  // namespace hawkes_cumulants::detail
