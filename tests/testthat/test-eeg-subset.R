test_that("subsets of epochs keep columns with trials and times with samples", {
  epochs <- eeg_epochs(counting_recording(), NULL, -0.1, 0.3)
  part <- epochs[c(4, 1), c("pz", "FZ."), c(1, 3, 5)]
  expect_equal(part$data, epochs$data[c(4, 1), c(3, 1), c(1, 3, 5)])
  expect_equal(list(part$trials$score, part$times, part$rate), list(c(4, 1), -5:-3 / 50, 50))
  expect_equal(subset(epochs, label == "b", "Cz", from = 0, to = 0.1), epochs[c(2, 4), 2, 11:21])
  expect_equal(dim(epochs[-1]), c(3, 3, 41))
  expect_error(epochs[5, , ], "1 to 4", class = "trialmix_error")
  expect_error(epochs[c(TRUE, FALSE), , ], class = "trialmix_error")
  expect_error(epochs[, , 0.2], "seconds", class = "trialmix_error")
  expect_error(epochs[, , c(1, 2, 4)], "evenly", class = "trialmix_error")
  expect_error(epochs[, "Oz", ], "Oz", class = "trialmix_error_channel")
})

test_that("a cropped recording keeps its clock, and a hole becomes a gap", {
  recording <- counting_recording()
  cropped <- subset(recording, from = 1.5, to = 3.5)
  expect_equal(eeg_epochs(cropped, NULL, 0, 0.1), eeg_epochs(recording, NULL, 0, 0.1)[2:3])
  holed <- recording["Cz", -(191:210)]
  expect_equal(holed$segments, data.frame(onset = c(0, 2.1), samples = c(190, 290)))
  expect_equal(holed$events$onset, c(1, 3, 4))
  expect_error(recording[, , 1:10], "two indices", class = "trialmix_error")
})

test_that("a channel that is renamed in its table is renamed in the values", {
  recording <- counting_recording()
  recording$channels$name[1] <- "new"
  epochs <- eeg_epochs(recording, NULL, 0, 0.1)
  expect_identical(rownames(as.matrix(recording)), c("new", "Cz", "Pz"))
  expect_identical(colnames(as.array(epochs)), c("new", "Cz", "Pz"))
  expect_identical(colnames(trial_array(epochs)), c("new", "Cz", "Pz"))
})
