# Epochs of 1 s every 0.25 s, so each overlaps three on either side.
overlapping_epochs <- function(recording = "a") {
  trials <- data.frame(label = rep(0:1, 30), onset = (1:60) / 4, recording = recording, id = 1:60)
  eeg_epochs(array(rnorm(1200), c(60, 1, 20)), 20, trials = trials)
}

test_that("epochs that overlap a test epoch are kept out of training", {
  set.seed(1)
  seen <- list()
  spy <- spy_learner(function(x, y) seen <<- c(seen, list(x$trials$id)))
  result <- cross_validate(spy, overlapping_epochs(), "label", folds = 3)
  expect_identical(seen[[2]], c(1:17, 44:60))
  expect_identical(result$metrics$n_dropped, c(3L, 6L, 3L))
  expect_output(print(result), "12 training trials left out")
  kept <- cross_validate(spy, overlapping_epochs(), "label", folds = 3, overlap = "keep")
  expect_identical(kept$metrics$n_train, rep(40L, 3))
})

test_that("epochs of different recordings do not overlap", {
  set.seed(2)
  epochs <- overlapping_epochs(rep(c("a", "b"), 15, each = 2))
  result <- cross_validate(spy_learner(), epochs, "label", "recording")
  expect_identical(result$metrics$n_dropped, c(0L, 0L))
})

test_that("epochs that only meet end to end are left alone, unless asked", {
  set.seed(5)
  epochs <- overlapping_epochs()[, , 1:6]
  dropped <- function(overlap) {
    cross_validate(spy_learner(), epochs, "label", folds_chronological(2), overlap)$metrics
  }
  expect_identical(c(dropped("auto")$n_dropped, dropped("drop")$n_dropped), c(0L, 0L, 1L, 1L))
})

test_that("where most of the training set overlaps, it is kept with a warning", {
  set.seed(3)
  expect_warning(
    result <- cross_validate(spy_learner(), overlapping_epochs(), "label", folds_stratified(3)),
    class = "trialmix_warning_overlap"
  )
  expect_identical(result$metrics$n_train, rep(40L, 3))
})

test_that("copies that were made before the split are found, in arrays and in epochs", {
  set.seed(4)
  data <- erp_trials(30)
  for (x in list(data$x, eeg_epochs(data$x, 40))) {
    enlarged <- deform(x, data$y)
    split <- list(list(train = 31:120, test = 1:10))
    result <- cross_validate(spy_learner(), enlarged$x, enlarged$y, split)
    expect_identical(result$metrics$n_dropped, 30L)
    expect_warning(cross_validate(spy_learner(), enlarged$x, enlarged$y),
                   class = "trialmix_warning_overlap")
  }
})

test_that("the marks of copies outlast a change of form, a filter and a transform", {
  set.seed(6)
  data <- erp_trials(30, samples = 32)
  array <- deform(data$x, data$y)$x
  epochs <- deform(eeg_epochs(data$x, 40), data$y)$x
  forms <- list(
    as.array(epochs), eeg_epochs(array, 40), eeg_filter(array, 1, 10, rate = 40),
    eeg_resample(array, 20, old_rate = 40), eeg_reference(array), eeg_reject(array),
    wavelet_denoise(array), predict(xdawn(data$x, data$y), array),
    predict(csp(data$x, data$y), epochs), predict(tangent_space(data$x), array),
    predict(wavelet_features(data$x), epochs), predict(fisher_filter(data$x, data$y), array)
  )
  dropped <- vapply(forms, function(x) {
    split <- list(list(train = 31:120, test = 1:10))
    cross_validate(spy_learner(), x, rep(data$y, 4), split)$metrics$n_dropped
  }, 0L)
  expect_identical(dropped, rep(30L, length(forms)))
})

test_that("oversampled trials are copies, and rows of a few discrete features are not", {
  set.seed(7)
  data <- erp_trials(30)
  rows <- c(1:30, 1:5, 20)
  dropped <- function(x) {
    split <- list(list(train = 11:36, test = 1:10))
    cross_validate(discriminant, x, data$y[rows], split)$metrics$n_dropped
  }
  x <- data$x[rows, , ]
  expect_identical(c(dropped(x), dropped(eeg_epochs(x, 40)), dropped(x[, 1, ])), rep(5L, 3))
  expect_identical(dropped(as.data.frame(x[, 1, ])), 5L)
  expect_identical(dropped(sign(x[, 1, ])), 0L)
})

test_that("copies of copies are traced to the recorded trial", {
  set.seed(8)
  data <- erp_trials(30)
  dropped <- function(x, y) {
    split <- list(list(train = 11:length(y), test = 1:10))
    cross_validate(spy_learner(), x, y, split)$metrics$n_dropped
  }
  for (x in list(data$x, eeg_epochs(data$x, 40))) {
    once <- deform(x, data$y, "smooth")
    expect_identical(with(deform(once$x, once$y, "smooth"), dropped(x, y)), 30L)
    twice <- c(1:30, 1:30)
    expect_identical(with(deform(x[twice, , ], data$y[twice], "smooth"), dropped(x, y)), 30L)
  }
  expect_identical(dropped(eeg_bind(x, once$x), rep(data$y, 3)), 20L)
})
