test_that("each refit is the fit that lmm() gives for its response", {
  d <- unbalanced_factorial()
  d$x[5] <- NA
  fit <- quiet_lmm(exp(y / 9) ~ x + I(2 * x) + f + (x | a) + (1 | b), d, weights = w,
                   offset = z / 9, subset = c != 2)
  readings <- function(f) {
    c(fixef(f), vcov(f), sigma(f), logLik(f), unlist(VarCorr(f)), unlist(ranef(f)), fitted(f),
      residuals(f), coef(summary(f))[, "df"], predict(f, d[1:3, ]), f$singular)
  }
  anew <- function(f) {
    rows <- d[rownames(model.frame(f)), ]
    rows$drawn <- model.frame(f)[[1]]
    quiet_lmm(drawn ~ x + I(2 * x) + f + (x | a) + (1 | b), rows, weights = w, offset = z / 9)
  }
  replicates <- function(FUN) lmm_bootstrap(fit, FUN, 3, seed = 1)$t
  ours <- replicates(readings)
  expect_equal(ours, replicates(function(f) readings(anew(f))), tolerance = 1e-6)
  updated <- suppressMessages(replicates(function(f) readings(update(f))))
  expect_equal(ours, updated, tolerance = 1e-6)
  expect_true(all(apply(ours[, 1:3], 2, sd) > 0))
})

test_that("a refit whose subset repeats rows is not updated on other responses than its own", {
  withr::local_seed(1)
  fit <- quiet_lmm(y ~ x + (1 | a), simulated_groups(), subset = c(1:120, 1:40))
  expect_warning(result <- lmm_bootstrap(fit, function(f) sigma(update(f)), 2), "repeats rows")
  expect_true(all(is.na(result$t)))
})

test_that("the fixed effects vary as vcov() says", {
  fit <- growth_fit()
  result <- lmm_bootstrap(fit, fixef, 2000, seed = 1)
  expect_identical(result$t0, fixef(fit))
  expect_each_close(cov(result$t), vcov(fit), 0.12)
  expect_each_close(colMeans(as.data.frame(result)), fixef(fit), 0.01)
  held <- lmm_bootstrap(fit, fixef, 500, seed = 1, use.u = TRUE)
  expect_each_close(cov(held$t), sigma(fit)^2 * solve(crossprod(model.matrix(fit))), 0.2)
})

test_that("intervals are those of the boot package", {
  need_package("boot")
  result <- lmm_bootstrap(growth_fit(), sigma, 199, seed = 1)
  theirs <- boot::boot.ci(result, 0.9, c("norm", "basic", "perc"))
  for (type in c("norm", "basic", "perc")) {
    expected <- utils::tail(theirs[[grep(paste0("^", type), names(theirs))]][1, ], 2)
    expect_each_close(confint(result, level = 0.9, type = type), expected, 1e-10)
  }
  expect_warning(confint(result, level = 0.999), "1999", class = "trialmix_warning_bootstrap")
  expect_output(print(result), "199 refits")
})

test_that("results are the same with any threads and any plan", {
  fit <- growth_fit()
  scale <- 2
  run <- function() {
    withr::with_seed(1, list(
      lmm_bootstrap(fit, function(f) scale * sigma(f) + runif(1), 70),
      variance_test(fit, simulations = 70), confint(fit, 4:5)
    ))
  }
  expected <- run()
  expect_identical(withr::with_options(list(trialmix.threads = 2), run()), expected)
  local_two_workers()
  expect_identical(run(), expected)
})

test_that("failures are counted and cost the other refits nothing", {
  fit <- growth_fit()
  sigmas <- lmm_bootstrap(fit, sigma, 40, seed = 1)$t[, 1]
  fussy <- function(f) if (sigma(f) > 1.4) stop("too {noisy}") else if (sigma(f) < 1.2) 1:2 else 1
  bad <- sigmas > 1.4 | sigmas < 1.2
  expect_warning(result <- lmm_bootstrap(fit, fussy, 40, seed = 1), paste(sum(bad), "of 40"),
                 class = "trialmix_warning_bootstrap")
  expect_identical(is.na(result$t[, 1]), bad)

  hasty <- suppressWarnings(update(fit, control = list(max_evaluations = 1)))
  expect_warning(lmm_bootstrap(hasty, sigma, 5), class = "trialmix_warning_convergence")
  for (FUN in list("sigma", VarCorr, function(f) NULL)) {
    expect_error(lmm_bootstrap(fit, FUN), "`FUN`", class = "trialmix_error_input")
  }
})

test_that("Ctrl-C stops a bootstrap", {
  expect_interruptible(
    long = lmm_bootstrap(fit, sigma, 1e6),
    setup = fit <- lmm(distance ~ age + (age | Subject), nlme::Orthodont),
    after = lmm_bootstrap(fit, sigma, 2)$R == 2
  )
})
