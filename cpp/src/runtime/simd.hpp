/// Vector instructions, chosen at run time.
///
/// vectorised(body) calls body(Simd<N>{}), compiled for the widest registers of this CPU, which
/// hold N doubles. Everything that the body calls is inlined into it, so keep it to one hot loop.
#pragma once

#include <cstddef>

#ifndef HAWKES_CUMULANTS_MAX_LANES
#define HAWKES_CUMULANTS_MAX_LANES 8
#endif

namespace hawkes_cumulants::detail {

template <std::size_t N>
struct Simd {
  static constexpr std::size_t kLanes = N;

  /// N doubles at any address. GCC drops these attributes in a `using`, in `auto` and in template
  /// arguments, and then takes the address to be aligned: index at() on the spot.
  // NOLINTNEXTLINE(modernize-use-using)
  typedef double Vector __attribute__((vector_size(8 * N), aligned(8), may_alias));

  [[gnu::always_inline]] static Vector* at(double* data) { return reinterpret_cast<Vector*>(data); }
  [[gnu::always_inline]] static const Vector* at(const double* data) {
    return reinterpret_cast<const Vector*>(data);
  }
};

#if defined(__x86_64__)
template <class Body>
[[gnu::target("avx512f,avx512dq,avx512vl,fma"), gnu::flatten]] auto with_avx512(const Body& body) {
  return body(Simd<8>{});
}

template <class Body>
[[gnu::target("avx2,fma"), gnu::flatten]] auto with_avx2(const Body& body) {
  return body(Simd<4>{});
}
#endif

template <class Body>
auto vectorised(const Body& body) {
#if defined(__x86_64__)
  if constexpr (HAWKES_CUMULANTS_MAX_LANES >= 8) {
    if (__builtin_cpu_supports("avx512vl")) return with_avx512(body);
  }
  if constexpr (HAWKES_CUMULANTS_MAX_LANES >= 4) {
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return with_avx2(body);
  }
#endif
  return body(Simd<2>{});
}

}  // namespace hawkes_cumulants::detail
