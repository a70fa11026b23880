# The rate and the gaps of a CSV file, from its column of times.

csv_timing <- function(times, unit, n_samples, rate, path) {
  if (length(times) < 2) {
    if (is.null(rate)) {
      stop_file(path, "it has no column of times, so its rate is unknown.",
                "Give {.arg rate}, in samples a second.", class = "rate")
    }
    return(list(rate = rate, segments = abutting_segments(n_samples, rate)))
  }
  if (!all(is.finite(times))) {
    stop_file(path, "sample {whole_number(which(!is.finite(times))[1])} has no time.")
  }
  steps <- diff(times)
  is_gap <- find_time_gaps(steps)
  if (is.null(is_gap)) {
    if (!is.null(rate)) return(list(rate = rate, segments = abutting_segments(n_samples, rate)))
    stop_file(path, "its times do not rise evenly, so its rate is unknown.",
              "Give {.arg rate}, in samples a second.", class = "rate")
  }
  tick <- time_tick(unit, mean(steps[!is_gap]), rate, path)
  rate <- rate %||% rate_of_steps(steps[!is_gap] * tick, sum(is_gap) + 1)
  segments <- abutting_segments(n_samples, rate, which(is_gap))
  # Where time starts again, as in a file of epochs, the next segment follows at once.
  lost <- pmax(steps[is_gap] * tick - 1 / rate, 0)
  segments$onset <- segments$onset + cumsum(c(0, lost))
  list(rate = rate, segments = segments)
}

# Which steps are gaps, or NULL if the times are too uneven to tell. Times rounded to few digits
# have steps of two lengths, so a step that is often or regularly twice the usual one is no gap.
find_time_gaps <- function(steps) {
  usual <- stats::median(steps)
  if (!is.finite(usual) || usual < 1e-12 || any(steps == 0)) return(NULL)
  is_long <- steps > 1.5 * usual
  spacing <- diff(which(is_long & steps <= 2.5 * usual))
  is_regular <- length(spacing) > 2 && mean(abs(spacing - stats::median(spacing)) <= 1) > 0.9
  if (is_regular || sum(is_long) > max(0.05 * length(steps), 1)) is_long <- steps > 2.5 * usual
  is_gap <- is_long | steps < 0
  if (mean(is_gap) <= 0.25) is_gap
}

# Seconds in the unit of the times, which `rate` settles if the column does not.
time_tick <- function(unit, step, rate, path) {
  tick <- seconds_in(unit)
  if (is.null(rate)) {
    if (is.na(tick) && step > 0.1) {
      stop_file(
        path, "its times rise by {signif(step, 4)} a sample, so their unit is ambiguous.",
        "Give {.arg rate}, or name the column {.field time_s} or {.field time_ms}.",
        class = "ambiguous"
      )
    }
    return(if (is.na(tick)) 1 else tick)
  }
  implied <- 1 / (rate * step)
  plausible <- if (is.na(tick)) c(1, 1e-3, 1e-6, 1e-9, 1 / rate) else tick
  if (all(abs(implied / plausible - 1) > 0.01)) {
    warn_trialmix("The times of {.file {basename(path)}} rise by {signif(step, 4)} a sample, which
                   does not fit the rate of {rate} Hz that is used.", class = "rate")
  }
  implied
}

# A whole rate, if the rounding of the times can explain the difference.
rate_of_steps <- function(steps, n_segments) {
  rate <- 1 / mean(steps)
  error <- n_segments * diff(range(steps)) / sum(steps) + 1e-9
  if (round(rate) > 0 && abs(round(rate) / rate - 1) <= error) round(rate) else signif(rate, 10)
}
