# From a file to epochs against MNE, and each reader at ten times the size.

source("eeg-files.R")

section("From a file to epochs", c(
  "The file is simulated: an hour of 64 channels at 512 Hz as EDF, with a trigger each second. It",
  "is in the system's cache. Both sides read it, apply a zero-phase Butterworth band-pass of",
  "order 4 from 0.5 to 30 Hz, and cut epochs from -0.2 to 0.8 s. MNE runs with `preload = True`."
))

folder <- tempfile()
dir.create(folder)

# Whole numbers, with a period of ten seconds.
stored_noise <- function(seconds, channels = 64, rate = 512) {
  set.seed(1)
  period <- matrix(round(stats::rnorm(channels * 10 * rate, sd = 200)), channels)
  signal <- period[, rep_len(seq_len(10 * rate), seconds * rate)]
  rownames(signal) <- paste0("E", seq_len(channels))
  signal
}

# Records repeat, and so do their annotations, so events come from a trigger channel.
noise_edf <- function(seconds, name, bdf = FALSE) {
  signal <- stored_noise(10)
  channels <- c(asplit(signal, 1), list(Status = rep(rep(c(0, 10, 0), c(256, 8, 248)), 10)))
  write_edf(file.path(folder, name), channels, 10, bdf = bdf, repeats = seconds / 10,
            physical = c(-32768, 32767), digital = c(-32768, 32767))
}

hour <- noise_edf(3600, "hour.edf")
signal_bytes <- 8 * 64 * 512 * 3600

to_epochs <- function(path) {
  eeg_epochs(eeg_filter(read_eeg(path, 1:64), 0.5, 30), "10", -0.2, 0.8) |> suppressMessages()
}

mne_setup <- c(
  "mne.set_log_level('error')",
  sprintf("read = lambda: mne.io.read_raw_edf(%s, preload=True)", encodeString(hour, quote = "'")),
  "def to_epochs():",
  "    raw = read()",
  "    raw.filter(0.5, 30, method='iir', iir_params=dict(order=4, ftype='butter', output='sos'))",
  "    events = mne.find_events(raw)",
  "    return mne.Epochs(raw, events, None, -0.2, 0.8, baseline=None, picks='eeg', preload=True)"
)
mne_seconds <- function(code) python_seconds(code, "mne", setup = mne_setup)

whole <- footprint(function() hour, to_epochs)
reading <- footprint(function() hour, read_eeg)
mne_whole <- mne_seconds("to_epochs()")
report(
  "Against MNE",
  note = "Each side runs in a new process, whose first call also pays for its new pages.",
  versus("Read, filter and epoch", whole[["seconds"]], mne_whole, goal = 2),
  versus("The same, first call", whole[["first"]], c(attr(mne_whole, "first"), NA)[[1]]),
  versus("Read", reading[["seconds"]], mne_seconds("read()"))
)

memory_row <- function(workload, used, goal = NULL) {
  share <- used[["peak"]] / signal_bytes
  c(Workload = workload, "Peak of the process" = as_bytes(used[["peak"]]),
    "Over the signal in doubles" = as_ratio(share),
    Goal = if (is.null(goal)) "" else paste0(as_ratio(goal),
                                             c(", missed", ", met")[1 + (share < goal)]))
}

report(
  "Memory",
  memory_row("Read, filter and epoch", whole, goal = 2.5),
  memory_row("Read", reading),
  memory_row("Read 2 channels", footprint(function() hour, function(x) read_eeg(x, 1:2), FALSE)),
  memory_row("Read one minute",
             footprint(function() hour, function(x) read_eeg(x, NULL, 600, 660), FALSE))
)
limits <- list(bound(
  "Read, filter and epoch the hour", function() to_epochs(hour), 2 * 4 * 9 * signal_bytes / 8,
  file.size(hour) + 3 * signal_bytes, 3 * signal_bytes
))
unlink(hour)

# Files are written here, since writing them in the measured process would raise its peak.
reader_row <- function(format, seconds, write) {
  paths <- vapply(c(1, 10), function(scale) write(scale * seconds, paste0("x", scale)), "")
  on.exit(unlink(list.files(folder, full.names = TRUE)))
  files <- list.files(folder, "^x10[.]", full.names = TRUE)
  limits[[format]] <<- bound(
    sprintf("%s, %d s", format, 10 * seconds), function() read_eeg(paths[2]), 0,
    sum(file.size(files)), signal_bytes * seconds / 360
  )
  tenfold(sprintf("%s, %d s", format, seconds), function(scale) paths[1 + (scale > 1)], read_eeg)
}

at <- function(stem, extension) file.path(folder, paste0(stem, extension))
each_second <- function(seconds) data.frame(type = "go", latency = 512 * seq_len(seconds) - 256)

vision_row <- function(format, seconds, ...) {
  reader_row(format, seconds, function(seconds, stem) {
    markers <- sprintf("Stimulus,S  1,%d,1,0", each_second(seconds)$latency)
    write_brainvision(at(stem, ".vhdr"), stored_noise(seconds), 512, markers = markers, ...)
  })
}

eeglab_row <- function(format, seconds, ...) {
  reader_row(format, seconds, function(seconds, stem) {
    write_eeglab(at(stem, ".set"), stored_noise(seconds), 512, each_second(seconds), ...)
  })
}

report(
  "Each reader at ten times the length",
  note = "Each has 64 channels at 512 Hz, which is 15.7 MB of doubles a minute.",
  reader_row("EDF", 60, function(seconds, stem) noise_edf(seconds, paste0(stem, ".edf"))),
  reader_row("BDF", 60, function(seconds, stem) noise_edf(seconds, paste0(stem, ".bdf"), TRUE)),
  vision_row("BrainVision, multiplexed", 30),
  vision_row("BrainVision, vectorized", 30, type = "IEEE_FLOAT_32", vectorized = TRUE),
  vision_row("BrainVision, ASCII", 5, type = "ASCII"),
  eeglab_row("EEGLAB with .fdt", 30, fdt = TRUE),
  eeglab_row("EEGLAB in one file", 10),
  eeglab_row("EEGLAB, MATLAB 7.3", 10, write = write_matlab_hdf5),
  reader_row("BCI2000", 60, function(seconds, stem) {
    states <- list(Running = rep(1, 512), StimulusCode = rep(c(0, 3), each = 256))
    write_bci2000(at(stem, ".dat"), stored_noise(1), states, c(1, 8), rate = 512, repeats = seconds)
  }),
  reader_row("CSV", 10, function(seconds, stem) {
    table <- data.frame(time = (seq_len(512 * seconds) - 1) / 512, t(stored_noise(seconds) / 10))
    data.table::fwrite(table, at(stem, ".csv"))
    at(stem, ".csv")
  })
)

report("Limits", limits, note = c(
  "Counted: the file's bytes and the signal in doubles; in the first row, also the filtered signal",
  "and the epochs. Text and MATLAB files are bound by their parsers, which are R's or a library's."
))
