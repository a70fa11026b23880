#include <cmath>
#include <numeric>
#include <vector>

#include "bind_array.h"
#include "signal/epochs.h"
#include "signal/filter.h"
#include "signal/resample.h"
#include "signal/trials.h"

using namespace trialmix;

namespace {

// An array as a matrix of signals x time, whose last dimension is cut into `segments`.
kernels::ConstView by_time(SEXP x, const Rcpp::IntegerVector& segments) {
  const Rcpp::IntegerVector dim(Rf_getAttrib(x, R_DimSymbol));
  const Index samples = dim[dim.size() - 1];
  if (Rf_xlength(x) == 0 ||
      std::accumulate(segments.begin(), segments.end(), Index{0}) != samples) {
    Rcpp::stop("The segments do not add up to the signal.");
  }
  return {read_only(x), Rf_xlength(x) / samples, samples, Rf_xlength(x) / samples};
}

// From the codes of a factor with `count` levels.
signal::Classes as_classes(const Rcpp::IntegerVector& codes, Index trials, int count) {
  if (codes.size() != trials) Rcpp::stop("Each trial needs a class.");
  signal::Classes classes;
  for (const int code : codes) {
    if (code < 1 || code > count) Rcpp::stop("A class is out of range.");
    classes.push_back(code - 1);
  }
  return classes;
}

// Unfilled, with the dimensions and names of `x`, but for `samples` along the last.
Rcpp::NumericVector shaped_like(SEXP x, Index signals, Index samples) {
  Rcpp::IntegerVector dim = Rcpp::clone(Rcpp::IntegerVector(Rf_getAttrib(x, R_DimSymbol)));
  Rcpp::RObject names = Rf_duplicate(Rf_getAttrib(x, R_DimNamesSymbol));
  const Index last = dim.size() - 1;
  if (dim[last] != samples && !names.isNULL()) SET_VECTOR_ELT(names, last, R_NilValue);
  dim[last] = static_cast<int>(samples);
  Rcpp::NumericVector result = unfilled(signals * samples);
  result.attr("dim") = dim;
  result.attr("dimnames") = names;
  return result;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
SEXP cpp_cut_epochs(SEXP signal, Rcpp::NumericVector first, int samples, int threads) {
  const int channels = Rf_nrows(signal), trials = static_cast<int>(first.size());
  Rcpp::NumericVector data = unfilled(Index{trials} * channels * samples);
  signal::cut_epochs({read_only(signal), channels, Rf_ncols(signal), channels},
                     std::vector<Index>(first.begin(), first.end()), samples, data.begin(),
                     r_runtime(threads));
  data.attr("dim") = Rcpp::IntegerVector::create(trials, channels, samples);
  SEXP names = Rf_getAttrib(signal, R_DimNamesSymbol);
  if (!Rf_isNull(names)) {
    data.attr("dimnames") = Rcpp::List::create(R_NilValue, VECTOR_ELT(names, 0), R_NilValue);
  }
  return data;
}

// The position, from 1, of the first value that is not finite; 0 if there is none.
// [[Rcpp::export(rng = false)]]
double cpp_first_not_finite(SEXP x) {
  const Rcpp::RObject values = TYPEOF(x) == REALSXP ? x : Rf_coerceVector(x, REALSXP);
  const double* begin = read_only(values);
  const Index size = Rf_xlength(values);
  constexpr Index kBlock = 4096;
  for (Index start = 0; start < size; start += kBlock) {
    // Zero times a value is NaN unless it is finite, and this sum needs no branch.
    const Index count = std::min(kBlock, size - start);
    if ((ConstVectorMap(begin + start, count) * 0.0).sum() == 0) continue;
    const double* bad = std::find_if(begin + start, begin + start + count,
                                     [](double v) { return !std::isfinite(v); });
    return static_cast<double>(bad - begin + 1);
  }
  return 0;
}

// `sections` has a column of b0, b1, b2, a1, a2 for each section.
// [[Rcpp::export(rng = false)]]
SEXP cpp_filter(SEXP x, Rcpp::IntegerVector segments, Rcpp::NumericMatrix sections, bool zero_phase,
                int threads) {
  signal::Sections cascade;
  for (const double* f = sections.begin(); f + 5 <= sections.end(); f += 5) {
    cascade.push_back({f[0], f[1], f[2], f[3], f[4]});
  }
  const kernels::ConstView from = by_time(x, segments);
  Rcpp::NumericVector result = shaped_like(x, from.rows, from.cols);
  const kernels::View to{result.begin(), from.rows, from.cols, from.rows};
  Index start = 0;
  for (const int samples : segments) {
    signal::filter(cascade, zero_phase, from.block(0, start, from.rows, samples),
                   to.block(0, start, to.rows, samples), r_runtime(threads));
    start += samples;
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_resample(SEXP x, Rcpp::IntegerVector segments, Rcpp::NumericVector taps, int up, int down,
                  bool hold, int threads) {
  const signal::Resampler resampler({taps.begin(), taps.end()}, up, down, hold);
  const kernels::ConstView from = by_time(x, segments);
  Index total = 0;
  for (const int samples : segments) total += resampler.output_length(samples);
  Rcpp::NumericVector result = shaped_like(x, from.rows, total);
  Index start = 0;
  double* to = result.begin();
  for (const int samples : segments) {
    const Index length = resampler.output_length(samples);
    resampler.run(from.block(0, start, from.rows, samples), {to, from.rows, length, from.rows},
                  r_runtime(threads));
    start += samples;
    to += length * from.rows;
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_mix_channels(SEXP data, Rcpp::NumericMatrix weights, int threads) {
  if (Rf_ncols(data) != weights.nrow()) Rcpp::stop("The weights need a row for each channel.");
  const kernels::ConstView from = by_trial(data);
  const Index samples = from.cols / std::max(weights.nrow(), 1), columns = weights.ncol() * samples;
  Rcpp::NumericVector result = unfilled(from.rows * columns);
  if (result.size() > 0) {
    signal::mix_channels(from, in(as_map(weights)), {result.begin(), from.rows, columns, from.rows},
                         r_runtime(threads));
  }
  result.attr("dim") = Rcpp::IntegerVector::create(from.rows, weights.ncol(), samples);
  return result;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_mix_times(SEXP data, Rcpp::NumericMatrix weights, int threads) {
  const kernels::ConstView from = by_time(data, Rcpp::IntegerVector::create(weights.nrow()));
  Rcpp::NumericVector result = shaped_like(data, from.rows, weights.ncol());
  kernels::gemm(1, from, Op::kPlain, in(as_map(weights)), Op::kPlain, 0,
                {result.begin(), from.rows, weights.ncol(), from.rows}, r_runtime(threads));
  return result;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_class_moments(SEXP data, Rcpp::IntegerVector classes, int count, int threads) {
  const kernels::ConstView from = by_trial(data);
  Matrix means(count, from.cols), squares(count, from.cols);
  signal::class_moments(from, as_classes(classes, from.rows, count), out(means), out(squares),
                        r_runtime(threads));
  return Rcpp::List::create(Rcpp::Named("means") = to_r(means),
                            Rcpp::Named("squares") = to_r(squares));
}
