#include "wavelet/denoise.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>

#include "kernels/filter_bank.h"
#include "kernels/threshold.h"
#include "wavelet/transform.h"

namespace trialmix::wavelet {
namespace {

class Denoiser {
 public:
  Denoiser(const Plan& plan, const Shrinkage& shrinkage, const Runtime& runtime)
      : plan_(plan),
        shrinkage_(shrinkage),
        runtime_(runtime),
        pyramid_(plan, runtime),
        limits_(plan, shrinkage.noise, shrinkage.high, shrinkage.low, runtime) {}

  bool denoise(ConstView x, View denoised) {
    const Index count = plan_.coefficients();
    const View coefficients{storage_.reserve(x.rows * count), x.rows, count, x.rows};
    if (!pyramid_.transform(x, coefficients)) return false;
    limits_.estimate(coefficients);
    shrink(coefficients);
    pyramid_.inverse(coefficients, denoised);
    for (Index i = 0; i < x.rows; ++i) {
      if (!is_noiseless(coefficients, i)) continue;
      kernels::copy(rows(x, i, 1), kernels::Op::kPlain, rows(denoised, i, 1));
    }
    return true;
  }

 private:
  void shrink(View coefficients) const {
    if (shrinkage_.rule == Rule::kHysteresis) {
      return apply_hysteresis(plan_, shrinkage_.graph, limits_, coefficients, runtime_);
    }
    const auto rule =
        shrinkage_.rule == Rule::kSoft ? kernels::threshold_soft : kernels::threshold_hard;
    for (int level = 1; level <= plan_.levels(); ++level) {
      rule(details(plan_, coefficients, level), limits_.high(level));
    }
  }

  // True if no threshold of the signal stands above the rounding of its transform.
  bool is_noiseless(ConstView coefficients, Index signal) const {
    double limit = 0;
    for (int level = 1; level <= plan_.levels(); ++level) {
      limit = std::max(limit, limits_.high(level)[signal]);
    }
    const ConstView smooth = approximation(plan_, rows(coefficients, signal, 1));
    constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();
    for (Index k = 0; k < smooth.cols; ++k) {
      if (limit <= kRounding * std::abs(smooth.data[k * smooth.stride])) return true;
    }
    return false;
  }

  const Plan& plan_;
  const Shrinkage& shrinkage_;
  const Runtime& runtime_;
  Pyramid pyramid_;
  Limits limits_;
  kernels::Buffer storage_;
};

}  // namespace

bool denoise(const Plan& plan, const Shrinkage& shrinkage, ConstView x, View denoised,
             const Runtime& runtime) {
  std::atomic<bool> finite(true);
  for_each_block(
      plan.block_size(), x.rows, runtime, [&] { return Denoiser(plan, shrinkage, runtime); },
      [&](Denoiser& denoiser, Index first, Index count) {
        if (!denoiser.denoise(rows(x, first, count), rows(denoised, first, count))) finite = false;
      });
  return finite;
}

}  // namespace trialmix::wavelet
