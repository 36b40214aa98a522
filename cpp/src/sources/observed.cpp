#include "sources/observed.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "quadrature/features.hpp"
#include "runtime/message.hpp"
#include "volterra/history/piecewise_shape.hpp"

namespace hawkes_cumulants::detail {

/// Turns signals into terms, and finds the clocks and shapes that they share.
class Observed::Builder {
 public:
  static inline const std::vector<double> kZero{0.0};  ///< The clock that stands at time 0.

  explicit Builder(Observed& observed) : to_(observed), earliest_(observed.model_.earliest()) {}

  void add(std::uint32_t observable, const ObservableTerm& read) {
    const Network& network = *to_.model_.network;
    const SignalTerm& signal = read.signal;
    const auto neuron = static_cast<std::uint32_t>(network.labels.position(signal.neuron));
    if (read.times->empty()) return;
    const std::uint32_t clock = clock_of(*read.times);
    const double last = *std::max_element(read.times->begin(), read.times->end());
    to_.latest_ = std::max(to_.latest_, last);
    const Counting counting{signal.kind == SignalTerm::Kind::intensity,
                            signal.weighting ? distinct(*signal.weighting) : nullptr};

    if (signal.kind == SignalTerm::Kind::intensity) {
      const auto for_each_input = [&](const std::vector<Channel>& channels, auto add_term) {
        for (const Channel& channel : channels) {
          const std::uint32_t shape =
              shape_of({&channel.shape, false, last - earliest_, "shape", true});
          channel.weights.for_each_input(neuron, [&](std::size_t source, double weight) {
            if (weight == 0) return;
            (this->*add_term)({observable, shape, static_cast<std::uint32_t>(source), clock,
                               channel.delay, signal.scale * weight, true},
                              counting);
          });
        }
      };
      for_each_input(network.channels, &Builder::add_random);
      if (!to_.model_.history.empty()) for_each_input(network.unit_channels(), &Builder::add_known);
      return;
    }
    const bool of_time = signal.kind == SignalTerm::Kind::spike_sum;
    const std::uint32_t shape =
        of_time ? shape_of({&signal.shape, true, last, "function"})
                : shape_of({&signal.shape, false, last - earliest_, "response"});
    add_both({observable, shape, neuron, clock, 0, signal.scale, false}, counting);
    if (of_time) clock_of(kZero);  // Such a sum cannot be moved in time.
    if (signal.kind == SignalTerm::Kind::count && earliest_ < 0) {
      starts_[{observable, shape, neuron, std::abs(signal.scale), counting.weighting}] +=
          signal.scale < 0 ? 1 : -1;
    }
  }

  /// Counts start at time 0. In a window those terms cancel, and it can then be moved in time.
  void add_starts_of_counts() {
    for (const auto& [key, count] : starts_) {
      const auto [observable, shape, neuron, size, weighting] = key;
      for (int k = 0; k < std::abs(count); ++k) {
        add_both({observable, shape, neuron, clock_of(kZero), 0, count < 0 ? -size : size, true},
                 {false, weighting});
      }
    }
  }

  void sample_shapes() {
    // A custom shape finds its own time scale as it is sampled. Only a baseline needs to be told.
    const bool guesses = static_cast<bool>(to_.model_.baseline.function);
    for (const Wanted& w : wanted_) {
      to_.time_scale_ =
          std::min(to_.time_scale_, time_scale_of(*w.shape, guesses ? w.reach : 0, w.name));
    }
    to_.shapes_.reserve(wanted_.size());
    for (const Wanted& w : wanted_) {
      const bool endless = w.of_kernel && std::isinf(w.reach) && !is_exponential(*w.shape);
      to_.shapes_.push_back(endless ? endless_kernel(*w.shape) : sampled(w, 0));
    }

    // Against a response that keeps growing, no other tail is too faint to matter.
    double grows_until = 0;
    for (const ObservedShape& shape : to_.shapes_) {
      const Piecewise* pieces = shape.form.sampled();
      if (pieces != nullptr && pieces->is_heavy && shape.last_breakpoint >= pieces->edges.back()) {
        grows_until = std::max(grows_until, pieces->edges.back());
      }
    }
    for (std::size_t k = 0; k < wanted_.size() && grows_until > 0; ++k) {
      if (!wanted_[k].of_kernel) to_.shapes_[k] = sampled(wanted_[k], grows_until);
    }
  }

 private:
  struct Wanted {
    const Shape* shape;
    bool of_time;
    double reach;
    const char* name;
    bool of_kernel = false;
  };
  struct ByValue {
    bool operator()(const std::vector<double>* a, const std::vector<double>* b) const {
      return a != b && *a < *b;
    }
  };

  const Weighting* distinct(const Weighting& weighting) {
    const auto found = std::ranges::find_if(weightings_, [&](auto* w) { return *w == weighting; });
    return found != weightings_.end() ? *found : weightings_.emplace_back(&weighting);
  }

  /// A term for each atom of the neuron.
  void add_random(const Term& term, Counting counting) {
    const Model& model = to_.model_;
    if (!model.atoms && counting.weighting == nullptr) return to_.terms_.push_back(term);
    std::uint32_t atom = atoms_of(model, term.neuron).first;
    for (const double count : counting.of_atoms(model, term.neuron)) {
      Term& own = to_.terms_.emplace_back(term);
      own.scale *= count;
      own.share = model.atoms ? model.atoms->probabilities[atom] : 1;
      own.neuron = atom++;
    }
  }

  void add_known(const Term& term, Counting counting) {
    const Model& model = to_.model_;
    if (model.history.empty() || model.history[term.neuron].empty()) return;
    auto& counts = counts_[{term.neuron, counting.by_gain, counting.weighting}];
    if (!counts) {
      counts = std::make_shared<const KnownCounts>(counting.of_known(model, term.neuron));
    }
    to_.known_terms_.push_back({term, counts});
  }

  void add_both(const Term& term, Counting counting) {
    add_random(term, counting);
    add_known(term, counting);
  }

  /// A stationary intensity takes the kernel as the response does: a heavy tail, which no sweep
  /// could follow to its end, is bent down far out and keeps its integral.
  static ObservedShape endless_kernel(const Shape& shape) {
    constexpr std::size_t kFirstPieces = 16;  // These show the size of the shape, so they break.
    const PiecewiseShape profile(shape, kInfinity);
    const Piecewise& pieces = profile.pieces();
    const double start =
        pieces.edges[std::min(profile.first_bulk() + kFirstPieces, pieces.pieces())];
    const double last = std::max(start, profile.outline().last_rise);
    return {ShapeFunction(shape, pieces), false, last, last};
  }

  /// A sweep need not follow a heavy tail to the end of its samples, once that has faded enough.
  [[nodiscard]] ObservedShape sampled(const Wanted& wanted, double margin) const {
    const Shape& shape = *wanted.shape;
    if (shape.kind != Shape::Kind::custom)
      return {ShapeFunction(shape, wanted.reach, wanted.name), false};
    SampleRequest request = lag_request(shape, wanted.reach, wanted.name);
    if (!wanted.of_kernel) {
      request.time_scale = std::min(to_.time_scale_, to_.model_.network->time_scale(wanted.reach));
    }
    request.margin = std::isinf(request.to) ? margin + widest_spread() : 0;
    ObservedShape result{ShapeFunction(shape, sample_function(shape.function, request)),
                         wanted.of_time};
    if (const Piecewise& pieces = *result.form.sampled(); pieces.is_heavy) {
      result.last_rise = result.last_breakpoint = start_of_tail(pieces);
    }
    return result;
  }

  /// The most time between two readings of one point.
  [[nodiscard]] double widest_spread() const {
    double widest = 0;
    for (std::size_t p = 0; p < to_.points_; ++p) {
      double first = kInfinity;
      double last = -kInfinity;
      for (std::size_t c = 0; c < to_.clocks_.size(); ++c) {
        first = std::min(first, to_.time(c, p));
        last = std::max(last, to_.time(c, p));
      }
      widest = std::max(widest, last - first);
    }
    return widest;
  }

  std::uint32_t clock_of(const std::vector<double>& times) {
    const auto [at, added] = clocks_.try_emplace(&times, clocks_.size());
    if (added) to_.clocks_.push_back(&times);
    return static_cast<std::uint32_t>(at->second);
  }

  std::uint32_t shape_of(const Wanted& wanted) {
    const auto [from, to] = by_decay_.equal_range(wanted.shape->decay);
    for (auto at = from; at != to; ++at) {
      Wanted& known = wanted_[at->second];
      if (known.of_time != wanted.of_time || *known.shape != *wanted.shape) continue;
      known.reach = std::max(known.reach, wanted.reach);
      return at->second;
    }
    wanted_.push_back(wanted);
    return by_decay_.emplace(wanted.shape->decay, wanted_.size() - 1)->second;
  }

  Observed& to_;
  double earliest_;  ///< No spike comes before this.
  std::vector<Wanted> wanted_;
  std::multimap<double, std::uint32_t> by_decay_;
  std::vector<const Weighting*> weightings_;  ///< The distinct ones.
  /// For an observable, a shape, a neuron, a size and a weighting: the positive terms less the
  /// negative ones.
  std::map<std::tuple<std::uint32_t, std::uint32_t, std::uint32_t, double, const Weighting*>, int>
      starts_;
  /// What a neuron's known spikes count for, by each way to count them.
  std::map<std::tuple<std::uint32_t, bool, const Weighting*>, std::shared_ptr<const KnownCounts>>
      counts_;
  std::map<const std::vector<double>*, std::size_t, ByValue> clocks_;
};

Observed::Observed(const Model& model, std::vector<const Observable*> observables)
    : model_(model),
      observables_(std::move(observables)),
      size_(observables_.size()),
      latest_(model.start) {
  Builder builder(*this);
  for (std::uint32_t k = 0; k < size(); ++k) {
    const Observable& x = *observables_[k];
    require(x.size() == 1 || points_ == 1 || x.size() == points_, "observables are read at ",
            points_, " and at ", x.size(), " times, but curves must have the same length");
    if (x.size() != 1) points_ = x.size();
    for (const ObservableTerm& term : terms_of(x)) builder.add(k, term);
  }
  builder.add_starts_of_counts();
  builder.sample_shapes();
  sort_terms();
  std::ranges::stable_sort(known_terms_, {}, &Term::observable);
  sum_power_laws();
}

void Observed::sort_terms() {
  const auto key = [](const Term& t) {
    return std::tie(t.observable, t.shape, t.neuron, t.clock, t.delay, t.scale);
  };
  std::sort(terms_.begin(), terms_.end(),
            [&](const Term& a, const Term& b) { return key(a) < key(b); });
}

Observed::Observed(const Observed& whole, std::size_t size)
    : model_(whole.model_),
      size_(size),
      points_(whole.points_),
      latest_(whole.latest_),
      time_scale_(whole.time_scale_),
      shapes_(whole.shapes_) {}

Observed Observed::with_terms(std::vector<Term> terms, std::size_t size) const {
  Observed part(*this, size);
  std::map<std::uint32_t, std::uint32_t> places;
  bool of_time = false;
  for (Term& term : terms) {
    const auto [place, added] = places.try_emplace(term.clock, places.size());
    if (added) part.clocks_.push_back(clocks_[term.clock]);
    term.clock = place->second;
    of_time |= shapes_[term.shape].of_time;
  }
  if (of_time) part.clocks_.push_back(&Builder::kZero);
  part.terms_ = std::move(terms);
  part.sort_terms();
  return part;
}

double Observed::sampling_error() const {
  double error = 0;
  for (const ObservedShape& shape : shapes_) {
    if (shape.form.sampled() != nullptr) error = std::max(error, shape.form.sampled()->error);
  }
  return error;
}

}  // namespace hawkes_cumulants::detail
