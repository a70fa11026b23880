// Anderson's acceleration of the fixed-point iteration on T, which is slow when beta can stand in
// for the random effects. It works on the symmetric root of T, so what it proposes is a covariance.
#ifndef TRIALMIX_LASSO_EXTRAPOLATION_H
#define TRIALMIX_LASSO_EXTRAPOLATION_H

#include <deque>

#include "dense/matrix.h"

namespace trialmix::lasso {

class Extrapolation {
 public:
  // `parameters` is the number of free entries of T.
  explicit Extrapolation(Index parameters) : depth_(parameters) {}

  // Forgets the rounds so far, which belong to another problem.
  void restart() { history_.clear(); }
  // Where to go next, given that one round took `from` to `to`.
  Matrix next(const Matrix& from, const Matrix& to);
  // The same, but straight ahead: twice as far as the last leap, unless the change has turned back.
  Matrix leap(const Matrix& from, const Matrix& to);

 private:
  struct Round {
    Matrix image, change;
  };
  Matrix multisecant_step() const;

  Index depth_;
  std::deque<Round> history_;
  // The last step over the last change. For one variance it carries over to the next lambda.
  double gain_ = 1;
  // The last leap, as a multiple of its change.
  double stride_ = 1;
};

}  // namespace trialmix::lasso

#endif
