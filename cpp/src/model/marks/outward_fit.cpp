#include "model/marks/outward_fit.hpp"

#include <algorithm>
#include <exception>
#include <utility>

#include "runtime/numbers.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr std::size_t kTailSamples = 1 << 12;  // In one stretch, which is halved if it takes more,
constexpr double kShortestStretch = 4;         // down to this length.

struct TooRough : std::exception {};

class OutwardFit {
 public:
  OutwardFit(const Function::Vectorised& values_at, OutwardRequest request)
      : request_(std::move(request)),
        function_(Function::vectorised([this, &values_at](std::span<const double> odds) {
          if (odds.size() > allowed_) throw TooRough();
          allowed_ -= odds.size();
          return values_at(odds);
        })) {
    for (double t = 1; t < kBulk; t *= 2) request_.edges.insert(request_.edges.end(), {-t, t});
    request_.edges.push_back(0);
    std::ranges::sort(request_.edges);
  }

  OfLogOdds run() && {
    pieces_ = fitted(-kBulk, kBulk, request_.bulk_probes);
    request_.check(pieces_);
    for (const double end : request_.ends) add_tail(end);
    return {std::move(pieces_)};
  }

 private:
  [[nodiscard]] std::vector<double> edges_within(double first, double last) const {
    std::vector<double> edges{first};
    for (const double edge : request_.edges) {
      if (edges.back() < edge && edge < last) edges.push_back(edge);
    }
    edges.push_back(last);
    return edges;
  }

  std::vector<Piece> fitted(double first, double last, std::size_t count) {
    Probes probes;
    spread_probes(first, last, count, probes.times);
    probes.values = fitter_.values_at(probes.times);
    std::vector<Piece> pieces;
    fitter_.fit(edges_within(first, last), probes, pieces);
    return pieces;
  }

  std::vector<Piece> sampled(double first, double last) {
    const std::vector<double> edges = edges_within(first, last);
    std::vector<Piece> pieces;
    std::vector<double> odds;
    for (std::size_t e = 0; e + 1 < edges.size(); ++e) {
      pieces.push_back({edges[e], edges[e + 1]});
      for (std::size_t k = 0; k < kNodes; ++k) odds.push_back(pieces.back().node(k));
    }
    const std::vector<double> values = fitter_.values_at(odds);
    for (std::size_t p = 0; p < pieces.size(); ++p) {
      std::copy_n(&values[p * kNodes], kNodes, pieces[p].samples.emplace_back().begin());
      pieces[p].noise = {tail(pieces[p].samples[0])};
    }
    return pieces;
  }

  /// Checks them together with the piece that they follow, and adds them.
  void extend(std::vector<Piece> more, bool is_below) {
    more.insert(is_below ? more.end() : more.begin(), is_below ? pieces_.front() : pieces_.back());
    request_.check(more);
    if (is_below) {
      pieces_.insert(pieces_.begin(), more.begin(), more.end() - 1);
    } else {
      pieces_.insert(pieces_.end(), more.begin() + 1, more.end());
    }
  }

  void add_tail(double end) {
    const double outward = std::copysign(1.0, end);
    bool is_rough = false;
    double longest = kInfinity;
    for (double reach = kBulk; reach < std::abs(end);) {
      const double next = std::min({2 * reach, reach + longest, std::abs(end)});
      const auto [first, last] = std::minmax({outward * reach, outward * next});
      const bool is_shortest = next - reach <= kShortestStretch;
      allowed_ = is_rough ? SIZE_MAX : kTailSamples;
      try {
        extend(is_rough ? sampled(first, last) : fitted(first, last, 1), end < 0);
        reach = next;
        continue;
      } catch (const TooRough&) {
        is_rough = is_shortest;
      } catch (const std::exception&) {
        if (is_shortest && reach < request_.required) throw;
        if (is_shortest) return;
      }
      longest = std::max(kShortestStretch, (next - reach) / 2);
    }
  }

  OutwardRequest request_;
  std::size_t allowed_ = SIZE_MAX;
  Function function_;
  Fitter fitter_{function_, "the law of the marks", 1};
  std::vector<Piece> pieces_;
};

}  // namespace

OfLogOdds fit_outward(const Function::Vectorised& values_at, OutwardRequest request) {
  return OutwardFit(values_at, std::move(request)).run();
}

}  // namespace hawkes_cumulants::detail
