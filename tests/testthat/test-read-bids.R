with_sidecar <- function(kind, lines, envir = parent.frame()) {
  path <- write_edf(local_path("sub-01_task-p3_eeg.edf", envir), channel_list(counting_signal()), 4,
                    notes = c("+0||own|$", "+1||$", "+2||$", "+3||$"))
  write_utf8(lines, sub("eeg.edf$", paste0(kind, ".tsv"), path))
  path
}
event_lines <- c("onset\tduration\ttrial_type\tvalue\tresponse_time\tstimulus",
                 "2.5\t0.1\ttarget\t2\t0.43\t007", "1\tn/a\tn/a\t1\tn/a\t010")

test_that("events.tsv replaces the file's events, and its columns reach the trials", {
  path <- with_sidecar("events", event_lines)
  events <- data.frame(onset = c(1, 2.5), duration = c(0, 0.1), label = c("1", "target"),
                       trial_type = c(NA, "target"), value = c(1, 2), response_time = c(NA, 0.43),
                       stimulus = c("010", "007"))
  expect_identical(read_eeg(path)$events, events)
  expect_identical(eeg_epochs(read_eeg(path), "target", 0, 0.5)$trials$response_time, 0.43)
  expect_identical(read_eeg(path, bids = FALSE)$events$label, "own")
  saved_by_hand <- c("Events", "",
                     sub("trial_type", "Trial Type", chartr("\t.", ";,", event_lines)), ";;;")
  expect_identical(read_eeg(with_sidecar("events", saved_by_hand))$events, events)
  expect_identical(nrow(read_eeg(with_sidecar("events", event_lines[1]))$events), 0L)
})

test_that("a faulty events.tsv is named, with its line", {
  faulty <- function(...) read_eeg(with_sidecar("events", c(...)))
  expect_unreadable(faulty("start\tduration", "1\t0"), "events.tsv.*no column onset")
  expect_unreadable(faulty("onset\tduration", "1\t0", "soon\t0"), "line 3 has \"soon\"")
  expect_unreadable(faulty("onset\tduration", "1.5\t0", "1,200\t0"), "line 3 has \"1,200\"")
  expect_warning(faulty("onset\tduration", "n/a\t0"), "no valid time")
})

test_that("channels.tsv gives types and status, and only those units that the file lacks", {
  lines <- c("name\ttype\tunits\tsampling_frequency\tstatus", "PZ\tVEOG\tmV\t500\tbad",
             "Fz\tEEG\tmV\t500\tgood", "Cz\tGSR\tuS\t500\tgood")
  recording <- read_eeg(with_sidecar("channels", lines))
  expect_identical(recording$channels$type, c("eeg", "misc", "eog"))
  expect_identical(recording$channels$status, c("good", "good", "bad"))
  expect_equal(recording$signal, counting_signal() / 10)
  expect_warning(read_eeg(with_sidecar("channels", lines[1:3])), "Cz")

  vision <- write_brainvision(local_path("run.vhdr"), counting_signal())
  write_utf8(lines, sub(".vhdr$", "_channels.tsv", vision))
  expect_identical(read_eeg(vision)$signal, counting_signal())

  path <- write_utf8(c("Fz,Cz", "1,2"), local_path("run.csv"))
  write_utf8(lines, sub(".csv$", "_channels.tsv", path))
  table <- read_eeg(path)
  expect_identical(c(table$rate, table$signal), c(500, 1000, 2))
})
