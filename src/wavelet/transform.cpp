#include "wavelet/transform.h"

#include <atomic>
#include <cmath>

namespace trialmix::wavelet {
namespace {

bool all_finite(ConstView x) {
  bool finite = true;
  for (Index j = 0; j < x.cols; ++j) {
    for (Index i = 0; i < x.rows; ++i) finite &= std::isfinite(x.data[i + j * x.stride]);
  }
  return finite;
}

// Memory gives longer runs faster, as long as a block's approximations stay in cache.
Index block_size(const Plan& plan) { return plan.block_size() * (plan.lengths[0] <= 512 ? 2 : 1); }

}  // namespace

View Pyramid::smooth_at(int level, Index signals) {
  const Index length = plan_.lengths[level];
  return {smooth_[level % 2].reserve(signals * length), signals, length, signals};
}

bool Pyramid::transform(ConstView x, View coefficients) {
  for (int level = 1; level <= plan_.levels(); ++level) {
    const View smooth =
        level < plan_.levels() ? smooth_at(level, x.rows) : approximation(plan_, coefficients);
    bank_.analyze(x, smooth, details(plan_, coefficients, level));
    x = smooth;
  }
  // Every sample reaches the last approximation, which is far shorter than the signal.
  return all_finite(x);
}

void Pyramid::inverse(ConstView coefficients, View x) {
  ConstView smooth = approximation(plan_, coefficients);
  for (int level = plan_.levels(); level >= 1; --level) {
    const View finer = level > 1 ? smooth_at(level - 1, x.rows) : x;
    bank_.synthesize(smooth, details(plan_, coefficients, level), finer);
    smooth = finer;
  }
}

bool transform(const Plan& plan, ConstView x, View coefficients, const Runtime& runtime) {
  std::atomic<bool> finite(true);
  for_each_block(
      block_size(plan), x.rows, runtime, [&] { return Pyramid(plan, runtime); },
      [&](Pyramid& pyramid, Index first, Index count) {
        if (!pyramid.transform(rows(x, first, count), rows(coefficients, first, count))) {
          finite = false;
        }
      });
  return finite;
}

void inverse(const Plan& plan, ConstView coefficients, View x, const Runtime& runtime) {
  for_each_block(
      block_size(plan), x.rows, runtime, [&] { return Pyramid(plan, runtime); },
      [&](Pyramid& pyramid, Index first, Index count) {
        pyramid.inverse(rows(coefficients, first, count), rows(x, first, count));
      });
}

}  // namespace trialmix::wavelet
