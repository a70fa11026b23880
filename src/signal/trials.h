// Sums across the channels or the trials of an array of trials x channels x time. It is seen as a
// matrix with a row for each trial, so each time is a block of columns and nothing is permuted.
#ifndef TRIALMIX_SIGNAL_TRIALS_H
#define TRIALMIX_SIGNAL_TRIALS_H

#include <vector>

#include "kernels/dense.h"

namespace trialmix::signal {

using kernels::Index;

// The class of each trial, from 0. Every class has a trial.
using Classes = std::vector<int>;

// out[, , t] = trials[, , t] weights, where `weights` is channels x outputs.
void mix_channels(kernels::ConstView trials, kernels::ConstView weights, kernels::View out,
                  const Runtime& runtime);

// For each class (row) and column, the mean and the sum of squares about it.
void class_moments(kernels::ConstView trials, const Classes& classes, kernels::View means,
                   kernels::View squares, const Runtime& runtime);

}  // namespace trialmix::signal

#endif
