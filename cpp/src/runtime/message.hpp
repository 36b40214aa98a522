/// Error messages, and the checks that open a function. A check asserts the good condition, so that
/// NaN fails it.
#pragma once

#include <concepts>
#include <stdexcept>
#include <string>
#include <string_view>

namespace hawkes_cumulants::detail {

/// The shortest decimal that reads back as the number, as Python prints it.
std::string text(double number);
std::string text(std::integral auto number) { return std::to_string(number); }
inline std::string text(std::string_view words) { return std::string(words); }

/// An estimate, to two digits.
std::string roughly(double number);

template <class... Parts>
std::string message(const Parts&... parts) {
  return (text(parts) + ...);
}

/// Throws std::invalid_argument, with the parts as its message, unless the condition holds.
template <class... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) throw std::invalid_argument(message(parts...));
}

}  // namespace hawkes_cumulants::detail
