set.seed(1)
train <- erp_trials(300, channels = 6, samples = 24, signal = 1.2, share = 1 / 6)
test <- erp_trials(3000, channels = 6, samples = 24, signal = 1.2, share = 1 / 6)
fit <- erp_classifier(train$x, train$y)
test_auc <- function(fit, x = test$x) auc_score(test$y, predict(fit, x, type = "score"))

test_that("it comes nearer to the best possible AUC than the block-Toeplitz discriminant", {
  # The matched filter of erp_trials(), whose noise is autoregressive.
  bump <- exp(-(1:24 / 3 - 4)^2 / 2)
  weights <- solve(toeplitz(0.6^(0:5)), 1:6) %o% solve(toeplitz(0.5^(0:23)), bump)
  best <- auc_score(test$y, drop(matrix(test$x, 3000) %*% c(weights)))
  expect_lt(best - test_auc(fit),
            (best - test_auc(discriminant(train$x, train$y, "toeplitz"))) / 1.5)
  expect_equal(summary(fit)$centre, 12, tolerance = 0.2)
})

test_that("its probabilities are calibrated, and a prior shifts their log odds", {
  score <- predict(fit, test$x, type = "score")
  expect_equal(coef(glm(test$y ~ score, family = binomial))[[2]], 1, tolerance = 0.3)
  expect_equal(mean(plogis(score)), 1 / 6, tolerance = 0.15)
  even <- erp_classifier(train$x, train$y, prior = c(1, 1))
  expect_equal(predict(even, test$x[1:5, , ], type = "score"), score[1:5] + log(5))
})

test_that("a score that overflows is an error, not NaN", {
  expect_error(predict(fit, 1e170 * test$x[1:2, , ]), "trial 1 overflows")
})

test_that("on noise it claims no skill", {
  set.seed(2)
  noise <- erp_trials(200, signal = 0)
  p <- predict(erp_classifier(noise$x, noise$y), erp_trials(200, signal = 0)$x, type = "prob")
  expect_lt(max(abs(p[, 2] - 1 / 3)), 0.2)
})

test_that("artefacts in training, and the gain of a channel, change little and nothing", {
  x <- train$x
  x[1:15, 1:2, 8:14] <- x[1:15, 1:2, 8:14] + 200
  x[16, , ] <- 0
  expect_gt(test_auc(erp_classifier(x, train$y)), test_auc(fit) - 0.03)
  gain <- function(x) sweep(x, 2, 10^(-2:3), `*`)
  expect_equal(predict(erp_classifier(gain(train$x), train$y), gain(test$x[1:9, , ]), "score"),
               predict(fit, test$x[1:9, , ], "score"), tolerance = 1e-6)
})

test_that("threads and SIMD paths give the same fit, and no random number is drawn", {
  run <- function() predict(erp_classifier(train$x, train$y), test$x[1:700, , ], "score")
  state <- .Random.seed
  one <- withr::with_options(list(trialmix.threads = 1), run())
  expect_identical(.Random.seed, state)
  expect_identical(withr::with_options(list(trialmix.threads = 2), run()), one)
  for (scores in on_each_simd_path(run)) expect_equal(scores, one, tolerance = 1e-6)
})

test_that("long trials are averaged in bins", {
  slow <- function(x) x[, , rep(1:24, each = 2)]
  fast <- function(x) x[, , rep(1:24, each = 6)]
  expect_equal(test_auc(erp_classifier(fast(train$x), train$y), fast(test$x)),
               test_auc(erp_classifier(slow(train$x), train$y), slow(test$x)), tolerance = 1e-4)
})

test_that("three classes, and the smallest inputs, give probabilities", {
  set.seed(3)
  y <- rep(1:3, 30)
  x <- erp_trials(90, signal = 0)$x
  for (k in 1:3) x[y == k, k, 5:8] <- x[y == k, k, 5:8] + 4
  three <- erp_classifier(x[1:60, , ], y[1:60])
  expect_gt(mean(predict(three, x[61:90, , ]) == y[61:90]), 0.9)
  expect_output(print(three), "3: held-out AUC")
  expect_draws(plot(three))
  for (size in list(c(4, 1, 1), c(4, 9, 2), c(5, 1, 70))) {
    x <- array(rnorm(prod(size)), size)
    p <- predict(erp_classifier(x, rep_len(0:1, size[1])), x, "prob")
    expect_equal(rowSums(p), rep(1, size[1]))
  }
})

test_that("copies of a trial stay in its inner fold", {
  set.seed(4)
  enlarged <- deform(train$x[1:60, , ], train$y[1:60])
  folds <- erp_folds(enlarged$x, enlarged$y)
  expect_identical(folds, folds[enlarged$source])
})

test_that("the logistic regression is glm()'s as its penalty vanishes", {
  x <- train$x[, , 12]
  weights <- rep(0:2, 100)
  peer <- coef(glm(train$y ~ x, family = binomial, weights = weights))
  expect_equal(cpp_ridge_logistic(x, train$y == "target", weights, 1e-9, 1),
               unname(peer[c(2:7, 1)]),
               tolerance = 1e-7)
})

test_that("the response's loss is the dense Gaussian one, and its gradient is its slope", {
  set.seed(5)
  response <- list(y = matrix(rnorm(15, sd = 2), 3), variances = c(2, 0.7, 0.3),
                   temporal_whitener = chol(toeplitz(0.4^(0:4))))
  dense_loss <- function(p) {
    times <- (1:5 - 0.5) / 5
    window <- exp(-((times - p[4]) / exp(p[5]))^2 / 4)
    time <- exp(-(outer(times, times, `-`) / exp(p[3]))^2 / 2) * window %o% window
    time <- t(response$temporal_whitener) %*% time %*% response$temporal_whitener
    v <- diag(15) + time %x% diag(exp(p[1]) * response$variances^p[2])
    c(determinant(v)$modulus + mahalanobis(c(response$y), FALSE, v)) / 2
  }
  p <- c(1, 0.5, -1.5, 0.4, -1)
  slopes <- apply(1e-5 * diag(5), 1, function(h) (dense_loss(p + h) - dense_loss(p - h)) / 2e-5)
  expect_equal(cpp_response_loss(response, p), list(value = dense_loss(p), gradient = slopes),
               tolerance = 1e-7)
})

test_that("an expert that sees nothing gets no weight", {
  set.seed(6)
  # The classes differ by a constant, which a covariance over time ignores.
  y <- rep(c(0, 0, 1), 20)
  x <- (y + rnorm(60) / 3) %o% c(1, 2, -1) %o% rep(1, 32)
  blind <- erp_classifier(x, y)
  expect_identical(blind$detectors[[1]]$weights[["tangent"]], 0)
  expect_equal(auc_score(y, predict(blind, x, "score")), summary(blind)$auc_linear, tolerance = 0.1)
  expect_error(erp_classifier(y %o% train$x[1, , ], y), "copies of one", class = "trialmix_error")
})
