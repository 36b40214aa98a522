#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <utility>
#include <variant>

namespace hawkes_cumulants {

/// A neuron, by its position from 0 or by its label. It is checked when it meets a model. A name
/// with no exact match takes the only label that differs from it by outer spaces or ASCII case.
class Neuron {
 public:
  template <std::integral T>
  Neuron(T position) : id_(static_cast<std::int64_t>(position)) {}
  Neuron(std::string label) : id_(std::move(label)) {}
  Neuron(const char* label) : id_(std::string(label)) {}

  [[nodiscard]] const std::variant<std::int64_t, std::string>& id() const { return id_; }
  bool operator==(const Neuron&) const = default;

 private:
  std::variant<std::int64_t, std::string> id_;
};

}  // namespace hawkes_cumulants
