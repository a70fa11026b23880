#' Choose the lasso's penalty by cross-validation
#'
#' Fits [lmm_lasso()] to all the rows, fits the same penalties again without each fold, and chooses
#' the one with the least mean squared error on the rows left out.
#'
#' By default a fold is a set of whole groups. Its rows are then predicted without their random
#' effects, and the error is that for a new group. If `foldid` splits a group, its rows are
#' predicted with the effects estimated from the rest of it, and the error is that for a known
#' group.
#'
#' Cross-validation is not misled by interpolation as the BIC is, so its default path goes on past
#' the turn of `lambda_likelihood`, down to `lambda.min.ratio`. The folds follow [future::plan()].
#'
#' @inheritParams lmm_lasso
#' @param ... Further arguments of [lmm_lasso()], by name.
#' @param foldid A fold for each row. By default the groups are dealt at random into `nfolds`.
#' @param nfolds The number of folds, or of groups if those are fewer.
#' @return A fit as from [lmm_lasso()], whose [methods][lmm_lasso_methods] default to `lambda.min`.
#'   `$path` also has `cv_error` and its standard error over the folds, `cv_se`. `$lambda.min` has
#'   the least error, `$lambda.1se` is the largest penalty within one standard error of that, and
#'   `$foldid` holds the folds.
#' @examples
#' set.seed(1)
#' group <- rep(1:20, each = 8)
#' x <- matrix(rnorm(160 * 30), 160)
#' y <- x[, 1] - x[, 2] + rnorm(20)[group] + rnorm(160)
#' fit <- cv_lmm_lasso(x, y, group, nfolds = 5)
#' fit
#' head(coef(fit, lambda = "lambda.1se"))
#' @export
cv_lmm_lasso <- function(x, ...) UseMethod("cv_lmm_lasso", lasso_interface(x, ...))

#' @rdname cv_lmm_lasso
#' @export
cv_lmm_lasso.default <- function(x, y, group, z = NULL, ..., weights = NULL, foldid = NULL,
                                 nfolds = 10) {
  data <- lasso_data(x, y, group, z, weights)
  settings <- lasso_settings(dim(data$x), ...)
  fit_cv_lmm_lasso(data, settings, foldid, nfolds, lasso_call(match.call(), "cv_lmm_lasso", data))
}

fit_cv_lmm_lasso <- function(data, settings, foldid, nfolds, user_call, call = caller_env()) {
  problem <- lasso_problem(data, settings, call)
  folds <- lasso_folds(problem, foldid, nfolds, call)
  gram <- shared_lasso_gram(problem, settings, folds, call)
  fit <- new_lmm_lasso(trace_lasso_path(problem, settings, gram, call), data, settings, user_call)
  settings$lambda <- fit$path$lambda
  errors <- map_jobs(
    split(seq_along(folds), folds), lasso_fold_error, problem = problem, settings = settings,
    gram = gram, z = data$z, label = "Folds"
  )
  choose_lambda_by_folds(fit, errors, foldid %||% as.integer(folds))
}

lasso_folds <- function(problem, foldid, nfolds, call) {
  nfolds <- check_count(nfolds, min = 2, call = call)
  if (is.null(foldid)) {
    groups <- nlevels(problem$group)
    foldid <- rep_len(seq_len(nfolds), groups)[sample.int(groups)][problem$group]
  }
  folds <- lasso_group(foldid, length(problem$group), call, "foldid")
  if (length(unique(folds[problem$weights > 0])) < 2) {
    stop_trialmix(c(
      "Cross-validation needs at least two folds, and there is one.",
      i = "Give more groups, or a {.arg foldid} with several values."
    ), call = call)
  }
  folds
}

# The Gram matrix within groups is a sum over them, so a fold of whole groups subtracts its own.
shared_lasso_gram <- function(problem, settings, folds, call) {
  first_of_group <- match(as.integer(problem$group), as.integer(problem$group))
  if (ncol(problem$x) > nrow(problem$x) || any(folds != folds[first_of_group])) return(NULL)
  check_lasso_memory(problem, settings, call)
  cpp_lasso_gram(problem, n_threads())
}

# The weight of the rows `left_out`, and their mean squared error at each lambda.
lasso_fold_error <- function(left_out, problem, settings, gram, z) {
  weights <- problem$weights[left_out]
  if (sum(weights) == 0) return(NULL)
  fit <- fit_lasso_without(left_out, problem, settings, gram)
  rows <- list(
    x = problem$x[left_out, , drop = FALSE], columns = fit$columns,
    group = as.integer(problem$group[left_out]), z = if (!is.null(z)) z[left_out, , drop = FALSE]
  )
  fitted <- seq_len(nrow(fit$path))
  predicted <- lasso_predictions(fit, rows, list(above = fitted, below = fitted, share = 0))
  error <- colSums(weights * (problem$centred_y[left_out] + problem$y_center - predicted)^2)
  list(weight = sum(weights), error = error[seq_along(settings$lambda)] / sum(weights),
       converged = all(fit$converged))
}

fit_lasso_without <- function(left_out, problem, settings, gram) {
  training <- problem
  training$weights[left_out] <- 0
  if (!is.null(gram)) {
    problem$weights <- problem$weights - training$weights
    rest <- gram - cpp_lasso_gram(problem, n_threads())
    # A fold that holds nearly all of a column's variance would leave mostly rounding error.
    kept <- diag(rest) >= 1e-4 * diag(gram)
    gram <- if (all(kept[-2])) rest
  }
  withCallingHandlers(
    {
      training <- measure_lasso_problem(training, settings, NULL)
      if (is.null(gram)) training$center <- training$means
      trace_lasso_path(training, settings, gram, NULL)
    },
    trialmix_error_input = function(error) {
      stop_trialmix(c(
        "The model cannot be fitted without the fold that holds row {left_out[1]}.",
        x = "{conditionMessage(error)}"
      ), class = "fold", call = NULL)
    }
  )
}

choose_lambda_by_folds <- function(fit, folds, foldid) {
  folds <- Filter(Negate(is.null), folds)
  if (!all(vapply(folds, `[[`, NA, "converged"))) {
    warn_trialmix("In some folds the fit did not converge at every lambda.", "convergence")
  }
  weight <- proportions(vapply(folds, `[[`, 0, "weight"))
  errors <- do.call(cbind, lapply(folds, `[[`, "error"))
  mean <- drop(errors %*% weight)
  se <- sqrt(drop((errors - mean)^2 %*% weight) / (length(folds) - 1))
  best <- which.min(mean)
  fit$path[c("cv_error", "cv_se")] <- list(mean, se)
  fit$lambda <- fit$lambda.min <- fit$path$lambda[[best]]
  fit$lambda.1se <- fit$path$lambda[[which(mean <= mean[best] + se[best])[1]]]
  fit$chosen_by <- paste0(length(folds), "-fold cross-validation")
  fit$foldid <- foldid
  class(fit) <- c("trialmix_cv_lmm_lasso", class(fit))
  fit
}
