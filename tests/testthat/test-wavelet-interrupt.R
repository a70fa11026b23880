# No transform of a test's size lasts long enough to be interrupted from outside. So Ctrl-C is
# pressed as the engine's last argument is evaluated, and an engine that never polled would finish.
test_that("Ctrl-C stops the transform, its inverse and each rule of denoising", {
  skip_on_cran()
  skip_on_os("windows")
  outcome <- in_new_session({
    x <- matrix(rnorm(4 * 256), 4)
    plan <- wavelet_plan(256, "db3", 4, "periodic")
    finishes <- function(engine, ...) {
      finished <- FALSE
      # Polls that follow another closely are skipped.
      Sys.sleep(0.1)
      tryCatch(interrupt = identity, {
        engine(x, plan, ..., list(), threads = 1 + 0 * tools::pskill(Sys.getpid(), tools::SIGINT))
        finished <- TRUE
        Sys.sleep(5)
      })
      finished
    }
    denoised <- vapply(c("hard", "soft", "hysteresis"), function(rule) {
      finishes(cpp_wavelet_denoise, wavelet_shrinkage(256, "sure", rule, NULL, NULL, "level"))
    }, NA)
    list(finished = any(finishes(cpp_wavelet_transform), finishes(cpp_wavelet_inverse), denoised),
         usable = all.equal(wavelet_inverse(wavelet_transform(x)), x))
  })
  expect_identical(outcome, list(finished = FALSE, usable = TRUE))
})
