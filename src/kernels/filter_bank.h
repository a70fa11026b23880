// The two loops of a two-channel filter bank, on signals that lie in the rows of a matrix.
#ifndef TRIALMIX_KERNELS_FILTER_BANK_H
#define TRIALMIX_KERNELS_FILTER_BANK_H

#include "kernels/dense.h"

namespace trialmix::kernels {

// A 2 x 2 matrix of filters. At each lag: output 0 from inputs 0 and 1, then output 1 from them.
struct Polyphase {
  const double* taps;
  Index lags;
};

// filter_pair() is fastest on heights that are multiples of this.
constexpr Index kFilterStrip = 64;

// For each step k and r = 0, 1: the column out[2 k + r] becomes the sum, over lags p and c = 0, 1,
// of taps[4 p + 2 r + c] times the column in[2 (k + p) + c]. Columns are `height` doubles, at least
// 32, and no output overlaps an input.
void filter_pair(Polyphase filter, const double* const* in, double* const* out, Index steps,
                 Index height);

}  // namespace trialmix::kernels

#endif
