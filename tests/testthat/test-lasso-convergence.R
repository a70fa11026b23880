# A few rows to a group, two to four correlated effects, and at least as many columns as rows.
crowded_mixed_data <- function(seed) {
  set.seed(seed)
  groups <- sample(c(5, 8, 15), 1)
  q <- sample(2:4, 1)
  group <- gl(groups, q + sample(c(1, 2, 5), 1))
  n <- length(group)
  x <- matrix(rnorm(n * n * sample(c(1, 2, 5), 1)), n)
  z <- cbind(1, x)[, 1:q]
  fixed <- drop(x[, 1:5] %*% rnorm(5))
  y <- fixed + rowSums(z * matrix(rnorm(groups * q), groups)[group, ]) + rnorm(n)
  list(x = x, y = y, group = group, z = z)
}

test_that("the variances settle where plain rounds oscillate, and where they crawl", {
  # Which designs are hard depends on the last bits of the arithmetic.
  skip_on_cran()
  for (case in list(c(seed = 285, lambdas = 7), c(seed = 97, lambdas = 100))) {
    d <- crowded_mixed_data(case[["seed"]])
    top <- lmm_lasso(d$x, d$y, d$group, d$z, nlambda = 1)$lambda
    lambda <- top * 0.01^((seq_len(case[["lambdas"]]) - 1) / 99)
    for (fit in on_each_simd_path(function() lmm_lasso(d$x, d$y, d$group, d$z, lambda))) {
      expect_lasso_optimal(fit, d, penalty = column_sds(d$x))
    }
  }
})
