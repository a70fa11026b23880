#include "signal/trials.h"

#include <algorithm>

namespace trialmix::signal {
namespace {

using kernels::ConstView;
using kernels::Op;
using kernels::View;

// Two sums at a time, since one would wait for its own last addition.
template <class Term>
double sum_over(const std::vector<Index>& rows, Term term) {
  double even = 0, odd = 0;
  std::size_t i = 0;
  for (; i + 2 <= rows.size(); i += 2) {
    even += term(rows[i]);
    odd += term(rows[i + 1]);
  }
  return even + odd + (i < rows.size() ? term(rows[i]) : 0);
}

}  // namespace

void mix_channels(ConstView trials, ConstView weights, View out, const Runtime& runtime) {
  runtime.parallel_for(trials.cols / weights.rows, [&](Index t, int) {
    kernels::gemm(1, trials.block(0, t * weights.rows, trials.rows, weights.rows), Op::kPlain,
                  weights, Op::kPlain, 0, out.block(0, t * weights.cols, out.rows, weights.cols));
  });
}

void class_moments(ConstView trials, const Classes& classes, View means, View squares,
                   const Runtime& runtime) {
  std::vector<std::vector<Index>> members(means.rows);
  for (Index i = 0; i < trials.rows; ++i) members[classes[i]].push_back(i);
  constexpr Index kColumns = 256;
  runtime.parallel_for((trials.cols + kColumns - 1) / kColumns, [&](Index block, int) {
    for (Index j = block * kColumns; j < std::min((block + 1) * kColumns, trials.cols); ++j) {
      const double* x = trials.data + j * trials.stride;
      for (Index c = 0; c < means.rows; ++c) {
        // Summing about the first value gives a constant column exactly that mean.
        const double first = x[members[c].at(0)], size = static_cast<double>(members[c].size());
        const double mean =
            first + sum_over(members[c], [&](Index i) { return x[i] - first; }) / size;
        means.data[c + j * means.stride] = mean;
        squares.data[c + j * squares.stride] =
            sum_over(members[c], [&](Index i) { return (x[i] - mean) * (x[i] - mean); });
      }
    }
  });
}

}  // namespace trialmix::signal
