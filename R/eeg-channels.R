# The table of channels that recordings and epochs share, and the matching of channels' names.

# What is left of a name when the ways of writing it are taken away.
channel_key <- function(names) {
  key <- toupper(trimws(names))
  key <- sub("^EEG[ _:-]*(?=[A-Z])", "", key, perl = TRUE)
  key <- sub("(?<=.)[ ]*[-_:][ ]*(REF|LE|AR|AVG|CAR|A1A2|[AM][12])[. ]*$", "", key, perl = TRUE)
  key <- sub("[. ]+$", "", key)
  synonyms <- c(T3 = "T7", T4 = "T8", T5 = "P7", T6 = "P8", O9 = "I1", O10 = "I2")
  old <- key %in% names(synonyms)
  key[old] <- synonyms[key[old]]
  key
}

# As match(): exactly where possible, and otherwise by a key that only one of `names` has.
match_channel_names <- function(wanted, names) {
  index <- match(wanted, names)
  if (!anyNA(index)) return(index)
  keys <- channel_key(names)
  keys[keys %in% keys[duplicated(keys)]] <- NA
  index[is.na(index)] <- match(channel_key(wanted[is.na(index)]), keys, incomparables = NA)
  index
}

# The position in `have`, the channels of the argument `arg`, of each name in `want`. With `once`,
# no channel stands for two names, as "C3-A1" would for itself and for "C3-A2".
match_channels <- function(have, want, arg = "x", call = caller_env(), once = FALSE) {
  index <- match_channel_names(want, have)
  if (once) index[index %in% index[duplicated(index)] & !want %in% have] <- NA
  if (anyNA(index)) {
    stop_trialmix(
      c("{.arg {arg}} has no channel {.or {.val {want[is.na(index)]}}}.",
        i = "Its channels are {.val {have}}."),
      class = "channel", call = call
    )
  }
  index
}

# The positions among `names` of the channels that `arg` gives by name, number or a logical vector.
channel_index <- function(wanted, names, arg = "channels", call = caller_env()) {
  if (is.character(wanted) || is.factor(wanted)) {
    return(match_channels(names, as.character(wanted), "x", call))
  }
  margin_index(wanted, length(names), "channel", arg, call)
}

# Positive positions along a margin of length `n`, from numbers or a logical vector.
margin_index <- function(index, n, unit, arg, call) {
  valid <- if (is.logical(index)) {
    length(index) %in% c(1, n) && !anyNA(index)
  } else {
    is.numeric(index) && !anyNA(index) && all(abs(index) <= n & index == round(index)) &&
      (all(index >= 0) || all(index <= 0))
  }
  if (!valid) {
    stop_trialmix(
      c("{.arg {arg}} must be whole numbers from 1 to {n}, or TRUE or FALSE for each {unit},
         without NA; not {describe(index)}.",
        i = if (unit == "sample") "{.code subset(x, from = , to = )} takes times in seconds."),
      call = call
    )
  }
  seq_len(n)[as.vector(index)]
}

# `channels` is NULL, names, or a data frame with `name` and perhaps `type`, `x`, `y` and `z`.
channel_table <- function(channels, n, call = caller_env()) {
  channels <- channels %||% paste0("ch", seq_len(n))
  if (is.character(channels) || is.factor(channels)) channels <- data.frame(name = channels)
  if (!is.data.frame(channels) || is.null(channels[["name"]])) {
    stop_trialmix(
      "{.arg channels} must be names, or a data frame with a column {.field name}, not
       {describe(channels)}.",
      call = call
    )
  }
  channels <- plain_frame(channels)
  name <- check_channel_names(as.character(channels[["name"]]), n, call)
  type <- tolower(channels[["type"]] %||% rep(NA, n))
  type[is.na(type)] <- guess_channel_type(name[is.na(type)])
  own <- channels[setdiff(names(channels), c("name", "type", "x", "y", "z"))]
  cbind(data.frame(name, type), unit_positions(channels, name, type, call), own)
}

warn_of_reordered_names <- function(given, own) {
  if (!setequal(given, own) || all(given == own)) return(invisible())
  warn_trialmix(c(
    "{.arg channels} has the data's own names in another order, and renames them by position:
     {.val {own[given != own][1]}} becomes {.val {given[given != own][1]}}.",
    i = "Give {.arg channels} in the order of the data."
  ), class = "channel_names")
}

check_channel_names <- function(name, n, call) {
  if (length(name) != n) {
    stop_trialmix(
      c("{.arg channels} has {length(name)} name{?s}, and the data have {n} channel{?s}.",
        i = "A signal is channels x samples, and an array of trials is trials x channels x time:
             is yours transposed?"),
      call = call
    )
  }
  bad <- is.na(name) | !nzchar(name) | duplicated(name)
  if (any(bad)) {
    stop_trialmix(
      "Each channel needs a name of its own: {.val {unique(name[bad])}} {?is/are} empty or
       repeated.",
      call = call
    )
  }
  name
}

guess_channel_type <- function(name) {
  patterns <- c(
    misc = "^(TEMP|S[AP]O2|LIGHT|SOUND|EVENT|ERG|GSR|EDA|PLET|PULSE|ACC|GYRO|AUX|MISC)",
    resp = "^RESP", eog = "(^|[^A-Z])[HVLR]?EOG", ecg = "(^|[^A-Z])E[CK]G", emg = "(^|[^A-Z])EMG",
    stim = "^(STATUS|TRIG(GER)?|STIM?)([^A-Z]|$)|^DIG .*TRIG"
  )
  type <- rep("eeg", length(name))
  for (kind in names(patterns)) type[grepl(patterns[[kind]], toupper(name))] <- kind
  type
}

# Given positions go onto the unit sphere; an EEG channel without one takes that of its name.
unit_positions <- function(channels, name, type, call) {
  positions <- standard_positions(name)
  positions[type != "eeg", ] <- NA
  axes <- intersect(c("x", "y", "z"), names(channels))
  if (length(axes) == 0) return(positions)
  given <- as.matrix(channels[axes])
  if (length(axes) < 3 || !(is.numeric(given) || all(is.na(given)))) {
    stop_trialmix(
      "Positions in {.arg channels} need the three numeric columns {.field x}, {.field y} and
       {.field z}.",
      call = call
    )
  }
  radius <- sqrt(rowSums(given^2))
  known <- is.finite(radius) & radius > 0
  positions[known, ] <- given[known, ] / radius[known]
  positions
}

# A data frame of any class as a base one, with its rows numbered from 1.
plain_frame <- function(x) {
  x <- as.data.frame(x)
  rownames(x) <- NULL
  x
}

# Columns of trials, renamed where their names are `taken` by those that go beside them.
prefix_columns <- function(x, taken) {
  stats::setNames(x, paste0(ifelse(names(x) %in% taken, "trial_", ""), names(x)))
}

take_rows <- function(x, rows) plain_frame(x[rows, , drop = FALSE])
