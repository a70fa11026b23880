#include "kernels/dense_panel.h"

#include <algorithm>
#include <cmath>

namespace trialmix::kernels {
namespace {

// As many columns as leave registers for the operands.
constexpr int tile_columns(int lanes) { return lanes == 2 ? 3 : lanes; }

// V vectors by kCols columns of sums.
template <int W, int V, int Cols = tile_columns(W)>
struct Tile {
  static constexpr int kCols = Cols;
  Vec<W> sums[kCols][V];
  // Of each column's row of B. Columns beyond the last repeat it, and are never stored.
  Index offsets[kCols];

  TRIALMIX_INLINE void multiply(const double* a, Index a_step, Strided b, Index cols, Index depth) {
    TRIALMIX_UNROLL
    for (int j = 0; j < kCols; ++j) {
      offsets[j] = std::min<Index>(j, cols - 1) * b.row_step;
      TRIALMIX_UNROLL
      for (int v = 0; v < V; ++v) sums[j][v] = Vec<W>{};
    }
    for (Index k = 0; k < depth; ++k, a += a_step, b.data += b.col_step) {
      Vec<W> column[V];
      TRIALMIX_UNROLL
      for (int v = 0; v < V; ++v) column[v] = *vector_at<W>(a + v * W);
      add_outer(column, b.data, 0);
    }
  }

  TRIALMIX_INLINE void add_outer(const Vec<W>* column, const double* b, int first) {
    TRIALMIX_UNROLL
    for (int j = 0; j < kCols; ++j) {
      if (j < first) continue;
      const double factor = b[offsets[j]];
      TRIALMIX_UNROLL
      for (int v = 0; v < V; ++v) sums[j][v] += column[v] * factor;
    }
  }

  TRIALMIX_INLINE void store(double alpha, double beta, double* c, Index stride) const {
    TRIALMIX_UNROLL
    for (int j = 0; j < kCols; ++j, c += stride) {
      TRIALMIX_UNROLL
      for (int v = 0; v < V; ++v) {
        Vec<W> value = alpha * sums[j][v];
        if (beta != 0) value += beta * *vector_at<W>(c + v * W);
        *vector_at<W>(c + v * W) = value;
      }
    }
  }
};

// For a tile on an edge of C or on its diagonal: `product` is already scaled by alpha.
template <int W>
TRIALMIX_INLINE void store_ragged(const double* product, Index stride, const Update& update) {
  const View c = update.c;
  const double beta = update.beta;
  for (Index j = 0; j < c.cols; ++j, product += stride) {
    double* column = c.data + j * c.stride;
    Index i = std::max<Index>(0, j - update.reach);
    if (beta == 0) {
      for (; i + W <= c.rows; i += W) *vector_at<W>(column + i) = *vector_at<W>(product + i);
      for (; i < c.rows; ++i) column[i] = product[i];
    } else {
      for (; i + W <= c.rows; i += W) {
        *vector_at<W>(column + i) = *vector_at<W>(product + i) + beta * *vector_at<W>(column + i);
      }
      for (; i < c.rows; ++i) column[i] = product[i] + beta * column[i];
    }
  }
}

// The columns of A are `step` apart. Where its rows end within a vector, a packed A is padded, and
// another is read from as many rows earlier.
struct Operand {
  const double* data;
  Index step;
  bool packed;
};

template <int W, int V = kPanelVectors, int Cols = tile_columns(W)>
TRIALMIX_INLINE void multiply_tile(Operand a, Strided b, Index depth, const Update& update) {
  const View c = update.c;
  if constexpr (V > 1) {
    if (c.rows <= (V - 1) * W) return multiply_tile<W, V - 1, Cols>(a, b, depth, update);
  }
  if constexpr (W > 2 && Cols == W) {
    if (c.cols <= W / 2) return multiply_tile<W, V, W / 2>(a, b, depth, update);
  }
  for (Index j = 0; j < c.cols; ++j) {
    TRIALMIX_UNROLL
    for (int i = 0; i < V * W; i += 8) __builtin_prefetch(c.data + j * c.stride + i);
    __builtin_prefetch(c.data + j * c.stride + c.rows - 1);
  }
  const Index early = a.packed ? 0 : V * W - c.rows;
  Tile<W, V, Cols> tile;
  tile.multiply(a.data - early, a.step, b, c.cols, depth);
  if (c.rows == V * W && c.cols == Cols && update.reach >= Cols - 1) {
    tile.store(update.alpha, update.beta, c.data, c.stride);
  } else {
    alignas(64) double product[Cols * V * W];
    tile.store(update.alpha, 0, product, V * W);
    store_ragged<W>(product + early, V * W, update);
  }
}

struct MultiplyPanels {
  template <int W>
  static TRIALMIX_INLINE void run(const Operand* a, const Strided* b, Index depth,
                                  const Update* update) {
    constexpr Index kRows = kPanelVectors * W, kCols = tile_columns(W);
    const Index panel_step = a->packed ? depth : 1;
    const Index rows = update->c.rows, cols = std::min(update->c.cols, rows + update->reach);
    for (Index j = 0; j < cols; j += kCols) {
      const Index first = std::max<Index>(0, j - update->reach) / W * W;
      for (Index top = first / kRows * kRows; top < rows; top += kRows) {
        const Index i = std::max(top, first), height = std::min(top + kRows, rows) - i;
        multiply_tile<W>({a->data + top * panel_step + (i - top), a->step, a->packed},
                         b->from(j, 0), depth,
                         update->block(i, j, height, std::min(kCols, cols - j)));
      }
    }
  }
};

// Vectorized along the sum, which needs no packing and wastes no lanes on a narrow result.
struct MultiplyRows {
  static constexpr int kRows = 4;

  template <int W, int Cols>
  static TRIALMIX_INLINE void tile(Strided a, Strided b, Index depth, const Update& update) {
    const double *x[kRows], *y[Cols];
    TRIALMIX_UNROLL
    for (int i = 0; i < kRows; ++i) x[i] = a.from(std::min<Index>(i, update.c.rows - 1), 0).data;
    TRIALMIX_UNROLL
    for (int j = 0; j < Cols; ++j) y[j] = b.from(std::min<Index>(j, update.c.cols - 1), 0).data;
    Vec<W> sums[Cols * kRows] = {};
    const Index whole = depth - depth % W;
    for (Index k = 0; k < whole; k += W) {
      TRIALMIX_UNROLL
      for (int e = 0; e < Cols * kRows; ++e) {
        sums[e] += *vector_at<W>(x[e % kRows] + k) * *vector_at<W>(y[e / kRows] + k);
      }
    }
    double product[Cols * kRows];
    TRIALMIX_UNROLL
    for (int e = 0; e < Cols * kRows; ++e) product[e] = sum_lanes<W>(sums[e]);
    for (int e = 0; e < Cols * kRows; ++e) {
      for (Index k = whole; k < depth; ++k) product[e] += x[e % kRows][k] * y[e / kRows][k];
      product[e] *= update.alpha;
    }
    store_ragged<2>(product, kRows, update);
  }

  template <int W>
  static TRIALMIX_INLINE void run(const Strided* a, const Strided* b, Index depth,
                                  const Update* update) {
    constexpr int kCols = W == 8 ? 4 : 2;
    const View c = update->c;
    for (Index i = 0; i < c.rows; i += kRows) {
      const Index height = std::min<Index>(kRows, c.rows - i);
      for (Index j = 0; j < std::min(c.cols, i + height + update->reach); j += kCols) {
        tile<W, kCols>(a->from(i, 0), b->from(j, 0), depth,
                       update->block(i, j, height, std::min<Index>(kCols, c.cols - j)));
      }
    }
  }
};

struct Substitute {
  // Finishes the tile's columns in turn, and takes each out of those after it.
  template <int W, int V>
  static TRIALMIX_INLINE bool tile(const Substitution& job, Index first, bool factor) {
    const Strided t = job.t.from(first - job.begin, 0);
    const Index cols = job.end - first;
    Tile<W, V> known;
    known.multiply(job.panel, job.step, t, cols, first);
    TRIALMIX_UNROLL
    for (int j = 0; j < Tile<W, V>::kCols; ++j) {
      if (j >= cols) continue;
      double* x = job.panel + (first + j) * job.step;
      Vec<W> column[V];
      TRIALMIX_UNROLL
      for (int v = 0; v < V; ++v) {
        column[v] = *vector_at<W>(x + v * W) - known.sums[j][v];
        if (factor) *vector_at<W>(x + v * W) = column[v];
      }
      double pivot = *t.from(j, first + j).data;
      if (factor) {
        if (!(pivot > 0 && pivot < HUGE_VAL)) return false;
        pivot = std::sqrt(pivot);
      }
      const double scale = 1 / pivot;
      TRIALMIX_UNROLL
      for (int v = 0; v < V; ++v) *vector_at<W>(x + v * W) = column[v] *= scale;
      known.add_outer(column, t.from(0, first + j).data, j + 1);
      if (factor) x[first + j - job.begin] = pivot;
    }
    return true;
  }

  template <int W, int V = kPanelVectors>
  static TRIALMIX_INLINE bool run(const Substitution* given, bool factor) {
    if constexpr (V > 1) {
      if (given->rows <= (V - 1) * W) return run<W, V - 1>(given, factor);
    }
    const Substitution job = *given;
    for (Index first = job.begin; first < job.end; first += Tile<W, V>::kCols) {
      if (!tile<W, V>(job, first, factor)) return false;
    }
    return true;
  }
};

struct ClearLastVector {
  template <int W>
  static TRIALMIX_INLINE void run(double* panel, Index rows, Index depth) {
    if (rows % W == 0) return;
    for (Index k = 0; k < depth; ++k)
      *vector_at<W>(panel + (k * kPanelVectors + rows / W) * W) = Vec<W>{};
  }
};

}  // namespace

void pack_panels(Strided a, Index rows, Index depth, double* panels) {
  const Index height = panel_rows(), last = (rows - 1) / height * height;
  dispatch<ClearLastVector>(panels + last * depth, rows - last, depth);
  // Read few columns of the source at a time, so that the prefetcher can follow each.
  const bool plain = a.row_step == 1;
  const Index width = plain && rows > height ? 16 : depth;
  for (Index k = 0; k < depth; k += width) {
    for (Index i = 0; i < rows; i += height) {
      const View to{panels + i * depth + k * height, std::min(height, rows - i),
                    std::min(width, depth - k), height};
      if (plain) {
        copy({a.from(i, k).data, to.rows, to.cols, a.col_step}, Op::kPlain, to);
      } else {
        copy({a.from(i, k).data, to.cols, to.rows, a.row_step}, Op::kTransposed, to);
      }
    }
  }
}

void multiply_panels(const double* panels, Strided b, Index depth, const Update& update) {
  const Operand a{panels, panel_rows(), true};
  dispatch<MultiplyPanels>(&a, &b, depth, &update);
}

void multiply_columns(Strided a, Strided b, Index depth, const Update& update) {
  const Operand columns{a.data, a.col_step, false};
  dispatch<MultiplyPanels>(&columns, &b, depth, &update);
}

void multiply_rows(Strided a, Strided b, Index depth, const Update& update) {
  dispatch<MultiplyRows>(&a, &b, depth, &update);
}

void substitute_panel(const Substitution& job) { dispatch<Substitute>(&job, false); }

bool factor_panel(double* panel, Index rows, Index begin) {
  const Index step = panel_rows();
  const Substitution job{panel, step, rows, begin, begin + rows, {panel, 1, step}};
  return dispatch<Substitute>(&job, true);
}

}  // namespace trialmix::kernels
