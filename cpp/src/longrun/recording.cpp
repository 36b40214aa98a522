#include "longrun/recording.hpp"

#include <algorithm>
#include <cmath>

#include "sweep/resample.hpp"

namespace hawkes_cumulants::detail::longrun {
namespace {

constexpr double kTightest = 1e-13;  // The noise of a tail is just below.
constexpr double kLoosest = 1e-4;
constexpr double kLeastShare = 0.02;  // Of f, under which M is judged by that.
constexpr double kEchoShare = 1e-4;   // Likewise, of its own recent peak.
constexpr double kFaint = 1e-260;     // Smaller values feel those that have underflowed.
constexpr double kTailOverError = 4;  // What a polynomial leaves out is well under its tail.
constexpr double kLeftOut = 1e-4;     // The share of rtol that cutting off an integral may take.

}  // namespace

Recording::Recording(Source& source, VolterraSolver& solver, const Plan& plan, Job& job)
    : plan_(plan),
      job_(job),
      source_(source),
      solver_(solver),
      sets_(std::vector<std::size_t>(plan.functions, 1), 1),
      table_(sets_, 1, plan.neurons, job),
      given_(plan.neurons),
      fits_(plan.functions),
      peaks_(plan.functions) {
  // With no links there are no breaks, and nothing to sweep.
  if (!source.breakpoints().empty()) loud_until_ = std::max<Time>(0, source.breakpoints().back());
  sweep(source, *this, solver, *this, plan.end, {job.rtol()}, job);

  double later = kFaint;
  for (std::size_t p = pages_.size(); p-- > 0;) {
    later = std::max(later, std::ranges::max(pages_[p].sizes));
    double size = later;
    for (std::size_t k = 0; k < plan.functions; ++k) size = std::max(size, faint(k, p));
    error_ = std::max(error_, pages_[p].tail / kTailOverError / size);
  }
  error_ += solver.rounding();
}

double Recording::bytes() const {
  return static_cast<double>((pages_.size() + 4) * width() * sizeof(Samples));
}

/// Noise is judged below, for each function: that of one must not excuse the error of another.
LocalError Recording::fill(const Panel& panel, const Source& source, VolterraSolver& solver) {
  LocalError local_error = table_.fill(panel, source, solver);
  local_error.noise = 0;
  return local_error;
}

/// Where a pulse ends, M may fall to 0. There it is judged by what is still on its way round.
double Recording::faint(std::size_t function, std::size_t panel) const {
  double peak = 0;
  for (std::size_t p = panel; p > 0 && edges_[panel] - edges_[p] < solver_.longest_delay(); --p) {
    peak = std::max(peak, pages_[p - 1].sizes[function]);
  }
  return kEchoShare * peak;
}

double Recording::excess(const Panel& panel, const LocalError& local_error) {
  bool cancels = false;
  double error = 0;
  for (std::size_t k = 0; k < fits_.size(); ++k) {
    std::ranges::fill(given_, Samples{});
    source_.add(k, panel, given_);
    const Fit given = fit(given_);
    Fit& own = fits_[k] = fit(table_.moment(k + 1));
    const double least = std::max(kLeastShare * given.end, faint(k, pages_.size()));
    cancels = cancels || own.end < least;
    own.size = std::max(own.size, kLeastShare * given.size);
    error = std::max(error, own.tail / (std::max(own.end, least) + kNegligible));
  }
  return (cancels ? error : local_error.carried.pointwise) /
         std::clamp(job_.rtol(), kTightest, kLoosest);
}

bool Recording::read(const Panel& panel, const LocalError& /*local_error*/) {
  if (panel.interval_start < 0) return true;
  job_.require_memory(plan_.spent + bytes(), "the covariance density, which keeps its sweeps,");
  if (pages_.empty() && panel.interval_start > 0) {  // Nothing happens before the first delay.
    pages_.push_back({Buffer<Samples>(width()), std::vector<double>(plan_.functions)});
    pages_.back().values.clear();
    edges_.push_back(panel.interval_start);
  }
  Page page{Buffer<Samples>(width()), {}};
  std::ranges::copy(table_.moment(1, plan_.functions), page.values.data());
  for (const Fit& measured : fits_) {
    page.sizes.push_back(measured.size);
    page.tail = std::max(page.tail, measured.tail);
  }
  pages_.push_back(std::move(page));
  edges_.push_back(panel.last ? panel.interval_end
                              : panel.interval_start + (panel.offset + panel.length));

  if (!is_quiet()) loud_until_ = std::max(loud_until_, edges_.back());
  return edges_.back() - loud_until_ <= solver_.longest_delay();
}

/// The rest of the integral is about M(now) · M(now − lag) · now, and matters beside M(lag).
bool Recording::is_quiet() {
  const Time now = edges_.back();
  const std::vector<double>& sizes = pages_.back().sizes;
  const bool past_lags = now > plan_.longest_lag;
  const std::size_t earlier = after(std::max<Time>(0, now - plan_.longest_lag));
  const double partner = std::ranges::max(pages_[std::min(earlier, pages_.size() - 1)].sizes);
  bool quiet = true;
  for (std::size_t k = 0; k < sizes.size(); ++k) {
    if (past_lags) peaks_[k] = std::max(peaks_[k], sizes[k]);
    const bool negligible = now > 2 * plan_.longest_lag && sizes[k] <= kLeftOut * peaks_[k] &&
                            sizes[k] * (partner * now) <= kLeftOut * job_.rtol() * peaks_[k];
    quiet = quiet && (negligible || sizes[k] <= kNegligible);
  }
  return quiet;
}

std::span<const Time> Recording::bulk() const {
  std::size_t count = 0;
  for (std::size_t k = 0; k < plan_.functions; ++k) {
    const auto mass = [&](std::size_t p) {
      return pages_[p].sizes[k] * (edges_[p + 1] - edges_[p]);
    };
    Time whole = 0;
    for (std::size_t p = 0; p < pages_.size(); ++p) whole += mass(p);
    Time allowed = kLeftOut * job_.rtol() * std::min<Time>(1, whole);
    std::size_t needed = pages_.size();
    while (needed > count && (allowed -= mass(needed - 1)) >= 0) --needed;
    count = needed;
  }
  return edges().first(count + 1);
}

std::size_t Recording::after(Time time) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(edges_, time) - edges_.begin()) - 1;
}

void Recording::play(std::size_t panel, Time from, Time to, std::span<Samples> values,
                     std::size_t function) const {
  const Time length = edges_[panel + 1] - edges_[panel];
  resample(&pages_[panel].values[function * plan_.neurons],
           static_cast<double>((from - edges_[panel]) / length),
           static_cast<double>((to - edges_[panel]) / length), values);
}

std::vector<double> Recording::at(double time) const {
  // An edge that is the sum of two delays is met by their sum in double precision.
  const auto rounded = [](Time edge) { return static_cast<double>(edge); };
  const auto from = std::ranges::lower_bound(edges_, time, {}, rounded);
  const auto to = std::ranges::upper_bound(edges_, time, {}, rounded);
  const auto later = static_cast<std::size_t>(to - edges_.begin()) - 1;
  const std::size_t earlier =
      time > 0 ? static_cast<std::size_t>(from - edges_.begin()) - 1 : later;
  std::vector<double> values(width());
  for (const std::size_t panel : {earlier, later}) {
    if (panel == pages_.size()) continue;
    const Time place = (time - edges_[panel]) / (edges_[panel + 1] - edges_[panel]);
    const Samples weights = interpolation_weights(std::clamp(static_cast<double>(place), 0.0, 1.0));
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] += dot(weights, pages_[panel].values[k]) / 2;
  }
  return values;
}

}  // namespace hawkes_cumulants::detail::longrun
