# Filters and resampling against SciPy, and the wavelet mixed-model classifier against lmer.

section("Filters and the wavelet classifier", c(
  "The signal is simulated: five minutes of white noise in 64 channels at 512 Hz. The trials are",
  "simulated error potentials of 64 channels and 205 samples, one in eleven an error."
), peers = "lme4")

noise_recording <- function(scale = 1) {
  set.seed(1)
  eeg_recording(matrix(rep(stats::rnorm(64 * 512 * 30), 10 * scale), 64), 512)
}

band_pass <- function(recording) eeg_filter(recording, 0.5, 30)
downsample <- function(recording) eeg_resample(recording, 100)

recording <- noise_recording()
design <- "sos = scipy.signal.butter(4, [0.5, 30], 'band', fs=512, output='sos')"
scipy <- lapply(
  c(filter = "scipy.signal.sosfiltfilt(sos, x)",
    resample = "scipy.signal.resample_poly(x, 25, 128, axis=1)"),
  python_seconds, "scipy.signal", list(x = recording$signal), design
)

report(
  "Against SciPy",
  versus("Zero-phase band-pass of order 4", function() band_pass(recording), scipy$filter),
  versus("512 Hz to 100 Hz", function() downsample(recording), scipy$resample)
)

error_trials <- function(scale = 1) {
  set.seed(1)
  channels <- eeg_positions(system = "10-10")$name[1:64]
  epochs <- simulate_epochs(220, "errp", channels = channels, rate = 256, share = 1 / 11)
  epochs[rep(seq_len(220), scale)]
}

classify <- function(epochs) lmm_classifier(epochs, "label")

epochs <- error_trials()
y <- epochs$trials$label
reduce <- decoder(wavelet_features, learner(fisher_filter, filters = 2))
features <- matrix(predict(reduce(epochs, y), epochs), length(y))
long <- data.frame(
  value = as.vector(features), trial = factor(row(features)),
  cell = interaction(col(features), rep(y, ncol(features))),
  loading = as.vector(apply(features, 2, stats::ave, y))
)

report(
  "The classifier's mixed model against `lmer`",
  note = "Both fit the same model by REML, to 220 trials of 48 features.",
  versus("`lmm_classifier()` on features", function() lmm_classifier(features, y),
         function() lme4::lmer(value ~ 0 + cell + (0 + loading | trial), long))
)

signal <- recording$signal
slower <- downsample(recording)$signal
report(
  "Limits",
  note = c(
    "Counted: four biquads each way, with the result read again for the second; 103 taps for each",
    "new sample; the classifier's wavelet coefficients and covariances."
  ),
  bound("Band-pass", function() band_pass(recording), 2 * 4 * 9 * length(signal),
        2 * bytes_of(signal), bytes_of(signal)),
  bound("Resampling", function() downsample(recording), 2 * 103 * length(slower), bytes_of(signal),
        bytes_of(slower)),
  bound("`lmm_classifier()` on features", function() lmm_classifier(features, y),
        length(features) * ncol(features), bytes_of(features)),
  bound("`lmm_classifier()` on 220 epochs", function() classify(epochs),
        length(features) / 2 * 64^2 + 2 * length(epochs$data) * ncol(features) / 2,
        bytes_of(epochs$data))
)

report(
  "SIMD paths and threads",
  paths_and_threads("Band-pass", function() band_pass(recording)),
  paths_and_threads("Resampling", function() downsample(recording)),
  paths_and_threads("`lmm_classifier()` on 220 epochs", function() classify(epochs))
)

report(
  "Ten times the size",
  tenfold("Band-pass", noise_recording, band_pass),
  tenfold("Resampling", noise_recording, downsample),
  tenfold("`lmm_classifier()` on 220 epochs", error_trials, classify)
)
