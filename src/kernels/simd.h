// One source for each hot loop, compiled for several instruction sets and chosen at run time.
//
//   struct Scale {
//     template <int W>
//     static TRIALMIX_INLINE void run(double* x, std::ptrdiff_t n, double a) {
//       std::ptrdiff_t i = 0;
//       for (; i + W <= n; i += W) *vector_at<W>(x + i) *= a;
//       for (; i < n; ++i) x[i] *= a;
//     }
//   };
//   dispatch<Scale>(x, n, 2.0);
//
// Whatever `run` calls with vectors must be TRIALMIX_INLINE too, and take them by reference: a
// vector passed by value has a different calling convention on each path. Keep Eigen out of it.
#ifndef TRIALMIX_KERNELS_SIMD_H
#define TRIALMIX_KERNELS_SIMD_H

#include <cstddef>

#define TRIALMIX_INLINE inline __attribute__((always_inline))

// Unrolls the next loop, whose count is a constant, so that an array of vectors stays in registers.
#ifdef __clang__
#define TRIALMIX_UNROLL _Pragma("unroll")
#else
#define TRIALMIX_UNROLL _Pragma("GCC unroll 32")
#endif

// MinGW misaligns the stack slots of AVX registers, so Windows takes the portable path.
#if defined(__x86_64__) && !defined(_WIN32)
#define TRIALMIX_X86_PATHS
#endif

namespace trialmix::kernels {

// Each path is numbered by the doubles in its vectors.
enum class SimdPath { kPortable = 2, kAvx2 = 4, kAvx512 = 8 };

bool simd_supported(SimdPath path);
SimdPath simd_path();
// `path` must be supported, and no kernel may be running.
void set_simd_path(SimdPath path);

// A loose vector may stand at the address of any double.
template <int W>
struct VectorOf;
template <>
struct VectorOf<2> {
  typedef double aligned __attribute__((vector_size(16)));
  typedef double loose __attribute__((vector_size(16), aligned(8), may_alias));
};
template <>
struct VectorOf<4> {
  typedef double aligned __attribute__((vector_size(32)));
  typedef double loose __attribute__((vector_size(32), aligned(8), may_alias));
};
template <>
struct VectorOf<8> {
  typedef double aligned __attribute__((vector_size(64)));
  typedef double loose __attribute__((vector_size(64), aligned(8), may_alias));
};

// For variables and parameters. Clang assumes that a reference to a vector is fully aligned,
// whatever its type says, so there the variables are made so.
template <int W>
#ifdef __clang__
using Vec = typename VectorOf<W>::aligned;
#else
using Vec = typename VectorOf<W>::loose;
#endif

// `*vector_at<W>(p)` is the W doubles that start at `p`, to read or to assign. For the reason
// above, never bind it to a reference or pass it as one: copy it to a Vec<W> first.
template <int W>
TRIALMIX_INLINE typename VectorOf<W>::loose* vector_at(double* p) {
  return reinterpret_cast<typename VectorOf<W>::loose*>(p);
}
template <int W>
TRIALMIX_INLINE const typename VectorOf<W>::loose* vector_at(const double* p) {
  return reinterpret_cast<const typename VectorOf<W>::loose*>(p);
}

// The processor does not foresee columns that lie pages apart.
TRIALMIX_INLINE void prefetch(const double* column, std::ptrdiff_t height) {
  constexpr std::ptrdiff_t kLine = 8;
  for (std::ptrdiff_t i = 0; i < height; i += kLine) __builtin_prefetch(column + i);
}

template <int W>
TRIALMIX_INLINE double sum_lanes(const Vec<W>& v) {
  double sum = 0;
  TRIALMIX_UNROLL
  for (int i = 0; i < W; ++i) sum += v[i];
  return sum;
}

#ifdef TRIALMIX_X86_PATHS
template <class Kernel, class... Args>
__attribute__((target("avx2,fma"))) auto run_avx2(Args... args) {
  return Kernel::template run<4>(args...);
}
template <class Kernel, class... Args>
__attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma"))) auto run_avx512(Args... args) {
  return Kernel::template run<8>(args...);
}
#endif

template <class Kernel, class... Args>
auto dispatch(Args... args) {
#ifdef TRIALMIX_X86_PATHS
  const SimdPath path = simd_path();
  if (path == SimdPath::kAvx512) return run_avx512<Kernel>(args...);
  if (path == SimdPath::kAvx2) return run_avx2<Kernel>(args...);
#endif
  return Kernel::template run<2>(args...);
}

}  // namespace trialmix::kernels

#endif
