y <- factor(rep(c("a", "b"), c(40, 10)))
x <- matrix(0, 50, 1)
tests_of <- function(splits) lapply(splits, `[[`, "test")

test_that("stratified folds test each trial once a repeat, with the classes in proportion", {
  set.seed(1)
  splits <- make_splits(folds_stratified(5, times = 2), x, y)
  expect_identical(tabulate(unlist(tests_of(splits))), rep(2L, 50))
  for (split in splits) {
    expect_identical(tabulate(y[split$test]), c(8L, 2L))
    expect_identical(sort(c(split$train, split$test)), 1:50)
  }
  expect_false(identical(splits[[1]]$test, splits[[6]]$test))
})

test_that("chronological folds follow the onsets, one recording after another", {
  trials <- data.frame(onset = c(3:1, 3:1), recording = rep(c("z", "a"), each = 3))
  epochs <- eeg_epochs(array(0, c(6, 1, 2)), 10, trials = trials)
  splits <- function(train) make_splits(folds_chronological(3, train), epochs, y[1:6])
  expect_identical(tests_of(splits("rest")), list(2:3, c(1L, 6L), 4:5))
  expect_identical(lapply(splits("one"), `[[`, "train"), tests_of(splits("rest")))
  expect_identical(splits("past")[[1]][-1], list(train = 2:3, test = c(1L, 6L)))
})

test_that("groups are left out in turn, under their own names", {
  splits <- make_splits(rep(c("s2", "s1"), 25), x, y)
  expect_identical(fold_ids(splits), c("s1", "s2"))
  expect_identical(splits[[2]]$test, seq(1L, 49L, by = 2L))
})

test_that("repeated splits have the sizes asked for", {
  set.seed(2)
  counts <- function(plan, part) tabulate(y[make_splits(plan, x, y)[[3]][[part]]])
  expect_identical(counts(folds_repeated(c(b = 3, a = 20), times = 3), "train"), c(20L, 3L))
  expect_identical(counts(folds_repeated(c(b = 3, a = 20), times = 3), "test"), c(20L, 7L))
  expect_identical(counts(folds_repeated(12, 5, times = 3), "test"), c(4L, 1L))
  expect_identical(counts(folds_repeated(2, times = 3), "train"), c(1L, 1L))
  expect_identical(counts(folds_repeated(13, times = 3), "train"), c(10L, 3L))
  expect_output(print(folds_repeated(13)), "times: 100")
})

test_that("a plan that the trials cannot fill is refused", {
  refused <- function(folds, pattern) {
    expect_error(make_splits(folds, x, y), pattern, class = "trialmix_error")
  }
  refused(folds_stratified(51), "cannot fill")
  refused(folds_repeated(c(5, 10)), "11 trials of .b. are needed")
  refused(folds_repeated(c(a = 5, z = 2)), "a count for each")
  refused(folds_repeated(c(b = 5)), "a count for each")
  refused(folds_repeated(2000000000L), "are needed")
  refused(1:49, "each of the 50 trials")
  refused(rep(1, 50), "at least two folds")
  refused(c(NA, 2:50), "missing for trial 1")
  refused(list(list(train = 1:30, test = 30:50)), "none in both")
  refused(folds_stratified, "or a plan")
  expect_error(folds_stratified(1), "at least 2")
  expect_error(folds_repeated(0.8), "whole numbers")
})
