#include "runtime/message.hpp"

#include <array>
#include <charconv>
#include <cmath>

namespace hawkes_cumulants::detail {

std::string text(double number) {
  if (std::isnan(number)) return "nan";
  const bool plain = number == 0 || (std::abs(number) >= 1e-4 && std::abs(number) < 1e16);
  const auto format = plain ? std::chars_format::fixed : std::chars_format::scientific;
  std::array<char, 32> buffer{};
  const auto end = std::to_chars(buffer.data(), buffer.data() + buffer.size(), number, format);
  std::string digits(buffer.data(), end.ptr);
  if (plain && digits.find('.') == std::string::npos) digits += ".0";
  return digits;
}

std::string roughly(double number) {
  std::array<char, 16> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number,
                                       std::chars_format::general, 2)
                             .ptr};
}

}  // namespace hawkes_cumulants::detail
