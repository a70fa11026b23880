median_sd <- function(d) median(abs(d)) / qnorm(0.75)

level_sd <- function(d, index) ave(d, index$level, FUN = median_sd)

# Stein's estimate, evaluated at every candidate.
sure_by_search <- function(d, sd, n) {
  candidates <- c(0, sort(abs(d)[abs(d) <= sd * sqrt(2 * log(n))]))
  risk <- vapply(candidates, function(t) sum(pmin(d^2, t^2)) - 2 * sd^2 * sum(abs(d) <= t), 0)
  candidates[which.min(risk)]
}

# Grows the kept set over an adjacency matrix, which is built from the supports alone.
hysteresis_by_search <- function(d, index, high, low, graph) {
  middle <- (index$from + index$to) / 2
  distance <- abs(outer(middle, middle, "-")) / 2^outer(index$level, index$level, pmin)
  gap <- abs(outer(index$level, index$level, "-"))
  joined <- (graph != "tree" & gap == 0 & distance == 1) |
    (graph != "scale" & gap == 1 & distance == 0.5)
  kept <- abs(d) > high
  for (step in seq_along(d)) {
    grown <- kept | (abs(d) > low & drop(joined %*% kept) > 0)
    if (all(grown == kept)) break
    kept <- grown
  }
  d * kept
}

spiky_signals <- function(signals, n) matrix(rt(signals * n, 3), signals)

test_that("the classic thresholds follow their formulas, on every SIMD path", {
  withr::local_seed(1)
  x <- spiky_signals(11, 101)
  hard <- each_signal(x, denoise_by_hand, function(d, index) {
    d * (abs(d) > median_sd(d[index$level == 1]) * sqrt(2 * log(101)))
  })
  soft <- each_signal(x, denoise_by_hand, function(d, index) {
    sign(d) * pmax(abs(d) - level_sd(d, index) * (0.3936 + 0.1829 * log2(101)), 0)
  })
  sure <- each_signal(x, denoise_by_hand, function(d, index) {
    limit <- ave(d, index$level, FUN = function(level) sure_by_search(level, median_sd(level), 101))
    sign(d) * pmax(abs(d) - limit, 0)
  })
  on_each_simd_path(function() {
    expect_equal(wavelet_denoise(x), hard)
    expect_equal(wavelet_denoise(x, threshold = "minimax", rule = "soft", noise = "level"), soft)
    expect_equal(wavelet_denoise(x, threshold = "sure", noise = "level"), sure)
  })
})

test_that("the median is right for short and long levels, odd and even", {
  withr::local_seed(2)
  for (n in c(2 * 1:18, 130, 4096, 4098, 4100, 70002)) {
    x <- spiky_signals(2, n)
    expected <- each_signal(x, denoise_by_hand, wavelet = "haar", levels = 1, function(d, index) {
      sign(d) * pmax(abs(d) - median_sd(d) * sqrt(2 * log(n)), 0)
    })
    expect_lt(max(abs(wavelet_denoise(x, "haar", 1, rule = "soft") - expected)), 1e-12)
  }
})

test_that("SURE is right on a long level, with a known noise", {
  withr::local_seed(3)
  x <- spiky_signals(1, 4200)[1, ]
  expected <- denoise_by_hand(x, wavelet = "haar", levels = 1, function(d, index) {
    sign(d) * pmax(abs(d) - sure_by_search(d, 1.2, 4200), 0)
  })
  expect_equal(wavelet_denoise(x, "haar", 1, "sure", noise = 1.2), expected)
})

test_that("hysteresis agrees with a naive search of each graph", {
  withr::local_seed(4)
  # One wide block of signals, and one narrow.
  x <- spiky_signals(67, 75)
  checked <- c(1, 33, 64, 65, 67)
  for (boundary in wavelet_boundaries) {
    for (graph in c("tree", "scale", "complete")) {
      expected <- each_signal(x[checked, ], denoise_by_hand, function(d, index) {
        hysteresis_by_search(d, index, 3, 0.7, graph)
      }, wavelet = "db4", boundary = boundary)
      on_each_simd_path(function() {
        found <- wavelet_denoise(x, "db4", 4, 3, rule = "hysteresis", low = 0.7, graph = graph,
                                 boundary = boundary)
        expect_equal(found[checked, ], expected)
      })
    }
  }
})

test_that("the paper's hysteresis joins minimax to universal, level by level", {
  withr::local_seed(5)
  x <- spiky_signals(3, 256)
  expected <- each_signal(x, denoise_by_hand, function(d, index) {
    sd <- level_sd(d, index)
    hysteresis_by_search(d, index, sd * sqrt(2 * log(256)), sd * 1.8568, "complete")
  })
  expect_equal(wavelet_denoise(x, rule = "hysteresis", noise = "level"), expected)
})

test_that("equal thresholds give the hard rule", {
  withr::local_seed(6)
  x <- spiky_signals(20, 128)
  for (threshold in list("universal", "sure", "minimax", 1.5)) {
    expect_equal(wavelet_denoise(x, threshold = threshold, rule = "hysteresis", low = threshold),
                 wavelet_denoise(x, threshold = threshold, rule = "hard"), tolerance = 1e-14)
  }
})

test_that("one seed floods a level of any length", {
  x <- rep(c(1, -1), 1e5) * c(rep(1, 2e5 - 2), 9, 9)
  flooded <- wavelet_denoise(x, "haar", 1, 5, rule = "hysteresis", low = 1, graph = "scale")
  expect_lt(max(abs(flooded - x)), 1e-13)
})

test_that("every rule lowers the error on the Donoho-Johnstone signals", {
  withr::local_seed(7)
  clean <- donoho_johnstone(2048)
  noisy <- clean + rnorm(length(clean))
  error <- function(...) rowMeans((wavelet_denoise(noisy, ...) - clean)^2)
  for (threshold in c("universal", "sure", "minimax")) {
    expect_lt(max(error(threshold = threshold)), 0.6)
  }
  for (graph in c("tree", "scale", "complete")) {
    expect_lt(sum(error(rule = "hysteresis", graph = graph)), sum(error()))
  }
})

test_that("a ramp does not ring under the default boundary", {
  withr::local_seed(8)
  ramp <- seq(0, 100, length.out = 1000)
  noisy <- ramp + rnorm(1000)
  worst <- function(...) max(abs(wavelet_denoise(noisy, rule = "soft", ...) - ramp))
  expect_lt(worst(), 1.2)
  expect_gt(worst(boundary = "periodic"), 4)
})

test_that("padded zeros do not drag the noise estimate down", {
  withr::local_seed(9)
  noise <- random_signals(200, 128)
  left <- function(...) mean(wavelet_denoise(noise, noise = "level", ...)^2)
  expect_lt(left(boundary = "zero"), 1.3 * left(boundary = "periodic"))
})

test_that("a signal without noise is returned unchanged, beside one with noise", {
  withr::local_seed(10)
  x <- rbind(0, 3.7, -1e9, rnorm(100))
  for (threshold in c("universal", "sure", "minimax")) {
    for (noise in c("once", "level")) {
      denoised <- wavelet_denoise(x, threshold = threshold, noise = noise)
      expect_identical(denoised[1:3, ], x[1:3, ])
      expect_lt(sd(denoised[4, ]), sd(x[4, ]))
    }
  }
})

test_that("the result follows the units, and not the threads", {
  withr::local_seed(11)
  x <- array(spiky_signals(200, 64), c(50, 4, 64))
  run <- function(x, threads) {
    withr::local_options(trialmix.threads = threads)
    wavelet_denoise(x, rule = "hysteresis", low = "sure", noise = "level")
  }
  expect_identical(run(x, 2), run(x, 1))
  expect_identical(run(x * 2^-600, 1), run(x, 1) * 2^-600)
  expect_identical(run(eeg_epochs(x, rate = 64), 1)$data, run(x, 1))
})

test_that("a recording is denoised segment by segment, and triggers are left alone", {
  withr::local_seed(12)
  signal <- spiky_signals(2, 200)
  channels <- data.frame(name = c("Cz", "Status"), type = c("eeg", "stim"))
  recording <- eeg_recording(signal, 100, channels,
                             segments = data.frame(onset = c(0, 5), samples = c(120, 80)))
  apart <- c(wavelet_denoise(signal[1, 1:120]), wavelet_denoise(signal[1, 121:200]))
  expect_equal(wavelet_denoise(recording)$signal, rbind(Cz = apart, Status = signal[2, ]))
  expect_equal(unname(wavelet_denoise(eeg_recording(signal, 100))$signal), wavelet_denoise(signal))
  epochs <- eeg_epochs(array(signal, c(1, 2, 200)), 100, channels = channels)
  expect_identical(wavelet_denoise(epochs)$data[1, 2, ], signal[2, ])
  recording$segments$samples <- c(199L, 1L)
  expect_error(wavelet_denoise(recording), "Segment 2", class = "trialmix_error")
})

test_that("settings that make no sense are refused", {
  refused <- function(pattern, ...) {
    expect_error(wavelet_denoise(1:64, ...), pattern, class = "trialmix_error")
  }
  refused("grpah", grpah = "tree")
  refused("hysteresis", graph = "tree")
  refused("rule", threshold = "hysteresis")
  refused("threshold", threshold = -1)
  refused("threshold", threshold = NA)
  refused("Swap", threshold = "minimax", low = "universal", rule = "hysteresis")
  refused("noise", noise = "each")
  refused("rule", rule = "firm")
})
