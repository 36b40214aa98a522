#include "runtime/memory.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <fstream>

#if __has_include(<sys/resource.h>)
#include <sys/resource.h>
#include <unistd.h>
#include "runtime/numbers.hpp"
#endif

namespace hawkes_cumulants::detail {
namespace {

constexpr double kUnlimited = kInfinity;

/// The number after `key` in a file of the kernel's, or its first one if there is no key.
double read_number(const std::string& path, const std::string& key, double fallback) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double number = 0;
  return file >> number ? number : fallback;
}

/// The tightest cap of this process's control groups and their ancestors, in either version.
double container_cap() {
  double cap = kUnlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    const char* name = unified ? "/memory.max" : "/memory.limit_in_bytes";
    std::string folder = root + line.substr(line.find(':', line.find(':') + 1) + 1);
    for (; folder.size() >= root.size(); folder.erase(folder.rfind('/'))) {
      cap = std::min(cap, read_number(folder + name, "", kUnlimited));
    }
  }
  return cap;
}

}  // namespace

double available_memory() {
  const auto in_use = [](const char* key) {
    return 1024 * read_number("/proc/self/status", key, 0);
  };
  double left = std::min(1024 * read_number("/proc/meminfo", "MemAvailable:", kUnlimited),
                         container_cap() - in_use("VmRSS:"));
#if __has_include(<sys/resource.h>)
  const auto under_ulimit = [&](auto resource, const char* key) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return kUnlimited;
    return static_cast<double>(limit.rlim_cur) - in_use(key);
  };
  const double physical =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  left = std::min(
      {left, physical, under_ulimit(RLIMIT_AS, "VmSize:"), under_ulimit(RLIMIT_DATA, "VmData:")});
#endif
  return std::clamp(left, 0.0, 0x1p46);
}

std::string bytes_text(double bytes) {
  if (!std::isfinite(bytes)) return "more than 1e308 bytes";
  constexpr std::array kUnits{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"};
  std::size_t unit = 0;
  for (; bytes >= 1000 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  std::array<char, 32> buffer{};
  const int length = std::snprintf(buffer.data(), buffer.size(), "%.3g %s", bytes, kUnits[unit]);
  return {buffer.data(), static_cast<std::size_t>(length)};
}

}  // namespace hawkes_cumulants::detail
