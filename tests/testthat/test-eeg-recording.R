test_that("a recording completes its channels and sorts its events", {
  channels <- data.frame(name = c("Cz", "mine", "HEOG"), x = c(NA, 30, NA), y = c(NA, 0, NA),
                         z = c(NA, 40, NA))
  recording <- eeg_recording(matrix(1:30, 3), 10, channels, data.frame(onset = 2:1, label = 7:8))
  expect_equal(recording$channels$type, c("eeg", "eeg", "eog"))
  expect_equal(unname(channel_positions(recording)), rbind(c(0, 0, 1), c(0.6, 0, 0.8), NA))
  expect_equal(recording$events, data.frame(onset = 1:2, duration = 0, label = c("8", "7")))
  expect_output(print(recording), "3 channels x 10 samples at 10 Hz")
  expect_equal(summary(recording)$mean, 14.5 + 0:2)
})

test_that("a recording refuses what it cannot hold", {
  signal <- matrix(0, 2, 600)
  expect_error(eeg_recording(t(signal), 10), "Transpose", class = "trialmix_error")
  expect_error(eeg_recording(signal, 0), "rate", class = "trialmix_error")
  expect_error(eeg_recording(signal, 10, c("Cz", "Cz")), "repeated", class = "trialmix_error")
  expect_error(eeg_recording(signal, 10, events = data.frame(onset = NA, label = "a")), "finite")
  overlapping <- data.frame(onset = 0:1, samples = 300)
  expect_error(eeg_recording(signal, 10, segments = overlapping), "Segment 2 starts before")
})

test_that("a table of channels in another order than the data's names brings a warning", {
  signal <- rbind(Pz = 1:3, Cz = 4:6)
  expect_warning(eeg_recording(signal, 10, eeg_positions(c("Cz", "Pz"))),
                 class = "trialmix_warning_channel_names")
  expect_warning(eeg_epochs(array(0, c(1, 2, 3), list(NULL, c("Pz", "Cz"))), 10, 0, c("Cz", "Pz")),
                 class = "trialmix_warning_channel_names")
  expect_silent(eeg_recording(signal, 10, c("Fz", "Cz")))
})
