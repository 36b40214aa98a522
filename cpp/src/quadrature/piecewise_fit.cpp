#include "quadrature/piecewise_fit.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "hawkes_cumulants/errors.hpp"
#include "runtime/message.hpp"
#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kOverflow = 1e303;  // Above this, a slope between nodes can overflow.
constexpr double kGolden = 0.6180339887498949;
constexpr std::size_t kMostTrials = 1 << 19;
constexpr std::size_t kMostSamples = 1 << 23;  // Trials times components.
constexpr std::size_t kBatch = 1 << 12;        // The same, in one call of the function.
constexpr std::size_t kPoints = kNodes + 2;    // The nodes, and a point just inside each edge.

double spacing(const Piece& piece) {
  return kEpsilon * std::max(std::abs(piece.from), std::abs(piece.to));
}

/// Where a piece is checked for a jump that lies outside its nodes.
std::array<double, 2> rims(const Piece& piece) {
  const double margin = std::max(0x1p-50 * piece.length(), 2 * spacing(piece));
  const double inset = std::min(margin, piece.length() / 2);
  return {piece.from + inset, piece.to - inset};
}

/// The error that comes from rounding the times themselves. The median slope ignores a jump.
double jitter(const Piece& piece, const Samples& values) {
  const Samples& nodes = panel_rule().nodes;
  std::array<double, kNodes - 1> slopes{};
  for (std::size_t k = 0; k + 1 < kNodes; ++k) {
    slopes[k] = std::abs(values[k + 1] - values[k]) / (nodes[k + 1] - nodes[k]);
  }
  std::nth_element(slopes.begin(), slopes.begin() + kNodes / 2, slopes.end());
  return 4 * slopes[kNodes / 2] * (spacing(piece) / piece.length());
}

bool is_staircase(const Samples& values) {
  const auto level = [](double a, double b) { return a == b && a != 0; };
  return std::adjacent_find(values.begin(), values.end(), level) != values.end();
}

}  // namespace

struct Fitter::Trial {
  Piece piece;
  double roughness = kInfinity;  ///< Its parent's, until judged.
  std::vector<std::array<double, 2>> rim_values{};
};

std::vector<double> Fitter::values_at(const std::vector<double>& times) {
  std::vector<double> values = evaluate(function_, times, name_, rows_);
  const std::size_t width = values.size() / times.size();
  require(width_ == 0 || width == width_, name_, " returned ", width, " rows after ", width_,
          ", but must always return the same number");
  width_ = width;
  peaks_.resize(width);
  for (std::size_t c = 0; c < width; ++c) {
    for (std::size_t k = 0; k < times.size(); ++k) {
      peaks_[c] = std::max(peaks_[c], std::abs(values[c * times.size() + k]));
    }
    if (peaks_[c] > kOverflow) {
      throw std::overflow_error(message(name_, " reaches ", peaks_[c],
                                        ", too near the end of double range to be integrated"));
    }
  }
  return values;
}

void Fitter::place_probes(double from, double to, std::size_t count) {
  const double length = to - from;
  probe_times_.clear();
  for (std::size_t k = 0; k < count; ++k) {
    // Uneven, so that no period can hide between them.
    const double place = static_cast<double>(k);
    const double offset = 0.25 + std::fmod(kGolden * place, 1.0) / 2;
    probe_times_.push_back(from + length * ((place + offset) / static_cast<double>(count)));
  }
  const double closest = std::max(0x1p-50 * length, 4 * spacing({from, to}));
  for (double gap = length / 3; gap > closest; gap /= 3) {
    probe_times_.insert(probe_times_.end(), {from + gap, to - gap});
  }
  std::sort(probe_times_.begin(), probe_times_.end());
  probe_values_ = values_at(probe_times_);
}

void Fitter::sample(std::span<Trial> trials) {
  trials_ += trials.size();
  if (trials_ > std::min(kMostTrials, kMostSamples / width_)) {
    throw AccuracyError(
        message(name_, " could not be resolved near ", trials.front().piece.from,
                ": it is too rough, noisy or oscillatory for so long a range. Declare its breaks, "
                "give it a finite support, or shorten the range"),
        {});
  }
  std::vector<double> times;
  times.reserve(trials.size() * kPoints);
  for (const Trial& trial : trials) {
    for (std::size_t k = 0; k < kNodes; ++k) times.push_back(trial.piece.node(k));
    for (const double rim : rims(trial.piece)) times.push_back(rim);
  }
  const std::vector<double> values = values_at(times);
  for (std::size_t t = 0; t < trials.size(); ++t) {
    trials[t].piece.samples.resize(width_);
    for (std::size_t c = 0; c < width_; ++c) {
      const double* own = &values[c * times.size() + t * kPoints];
      std::copy_n(own, kNodes, trials[t].piece.samples[c].begin());
      trials[t].rim_values.push_back({own[kNodes], own[kNodes + 1]});
    }
  }
}

std::vector<double> Fitter::local_errors(const Trial& trial) const {
  const Piece& piece = trial.piece;
  std::vector<double> worst(width_);
  for (std::size_t c = 0; c < width_; ++c) worst[c] = tail(piece.samples[c]);
  const auto compare = [&](double time, const auto& value_of) {
    constexpr double kAmplification = 4;  // Of noise, by interpolation.
    const Samples weights = piece.weights_at(time);
    for (std::size_t c = 0; c < width_; ++c) {
      const double gap = std::abs(dot(weights, piece.samples[c]) - value_of(c));
      worst[c] = std::max(worst[c], gap / kAmplification);
    }
  };
  for (const std::size_t side : {0U, 1U}) {
    compare(rims(piece)[side], [&](std::size_t c) { return trial.rim_values[c][side]; });
  }
  const auto first = std::upper_bound(probe_times_.begin(), probe_times_.end(), piece.from);
  for (auto k = static_cast<std::size_t>(first - probe_times_.begin());
       k < probe_times_.size() && probe_times_[k] < piece.to; ++k) {
    compare(probe_times_[k],
            [&](std::size_t c) { return probe_values_[c * probe_times_.size() + k]; });
  }
  return worst;
}

/// Noise is as rough on a tiny part of the piece as on the whole; a feature is not.
std::vector<double> Fitter::noise_within(const Piece& piece) {
  const double start = piece.from + kGolden * piece.length();
  Trial part{{start, start + 0x1p-12 * piece.length()}};
  sample({&part, 1});
  std::vector<double> noise;
  for (const Samples& values : part.piece.samples) noise.push_back(tail(values));
  return noise;
}

bool Fitter::fits(Trial& trial) {
  Piece& piece = trial.piece;
  const std::vector<double> local_error = local_errors(trial);
  const double parent_roughness = std::exchange(trial.roughness, 0);
  std::vector<std::size_t> rough;
  double mass = 0;
  double lost = 0;
  for (std::size_t c = 0; c < width_; ++c) {
    const double size = magnitude(piece.samples[c]);
    mass += size;
    piece.noise.push_back(kNegligible + jitter(piece, piece.samples[c]));
    if (local_error[c] <= kFitTolerance * size) continue;
    lost += local_error[c];
    if (local_error[c] <= piece.noise[c]) continue;
    rough.push_back(c);
    trial.roughness = std::max(trial.roughness, local_error[c] / std::max(size, local_error[c]));
  }

  // Halving a piece divides a smooth function's local error by thousands, and leaves that of noise.
  if (!rough.empty() && trial.roughness < parent_roughness / 8) return false;
  std::vector<double> noise;
  for (const std::size_t c : rough) {
    const bool slight = local_error[c] < 1e-4 * magnitude(piece.samples[c]);
    const bool rounded = local_error[c] <= 8 * kEpsilon * peaks_[c];
    if (!(rounded && (slight || is_staircase(piece.samples[c])))) {
      if (!slight) return false;
      if (noise.empty()) noise = noise_within(piece);
      if (local_error[c] > 16 * noise[c]) return false;
    }
    piece.noise[c] = local_error[c];
  }
  mass_ += mass * piece.length();
  lost_ += lost * piece.length();
  return true;
}

std::vector<Piece> Fitter::fit(double from, double to, std::size_t probes) {
  place_probes(from, to, std::max<std::size_t>(1, std::min(probes, kMostSamples / rows_)));
  const std::size_t batch = std::max<std::size_t>(1, kBatch / width_);
  std::vector<Piece> pieces;
  std::vector<Trial> trials{{{from, to}}};
  while (!trials.empty()) {
    std::vector<Trial> halves;
    for (std::size_t t = 0; t < trials.size(); ++t) {
      if (t % batch == 0) sample({&trials[t], std::min(batch, trials.size() - t)});
      Trial trial = std::move(trials[t]);
      Piece& piece = trial.piece;
      if (fits(trial)) {
        pieces.push_back(std::move(piece));
      } else if (piece.length() <= std::max(4 * spacing(piece), 0x1p-100 * (to - from))) {
        for (const Samples& values : piece.samples) lost_ += tail(values) * piece.length();
        pieces.push_back({piece.from, piece.to});
      } else {
        const double middle = piece.from + piece.length() / 2;
        halves.push_back({{piece.from, middle}, trial.roughness});
        halves.push_back({{middle, piece.to}, trial.roughness});
      }
    }
    trials = std::move(halves);
  }
  std::sort(pieces.begin(), pieces.end(),
            [](const Piece& a, const Piece& b) { return a.from < b.from; });
  return pieces;
}

}  // namespace hawkes_cumulants::detail
