#pragma once

#include <string>

namespace hawkes_cumulants::detail {

/// The bytes that this process can still allocate: the least that physical memory, a container's
/// cap and a ulimit leave.
double available_memory();

/// A size such as "1.5 GiB".
std::string bytes_text(double bytes);

}  // namespace hawkes_cumulants::detail
