test_that("bound epochs match channels by name and keep every column", {
  first <- eeg_epochs(counting_recording(id = "one"), "a", 0, 0.1)
  second <- eeg_epochs(counting_recording(id = "two"), "b", 0, 0.1)
  second$trials$hand <- factor("left")
  both <- eeg_bind(ann = first, bob = second[, 3:1, ], id = "subject")
  expect_equal(both$data[3:4, , ], second$data)
  expect_equal(both$trials$label, factor(c("a", "a", "b", "b")))
  expect_equal(both$trials$recording, c("one", "one", "two", "two"))
  expect_equal(both$trials$subject, factor(c("ann", "ann", "bob", "bob")))
  expect_equal(both$trials$hand, factor(c(NA, NA, "left", "left")))
  expect_equal(rbind(first[1], first[2]), first)
  expect_error(c(first, second[, 1:2, ]), "Pz", class = "trialmix_error_channel")
  expect_error(c(first[, 1:2, ], second), "Pz", class = "trialmix_error_channel")
  expect_error(c(first, second[, , 1:5]), "same times", class = "trialmix_error")
})

test_that("bound recordings move their events, and no epoch crosses the join", {
  both <- eeg_bind(counting_recording(id = "one"), counting_recording(300, c(0, 1), id = "two"))
  expect_equal(both$events$onset, 1:6)
  epochs <- suppressMessages(eeg_epochs(both, NULL, -0.1, 0))
  expect_equal(epochs$data[, "Fz", 11], 1000 + c(100, 200, 300, 400, 100))
  expect_equal(epochs$trials$recording, rep(c("one", "two"), c(4, 1)))
  expect_error(c(both, epochs), "all epochs or all recordings", class = "trialmix_error")
})

test_that("a column that is a factor in one part only loses no value", {
  stacked <- stack_frames(list(data.frame(g = factor("a")), data.frame(g = 7)))
  expect_equal(as.character(stacked$g), c("a", "7"))
})

test_that("an event never gets its epoch from a neighbouring recording", {
  run <- function(value, onset) {
    eeg_recording(rep(value, 500), 100, "Cz", data.frame(onset, label = "a"), id = paste(value))
  }
  both <- eeg_bind(run(1, c(1, 4.8)), run(2, c(-1, 0.1, 2)))
  cut <- function(x, from) suppressMessages(eeg_epochs(x, NULL, from, from + 0.1))
  for (from in c(-0.6, 0, 0.5, 1.5)) {
    epochs <- cut(both, from)
    expect_equal(epochs$data[, 1, 1], as.numeric(epochs$trials$recording))
  }
  # Across a gap of known length, the clock still tells where the epoch lies.
  expect_equal(cut(counting_recording()[, -(111:120)], 0.5)$data[, 1, 1], 1050 + 100 * 1:4)
  abutting <- counting_recording(segments = data.frame(onset = c(0, 1.2), samples = c(120, 380)))
  expect_equal(cut(abutting, 0.5)$trials$onset, 2:4)
})
