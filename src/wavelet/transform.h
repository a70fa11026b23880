// The multilevel transform. A block of signals goes through every level while it is in cache.
#ifndef TRIALMIX_WAVELET_TRANSFORM_H
#define TRIALMIX_WAVELET_TRANSFORM_H

#include <algorithm>
#include <optional>
#include <vector>

#include "wavelet/filter_bank.h"

namespace trialmix::wavelet {

// False if a sample is not finite, and the coefficients are then of no use.
bool transform(const Plan& plan, ConstView x, View coefficients, const Runtime& runtime);
void inverse(const Plan& plan, ConstView coefficients, View x, const Runtime& runtime);

// The same two for one block, with the working memory that one thread keeps between blocks.
class Pyramid {
 public:
  Pyramid(const Plan& plan, const Runtime& runtime) : plan_(plan), bank_(plan, runtime) {}

  bool transform(ConstView x, View coefficients);
  void inverse(ConstView coefficients, View x);

 private:
  View smooth_at(int level, Index signals);

  const Plan& plan_;
  FilterBank bank_;
  kernels::Buffer smooth_[2];
};

// Calls body(worker, first, count) on each `size` of the signals, with make()'s worker per thread.
template <class Make, class Body>
void for_each_block(Index size, Index signals, const Runtime& runtime, Make make, Body body) {
  std::vector<std::optional<decltype(make())>> workers(runtime.threads());
  runtime.parallel_for((signals + size - 1) / size, [&](Index block, int thread) {
    if (!workers[thread]) workers[thread].emplace(make());
    body(*workers[thread], block * size, std::min(size, signals - block * size));
  });
}

}  // namespace trialmix::wavelet

#endif
