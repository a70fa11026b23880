# Band power from one Fourier transform of each trial. A band is then a few weighted coefficients,
# which stand in for the samples of the filtered trial: they have the same sums of products, and
# are ten or twenty times fewer.

# The bands of Fazli and others: twelve in the mu rhythm, five above it, and a broad one.
motor_bands <- function() {
  mu <- seq(6.5, 12, by = 0.5)
  cbind(c(mu, 12, 14, 16, 20, 24, 7), c(mu + 3, 18, 20, 22, 26, 30, 30))
}

# A matrix with a row (low, high) for each band, named by its limits.
check_bands <- function(bands, x, arg = "bands", call = caller_env()) {
  check_band_epochs(x, "x", call)
  if (is.data.frame(bands)) bands <- as.matrix(bands)
  if (is.list(bands) && all(lengths(bands) == 2)) bands <- do.call(rbind, bands)
  if (!is.matrix(bands) && length(bands) == 2) bands <- t(bands)
  if (!is.numeric(bands) || NCOL(bands) != 2 || length(bands) == 0 || anyNA(bands)) {
    stop_trialmix(
      "{.arg {arg}} must give a lower and an upper limit in Hz, not {describe(bands)}.", call = call
    )
  }
  dimnames(bands) <- list(paste0(bands[, 1], "-", bands[, 2], " Hz"), c("low", "high"))
  valid <- bands[, 1] > 0 & bands[, 1] < bands[, 2] & bands[, 2] < x$rate / 2
  if (!all(valid)) {
    stop_trialmix(c(
      "A band must lie between 0 and the Nyquist frequency of {x$rate / 2} Hz, with its lower limit
       first, and {rownames(bands)[!valid][1]} does not.",
      i = "Change {.arg {arg}}, or keep a higher rate."
    ), call = call)
  }
  unique(bands)
}

check_band_epochs <- function(x, arg, call) {
  if (!is_epochs(x)) {
    stop_trialmix(c(
      "Bands in Hz need a sampling rate, so {.arg {arg}} must be epochs, not {describe(x)}.",
      i = "Make them with {.fn eeg_epochs}."
    ), call = call)
  }
}

# The gain of a Butterworth band-pass of order 4, run forward and backward. Its far tails, which
# pass under 0.04% of the power, are cut off.
band_gain <- function(frequencies, band) {
  gain <- 1 / (1 + ((frequencies^2 - prod(band)) / (frequencies * (band[[2]] - band[[1]])))^8)
  replace(gain, gain < 0.02, 0)
}

# The cosine and sine coefficients, trials x channels x frequencies, that any of the bands needs.
# Each trial loses its linear trend, and is tapered over a tenth of its length at either end.
trial_spectra <- function(data, rate, bands, call = caller_env()) {
  n <- dim(data)[3]
  frequencies <- seq_len((n - 1) %/% 2) * rate / n
  gains <- matrix(apply(bands, 1, band_gain, frequencies = frequencies), ncol = nrow(bands))
  missed <- colSums(gains >= 0.4) == 0
  if (any(missed)) {
    stop_trialmix(c(
      "Trials of {signif(n / rate, 3)} s are too short to resolve {rownames(bands)[missed][1]}.",
      i = "Cut longer epochs, or widen the band."
    ), call = call)
  }
  frequencies <- frequencies[rowSums(gains) > 0]
  check_memory(48 * n * length(frequencies), "The Fourier basis", "Cut shorter epochs.", call)
  time <- (seq_len(n) - 0.5) / n
  taper <- sinpi(pmin(time, 1 - time, 0.1) * 5)^2
  phase <- 2 * outer(seq_len(n), frequencies / rate)
  basis <- cbind(cospi(phase), sinpi(phase)) * (taper * sqrt(2 / (n * sum(taper^2))))
  basis <- qr.resid(qr(cbind(1, time)), basis)
  # As a matrix, whose columns R copies several times faster than the slices of an array.
  values <- mix_times(data, basis)
  dim(values) <- c(length(data) / n, ncol(basis))
  list(values = values, shape = dim(data)[1:2], frequencies = rep(frequencies, 2))
}

# Trials x channels x coefficients, whose squares sum to each signal's power in the band.
band_signals <- function(spectra, band) {
  gain <- band_gain(spectra$frequencies, band)
  passed <- which(gain > 0)
  gains <- rep.int(gain[passed], rep.int(nrow(spectra$values), length(passed)))
  `dim<-`(spectra$values[, passed] * gains, c(spectra$shape, length(passed)))
}

# The same for one band of raw trials. Without a band, the squares sum to each signal's variance.
power_signals <- function(data, rate, band, call = caller_env()) {
  if (!is.null(band)) return(band_signals(trial_spectra(data, rate, band, call), band))
  (data - as.vector(rowMeans(data, dims = 2))) / sqrt(dim(data)[3])
}

# Trials x filters: the log power through each column of `filters`.
filtered_log_power <- function(signals, filters) {
  log(rowSums(mix_channels(signals, filters)^2, dims = 2))
}

# A flat trial has no log power. Its rounding errors would pass for one.
check_trials_vary <- function(data, arg, call = caller_env()) {
  flat <- seq_len(nrow(data))
  for (time in seq_len(dim(data)[3])[-1]) {
    flat <- flat[rowSums(data[flat, , time, drop = FALSE] != data[flat, , 1, drop = FALSE]) == 0]
    if (length(flat) == 0) return(invisible(data))
  }
  stop_trialmix(c(
    "Trial {flat[1]} of {.arg {arg}} is flat, so it has no band power.",
    i = "Drop such trials first, as {.fn eeg_reject} does."
  ), class = "flat", call = call)
}

# New trials, of any length, for a fit that measures power.
conform_power_trials <- function(newdata, layout, call = caller_env()) {
  data <- conform_trials(newdata, layout, any_length = TRUE, call = call)
  check_trials_vary(data, "newdata", call)
}
