#include "kernels/filter_bank.h"

#include <algorithm>

#include "kernels/simd.h"

namespace trialmix::kernels {
namespace {

struct FilterPair {
  static constexpr Index kAhead = 2;

  // V vectors of both outputs of one step, from row i on.
  template <int W, int V>
  static TRIALMIX_INLINE void strip(Polyphase filter, const double* const* in, double* const* out,
                                    Index i) {
    Vec<W> sum0[V], sum1[V];
    TRIALMIX_UNROLL
    for (int v = 0; v < V; ++v) sum0[v] = sum1[v] = Vec<W>{};
    for (Index lag = 0; lag < filter.lags; ++lag) {
      TRIALMIX_UNROLL
      for (int c = 0; c < 2; ++c) {
        const double* column = in[2 * lag + c] + i;
        const double tap0 = filter.taps[4 * lag + c], tap1 = filter.taps[4 * lag + 2 + c];
        TRIALMIX_UNROLL
        for (int v = 0; v < V; ++v) {
          const Vec<W> x = *vector_at<W>(column + v * W);
          sum0[v] += tap0 * x;
          sum1[v] += tap1 * x;
        }
      }
    }
    double *out0 = out[0] + i, *out1 = out[1] + i;
    TRIALMIX_UNROLL
    for (int v = 0; v < V; ++v) {
      *vector_at<W>(out0 + v * W) = sum0[v];
      *vector_at<W>(out1 + v * W) = sum1[v];
    }
  }

  template <int W, int V>
  static TRIALMIX_INLINE void strips(Polyphase filter, const double* const* in, double* const* out,
                                     Index steps, Index height) {
    for (Index k = 0; k < steps; ++k, in += 2, out += 2) {
      for (Index start = 0; start < height; start += V * W) {
        // The last strip overlaps the one before, so that there is no remainder.
        const Index i = std::min(start, height - V * W);
        for (int c = 0; c < 2 && k + kAhead < steps; ++c) {
          prefetch(in[2 * (kAhead + filter.lags - 1) + c] + i, V * W);
          prefetch(out[2 * kAhead + c] + i, V * W);
        }
        strip<W, V>(filter, in, out, i);
      }
    }
  }

  // As many sums as the registers hold beside the taps and an input.
  template <int W>
  static TRIALMIX_INLINE void run(Polyphase filter, const double* const* in, double* const* out,
                                  Index steps, Index height) {
    if (W == 8 && height >= kFilterStrip) return strips<W, 8>(filter, in, out, steps, height);
    strips<W, 4>(filter, in, out, steps, height);
  }
};

}  // namespace

void filter_pair(Polyphase filter, const double* const* in, double* const* out, Index steps,
                 Index height) {
  dispatch<FilterPair>(filter, in, out, steps, height);
}

}  // namespace trialmix::kernels
