#include <algorithm>
#include <utility>
#include <variant>

#include "model/model.hpp"
#include "runtime/message.hpp"

namespace hawkes_cumulants::detail {
namespace {

std::string listing(const std::vector<std::string>& names) {
  constexpr std::size_t kShown = 8;
  if (names.empty()) return "there are no labels: give a position from 0";
  std::string list = "the labels are ";
  for (std::size_t k = 0; k < std::min(names.size(), kShown); ++k) {
    list += message(k == 0 ? "'" : ", '", names[k], "'");
  }
  return names.size() > kShown ? message(list, " and ", names.size() - kShown, " more") : list;
}

}  // namespace

Labels::Labels(std::size_t size, std::vector<std::string> names)
    : size_(size), names_(std::move(names)) {
  require(names_.empty() || names_.size() == size, "labels has ", names_.size(),
          " entries, but must have one for each of the ", size, " neurons");
  for (std::size_t k = 0; k < names_.size(); ++k) {
    const auto [first, fresh] = positions_.emplace(names_[k], k);
    require(fresh, "labels[", k, "] is '", names_[k], "', as is labels[", first->second,
            "], but labels must be distinct");
  }
}

std::size_t Labels::position(const Neuron& neuron) const {
  if (const auto* index = std::get_if<std::int64_t>(&neuron.id())) {
    require(*index >= 0 && std::cmp_less(*index, size_), "neuron is ", *index,
            ", which is out of range: it must lie between 0 and ", size_ - 1);
    return static_cast<std::size_t>(*index);
  }
  const auto& label = std::get<std::string>(neuron.id());
  const auto found = positions_.find(label);
  if (found != positions_.end()) return found->second;
  throw std::invalid_argument(
      message("neuron is '", label, "', which is an unknown label; ", listing(names_)));
}

}  // namespace hawkes_cumulants::detail
