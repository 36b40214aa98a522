#include <algorithm>
#include <numeric>
#include <string_view>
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

int folded(char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; }

/// Files often pad their names.
std::string_view trimmed(std::string_view name) {
  constexpr std::string_view kSpaces = " \t\r\n";
  name = name.substr(0, name.find_last_not_of(kSpaces) + 1);
  return name.substr(std::min(name.find_first_not_of(kSpaces), name.size()));
}

/// The fewest characters to add, drop or change (Levenshtein), whatever their case.
std::size_t distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t changed = diagonal + (folded(c) == folded(b[j]) ? 0 : 1);
      diagonal = std::exchange(row[j + 1], std::min({changed, row[j] + 1, row[j + 1] + 1}));
    }
  }
  return row.back();
}

/// The label that was probably meant, if one is close.
std::string suggestion(const std::vector<std::string>& names, std::string_view label) {
  constexpr std::size_t kCompared = 32;  // Characters, to bound the cost.
  const auto essence = [&](std::string_view name) { return trimmed(name).substr(0, kCompared); };
  label = essence(label);
  std::size_t least = 1 + label.size() / 2;
  const std::string* closest = nullptr;
  for (const std::string& name : names) {
    if (const std::size_t edits = distance(label, essence(name)); edits < least) {
      least = edits;
      closest = &name;
    }
  }
  return closest == nullptr ? "" : message(" (did you mean '", *closest, "'?)");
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
    if (*index >= 0 && std::cmp_less(*index, size_)) return static_cast<std::size_t>(*index);
    const std::string text = std::to_string(*index);
    throw std::invalid_argument(message(
        "neuron is ", text, ", which is out of range: it must lie between 0 and ", size_ - 1,
        positions_.contains(text) ? message(". For the label, pass the string '", text, "'") : ""));
  }
  const auto& label = std::get<std::string>(neuron.id());
  const auto found = positions_.find(label);
  if (found != positions_.end()) return found->second;
  const auto is_alike = [&](const std::string& name) {
    return std::ranges::equal(trimmed(name), trimmed(label), {}, folded, folded);
  };
  if (std::ranges::count_if(names_, is_alike) == 1) {
    return static_cast<std::size_t>(std::ranges::find_if(names_, is_alike) - names_.begin());
  }
  throw std::invalid_argument(message("neuron is '", label, "', which is an unknown label",
                                      suggestion(names_, label), "; ", listing(names_)));
}

}  // namespace hawkes_cumulants::detail
