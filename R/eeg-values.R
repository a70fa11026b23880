# Recordings and epochs as the filters see them: an array whose last dimension is time, cut into
# continuous segments.

eeg_values <- function(x, call = caller_env()) {
  if (is_recording(x)) x$signal else trial_array(x, "x", call)
}

# The signal or the array, under the names in `$channels`, where users may have changed them.
named_values <- function(x) {
  values <- if (is_recording(x)) x$signal else x$data
  stored <- dimnames(values)[[if (is_recording(x)) 1 else 2]]
  if (!is.null(stored) && !identical(stored, x$channels$name)) dimnames(values) <- dimnames(x)
  values
}

set_eeg_values <- function(x, values) {
  if (!is_recording(x) && !is_epochs(x)) return(keep_copies(values, x))
  x[[if (is_recording(x)) "signal" else "data"]] <- values
  x
}

segment_lengths <- function(x) if (is_recording(x)) x$segments$samples else dim(x)[3]

# An array has no rate, so the caller of a filter gives one.
eeg_rate <- function(x, rate, arg = "rate", call = caller_env()) {
  if (is.array(x) && !is.matrix(x)) {
    if (is.null(rate)) stop_trialmix("An array needs {.arg {arg}}, in Hz.", call = call)
    return(check_number(rate, 0, open = TRUE, arg = arg, call = call))
  }
  check_eeg(x, call = call)
  if (!is.null(rate)) {
    stop_trialmix("{.arg {arg}} is for an array of trials: recordings and epochs know their rate.",
                  call = call)
  }
  x$rate
}

is_trigger <- function(x) if (is.array(x)) logical(ncol(x)) else x$channels$type == "stim"

check_finite_values <- function(x, call = caller_env()) {
  if (!is_recording(x)) return(check_finite_trials(x, "x", call))
  position <- cpp_first_not_finite(x$signal)
  if (position == 0) return(invisible(x))
  stop_trialmix(
    c("{.arg x} must be finite, and has {x$signal[position]} in channel
       {x$channels$name[(position - 1) %% nrow(x) + 1]} at
       {format(sample_times(x)[ceiling(position / nrow(x))])} s.",
      i = "Leave that channel or stretch out, as in {.code x[, is.finite(colSums(x$signal))]}."),
    class = "not_finite", call = call
  )
}
