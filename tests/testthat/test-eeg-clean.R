test_that("rejection records each trial's reason and worst channel", {
  data <- array(rep(c(-1, 1), each = 18), c(6, 3, 2))
  data[2, 2, 1] <- -120
  data[3, 1, ] <- c(-60, 60)
  data[4, 2, ] <- 3
  data[5, 1, 2] <- NaN
  data[6, 3, 1] <- 500
  epochs <- eeg_epochs(data, 10, channels = c("Cz", "Pz", "EOG"), trials = letters[1:6])
  expect_message(clean <- eeg_reject(epochs, 100, 110, flat = 0.5), "Dropped 4 of 6")
  expect_equal(clean$trials$label, c("a", "f"))
  expect_equal(clean$dropped[c("label", "reason", "channel")], data.frame(
    label = letters[2:5], reason = c("amplitude", "peak to peak", "flat", "not finite"),
    channel = c("Pz", "Cz", "Pz", "Cz")
  ))
  expect_equal(clean$dropped$value[1:3], c(120, 120, 0))
  again <- suppressMessages(eeg_reject(clean, 100, channels = "EOG"))
  expect_equal(again$dropped$label, letters[2:6])
  expect_equal(attr(suppressMessages(eeg_reject(data, 100)), "dropped")$trial, c(2, 5, 6))
  expect_error(eeg_reject(epochs, 1e-4), "microvolts", class = "trialmix_error_no_epochs")
})

test_that("the trials' own column `value`, as BIDS has, stays apart from the amplitude", {
  recording <- counting_recording(onsets = c(0, 1, 2, 3))
  recording$events$value <- c("w", "x", "y", "z")
  dropped <- suppressMessages(
    eeg_reject(eeg_reject(eeg_epochs(recording, NULL, -0.1, 0), 3250), 3150)$dropped
  )
  expect_identical(dropped$trial_value, c("w", "z", "y"))
  expect_identical(dropped$value, c(NA, 3300, 3200))
})
