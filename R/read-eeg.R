#' Read a recording from a file
#'
#' Recognises the format, and gives the signal in microvolts with its channels and events. Chosen
#' channels or a range of time are read without loading the rest.
#'
#' @section Formats:
#' **EDF, EDF+ and BDF** (`.edf`, `.bdf`), by the package's own parser. Annotations become events.
#' So does each change of a trigger channel, such as BioSemi's `Status`, to a non-zero code in its
#' low 16 bits; the channel itself is kept, with type `"stim"`. A discontinuous file gives a segment
#' for each stretch. With mixed rates, the channels read are resampled to the fastest of them by
#' [eeg_resample()], with a message.
#'
#' **BrainVision** (`.vhdr` or `.ahdr`, or its data file), by the package's own parser: ASCII, or
#' binary as `INT_16`, `UINT_16`, `INT_32` or `IEEE_FLOAT_32` in either byte order; multiplexed or
#' vectorized. A marker's label is its type and description, as in `"Stimulus/S  1"`; each is a
#' column too. `New Segment` markers and segmented exports give segments. Spectra, and a header with
#' a `SegmentHeaderSize` or `ChannelOffset` other than 0, are refused.
#'
#' **EEGLAB** (`.set`, alone or with `.fdt`), through the package R.matlab, or hdf5r for MATLAB 7.3.
#' Both are slow over many thousands of events. Before 7.3 the package's own code reads the samples.
#' An event's other fields become columns. `boundary` events give segments. The epochs of an epoched
#' set are laid end to end as segments, so [eeg_epochs()] can cut them again. A compressed `.set`
#' older than 7.3 is unpacked whole, even for a partial read.
#'
#' **BCI2000** (`.dat`), by the package's own parser. Each run of a non-zero value of a state is an
#' event, labelled as in `"StimulusCode/3"`, and has the value of every state at its onset as
#' columns. Clocks, whose names end in `Time`, are left out.
#'
#' **CSV and TSV**, with a row for each sample, through `data.table::fread()` where it is installed
#' and otherwise [scan()]. The separator, the decimal mark and the encoding are detected; title
#' lines, blank rows and a column of row numbers are skipped. A column `time`, in seconds unless it
#' is named like `time_ms` or `Time (ms)`, gives the rate and the gaps. Columns of text, and those
#' named `marker`, `event`, `trigger`, `label` or the like, give events. The other columns are
#' channels, whose unit may follow the name, as in `Cz (mV)`, or stand in a row of its own.
#'
#' **BIDS.** Beside `name_eeg.edf` or `name.edf`, in any of these formats, `name_events.tsv`
#' replaces the file's events, labelled by `trial_type` or else `value`. `name_channels.tsv` gives
#' the channels' types, their `status`, and the units and rate that the file does not state.
#'
#' @section Damaged files and limits:
#' A file that is cut short gives its whole records, with a warning that says how much is missing.
#' No allocation follows from a header's claim alone. A file that a header names is looked for
#' beside the header and nowhere else; if it is not there, the one named like the header is read.
#' Text that is not valid UTF-8 and declares nothing else is read as Windows-1252.
#'
#' These are refused at once: more than 20,000 channels; more than 2^31 - 1 samples in one read; a
#' header, marker file or sidecar above 268 MB; a line of text or a UTF-16 file above 1 GB; before
#' version 7.3, a MATLAB variable that is nested more than 64 deep or, its samples aside, is above
#' 2 GB; and a signal above `options(trialmix.memory_limit)`, which by default is the free memory.
#'
#' @param path The file.
#' @param channels The channels to read, by name or number, in this order. The default is all.
#' @param from,to The times to read, in seconds from the first sample, both included. The recording
#'   keeps the file's clock, so events keep their onsets; those outside are left out.
#' @param format One of `"edf"` (which covers BDF), `"brainvision"`, `"eeglab"`, `"bci2000"` and
#'   `"csv"`, for a file that is not recognised.
#' @param rate For CSV and TSV, the samples a second. Needed if there is no column of times.
#' @param unit For EDF and CSV, the unit of the channels for which the file states none: `"uV"`,
#'   `"mV"`, `"V"` or `"nV"`. The other formats define it.
#' @param sep,decimal For CSV and TSV, the separator (`""` for any white space) and the decimal
#'   mark, where they cannot be detected.
#' @param encoding The encoding of text files that have no byte-order mark, as [iconv()] names it.
#' @param bids Whether to use the BIDS files beside `path`.
#' @param ... Must be empty.
#' @return A recording, as from [eeg_recording()]. `$channels$unit` is `"uV"` for every voltage;
#'   other quantities keep their own unit. Channels that share a name get the endings `-0`, `-1` and
#'   so on. `$info` has the `file` and its `format`.
#' @references Kemp B, Olivan J (2003). European data format 'plus' (EDF+), an EDF alike standard
#'   format for the exchange of physiological data. *Clinical Neurophysiology* 114, 1755-1761.
#' @seealso [eeg_datasets] for public recordings.
#' @examples
#' path <- tempfile(fileext = ".csv")
#' samples <- data.frame(time = 0:499 / 250, Cz = rnorm(500), Pz = rnorm(500), marker = "")
#' samples$marker[c(100, 300)] <- c("standard", "target")
#' write.csv(samples, path, row.names = FALSE)
#'
#' read_eeg(path)
#' read_eeg(path, channels = "Pz", from = 1)$events
#' @export
read_eeg <- function(path, channels = NULL, from = 0, to = Inf, ..., format = NULL, rate = NULL,
                     unit = "uV", sep = NULL, decimal = NULL, encoding = NULL, bids = TRUE) {
  check_no_dots(...)
  path <- readable_path(path)
  check_number(from, infinite = TRUE)
  check_number(to, min = from, infinite = TRUE)
  unit <- match_choice(unit, c("uV", "mV", "V", "nV"))
  is_partial <- !is.null(channels) || from > 0 || to < Inf
  options <- reader_options(rate, sep, decimal, encoding, is_partial)
  file <- recognise_file(path, format, options)
  sidecars <- if (check_flag(bids)) read_bids_sidecars(file$path, encoding)
  options$stated_rate <- bids_rate(sidecars$channels)

  source <- with_bids_sidecars(file_openers()[[file$format]](file$path, options), sidecars)
  recording <- read_source(source, channels, from, to, unit)
  recording$info <- list(file = basename(file$path), format = file$format)
  recording
}

read_source <- function(source, channels, from, to, unit, call = caller_env()) {
  rows <- file_channel_rows(source$channels$name, channels, call)
  table <- take_channels(source$channels, rows, call)
  table$unit[!nzchar(table$unit) & table$type %in% c("eeg", "eog", "ecg", "emg")] <- unit
  table$unit[table$type == "stim"] <- ""
  scale <- microvolts_in(table$unit)
  table$unit[!is.na(scale)] <- "uV"
  scale[is.na(scale)] <- 1

  rate <- max(source$rates[rows])
  part <- stored_window(source$segments, from, to, rate, call)
  # The signal comes first, so that one too large is refused before the file is scanned for events.
  signal <- read_window(source, rows, part$window, scale, call)
  events <- events_between(source$events(part$window), from, to, source$segments, rate)
  eeg_recording(signal, rate, table, events, part$segments)
}

file_channel_rows <- function(names, channels, call) {
  if (is.character(channels)) return(match_channels(names, channels, "path", call))
  channel_index(channels %||% TRUE, names, call = call)
}

reader_options <- function(rate, sep, decimal, encoding, is_partial, call = caller_env()) {
  if (!is.null(rate)) check_number(rate, 0, open = TRUE, call = call)
  if (!is.null(sep)) match_choice(sep, c(",", ";", "\t", "|", " ", ""), call = call)
  if (!is.null(decimal)) match_choice(decimal, c(".", ","), call = call)
  if (!is.null(encoding)) {
    check_string(encoding, call = call)
    tryCatch(iconv("a", encoding, "UTF-8"), error = function(e) {
      stop_trialmix("{.arg encoding} must be known to {.fn iconv}, and {.val {encoding}} is not.",
                    call = call)
    })
  }
  list(rate = rate, sep = sep, decimal = decimal, encoding = encoding, is_partial = is_partial)
}

# Absolute, so that no name is taken for a connection. A link keeps its own folder, since its
# neighbours are there.
readable_path <- function(path, call = caller_env()) {
  check_string(path, call = call)
  problem <- if (!file.exists(path)) {
    "does not exist"
  } else if (dir.exists(path)) {
    "is a folder"
  } else if (file.access(path, 4) != 0) {
    "may not be read"
  } else if (file.size(path) == 0) {
    "is empty"
  }
  if (!is.null(problem)) {
    stop_trialmix("{.arg path} must be a recording, and {.file {path}} {problem}.", "file", call)
  }
  file.path(normalizePath(dirname(path)), basename(path))
}
