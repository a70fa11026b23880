// The register tiles behind dense.h. A panel is panel_rows() rows of a matrix, packed so that its
// columns follow one another and padded with zeros to whole vectors. Every product and
// factorization is a walk of one tile of registers along a panel.
#ifndef TRIALMIX_KERNELS_DENSE_PANEL_H
#define TRIALMIX_KERNELS_DENSE_PANEL_H

#include "kernels/dense.h"
#include "kernels/simd.h"

namespace trialmix::kernels {

constexpr int kPanelVectors = 3;
// The rows of a panel on the widest path, and a multiple of those on the others.
constexpr Index kMaxPanelRows = kPanelVectors * static_cast<Index>(SimdPath::kAvx512);

inline Index panel_rows() { return kPanelVectors * static_cast<Index>(simd_path()); }
inline Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }

// A matrix read one number at a time, so in any orientation and either direction.
struct Strided {
  const double* data;
  Index row_step, col_step;
  Strided from(Index row, Index col) const {
    return {data + row * row_step + col * col_step, row_step, col_step};
  }
};
inline Strided strided(ConstView a, Op op) {
  return op == Op::kPlain ? Strided{a.data, 1, a.stride} : Strided{a.data, a.stride, 1};
}

// Where a product P goes: C = alpha P + beta C, in the entries (i, j) with j - i <= reach.
struct Update {
  double alpha, beta;
  View c;
  Index reach;
  Update block(Index row, Index col, Index height, Index width) const {
    return {alpha, beta, c.block(row, col, height, width), reach + row - col};
  }
  // For the later parts of a sum, which add to the first.
  Update continued(bool is_later) const { return {alpha, is_later ? 1 : beta, c, reach}; }
};

// Packs rows x depth of A, one of whose steps is 1, as consecutive panels.
void pack_panels(Strided a, Index rows, Index depth, double* panels);
// P = A B', for a packed A.
void multiply_panels(const double* panels, Strided b, Index depth, const Update& update);
// P = A B' for an A of at least panel_rows() rows, read where it lies. Its row_step must be 1.
void multiply_columns(Strided a, Strided b, Index depth, const Update& update);
// P = A B' with no packing, for operands whose col_step is 1.
void multiply_rows(Strided a, Strided b, Index depth, const Update& update);

// Columns [begin, end) of X in X T' = B, for a lower-triangular T. The panel holds X before `begin`
// and B from there on. Row 0 of `t` is row `begin` of T.
struct Substitution {
  double* panel;
  Index step;  // From one column of the panel to the next: negative to go backwards.
  Index rows, begin, end;
  Strided t;
};
void substitute_panel(const Substitution& job);
// The same where T is X itself, so that X X' = B. False if a pivot is not positive and finite.
bool factor_panel(double* panel, Index rows, Index begin);

}  // namespace trialmix::kernels

#endif
