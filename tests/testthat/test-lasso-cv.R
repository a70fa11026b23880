refit_folds <- function(d, fit, foldid, weights = rep(1, length(d$y))) {
  errors <- matrix(NA, length(d$y), nrow(fit$path))
  for (test in split(seq_along(foldid), foldid)) {
    part <- lmm_lasso(d$x[-test, ], d$y[-test], d$group[-test], d$z[-test, ], fit$path$lambda,
                      weights = weights[-test])
    predicted <- predict(part, d$x[test, ], d$group[test], d$z[test, ], fit$path$lambda,
                         allow.new.levels = TRUE)
    errors[test, ] <- (d$y[test] - predicted)^2
  }
  colSums(weights * errors) / sum(weights)
}

test_that("the error is that of separate fits, for whole groups and for split ones", {
  for (p in c(8, 120)) {
    d <- sloped_mixed_data(2, groups = 15, p = p)
    weights <- runif(length(d$y), 1, 2)
    for (foldid in list(d$group %% 3, seq_along(d$y) %% 3)) {
      fit <- cv_lmm_lasso(d$x, d$y, d$group, d$z, nlambda = 8, weights = weights, foldid = foldid)
      expect_equal(fit$path$cv_error, refit_folds(d, fit, foldid, weights), tolerance = 1e-5)
    }
  }
})

test_that("a column that lives in one fold does not spoil the others", {
  d <- sloped_mixed_data(2, groups = 15)
  d$x[, 3] <- d$x[, 3] * (d$group %% 3 == 0)
  d$x[, 2] <- d$x[, 2] * ifelse(d$group %% 3 == 1, 1e7, 1)
  fit <- cv_lmm_lasso(d$x, d$y, d$group, d$z, nlambda = 8, foldid = d$group %% 3)
  expect_equal(fit$path$cv_error, refit_folds(d, fit, d$group %% 3), tolerance = 1e-5)
})

test_that("without random effects it chooses as cv.glmnet does", {
  need_package("glmnet")
  d <- sparse_mixed_data(12, 6, 20, 3)
  foldid <- as.integer(d$group) %% 5 + 1
  fit <- cv_lmm_lasso(d$x, d$y, d$group, covariance = "none", nlambda = 30, foldid = foldid)
  peer <- call_glmnet(glmnet::cv.glmnet, list(d$x, d$y, lambda = fit$path$lambda, foldid = foldid),
                      1e-14)
  expect_equal(fit$path$cv_error, unname(peer$cvm), tolerance = 1e-5)
  expect_equal(fit$path$cv_se, unname(peer$cvsd), tolerance = 1e-5)
  expect_equal(c(fit$lambda.min, fit$lambda.1se), c(peer$lambda.min, peer$lambda.1se))
  expect_equal(coef(fit), coef(fit, lambda = peer$lambda.min))
  expect_equal(coef(fit, lambda = "lambda.1se"), coef(fit, lambda = peer$lambda.1se))
  expect_equal(coef(fit, c("lambda.min", "lambda.1se")),
               coef(fit, c(peer$lambda.min, peer$lambda.1se)))
})

test_that("a dense signal is followed to the end of the path", {
  set.seed(1)
  x <- matrix(rnorm(100 * 150), 100)
  y <- drop(x %*% rnorm(150)) + rnorm(100)
  group <- rep(1:20, each = 5)
  fit <- function(...) cv_lmm_lasso(x, y, group, alpha = 0.1, foldid = group %% 5, ...)
  default <- fit(nlambda = 20)
  whole <- fit(lambda = default$path$lambda[1] * 0.01^(0:19 / 19))
  expect_equal(default$path, whole$path, tolerance = 1e-6)
})

test_that("the default folds are whole groups, drawn by R's generator", {
  d <- sparse_mixed_data(12, 4, 5, 2)
  folds <- function(seed, ...) withr::with_seed(seed, cv_lmm_lasso(d$x, d$y, d$group, ...)$foldid)
  expect_equal(unname(rowSums(table(d$group, folds(1)) > 0)), rep(1, 12))
  expect_length(unique(folds(1)), 10)
  expect_length(unique(folds(1, nfolds = 50)), 12)
  expect_identical(folds(1), folds(1))
  expect_false(identical(folds(1), folds(2)))
})

test_that("folds that cannot work are refused", {
  d <- sparse_mixed_data(2, 6, 3, 1)
  expect_error(cv_lmm_lasso(d$x, d$y, d$group), "one group", class = "trialmix_error_fold")
  expect_error(cv_lmm_lasso(d$x, d$y, d$group, foldid = rep(1, 12)), "two folds")
  expect_error(cv_lmm_lasso(d$x, d$y, d$group, foldid = 1:3), "`foldid` has 3 rows")
  expect_error(cv_lmm_lasso(d$x, d$y, d$group, nfold = 3), class = "trialmix_error_dots")
})
