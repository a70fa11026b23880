set.seed(1)
epochs <- simulate_epochs(24, "motor", subjects = 5, rate = 64, amplitude = 16,
                          channels = c("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"))
bands <- rbind(c(8, 13), c(16, 24))
subjects <- factor(epochs$trials$subject)
first <- subjects == levels(subjects)[1]
train <- epochs[!first, , ]
test <- epochs[first, , ]
fit <- zero_training(train, "label", bands = bands)
left_out <- cv_zero_training(epochs, "label", bands = bands)

test_that("a new subject is classified well, with or without its column", {
  expect_lt(mean(left_out$metrics$error), 0.25)
  score <- predict(fit, test, type = "score")
  expect_equal(predict(fit, test, type = "prob")[, 2], plogis(score))
  test$trials$subject <- NULL
  expect_equal(predict(fit, test[, 8:1, ], type = "score"), score)
  expect_equal(predict(fit, test$data, type = "score"), score)
})

test_that("the output is the weighted sum of standardized CSP and LDA scores", {
  output <- fit$intercept
  for (subject in rownames(coef(fit))) {
    own <- train[train$trials$subject == subject, , ]
    for (b in 1:2) {
      filters <- csp(own, "label", band = bands[b, ])
      features <- predict(filters, own)
      within <- crossprod(residuals(lm(features ~ own$trials$label)))
      difference <- coef(lm(features ~ own$trials$label))[2, ]
      direction <- solve(0.95 * within + diag(0.05 * mean(diag(within)), 4), difference)
      scores <- scale(predict(filters, test) %*% direction) * sqrt(24 / 23)
      output <- output + coef(fit)[subject, b] * as.vector(scores)
    }
  }
  expect_equal(predict(fit, test, type = "score"), fit$slope * output)
})

test_that("the shared bank gives the predictions of separate fits", {
  separate <- cross_validate(learner(zero_training, bands = bands), epochs, "label",
                             folds_by_group("subject"))$predictions
  expect_equal(left_out$predictions$score[separate$trial], separate$score, tolerance = 1e-6)
  expect_equal(coef(left_out$fits[[1]]), coef(fit), tolerance = 1e-6)
})

test_that("permuting a left-out subject's labels changes none of its predictions", {
  set.seed(2)
  labels <- replace(epochs$trials$label, first, sample(epochs$trials$label[first]))
  permuted <- cv_zero_training(epochs, labels, bands = bands)$predictions$score
  expect_identical(permuted[first], left_out$predictions$score[first])
  expect_false(identical(permuted[!first], left_out$predictions$score[!first]))
})

test_that("noise with random labels scores chance, and fools no gate", {
  set.seed(3)
  epochs$data[] <- rnorm(length(epochs$data))
  noise <- cv_zero_training(epochs, sample(epochs$trials$label), bands = bands)
  # Three standard errors of 120 coin flips.
  expect_lt(abs(mean(noise$metrics$error) - 0.5), 0.14)
  expect_gt(min(vapply(noise$fits, function(fit) min(fit$path$cv_error), 0)), 0.85)
})

test_that("adaptation stays within a subject, and can be turned off", {
  expect_equal(predict(fit, epochs, type = "score")[first], predict(fit, test, type = "score"))
  expect_error(predict(fit, test[1, , ]), class = "trialmix_error_few_trials")
  expect_warning(predict(fit, test[1:4, , ]), class = "trialmix_warning_few_trials")
  online <- zero_training(train, "label", bands = bands, adapt = "none")
  expect_equal(predict(online, test[3, , ], type = "score"), predict(online, test, "score")[3])
})

test_that("the bias may belong to a subject, a run or nobody", {
  train$trials$run <- rep_len(rep(1:2, each = 12), nrow(train$data))
  by_run <- zero_training(train, "label", bands = bands, bias = "run", adapt = "none")
  expect_length(by_run$biases, 8)
  one <- zero_training(train, "label", bands = bands, bias = NULL, adapt = "none")
  expect_equal(summary(one)$variance$share, c(1, 0))
  # With one bias, the residuals of the training trials are those that the gate was left with.
  residuals <- 2 * as.integer(train$trials$label) - 3 - predict(one, train, "score") / one$slope
  expect_equal(mean(residuals^2), one$variance[["within"]])
})

test_that("volts give the predictions of microvolts", {
  expected <- predict(fit, test, type = "score")
  train$data <- 1e-6 * train$data
  test$data <- 1e-6 * test$data
  volts <- zero_training(train, "label", bands = bands)
  expect_equal(predict(volts, test, type = "score"), expected, tolerance = 1e-6)
})

test_that("the response is the slope of a classifier's output in a sinusoid's power", {
  basis <- fit$bank[[2]][[1]]
  output <- function(added) {
    passed <- added * band_gain(12.5, bands[1, ])^2 * basis$filters[3, ]^2
    sum(basis$weights * log(basis$power + passed))
  }
  response <- ensemble_response(fit, 12.5, replace(0 * coef(fit), 2, 1))
  expect_equal(response[["C3", 1]], (output(1e-4) - output(-1e-4)) / 2e-4, tolerance = 1e-5)
  # Imagining the right hand, the second class, weakens the simulated rhythm under C3.
  plain <- zero_training(train, "label", bands = bands, filters = 1, shrinkage = 0.3)
  expect_equal(sign(ensemble_response(plain, 10)[c("C3", "C4"), ]), c(C3 = -1, C4 = 1))
})

test_that("self-prediction is cross-validated CSP and LDA", {
  set.seed(4)
  errors <- self_prediction(epochs, "label", bands = rbind(bands, c(25, 31)), folds = 4)
  expect_equal(dimnames(errors), list(levels(subjects), c("8-13 Hz", "16-24 Hz", "25-31 Hz")))
  expect_lt(mean(errors[, 1]), 0.25)
  expect_gt(mean(self_prediction(epochs, sample(epochs$trials$label), bands = bands)), 0.38)
})

test_that("self-prediction does not train on copies of its test trials", {
  set.seed(5)
  epochs$data[] <- rnorm(length(epochs$data))
  # Chance, within three standard errors of 120 coin flips.
  errors <- self_prediction(deform(epochs, "label")$x, "label", bands = bands)
  expect_lt(abs(mean(errors) - 0.5), 0.14)
})

test_that("summaries and plots describe the fit", {
  expect_equal(sum(summary(fit)$subjects$active), sum(coef(fit) != 0))
  expect_equal(summary(fit)$bands$share, unname(proportions(colSums(abs(coef(fit))))))
  expect_output(print(summary(fit)), "4 subjects x 2 bands.*Active bands.*between")
  expect_output(print(left_out), "each of 5 subjects")
  for (figure in list(plot(fit), plot(fit, "response"), plot(left_out))) {
    expect_gt(nrow(ggplot2::layer_data(figure)), 0)
  }
})

test_that("bad input is refused", {
  refused <- function(pattern, x = train, y = "label", ...) {
    expect_error(zero_training(x, y, ...), pattern, class = "trialmix_error")
  }
  refused("must be epochs", train$data, train$trials$label)
  refused("at least 3 subjects", test)
  refused("person", subject = "person")
  refused("session", bias = "session")
  refused("adpat", adpat = "none")
  refused("`adapt`", adapt = "whiten")
  refused("Nyquist", bands = c(20, 40))
  refused("0 trials of class", y = replace(train$trials$label, 1:24, "left"))
})
