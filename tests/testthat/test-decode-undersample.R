test_that("undersampling keeps the smallest class whole, and the trials' facts with them", {
  set.seed(1)
  data <- erp_trials(50, share = 0.2)
  epochs <- eeg_epochs(data$x, 40, trials = data.frame(label = data$y, id = 1:50))
  kept <- undersample(epochs, "label", ratio = 2.5)
  expect_identical(summary(kept)$trials, c(25L, 10L))
  expect_identical(kept$x$trials$id, kept$source)
  expect_identical(kept$x$data, data$x[kept$source, , ])
  expect_identical(kept$y, data$y[kept$source])
  expect_identical(predict(kept, epochs), epochs)
  expect_error(undersample(epochs, "label", ratio = 0.5), class = "trialmix_error")
})

test_that("copies in an array are still known after undersampling", {
  set.seed(2)
  data <- erp_trials(30)
  enlarged <- deform(data$x, data$y)
  kept <- undersample(enlarged$x, enlarged$y)
  origin <- enlarged$source[kept$source]
  split <- list(list(train = 6:80, test = 1:5))
  result <- cross_validate(spy_learner(), kept$x, kept$y, split)
  expect_identical(result$metrics$n_dropped, sum(origin[6:80] %in% origin[1:5]))
})
