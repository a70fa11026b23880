#' Leave each subject out of the zero-training ensemble in turn
#'
#' Gives the predictions of [cross_validate()] with [zero_training()] and a fold for each subject,
#' much sooner: each subject's basis classifiers, and their outputs, are computed once. Each fit
#' uses only the classifiers and the trials of its training subjects, and chooses its penalty among
#' those. The fits follow [future::plan()].
#'
#' @inheritParams zero_training
#' @param x Epochs of at least four subjects, not yet band-pass filtered.
#' @return A list of class `trialmix_cv_zero_training`, with `print()`, `summary()` and `plot()`.
#' * `$metrics`: for each left-out `subject`, its `error` and `auc`, and the `lambda` and the number
#'   of `active` classifiers of its fit.
#' * `$predictions`: for each `trial`, its `subject`, `truth`, `class` and `score`, and the gate's
#'   `output`, on the scale of labels of -1 and 1.
#' * `$path`: each subject's `error` at every `step` of its fit's path, with that step's `lambda`
#'   and `active`. It is there to be looked at: a step chosen from it is chosen on the test trials.
#' * `$fits`: the [zero_training()] fit without each subject.
#' @examples
#' set.seed(1)
#' epochs <- simulate_epochs(30, paradigm = "motor", subjects = 5)
#' result <- cv_zero_training(epochs, "label", bands = rbind(c(8, 13), c(16, 24)))
#' result
#' summary(result)
#' @export
cv_zero_training <- function(x, y, subject = "subject", ..., bands = NULL, bias = subject,
                             adapt = c("standardize", "center", "none"), filters = 2,
                             shrinkage = 0.05) {
  input <- ensemble_input(x, y, subject, bands, filters, shrinkage)
  gate <- gate_plan(x, input, subject, bias, adapt, list(...), least = 4)
  bank <- train_bank(input)
  outputs <- bank_outputs(input$subjects, bank, input$bands, gate$adapt)
  input$subjects <- NULL
  folds <- map_jobs(stats::setNames(nm = names(bank)), leave_subject_out, outputs = outputs,
                    bank = bank, input = input, gate = gate, label = "Subjects")
  stacked <- function(name) do.call(rbind, unname(lapply(folds, `[[`, name)))
  predictions <- stacked("predictions")
  fields <- list(
    metrics = stacked("metrics"),
    predictions = data.frame(predictions[order(predictions$trial), ], row.names = NULL),
    path = stacked("path"), fits = lapply(folds, `[[`, "fit")
  )
  new_versioned(fields, "trialmix_cv_zero_training")
}

leave_subject_out <- function(subject, outputs, bank, input, gate) {
  train <- input$ids != subject
  others <- names(bank) != subject
  columns <- rep(others, nrow(input$bands))
  truth <- input$y[!train]
  input$y <- input$y[train]
  gate[c("ids", "groups")] <- lapply(gate[c("ids", "groups")], function(ids) droplevels(ids[train]))
  if (length(gate$settings$penalty_factor) > 1) {
    factor <- gate$settings$penalty_factor[columns]
    gate$settings$penalty_factor <- lasso_penalty_factor(factor, length(factor), NULL)
  }
  lasso <- fit_gate(outputs[train, columns, drop = FALSE], input$y, gate)
  fit <- new_zero_training(lasso, bank[others], input, gate)

  held_out <- outputs[!train, columns, drop = FALSE]
  output <- gate_output(fit, held_out)
  class <- classifier_output(output, fit$levels, "class")
  along_path <- as.matrix(stats::predict(lasso, held_out, lambda = lasso$path$lambda))
  list(
    fit = fit,
    metrics = data.frame(subject, error = mean(class != truth), auc = auc_score(truth, output),
                         lambda = fit$lambda, active = sum(fit$weights != 0)),
    predictions = data.frame(trial = which(!train), subject, truth, class,
                             score = fit$slope * output, output),
    path = data.frame(
      subject, step = seq_along(lasso$path$df), lambda = lasso$path$lambda,
      active = lasso$path$df - 1L,
      error = unname(colMeans((along_path > 0) != (truth == fit$levels[2])))
    )
  )
}

#' @export
print.trialmix_cv_zero_training <- function(x, ...) {
  metrics <- summary(x)
  cat(sprintf(
    paste0("Zero-training ensemble, each of %d subjects left out in turn\n",
           "Mean error %.1f%% (standard error %.1f), mean AUC %.3f, %.0f active classifiers\n"),
    nrow(metrics), 100 * mean(metrics$error), 100 * stats::sd(metrics$error) / sqrt(nrow(metrics)),
    mean(metrics$auc), mean(metrics$active)
  ))
  invisible(x)
}

#' @export
summary.trialmix_cv_zero_training <- function(object, ...) {
  check_no_dots(...)
  check_format(object)$metrics
}

#' @export
plot.trialmix_cv_zero_training <- function(x, ...) {
  metrics <- summary(x, ...)
  metrics$subject <- stats::reorder(metrics$subject, -metrics$error)
  ggplot2::ggplot(metrics, ggplot2::aes(100 * .data$error, .data$subject)) +
    ggplot2::geom_vline(xintercept = 50, linetype = "dashed") +
    ggplot2::geom_point(colour = trialmix_palette(1), size = 2) +
    ggplot2::expand_limits(x = 0) +
    ggplot2::labs(x = "Error (%)", y = "Subject left out") +
    theme_trialmix()
}

#' Each subject's own CSP classifier, cross-validated
#'
#' The error that a subject reaches with its own labels, in each band: the calibrated baseline of
#' [zero_training()], and a measure of each of its basis classifiers. A subject's trials are cut
#' into blocks in the order given, and [csp()] and the discriminant are trained without each in
#' turn. Trials that share data with the block, as [cross_validate()] defines it, are left out too.
#'
#' @inheritParams zero_training
#' @param x Epochs of one or more subjects, not yet band-pass filtered.
#' @param folds The number of blocks.
#' @return A matrix of subjects x bands: the share of trials misclassified. The least of a row is an
#'   optimistic estimate, since its band was chosen on the test trials.
#' @examples
#' set.seed(1)
#' epochs <- simulate_epochs(32, paradigm = "motor", subjects = 2)
#' self_prediction(epochs, "label", bands = rbind(c(8, 13), c(7, 30)))
#' @export
self_prediction <- function(x, y, subject = "subject", bands = NULL, folds = 8, filters = 2,
                            shrinkage = 0.05) {
  input <- ensemble_input(x, y, subject, bands, filters, shrinkage)
  folds <- check_count(folds, min = 2)
  spans <- trial_spans(x)
  errors <- map_jobs(input$subjects, own_errors, bands = input$bands, folds = folds,
                     spans = if (any_shared_data(spans)) spans, filters = input$filters,
                     shrinkage = input$shrinkage, label = "Subjects")
  do.call(rbind, errors)
}

own_errors <- function(subject, bands, folds, spans, filters, shrinkage) {
  y <- subject$y
  block <- ceiling(seq_along(y) * as.double(folds) / length(y))
  splits <- lapply(unique(block), function(j) {
    split <- held_out(block == j)
    shared <- shares_with_test(lapply(split, function(i) subject$rows[i]), spans)
    list(train = split$train[!shared], test = split$test)
  })
  if (any(vapply(splits, function(split) min(table(y[split$train])) < 2, NA))) {
    stop_trialmix(c(
      "Without one of its {folds} blocks, subject {.val {subject$id}} has under two trials of a
       class.",
      i = "Use more {.arg folds}, or leave that subject out."
    ), class = "labels", call = NULL)
  }
  apply(bands, 1, function(band) {
    signals <- band_signals(subject$spectra, band)
    scores <- lapply(splits, function(split) {
      basis <- train_basis(take_trials(signals, split$train), y[split$train], filters, shrinkage)
      basis_scores(take_trials(signals, split$test), list(basis))
    })
    mean((unlist(scores) > 0) != (as.integer(y) == 2))
  })
}
