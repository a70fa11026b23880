#include "lasso/extrapolation.h"

#include <algorithm>
#include <cmath>

#include "lasso/symmetric.h"

namespace trialmix::lasso {
namespace {

// How far a step may go beyond the round's own change, as a share of the root.
constexpr double kReach = 0.12;

double inner(const Matrix& a, const Matrix& b) {
  return kernels::dot(a.data(), b.data(), a.size());
}

Matrix symmetric_root(const Matrix& a) {
  if (a.isDiagonal(0)) return a.cwiseMax(0.0).cwiseSqrt();
  const double noise = 1e-14 * a.trace();
  return map_eigenvalues(a, [&](double value) { return value > noise ? std::sqrt(value) : 0; });
}

}  // namespace

// The combination of the remembered rounds whose change is least.
Matrix Extrapolation::multisecant_step() const {
  const Round& last = history_.back();
  const Index count = history_.size() - 1, size = last.change.size();
  Matrix changes(size, count), images(size, count);
  for (Index k = 0; k < count; ++k) {
    const Matrix change = history_[k + 1].change - history_[k].change;
    const Matrix image = history_[k + 1].image - history_[k].image;
    changes.col(k) = ConstVectorMap(change.data(), size) / change.norm();
    images.col(k) = ConstVectorMap(image.data(), size) / change.norm();
  }
  Vector weights = times(changes, ConstVectorMap(last.change.data(), size), Op::kTransposed);
  Matrix step = last.change;
  if (solve_definite(gram(in(changes), Op::kTransposed) + 1e-12 * Matrix::Identity(count, count),
                     &weights)) {
    kernels::gemv(-1, in(images), Op::kPlain, weights.data(), 1, step.data());
  }
  return step;
}

Matrix Extrapolation::next(const Matrix& from, const Matrix& to) {
  const Matrix image = symmetric_root(to), change = image - symmetric_root(from);
  if (!(change.norm() > 0)) return to;
  if (history_.empty() && depth_ > 1) gain_ = 1;
  history_.push_back({image, change});
  if (static_cast<Index>(history_.size()) > depth_ + 1) history_.pop_front();

  Matrix step = history_.size() > 1 ? multisecant_step() : Matrix(gain_ * change);
  // A step against the change aims at a solution that repels the iteration, or at none.
  if (!(inner(step, change) > 0)) step = 2 * std::max(gain_, 1.0) * change;
  Matrix beyond = step - change;
  // Going back over the round's own change is safe, and is what damps an oscillation.
  const double reach = std::max(kReach * image.norm(), -inner(beyond, change) / change.norm());
  if (beyond.norm() > reach) beyond *= reach / beyond.norm();
  gain_ = std::clamp(1 + inner(beyond, change) / change.squaredNorm(), 0.5, 30.0);
  return gram(in(Matrix(image + beyond)), Op::kPlain);
}

Matrix Extrapolation::leap(const Matrix& from, const Matrix& to) {
  const Matrix image = symmetric_root(to), change = image - symmetric_root(from);
  if (!(change.norm() > 0)) return to;
  if (history_.size() != 1) {
    stride_ = 4;
  } else {
    stride_ *= inner(change, history_.back().change) > 0 ? 2 : 0.5;
  }
  stride_ = std::min(stride_, kReach * image.norm() / change.norm());
  history_ = {{image, change}};
  return gram(in(Matrix(image + stride_ * change)), Op::kPlain);
}

}  // namespace trialmix::lasso
