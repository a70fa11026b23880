# The dense kernels against OpenBLAS, and against the limits of the machine.

section("Dense kernels", c(
  "The products and factorizations under every engine, called from R, so with the allocation of",
  "the result. The peer is the same operation in base R on OpenBLAS. Matrices are simulated."
))

rates <- figure(machine_rates() / 1e9, c(" Gflop/s", rep(" GB/s", 3)))
report(
  "Rates of one core",
  c(Work = "Multiply-adds in registers", Rate = rates[[1]]),
  c(Work = "Reading 5 MB, from the last cache", Rate = rates[[2]]),
  c(Work = "Reading 1 GB, from memory", Rate = rates[[3]]),
  c(Work = "Writing 134 MB of new memory, in huge pages", Rate = rates[[4]])
)

normal_matrix <- function(rows, cols) {
  set.seed(1)
  matrix(stats::rnorm(rows * cols), rows, cols)
}

definite_matrix <- function(n) trialmix:::fast_crossprod(normal_matrix(n + 10, n)) + diag(n)

# A few entries, to check that both sides compute the same thing.
fingerprint <- function(x) x[round(seq(1, length(x), length.out = 997))]

kernel_row <- function(workload, x, ours, peer, flops, goal = NULL) {
  force(peer)
  theirs <- with_openblas(function() {
    # R otherwise scans each operand for NaN before it calls the BLAS.
    options(matprod = "blas")
    list(seconds = seconds(function() peer(x)), values = fingerprint(peer(x)))
  })
  if (is.list(theirs)) stopifnot(all.equal(fingerprint(ours(x)), theirs$values))
  own <- seconds(function() ours(x))
  least <- least_seconds(flops, bytes_of(x), bytes_of(ours(x)))
  c(
    versus(workload, own, theirs[[1]], goal), "Gflop/s" = figure(flops / own / 1e9),
    limit_cells(least, own)
  )
}

gram_row <- function(rows, cols) {
  kernel_row(
    sprintf("Gram, %s \u00d7 %s", as_count(rows), as_count(cols)),
    normal_matrix(rows, cols), trialmix:::fast_crossprod, crossprod, rows * cols * (cols + 1), 0.8
  )
}

cholesky_row <- function(n) {
  kernel_row(paste("Cholesky,", as_count(n)), definite_matrix(n), trialmix:::fast_chol, chol,
             n^3 / 3, 0.8)
}

inverse_row <- function(n) {
  kernel_row(paste("Inverse from the factor,", as_count(n)),
             trialmix:::fast_chol(definite_matrix(n)), trialmix:::fast_chol2inv, chol2inv,
             2 * n^3 / 3)
}

report(
  "Against OpenBLAS",
  Map(gram_row, c(12450, 1000, 20000, 100000), c(1494, 200, 64, 7)),
  lapply(c(130, 1142, 3000), cholesky_row),
  lapply(c(130, 1142), inverse_row),
  kernel_row(
    "Product, 1,500 \u00d7 1,500", normal_matrix(1500, 1500),
    function(x) trialmix:::fast_product(x, x), function(x) x %*% x, 2 * 1500^3
  )
)

x <- normal_matrix(4000, 1000)
a <- definite_matrix(2000)
r <- trialmix:::fast_chol(a)
report(
  "SIMD paths and threads",
  paths_and_threads("Gram, 4,000 \u00d7 1,000", function() trialmix:::fast_crossprod(x)),
  paths_and_threads("Cholesky, 2,000", function() trialmix:::fast_chol(a)),
  paths_and_threads("Inverse from the factor, 2,000", function() trialmix:::fast_chol2inv(r))
)

report(
  "Ten times the rows",
  tenfold(
    "Gram, 5,000 \u00d7 500", function(scale) normal_matrix(5000 * scale, 500),
    trialmix:::fast_crossprod
  )
)
