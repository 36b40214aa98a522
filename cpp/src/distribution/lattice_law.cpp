#include "distribution/lattice_law.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "distribution/lattice_inversion.hpp"
#include "distribution/memo.hpp"

namespace hawkes_cumulants::detail {
namespace {

// The points on the circle of a head.
constexpr std::size_t kFirstHead = 128;
constexpr std::size_t kHeadGrowth = 4;
constexpr std::size_t kLargestHead = 1 << 21;
constexpr std::size_t kLargestEager = 1 << 15;
constexpr double kWorthAHead = 16;  // A law only so many times wider costs about as much.

constexpr double kFarTail = 1e-7;  // Below it, absolute errors may leave sf too few digits.

constexpr double kSummedErrors = 10;  // Those of a head oscillate, and add up to no more.

/// A run of probabilities with their sums.
class LatticeTable {
 public:
  /// Unless they are the whole law, the rest lies above them.
  LatticeTable(double step, Masses law, bool is_whole)
      : step_(step), law_(std::move(law)), is_whole_(is_whole), below_(law_.masses.size() + 1) {
    above_ = below_;
    std::partial_sum(law_.masses.begin(), law_.masses.end(), below_.begin() + 1);
    std::partial_sum(law_.masses.rbegin(), law_.masses.rend(), above_.rbegin() + 1);
    const double total = below_.back();
    const double again = above_.front();
    for (std::size_t k = 0; k < below_.size(); ++k) {
      below_[k] = is_whole ? below_[k] / total : std::min(below_[k], 1.0);
      above_[k] = is_whole ? above_[k] / again : 1 - below_[k];
    }
    peaks_ = below_;
    for (std::size_t k = 1; k < peaks_.size(); ++k) peaks_[k] = std::max(peaks_[k], peaks_[k - 1]);
  }

  [[nodiscard]] const Masses& law() const { return law_; }
  [[nodiscard]] bool is_whole() const { return is_whole_; }
  /// The first value past the run.
  [[nodiscard]] double end() const { return value(law_.masses.size()); }
  [[nodiscard]] bool covers(double x) const { return is_whole_ || x + slack(x) < end(); }
  [[nodiscard]] double mass() const { return below_.back(); }

  [[nodiscard]] double cdf(double x) const { return below_[up_to(x)]; }
  [[nodiscard]] double sf(double x) const { return above_[up_to(x)]; }
  [[nodiscard]] double pmf(double x) const {
    const std::size_t count = up_to(x);
    return count > 0 && std::abs(x - value(count - 1)) <= slack(x) ? law_.masses[count - 1] : 0;
  }
  [[nodiscard]] double ppf(double q) const {
    const auto reached = std::lower_bound(peaks_.begin(), peaks_.end(), q);
    return value(static_cast<std::size_t>(reached - peaks_.begin()) - 1);
  }

 private:
  /// Taking a constant off x may have rounded it.
  static double slack(double x) { return std::min(1e-3, 1e-13 * (1 + std::abs(x))); }
  [[nodiscard]] double value(std::size_t k) const {
    return step_ * (law_.first + static_cast<double>(k));
  }
  /// How many of the values are at most x.
  [[nodiscard]] std::size_t up_to(double x) const {
    const double count = std::floor((x + slack(x)) / step_) - law_.first + 1;
    return static_cast<std::size_t>(std::clamp(count, 0.0, static_cast<double>(below_.size() - 1)));
  }

  double step_;
  Masses law_;
  bool is_whole_;
  std::vector<double> below_;  ///< The sums of the first k masses,
  std::vector<double> above_;  ///< and of the others.
  std::vector<double> peaks_;  ///< The most that below_ has been.
};

/// A count that may be wide is found in stages: ever longer heads, and the whole law as soon as
/// that costs no more. Each value comes from the first stage that covers it.
class LatticeLaw final : public Law {
 public:
  LatticeLaw(const Cgf& cgf, const Terms& terms, double tolerance)
      : terms_(terms),
        step_(std::max(1.0, static_cast<double>(terms.step))),
        tolerance_(tolerance),
        is_signed_(terms.step > 0 && cgf.is_signed()),
        is_heavy_(terms.step > 0 && cgf.has_heavy_tail(1, terms.largest())),
        stages_(first_stage(cgf)) {
    const LazyCgf given = [&] { return cgf; };
    const LatticeTable& first =
        find([](const auto& table) { return table.mass() > 0; }, given).table;
    for (const double mass : first.law().masses) facts.negative_mass += std::max(0.0, -mass);
    facts.atom = terms.side() == 0 ? cgf.with_cut(0).mass(kLatticeRtol) : density(0, given);
    // A user's function may have changed by the time of a question.
    if (cgf.function.has_custom_function() && terms.step > 0 && is_affordable(cgf, kLargestEager)) {
      (void)density(std::numeric_limits<double>::max(), given);
    }
  }

  [[nodiscard]] double cdf(double x, const LazyCgf& cgf) const override {
    if (std::isinf(x)) return x > 0 ? 1 : 0;
    const Stage& stage = covering(x, cgf);
    return std::max(stage.table.cdf(x), stage.least_cdf);
  }

  [[nodiscard]] Estimate sf(double x, const LazyCgf& cgf) const override {
    if (std::isinf(x)) return {x > 0 ? 0.0 : 1.0};
    const Stage& stage = covering(x, cgf);
    const double value = std::min(stage.table.sf(x), 1 - stage.least_cdf);
    if (is_heavy_ && value < kFarTail)
      return {value, kLatticeTolerance * std::min(x / step_ + 1, kSummedErrors)};
    return {is_in_tail(value) ? std::min(tail(cgf).sf(x), kFarTail) : value};
  }

  [[nodiscard]] double density(double x, const LazyCgf& cgf) const override {
    if (std::isinf(x)) return 0;
    const LatticeTable& table = covering(x, cgf).table;
    const bool is_far = table.is_whole() && is_in_tail(table.sf(x - step_));
    return (is_far ? tail(cgf) : table).pmf(x);
  }

  [[nodiscard]] double ppf(double q, const LazyCgf& cgf) const override {
    const Stage& stage = find([&](const auto& table) { return table.mass() >= q; }, cgf);
    return std::max(stage.table.ppf(q), stage.start);
  }

 private:
  struct Stage {
    LatticeTable table;
    std::size_t points = 0;         ///< Of its head.
    double start = -kInfinity;      ///< The first value that earlier stages do not cover,
    double least_cdf = -kInfinity;  ///< and their mass.
  };

  template <class Wanted>
  const Stage& find(const Wanted& wanted, const LazyCgf& cgf) const {
    return stages_.find(
        [&](const Stage& stage) { return stage.table.is_whole() || wanted(stage.table); },
        [&](const Stage& stage) { return next_stage(stage, cgf()); });
  }
  [[nodiscard]] const Stage& covering(double x, const LazyCgf& cgf) const {
    return find([&](const auto& table) { return table.covers(x); }, cgf);
  }

  [[nodiscard]] Stage first_stage(const Cgf& cgf) const {
    if (terms_.step == 0) return {{step_, {}, true}};
    if (is_signed_ || terms_.side() <= 0 ||
        (!suits_a_head(cgf, terms_, kFirstHead) && is_affordable(cgf, kHeadGrowth * kFirstHead))) {
      return {whole_table(cgf)};
    }
    return {{step_, invert_head(cgf, terms_, kFirstHead, tolerance_), false}, kFirstHead};
  }

  [[nodiscard]] Stage next_stage(const Stage& last, const Cgf& cgf) const {
    const std::size_t points = kHeadGrowth * last.points;
    const auto stage = [&](LatticeTable table) {
      return Stage{std::move(table), points, last.table.end(),
                   std::max(last.table.mass(), last.least_cdf)};
    };
    if (points <= kLargestHead && !is_affordable(cgf, points)) {
      LatticeTable head(step_, invert_head(cgf, terms_, points, tolerance_), false);
      if (head.end() > last.table.end()) return stage(std::move(head));
      // An empty head may have reached further than this one. Otherwise errors are in the way.
      if (last.table.end() > step_ * static_cast<double>(points) / kWorthAHead)
        return stage(last.table);
    }
    return stage(whole_table(cgf));
  }

  /// None if the law has no exponential moments that a double can tell from 0.
  [[nodiscard]] const std::optional<Window>& window(const Cgf& cgf) const {
    return window_([&]() -> std::optional<Window> {
      try {
        return lattice_window(cgf, terms_);
      } catch (const std::invalid_argument&) {
        return std::nullopt;
      }
    });
  }

  [[nodiscard]] const Masses& whole(const Cgf& cgf) const {
    return whole_([&] {
      const std::optional<Window>& known = window(cgf);
      return invert_whole(cgf, terms_, known ? *known : lattice_window(cgf, terms_));
    });
  }

  /// Whether the whole law meets the tolerance, for about the cost of a head with so many points.
  [[nodiscard]] bool is_affordable(const Cgf& cgf, std::size_t points) const {
    const std::optional<Window>& known = window(cgf);
    return known && known->width() <= kWorthAHead * step_ * static_cast<double>(points) &&
           whole(cgf).error <= tolerance_;
  }

  [[nodiscard]] LatticeTable whole_table(const Cgf& cgf) const {
    const Masses& law = whole(cgf);
    if (!(law.error <= tolerance_))
      refuse_error("pmf", law.error, tolerance_, "Try a shorter time");
    return {step_, law, true};
  }

  [[nodiscard]] bool is_in_tail(double sf) const {
    return sf < kFarTail && !is_signed_ && terms_.step > 0;
  }
  [[nodiscard]] const LatticeTable& tail(const LazyCgf& cgf) const {
    return tail_([&] {
      return LatticeTable(step_, with_sharp_tail(whole_table(cgf()).law(), cgf(), terms_), true);
    });
  }

  Terms terms_;
  double step_;
  double tolerance_;
  bool is_signed_;
  bool is_heavy_;  ///< Then no tilt brings out the tail, and only heads can be found.
  Lazy<std::optional<Window>> window_;
  Lazy<Masses> whole_;
  Lazy<LatticeTable> tail_;
  Chain<Stage> stages_;
};

}  // namespace

std::unique_ptr<Law> make_lattice_law(const Cgf& cgf, const Terms& terms, double atol) {
  return std::make_unique<LatticeLaw>(cgf, terms, std::min(atol, kLatticeTolerance));
}

}  // namespace hawkes_cumulants::detail
