expect_same_table <- function(ours, theirs) {
  theirs <- as.data.frame(theirs)
  testthat::expect_named(ours, names(theirs))
  # Releases of broom.mixed differ in where a correlation stands among its group's rows.
  if (!is.null(theirs$group) && is.null(theirs$level)) {
    testthat::expect_identical(ours$group, theirs$group)
    theirs <- theirs[match(paste(ours$group, ours$term), paste(theirs$group, theirs$term)), ]
  }
  testthat::expect_equal(ours, theirs, tolerance = 1e-3, ignore_attr = TRUE)
}

test_that("the tables are broom.mixed's", {
  need_package("broom.mixed")
  d <- unbalanced_factorial()
  formula <- y ~ x + f + (x | a) + (1 | b)
  for (REML in c(TRUE, FALSE)) {
    fit <- lmm(formula, d, REML = REML, weights = w, offset = z)
    peer <- quiet_lmer_test(formula, d, REML = REML, weights = d$w, offset = d$z)
    expect_same_table(tidy(fit), tidy(peer))
    expect_same_table(glance(fit), glance(peer))
  }
  for (effects in c("fixed", "ran_vals")) {
    expect_same_table(tidy(fit, effects, conf.int = TRUE), tidy(peer, effects, conf.int = TRUE))
  }
  expect_same_table(tidy(fit, "ran_coefs"), tidy(peer, "ran_coefs"))
  expect_same_table(tidy(fit, "ran_pars", "vcov"), tidy(peer, "ran_pars", "vcov"))

  fit <- lmm(formula, d)
  expect_same_table(augment(fit), augment(quiet_lmer(formula, d)))
})

test_that("intervals land on their own rows", {
  fit <- growth_fit()
  table <- tidy(fit, conf.int = TRUE, conf.level = 0.8, conf.method = "profile")
  expect_equal(cbind(table$conf.low, table$conf.high), unname(confint(fit, c(5, 6, 1:4), 0.8)))
  booted <- tidy(fit, "fixed", conf.int = TRUE, conf.method = "boot", nsim = 50, seed = 1)
  limits <- confint(fit, 5:6, method = "boot", nsim = 50, seed = 1)
  expect_equal(booted$conf.low, unname(limits[, 1]))
})

test_that("singular fits and fits with no fixed effect are tidied", {
  fit <- quiet_lmm(y - 1 ~ 0 + (1 | g), no_group_effect())
  table <- tidy(fit, conf.int = TRUE)
  expect_identical(table$term, c("sd__(Intercept)", "sd__Observation"))
  expect_identical(is.na(table$conf.low), c(TRUE, FALSE))
})

test_that("leverage is how far a fitted value follows its own response", {
  d <- unbalanced_factorial()
  fit <- lmm(y ~ x + (x | a) + (1 | b), d, weights = w)
  inverse <- dense_lmm(fit_design(fit), relative_covariances(fit), TRUE)$inverse
  x <- model.matrix(fit)
  projection <- inverse - inverse %*% x %*% solve(t(x) %*% inverse %*% x, t(x) %*% inverse)
  expect_equal(unname(hatvalues(fit)), 1 - diag(projection) / d$w)

  d <- transform(no_group_effect(), w = as.integer(g))
  expect_equal(cooks.distance(quiet_lmm(y ~ f + (1 | g), d, weights = w)),
               cooks.distance(lm(y ~ f, d, weights = w)))
})

test_that("augment() lines up with the data, whatever rows were left out", {
  d <- unbalanced_factorial()[150:1, ]
  d$x[2] <- NA
  fit <- lmm(y ~ x + (1 | a), d, subset = f != "p")
  whole <- augment(fit, d)
  expect_identical(!is.na(whole$.resid), d$f != "p" & !is.na(d$x))
  expect_equal(na.omit(whole$.fitted + whole$.resid - d$y), numeric(nobs(fit)), ignore_attr = TRUE)
  expect_equal(augment(fit, newdata = d[3:4, ], re.form = NA)$.fitted,
               unname(predict(fit, d[3:4, ], NA)))
  expect_error(augment(fit, d[1:5, ]), "newdata", class = "trialmix_error_input")
  expect_error(augment(fit, newdata = d, se.fit = TRUE), "se.fit", class = "trialmix_error_dots")
  expect_error(tidy(fit, "random"), "`effects`", class = "trialmix_error_input")
  expect_error(tidy(fit, conf_int = TRUE), class = "trialmix_error_dots")
})
