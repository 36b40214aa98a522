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

constexpr std::size_t kMostTrials = 1 << 21;
constexpr std::size_t kMostSamples = 1 << 23;  // Trials times components.
constexpr std::size_t kBatch = 1 << 12;        // The same, in one call of the function.
constexpr std::size_t kPoints = kNodes + 2;    // The nodes, and a point just inside each edge.
constexpr double kShortest = 0x1p-100;         // Of a stretch: what a pair of doubles can resolve.
constexpr double kSlight = 1e-4;               // A larger relative error is not taken for noise.

double spacing(const Piece& piece) {
  return kEpsilon * std::max(std::abs(piece.from), std::abs(piece.to));
}

/// Where a piece is checked for a jump that lies outside its nodes.
std::array<double, 2> rims(const Piece& piece) {
  const double margin = std::max(0x1p-50 * piece.length(), 2 * spacing(piece));
  const double inset = std::min(margin, piece.length() / 2);
  return {piece.from + inset, piece.to - inset};
}

/// Between neighbouring nodes, on a piece of length 1.
std::array<double, kNodes - 1> secants(const Samples& values) {
  const Samples& nodes = panel_rule().nodes;
  std::array<double, kNodes - 1> slopes{};
  for (std::size_t k = 0; k + 1 < kNodes; ++k) {
    slopes[k] = std::abs(values[k + 1] - values[k]) / (nodes[k + 1] - nodes[k]);
  }
  return slopes;
}

/// The error that comes from rounding the times themselves. The median slope ignores a jump.
double jitter(const Piece& piece, const Samples& values) {
  auto slopes = secants(values);
  std::nth_element(slopes.begin(), slopes.begin() + kNodes / 2, slopes.end());
  return 4 * slopes[kNodes / 2] * (spacing(piece) / piece.length());
}

bool is_staircase(const Samples& values) {
  const auto level = [](double a, double b) { return a == b && a != 0; };
  return std::adjacent_find(values.begin(), values.end(), level) != values.end();
}

}  // namespace

double Piece::shortest() const { return std::max(floor, 4 * spacing(*this)); }

struct Fitter::Trial {
  Piece piece;
  double roughness = kInfinity;    ///< Its parent's, until judged.
  double steep_at = std::nan("");  ///< Where a suspected jump has proved to be smooth.
  std::vector<std::array<double, 2>> rim_values{};

  [[nodiscard]] std::array<Trial, 2> split(double at) const {
    return {Trial{{piece.from, at, piece.floor}, roughness, steep_at},
            Trial{{at, piece.to, piece.floor}, roughness, steep_at}};
  }
};

/// Two times of a failed trial, between which one of its components may jump.
struct Fitter::Jump {
  Trial trial;
  std::size_t component;
  std::array<double, 2> times;
  std::array<double, 2> values;
  bool is_smooth = false;

  [[nodiscard]] double height() const { return std::abs(values[1] - values[0]); }
  [[nodiscard]] bool is_settled() const {
    return is_smooth || std::nextafter(times[0], kInfinity) >= times[1] ||
           times[1] - times[0] <= trial.piece.floor;
  }
};

std::vector<double> Fitter::values_at(std::span<const double> times) {
  std::vector<double> values = evaluate(function_, times, name_, rows_);
  const std::size_t width = values.size() / times.size();
  require(width_ == 0 || width == width_, name_, " returned ", width, " rows after ", width_,
          ", but must always return the same number");
  width_ = width;
  return values;
}

void Fitter::note_peaks(std::span<const double> times, std::span<const double> values) {
  for (std::size_t c = 0; c < width_; ++c) {
    Peak peak = peaks_[c];
    for (std::size_t k = 0; k < times.size(); ++k) {
      const double size = std::abs(values[c * times.size() + k]);
      peak = {std::max(peak.value, size), std::max(peak.moment, size * (times[k] - start_))};
    }
    peaks_[c] = peak;
    if (peak.value > kLargestSample) {
      throw std::overflow_error(message(name_, " reaches ", peak.value,
                                        ", too near the end of double range to be integrated"));
    }
  }
}

/// The noise of terms as large as the peak, if they cancel here. A pole at the start is no such
/// term, so a value counts less if it is a billion times nearer the start than this piece.
double Fitter::rounding(const Piece& piece, std::size_t component) const {
  const Peak& peak = peaks_[component];
  return 8 * kEpsilon * std::min(peak.value, 1e9 * peak.moment / (piece.to - start_));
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
    // No node is rounded onto an edge, where there may be a pole.
    const auto [first, last] = rims(trial.piece);
    for (std::size_t k = 0; k < kNodes; ++k)
      times.push_back(std::min(std::max(trial.piece.node(k), first), last));
    times.insert(times.end(), {first, last});
  }
  const std::vector<double> values = values_at(times);
  note_peaks(times, values);
  for (std::size_t t = 0; t < trials.size(); ++t) {
    trials[t].piece.samples.resize(width_);
    for (std::size_t c = 0; c < width_; ++c) {
      const double* own = &values[c * times.size() + t * kPoints];
      std::copy_n(own, kNodes, trials[t].piece.samples[c].begin());
      trials[t].rim_values.push_back({own[kNodes], own[kNodes + 1]});
    }
  }
}

/// Once one is too large for any kind of noise, the remaining probes are not read.
std::vector<double> Fitter::local_errors(const Trial& trial, const Probes& probes) const {
  constexpr double kAmplification = 4;  // Of noise, by interpolation.
  const Piece& piece = trial.piece;
  std::vector<double> worst(width_);
  std::vector<double> hopeless(width_);
  bool goes_on = true;
  for (std::size_t c = 0; c < width_; ++c) {
    worst[c] = tail(piece.samples[c]);
    hopeless[c] =
        std::max({kSlight * magnitude(piece.samples[c]), rounding(piece, c), piece.noise[c]});
  }
  const Samples& first = piece.samples[0];
  const bool level = std::ranges::count(first, first[0]) == kNodes;
  const auto compare = [&](double time, const auto& value_of) {
    const auto note = [&](std::size_t c, double fitted) {
      worst[c] = std::max(worst[c], std::abs(fitted - value_of(c)) / kAmplification);
      goes_on &= worst[c] <= hopeless[c];
    };
    if (width_ == 1)
      return note(0, level ? first[0] : interpolate(first, (time - piece.from) / piece.length()));
    const Samples weights = piece.weights_at(time);
    for (std::size_t c = 0; c < width_; ++c) note(c, dot(weights, piece.samples[c]));
  };
  for (const std::size_t side : {0U, 1U}) {
    compare(rims(piece)[side], [&](std::size_t c) { return trial.rim_values[c][side]; });
  }
  const std::vector<double>& times = probes.times;
  for (auto k =
           static_cast<std::size_t>(std::ranges::upper_bound(times, piece.from) - times.begin());
       k < times.size() && times[k] < piece.to && goes_on; ++k) {
    compare(times[k], [&](std::size_t c) { return probes.values[c * times.size() + k]; });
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

bool Fitter::fits(Trial& trial, const Probes& probes) {
  Piece& piece = trial.piece;
  const double parent_roughness = std::exchange(trial.roughness, 0);
  std::vector<std::pair<std::size_t, double>> rough;  // Components, with their local errors.
  double lost = 0;
  for (const Samples& values : piece.samples)
    piece.noise.push_back(kNegligible + jitter(piece, values));
  const std::vector<double> errors = local_errors(trial, probes);
  for (std::size_t c = 0; c < width_; ++c) {
    const double size = magnitude(piece.samples[c]);
    const double error = errors[c];
    if (error <= kFitTolerance * size) continue;
    lost += error;
    if (error <= piece.noise[c]) continue;
    rough.emplace_back(c, error);
    trial.roughness = std::max(trial.roughness, error / std::max(size, error));
  }

  // Halving a piece divides a smooth function's local error by thousands, and leaves that of noise.
  if (!rough.empty() && trial.roughness < parent_roughness / 8) return false;
  std::vector<double> noise;
  for (const auto& [c, error] : rough) {
    const bool slight = error < kSlight * magnitude(piece.samples[c]);
    if (!(error <= rounding(piece, c) && (slight || is_staircase(piece.samples[c])))) {
      if (!slight) return false;
      if (noise.empty()) noise = noise_within(piece);
      if (error > 16 * noise[c]) return false;
    }
    piece.noise[c] = error;
  }
  lost_ += lost * piece.length();
  return true;
}

/// A jump shows as one secant that is far steeper than those on both sides of it.
std::optional<Fitter::Jump> Fitter::suspect_jump(Trial& trial) {
  const Piece& piece = trial.piece;
  for (std::size_t c = 0; c < piece.samples.size(); ++c) {
    const Samples& values = piece.samples[c];
    const auto slopes = secants(values);
    const auto k = static_cast<std::size_t>(std::ranges::max_element(slopes) - slopes.begin());
    if (k == 0 || k + 1 == slopes.size()) continue;
    const std::array times{piece.node(k), piece.node(k + 1)};
    const bool known = times[0] <= trial.steep_at && trial.steep_at <= times[1];
    const bool shows =
        std::abs(values[k + 1] - values[k]) > piece.noise[c] + kFitTolerance * magnitude(values);
    if (known || !shows || times[1] >= piece.to ||
        !(slopes[k] > 8 * std::max(slopes[k - 1], slopes[k + 1])))
      continue;
    const std::array ends{values[k], values[k + 1]};
    return Jump{std::move(trial), c, times, ends};
  }
  return std::nullopt;
}

/// Narrows each bracket to neighbouring doubles, for as long as the height stays as it was.
void Fitter::locate(std::span<Jump> jumps) {
  constexpr std::size_t kParts = 8;  // More take fewer calls of the function, and more samples.
  for (;;) {
    std::vector<Jump*> open;
    std::vector<double> times;
    for (Jump& jump : jumps) {
      if (jump.is_settled()) continue;
      open.push_back(&jump);
      for (std::size_t k = 1; k < kParts; ++k) {
        times.push_back(std::lerp(jump.times[0], jump.times[1], static_cast<double>(k) / kParts));
      }
    }
    if (open.empty()) return;
    const std::vector<double> values = values_at(times);
    for (std::size_t j = 0; j < open.size(); ++j) {
      Jump& jump = *open[j];
      std::array<double, kParts + 1> x{jump.times[0]};
      std::array<double, kParts + 1> y{jump.values[0]};
      std::copy_n(&times[j * (kParts - 1)], kParts - 1, &x[1]);
      std::copy_n(&values[jump.component * times.size() + j * (kParts - 1)], kParts - 1, &y[1]);
      x.back() = jump.times[1];
      y.back() = jump.values[1];
      std::size_t best = 0;
      for (std::size_t k = 1; k < kParts; ++k) {
        if (std::abs(y[k + 1] - y[k]) > std::abs(y[best + 1] - y[best])) best = k;
      }
      const double before = jump.height();
      jump.times = {x[best], x[best + 1]};
      jump.values = {y[best], y[best + 1]};
      jump.is_smooth = !(jump.height() > 0.75 * before && jump.height() < 1.5 * before);
    }
  }
}

void Fitter::fit(std::span<const double> edges, const Probes& probes, std::vector<Piece>& pieces) {
  if (peaks_.empty()) start_ = edges.front();
  width_ = probes.values.size() / probes.times.size();
  peaks_.resize(width_);
  note_peaks(probes.times, probes.values);

  const std::size_t batch = std::max<std::size_t>(1, kBatch / width_);
  const auto first = static_cast<std::ptrdiff_t>(pieces.size());
  std::vector<Trial> trials;
  for (std::size_t e = 0; e + 1 < edges.size(); ++e) {
    trials.push_back({{edges[e], edges[e + 1], kShortest * (edges[e + 1] - edges[e])}});
  }
  while (!trials.empty()) {
    std::vector<Trial> next;
    const auto split = [&](const Trial& trial, std::optional<double> at) {
      const double middle = trial.piece.from + trial.piece.length() / 2;
      std::ranges::move(trial.split(at.value_or(middle)), std::back_inserter(next));
    };
    for (std::size_t from = 0; from < trials.size(); from += batch) {
      const auto some = std::span(trials).subspan(from, std::min(batch, trials.size() - from));
      sample(some);
      std::vector<Jump> jumps;
      for (Trial& each : some) {
        Trial trial = std::move(each);
        Piece& piece = trial.piece;
        const bool fitted = fits(trial, probes);
        if (fitted || piece.length() <= piece.shortest()) {
          piece.is_sliver = !fitted;
          pieces.push_back(std::move(piece));
        } else if (auto jump = suspect_jump(trial)) {
          jumps.push_back(std::move(*jump));
        } else {
          split(trial, {});
        }
      }
      locate(jumps);
      for (Jump& jump : jumps) {
        if (jump.is_smooth) {
          jump.trial.steep_at = jump.times[1];
          split(jump.trial, {});
        } else {
          lost_ += jump.height() * (jump.times[1] - jump.times[0]) / 2;
          split(jump.trial, jump.times[1]);
        }
      }
    }
    trials = std::move(next);
  }
  std::sort(pieces.begin() + first, pieces.end(),
            [](const Piece& a, const Piece& b) { return a.from < b.from; });
}

}  // namespace hawkes_cumulants::detail
