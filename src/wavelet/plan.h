// The shape of a multilevel transform. Signals are the rows of a matrix, and time runs along them.
#ifndef TRIALMIX_WAVELET_PLAN_H
#define TRIALMIX_WAVELET_PLAN_H

#include <numeric>
#include <vector>

#include "kernels/dense.h"

namespace trialmix::wavelet {

using kernels::ConstView;
using kernels::Index;
using kernels::View;

// The most signals that are denoised together. Hysteresis gives each a bit of a word.
constexpr Index kMaxBlock = 64;

enum class Boundary { kPeriodic, kSymmetric, kZero };

// Coefficient k of a level is the sum over t of filter[t] a[2 k + origin + t], where a is the
// approximation one level finer. Level 0 is the signal.
struct Plan {
  std::vector<double> low, high;
  Index origin;
  Boundary boundary;
  // Of the signal, and then of each level.
  std::vector<Index> lengths;

  int levels() const { return static_cast<int>(lengths.size()) - 1; }
  Index taps() const { return static_cast<Index>(low.size()); }
  // The approximation comes first, and then the details from coarse to fine.
  Index detail_start(int level) const {
    return std::accumulate(lengths.begin() + level + 1, lengths.end(), lengths.back());
  }
  Index coefficients() const { return detail_start(0); }
  // Long signals go in small blocks, to bound the working memory.
  Index block_size() const { return lengths[0] <= 131072 ? kMaxBlock : 8; }
  // The support of coefficient k is centred between 2 k - lead() and the next, one level finer.
  Index lead() const { return 1 - origin - taps() / 2; }
};

template <class V>
V columns(V x, Index first, Index count) {
  return x.block(0, first, x.rows, count);
}
template <class V>
V rows(V x, Index first, Index count) {
  return x.block(first, 0, count, x.cols);
}
template <class V>
V approximation(const Plan& plan, V coefficients) {
  return columns(coefficients, 0, plan.lengths.back());
}
template <class V>
V details(const Plan& plan, V coefficients, int level) {
  return columns(coefficients, plan.detail_start(level), plan.lengths[level]);
}

}  // namespace trialmix::wavelet

#endif
