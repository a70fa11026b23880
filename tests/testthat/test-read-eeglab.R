signal <- counting_signal() / 4
event <- data.frame(latency = c(11, 20.5, 31))
event$type <- list("r\u00e9ponse", "boundary", 7)
event$duration <- list(2, NaN, numeric())
event$score <- list(0.5, numeric(), 1)
chanlocs <- data.frame(labels = rownames(signal), type = c("EEG", "EOG", "EEG"))
chanlocs[c("X", "Y", "Z")] <- list(list(85, numeric(), 0), list(0, numeric(), 60),
                                   list(0, numeric(), 80))

expect_set <- function(path) {
  recording <- read_eeg(path)
  expect_identical(recording$signal, signal)
  expect_equal(recording$events, data.frame(
    onset = c(0.1, 0.195, 0.3), duration = c(0.02, 0, 0),
    label = c("r\u00e9ponse", "boundary", "7"),
    score = c(0.5, NA, 1)
  ))
  expect_identical(recording$segments$samples, c(20L, 20L))
  expect_equal(recording$channels[2:5], data.frame(
    type = c("eeg", "eog", "eeg"), x = c(0, NA, -0.6), y = c(1, NA, 0), z = c(0, NA, 0.8)
  ))
  expect_identical(read_eeg(path, c(3, 1), 0.05, 0.25)$signal, signal[c(3, 1), 6:26])
}

expect_epoched_set <- function(...) {
  epochs <- array(signal, c(3, 10, 4), list(rownames(signal), NULL, NULL))
  path <- write_eeglab(local_path("a.set"), epochs, event = data.frame(type = "go", latency = 13),
                       ...)
  recording <- read_eeg(path)
  expect_identical(recording$segments$samples, rep(10L, 4))
  expect_identical(as.array(eeg_epochs(recording, "go", -0.02, 0.07))[1, , ], epochs[, , 2])
  expect_identical(read_eeg(path, "Cz", 0.15, 0.31)$signal, signal[2, 16:32, drop = FALSE])
}

test_that("sets are read in both layouts, with and without a data file", {
  need_package("R.matlab")
  compressed <- function(path, variables) write_matlab(path, variables, compress = TRUE)
  for (nested in c(TRUE, FALSE)) {
    for (fdt in c(TRUE, FALSE)) {
      expect_set(write_eeglab(local_path("a.set"), signal, 100, event, chanlocs, fdt, nested,
                              if (fdt == nested) write_matlab else compressed))
    }
  }
  expect_epoched_set(fdt = TRUE)
  expect_epoched_set(fdt = FALSE)
})

test_that("MATLAB 7.3 gives the same", {
  need_package("hdf5r")
  path <- write_eeglab(local_path("a.set"), signal, 100, event, chanlocs, write = write_matlab_hdf5)
  expect_set(path)
  expect_unreadable(read_eeg(cut_file(path, 2000)), "cut short")
  expect_epoched_set(nested = FALSE, write = write_matlab_hdf5)
  path <- write_eeglab(local_path("a.set"), signal, fdt = TRUE, write = write_matlab_hdf5)
  expect_identical(read_eeg(path)$signal, signal)
})

test_that("a set without channels or events, renamed and cut short, is still read", {
  need_package("R.matlab")
  path <- write_eeglab(local_path("a.set"), signal, chanlocs = numeric(), fdt = TRUE)
  files <- file.path(dirname(path), c("a.set", "a.fdt", "b.set", "b.fdt"))
  file.rename(files[1:2], files[3:4])
  cut_file(files[4], 1)
  expect_warning(expect_message(recording <- read_eeg(files[4]), "instead"), "39 of 40")
  expect_equal(unname(recording$signal), unname(signal[, -40]))
  unlink(files[4])
  expect_unreadable(read_eeg(files[3]), "not beside it")
})

test_that("a MATLAB file's claims are checked before anything is allocated", {
  need_package("R.matlab")
  make <- function(...) write_matlab(local_path("a.set", parent.frame()), ...)
  expect_unreadable(read_eeg(make(list(x = 1))), "not an EEGLAB set")
  expect_unreadable(read_eeg(cut_file(make(list(data = signal)), 9)), "cut short by at least 9")
  expect_unreadable(read_eeg(make(list(data = signal, srate = 1, nbchan = 4, pnts = 30))), "3 x 40")
  claim <- function(path, offset) {
    edit_bytes(path, function(x) replace(x, offset + 1:4, encode_samples(2e9, "int32")))
  }
  # The first dimension of a struct, and the size of a matrix's values.
  expect_unreadable(read_eeg(claim(make(list(EEG = list(a = 1))), 160)), "damaged")
  expect_unreadable(read_eeg(claim(make(list(data = signal)), 188)), "damaged")
  zeroed <- edit_bytes(write_eeglab(local_path("a.set"), signal), function(x) c(raw(4), x[-(1:4)]))
  expect_identical(read_eeg(zeroed)$signal, signal)
  nest <- Reduce(function(inner, i) list(a = inner), 1:70, 1)
  expect_unreadable(read_eeg(make(list(event = nest))), "64 deep", "limit")
})

test_that("a compressed set leaves the user's diversion of messages in place", {
  need_package("R.matlab")
  path <- write_eeglab(local_path("a.set"), signal,
                       write = function(...) write_matlab(..., compress = TRUE))
  log <- local_path("log")
  withr::local_message_sink(log)
  before <- sink.number("message")
  read_eeg(path)
  expect_identical(sink.number("message"), before)
})

test_that("a MATLAB 7.3 file cannot claim more samples than it could hold", {
  need_package("hdf5r")
  path <- write_matlab_hdf5(local_path("a.set"), list(srate = 1, nbchan = 2, pnts = 2e7))
  file <- hdf5r::H5File$new(path, "r+")
  file$create_dataset("data", dtype = hdf5r::h5types$float, dims = c(2, 2e7), chunk_dims = c(2, 9))
  file$close_all()
  expect_unreadable(read_eeg(path), "damaged")
})
