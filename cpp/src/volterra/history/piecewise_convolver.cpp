/// The past is a forest of binary trees over the panels, in which a parent holds the best fit to
/// its children. Wherever the profile is one polynomial across a parent, that fit stands for them
/// exactly. So a panel reads about as many nodes as the logarithm of the number before it.
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "runtime/numbers.hpp"
#include "volterra/history/convolver.hpp"
#include "volterra/history/influence.hpp"

namespace hawkes_cumulants::detail {
namespace {

constexpr double kFaint = 1e-18;         // What adds less than this to every output is not read.
constexpr std::size_t kMostMaps = 8192;  // Maps, of 2 kB each.

struct Node {
  double length;
  std::size_t level;
  std::vector<Series> inputs;    ///< [entry][input]
  std::vector<double> masses;    ///< The integral of the size of each.
  std::vector<Node> children{};  ///< The later, then the earlier. None once they cannot matter.
};

Node parent_of(Node earlier, Node later) {
  const double length = earlier.length + later.length;
  const double first = earlier.length / length;
  const double second = later.length / length;
  Node parent{length, later.level + 1, std::vector<Series>(later.inputs.size()), later.masses};
  for (std::size_t k = 0; k < parent.masses.size(); ++k) parent.masses[k] += earlier.masses[k];
  set_images(earlier.inputs, transfer({}, {0, first, second}), parent.inputs);
  add_images(later.inputs, transfer({}, {first, second, 0}), parent.inputs);
  parent.children.push_back(std::move(later));
  parent.children.push_back(std::move(earlier));
  return parent;
}

std::size_t series_in(const Node& node) {
  std::size_t count = node.inputs.size();
  for (const Node& child : node.children) count += series_in(child);
  return count;
}

class PiecewiseConvolver final : public Convolver {
 public:
  PiecewiseConvolver(const Shape& shape, double horizon, Job& job)
      : profile_(shape, horizon), job_(job) {}

  [[nodiscard]] Outline outline() const override { return profile_.outline(); }

  void reset(std::size_t entries, std::size_t inputs) override {
    roots_.clear();
    width_ = inputs;
    inputs_.assign(entries * inputs, Series{});
    kept_ = inputs_.size();
  }

  void begin(double length) override {
    if (known_.size() > kMostMaps) known_.clear();
    present_ = known({0, 0, length}, [&] { return own_influence(profile_, length); });
    reads_.clear();
    levels_.assign(inputs_.size(), 0.0);
    double gap = 0;
    for (auto root = roots_.rbegin(); root != roots_.rend(); gap += root++->length) {
      read(*root, gap, length);
    }
    length_ = length;
  }

  [[nodiscard]] const SeriesMap& present() const override { return *present_; }

  void from_past(std::size_t entry, std::span<Series> outputs) const override {
    std::ranges::fill(outputs, Series{});
    for (const auto& [inputs, map] : reads_) {
      add_images({inputs + entry * width_, outputs.size()}, *map, outputs);
    }
  }

  [[nodiscard]] double past_magnitude(std::size_t entry, std::size_t input) const override {
    return levels_[entry * width_ + input];
  }

  void keep(std::size_t entry, std::span<const Series> inputs) override {
    std::ranges::copy(inputs, &inputs_[entry * width_]);
  }

  void accept() override {
    Node node{length_, 0, inputs_, {}};
    for (const Series& input : inputs_) node.masses.push_back(length_ * magnitude(input));
    kept_ += inputs_.size();
    for (; !roots_.empty() && roots_.back().level == node.level; roots_.pop_back()) {
      node = parent_of(std::move(roots_.back()), std::move(node));
      kept_ += inputs_.size();
    }
    roots_.push_back(std::move(node));
  }

  [[nodiscard]] std::size_t kept() const override { return kept_; }

 private:
  template <class Make>
  const SeriesMap* known(const PanelPair& pair, const Make& make) {
    auto found = known_.find(pair);
    if (found == known_.end()) {
      job_.poll();
      found = known_.emplace(pair, make()).first;
    }
    return &found->second;
  }

  /// Lists the nodes under this one that the panel must read.
  void read(Node& node, double gap, double length) {
    const PanelPair pair{node.length, gap, length};
    if (!node.children.empty() &&
        node.length <= profile_.smooth_length(pair.least_lag(), kInfinity)) {
      kept_ -= series_in(node) - node.inputs.size();
      node.children.clear();
    }
    const double size = profile_.largest(pair.least_lag(), pair.most_lag());
    const auto is_faint = [&](double mass, double level) { return size * mass <= kFaint * level; };
    if (std::ranges::equal(node.masses, levels_, is_faint)) return;
    if (node.children.empty() || sees_only_the_fit(profile_, pair)) {
      const SeriesMap* map = known(pair, [&] { return influence(profile_, pair); });
      reads_.emplace_back(node.inputs.data(), map);
      const double gain = std::abs((*map)[0][0]) / node.length;
      for (std::size_t k = 0; k < levels_.size(); ++k) {
        levels_[k] += node.masses[k] * gain;
      }
    } else {
      read(node.children[0], gap, length);
      read(node.children[1], gap + node.children[0].length, length);
    }
  }

  PiecewiseShape profile_;
  Job& job_;
  std::map<PanelPair, SeriesMap> known_;
  std::vector<Node> roots_;  ///< The oldest first.
  std::size_t width_ = 0;    ///< The inputs of one entry.
  std::size_t kept_ = 0;

  double length_ = 0;
  const SeriesMap* present_ = nullptr;
  std::vector<std::pair<const Series*, const SeriesMap*>> reads_;
  std::vector<double> levels_;  ///< About what those reads give each output, with no signs.
  std::vector<Series> inputs_;
};

}  // namespace

std::unique_ptr<Convolver> make_piecewise_convolver(const Shape& shape, double horizon, Job& job) {
  return std::make_unique<PiecewiseConvolver>(shape, horizon, job);
}

}  // namespace hawkes_cumulants::detail
