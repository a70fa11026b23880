test_that("the paper's trials keep 6 + 6 + 12 coefficients of the zero-padded transform", {
  set.seed(1)
  x <- array(rnorm(5 * 2 * 204), c(5, 2, 204))
  features <- predict(wavelet_features(eeg_epochs(x, 256), rescale = FALSE), x)
  # Section 4.1.3 of Spinnato and others drops 2, 2 and 4 of 8, 8 and 16.
  expect_equal(as.vector(table(feature_bands(dimnames(features)[[3]]))), c(6, 6, 12))
  padded <- array(c(x, numeric(10 * 52)), c(5, 2, 256))
  whole <- coef(wavelet_transform(padded, "db3", 5))
  position <- match(dimnames(features)[[3]],
                    paste0(rep(c("a5.", "d5.", "d4."), c(8, 8, 16)), sequence(c(8, 8, 16))))
  expect_equal(unname(features), whole[, , position])
  haar <- wavelet_features(x, wavelet = "haar")
  expect_equal(names(haar$scale), paste0(rep(c("a5.", "d5.", "d4."), c(6, 6, 12)),
                                         sequence(c(6, 6, 12))))
})

test_that("each band has unit variance, whether it is scaled at once or later", {
  set.seed(2)
  epochs <- simulate_epochs(20, channels = c("Cz", "Pz"))
  features <- predict(wavelet_features(epochs), epochs)
  variances <- colMeans(apply(features, 2:3, var))
  expect_equal(as.vector(tapply(variances, feature_bands(names(variances)), mean)), rep(1, 3))
  plain <- predict(wavelet_features(epochs, rescale = FALSE), epochs)
  expect_equal(predict(wavelet_features(plain), plain), features)
  expect_error(wavelet_features(plain, wavelet = "haar"), "already", class = "trialmix_error")
  expect_error(predict(wavelet_features(plain), unname(plain)), class = "trialmix_error_layout")
})

test_that("with every coefficient kept, trials of any length are rebuilt exactly", {
  set.seed(3)
  for (n in c(2, 100, 257)) {
    x <- array(rnorm(3 * n), c(3, 1, n))
    expect_equal(rebuild_trials(wavelet_features(x, details = 9, boundary = "keep"), x), x)
  }
  expect_error(wavelet_features(x, levels = 9), "at most 8", class = "trialmix_error")
  expect_error(wavelet_features(0 * x), class = "trialmix_error_flat")
})

test_that("features stay known as such after a spatial filter or deformation", {
  set.seed(4)
  data <- erp_trials(30, samples = 32)
  for (step in list(xdawn, learner(deform, method = "smooth"))) {
    fit <- decoder(wavelet_features, step, lmm_classifier)(unname(data$x), data$y)
    expect_named(fit$steps[[3]]$steps, "filter")
  }
})
