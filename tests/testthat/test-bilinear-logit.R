fit_flat <- function(x, y, ...) bilinear_logit(x, y, spatial = NULL, temporal = NULL, ...)
fit_fixed <- function(x, y, ...) {
  bilinear_logit(x, y, spatial = matern(0.5, 1.5), temporal = matern(0.3, 2), ...)
}

test_that("the fit is a stationary point of the dense objective, at each rank", {
  set.seed(1)
  data <- planted_trials(rank = 2, size = 2)
  for (rank in 1:2) {
    fit <- fit_fixed(data$x, data$y, rank = rank, class_weights = c(0.5, 2))
    dense <- dense_bilinear(data, rank, matern_five_halves(5, 0.5, 1.5),
                            matern_five_halves(9, 0.3, 2), c(0.5, 2)[data$y + 1])
    w <- unlist(coef(fit), use.names = FALSE)
    expect_equal(fit$objective, dense$objective(w))
    expect_lt(max(abs(central_differences(dense$objective, w))), 1e-6)
    expect_equal(predict(fit, data$x, type = "score"), dense$score(w))
  }
})

test_that("with one channel or one sample, and flat priors, it is glm()", {
  set.seed(2)
  for (shape in list(c(1, 6), c(6, 1), c(1, 1))) {
    data <- planted_trials(150, shape[1], shape[2])
    fit <- fit_flat(data$x, data$y)
    peer <- glm(data$y ~ matrix(data$x, 150), binomial, control = list(epsilon = 1e-14))
    expect_equal(c(coef(fit)$intercept, bilinear_product(fit)), unname(coef(peer)))
    expect_equal(logLik(fit), logLik(peer))
    expect_equal(fitted(fit), unname(fitted(peer)))
    for (type in c("deviance", "pearson", "response")) {
      expect_equal(residuals(fit, type), unname(residuals(peer, type)))
    }
    product <- function(w) c(w[1], outer(w[1 + 1:shape[1]], w[-(0:shape[1] + 1)]))
    delta <- central_differences(product, fit$weights)
    expect_equal(delta %*% vcov(fit) %*% t(delta), unname(vcov(peer)), tolerance = 1e-4)
  }
})

test_that("at full rank, with class weights, it is glm() on every sample", {
  set.seed(3)
  data <- planted_trials(300, 3, 4)
  fit <- fit_flat(data$x, data$y, rank = 3, class_weights = c("1" = 3, "0" = 1))
  peer <- glm(data$y ~ matrix(data$x, 300), binomial, weights = 1 + 2 * data$y)
  expect_equal(c(bilinear_product(fit)), unname(coef(peer)[-1]), tolerance = 1e-6)
  expect_equal(logLik(fit), logLik(peer))
  expect_equal(crossprod(coef(fit)$spatial), diag(svd(bilinear_product(fit))$d), tolerance = 1e-4)
  expect_equal(fit_flat(data$x, data$y, class_weights = "balanced")$class_weights,
               c("0" = 0.75, "1" = 1.5))
})

test_that("it reaches the optimum that L-BFGS finds on rare targets", {
  skip_on_cran()
  set.seed(5)
  y <- as.integer(1:2500 %in% sample(2500, 50))
  unit <- function(x) x / sqrt(sum(x^2))
  response <- 2.5 * outer(unit(dnorm(1:63, 63 / 2, 63 / 8)), unit(dnorm(1:200, 100, 200 / 12)))
  x <- array(rnorm(2500 * 63 * 200), c(2500, 63, 200)) + outer(y, response)
  fit <- bilinear_logit(x, y, spatial = matern(0.1, 8), temporal = matern(0.1, 18))
  # From the plain-R baseline of inst/bench/bench-bilinear.R.
  expect_equal(fit$objective, 118.26485, tolerance = 1e-6)
})

test_that("a planted response is recovered, and a component without support vanishes", {
  set.seed(4)
  data <- planted_trials(600, 12, 30, rank = 2, size = 2)
  fit <- bilinear_logit(data$x, data$y, rank = 2)
  difference <- colMeans(data$x[data$y == 1, , ]) - colMeans(data$x[data$y == 0, , ])
  misfit <- function(estimate) 1 - cor(c(estimate), c(data$response))
  expect_lt(misfit(bilinear_product(fit)), misfit(difference) / 3)
  expect_true(all(apply(coef(fit)$spatial, 2, peak_value) > 0))

  tight <- function(rank) bilinear_logit(data$x, data$y, rank, matern(0.03, 4), matern(0.05, 8))
  expect_identical(unname(coef(tight(4))$spatial[, 4]), numeric(12))
  expect_equal(tight(4)$objective, tight(2)$objective)
  expect_output(print(summary(tight(4))), "Components shrunk to zero")
})

test_that("a start on a saddle is left", {
  set.seed(5)
  data <- planted_trials()
  fit <- fit_fixed(data$x, data$y)
  input <- list(data = data$x, y = fit$y, layout = fit$layout)
  start <- list(z = 0 * fit$posterior$z, residual = numeric())
  mode <- bilinear_mode(bilinear_problem(input, 1, 5, NULL, 50), fit$posterior$basis, start)
  expect_equal(mode$objective, fit$objective)
})

test_that("epochs give their electrodes and seconds", {
  set.seed(6)
  data <- planted_trials()
  names <- c("Fz", "Cz", "Pz", "Oz", "unknown")
  epochs <- eeg_epochs(data$x, 20, channels = names, trials = data.frame(label = data$y))
  fit <- bilinear_logit(epochs, "label", spatial = matern(0.3, 0.8), temporal = matern(0.3, 0.1))
  placed <- matern(0.3, 0.8, positions = eeg_positions(names)[-1])
  by_hand <- bilinear_logit(data$x, data$y, spatial = placed, temporal = matern(0.3, 2))
  expect_equal(bilinear_product(fit), bilinear_product(by_hand), tolerance = 1e-7)
  expect_named(coef(fit)$spatial, names)
  expect_equal(predict(fit, epochs[, 5:1, ], type = "score"), predict(fit, type = "score"))

  reversed <- bilinear_logit(epochs[, 5:1, ], "label", 1, fit$priors$spatial, fit$priors$temporal)
  expect_equal(rev(coef(reversed)$spatial), coef(fit)$spatial, tolerance = 1e-6)
})

test_that("a trigger channel, which can give the labels away, is reported", {
  set.seed(6)
  data <- planted_trials(channels = 2)
  channels <- data.frame(name = c("Cz", "Status"), type = c("eeg", "stim"))
  expect_warning(fit_fixed(eeg_epochs(data$x, 20, channels = channels), data$y), "Status",
                 class = "trialmix_warning_trigger")
})

test_that("redundant channels change nothing without priors", {
  set.seed(7)
  data <- planted_trials(300, 3, 4)
  fit <- fit_flat(data$x, data$y)
  padded <- data$x[, c(1:3, 1, 1), ]
  padded[, 5, ] <- 0
  redundant <- fit_flat(padded * 1e-6, data$y)
  expect_equal(fitted(redundant), fitted(fit), tolerance = 1e-6)
  expect_equal(logLik(redundant), logLik(fit))
  expect_equal(coef(redundant)$spatial[4:5], c(coef(redundant)$spatial[1], 0))
})

test_that("SIMD paths agree, and threads change no bit", {
  set.seed(8)
  data <- planted_trials(1101, 6, 7, rank = 2)
  weights <- function() fit_fixed(data$x, data$y, rank = 2)$weights
  paths <- on_each_simd_path(weights)
  for (path in paths) expect_equal(path, paths[[1]], tolerance = 1e-7)
  expect_identical(withr::with_options(list(trialmix.threads = 2), weights()), weights())
})

test_that("the trials are neither copied nor kept", {
  skip_if_not(capabilities("profmem"))
  set.seed(9)
  data <- planted_trials(400, 20, 40)
  epochs <- eeg_epochs(data$x, 100)
  log <- withr::local_tempfile()
  Rprofmem(log, threshold = 4 * length(data$x))
  fit <- fit_fixed(epochs, data$y)
  predict(fit, epochs)
  Rprofmem(NULL)
  expect_length(grep("^[0-9]", readLines(log)), 0)
  expect_lt(length(serialize(fit, NULL)), length(data$x))
})

test_that("fits without an optimum say so", {
  set.seed(10)
  data <- planted_trials(60, size = 8)
  expect_warning(fit <- fit_flat(data$x, data$y), class = "trialmix_warning_separation")
  expect_equal(as.integer(predict(fit, data$x)) - 1, data$y)
  expect_true(all(is.na(vcov(fit))))
  expect_error(predict(fit, data$x, average = TRUE), "no posterior", class = "trialmix_error")

  partly <- array(c(rep(0, 40), 1:10), c(50, 1, 1))
  expect_warning(fit_flat(partly, c(rep(0:1, 20), rep(1, 10))), "separable")
  expect_warning(fit_fixed(data$x, data$y, max_iterations = 1), "iteration limit")
  expect_warning(fit_fixed(data$x * 1e-6, data$y), class = "trialmix_warning_zero_weights")
})

test_that("labels of any type, and integer trials, give the same fit", {
  set.seed(11)
  data <- planted_trials()
  x <- round(3 * data$x)
  weights <- fit_fixed(x, data$y)$weights
  storage.mode(x) <- "integer"
  for (y in list(data$y == 1, c("a", "b")[data$y + 1], factor(data$y, labels = c("z", "a")))) {
    expect_identical(fit_fixed(x, y)$weights, weights)
  }
})

test_that("bad input is named", {
  set.seed(12)
  data <- planted_trials(30)
  refuses <- function(pattern, x = data$x, y = data$y, ...) {
    expect_error(bilinear_logit(x, y, ...), pattern, class = "trialmix_error")
  }
  refuses("trial 7", replace(data$x, 37, NA))
  refuses("trial 30", replace(data$x, length(data$x), Inf))
  refuses("too large", data$x * 1e200)
  refuses("are the same", data$x * 0 + 3)
  refuses("same mean", array(c(1, -1), c(4, 1, 1)), c(0, 0, 1, 1))
  refuses("trials x channels x time", data$x[, , 1])
  refuses("30 labels", aperm(data$x))
  refuses("one class", y = rep(1, 30))
  refuses("at most 2 classes", y = rep(1:3, 10))
  refuses("`rank`", rank = 6)
  refuses("no maximum", spatial = NULL)
  refuses("made by", temporal = 3)
  refuses("4 positions", spatial = matern(positions = 1:4))
  refuses("`intercept_sd`", intercept_sd = 0)
  refuses("`class_weights`", class_weights = "equal")
  refuses("`class_weights`", class_weights = c(1, -1))
  withr::local_options(trialmix.memory_limit = 1000)
  refuses("memory")
})

test_that("Ctrl-C stops a long fit", {
  expect_interruptible(
    setup = x <- array(rnorm(200 * 20 * 500), c(200, 20, 500)),
    long = bilinear_logit(x, rep(0:1, 100), rank = 10),
    after = is.finite(bilinear_logit(x[, 1:3, 1:4], rep(0:1, 100))$objective)
  )
})

test_that("offsets far above the signal do not stall the fit", {
  set.seed(13)
  data <- planted_trials(400, 6, 8, rank = 2)
  x <- data$x + rep(1e4 * rnorm(6), each = 400)
  expect_equal(fitted(fit_flat(x, data$y, rank = 2)), fitted(fit_flat(data$x, data$y, rank = 2)),
               tolerance = 1e-4)
  expect_no_warning(fit <- bilinear_logit(x, data$y))
  expect_gt(cor(fit$score, bilinear_logit(data$x, data$y)$score), 0.8)
})

test_that("very wide priors give the maximum likelihood fit", {
  set.seed(14)
  data <- planted_trials(300, 4, 6)
  flat <- fit_flat(data$x, data$y)
  for (sd in c(1e4, 1e10)) {
    wide <- bilinear_logit(data$x, data$y, 1, matern(sd, 1), matern(sd, 1), intercept_sd = sd)
    expect_equal(fitted(wide), fitted(flat), tolerance = 1e-7)
    expect_equal(vcov(wide)[1, 1], vcov(flat)[1, 1], tolerance = 1e-3)
  }
})
