#' @rdname lmm_lasso_methods
#' @export
predict.trialmix_lmm_lasso <- function(object, newdata = NULL, group = NULL, z = NULL,
                                       lambda = NULL, re.form = NULL, allow.new.levels = FALSE,
                                       ...) {
  check_no_dots(...)
  check_flag(allow.new.levels)
  at <- lasso_position(object, lambda, several = TRUE)
  random <- lasso_uses_effects(re.form) && object$covariance != "none"
  if ((is.null(newdata) || !is.null(object$data$recipe)) && !(is.null(group) && is.null(z))) {
    stop_trialmix("{.arg group} and {.arg z} go with a matrix {.arg newdata}, in a fit by matrix.")
  }
  if (random && is.null(group) && !is.null(z)) {
    stop_trialmix(c("{.arg z} needs {.arg group}.", i = "Leave both out for the population."))
  }
  if (is.null(newdata)) {
    return(stats::napredict(object$data$na.action, lasso_fitted(object, at, random)))
  }
  rows <- if (is.null(object$data$recipe)) {
    lasso_new_matrix(object, newdata, if (random) group, z, allow.new.levels)
  } else {
    lasso_new_frame(object, newdata, random, allow.new.levels)
  }
  by_lambda(lasso_predictions(object, rows, at), at)
}

#' @rdname lmm_lasso_methods
#' @export
fitted.trialmix_lmm_lasso <- function(object, lambda = NULL, ...) {
  check_no_dots(...)
  at <- lasso_position(object, lambda, several = TRUE)
  stats::napredict(object$data$na.action, lasso_fitted(object, at))
}

#' @rdname lmm_lasso_methods
#' @export
residuals.trialmix_lmm_lasso <- function(object, lambda = NULL, ...) {
  check_no_dots(...)
  at <- lasso_position(object, lambda, several = TRUE)
  response <- object$data$y + (object$data$offset %||% 0)
  stats::naresid(object$data$na.action, response - lasso_fitted(object, at))
}

lasso_uses_effects <- function(re.form, call = caller_env()) {
  if (is.null(re.form)) return(TRUE)
  is_formula <- inherits(re.form, "formula")
  if (identical(re.form, NA) || (is_formula && identical(re.form[[length(re.form)]], 0))) {
    return(FALSE)
  }
  stop_trialmix("{.arg re.form} must be NULL, NA or ~0, not {describe(re.form)}.", call = call)
}

lasso_fitted <- function(fit, at, random = TRUE) {
  rows <- fit$data
  rows$columns <- match(fit$columns, rows$kept)
  rows$group <- if (random) as.integer(rows$group)
  by_lambda(lasso_predictions(fit, rows, at), at)
}

# Rows x positions. `rows` has x, the `columns` of it that are those of the fit, and optionally an
# offset, z, and the number of each row's group, which is 0 for a new one.
lasso_predictions <- function(fit, rows, at) {
  beta <- along_lasso_path(fit$beta, at)
  used <- rowSums(beta[-1, , drop = FALSE] != 0) > 0
  eta <- fast_product(rows$x[, rows$columns[used], drop = FALSE],
                      beta[c(FALSE, used), , drop = FALSE])
  eta <- eta + rep(beta[1, ], each = nrow(eta)) + (rows$offset %||% 0)
  if (is.null(rows$group)) return(eta)
  effects <- rbind(0, along_lasso_path(fit$effects, at))
  z <- rows$z %||% matrix(1, nrow(eta))
  groups <- nrow(fit$effects) / ncol(z)
  for (k in seq_len(ncol(z))) {
    index <- ifelse(rows$group == 0, 1, 1 + (k - 1) * groups + rows$group)
    eta <- eta + z[, k] * effects[as.integer(index), , drop = FALSE]
  }
  eta
}

lasso_new_matrix <- function(fit, newdata, group, z, allow_new, call = caller_env()) {
  if (is.null(dim(newdata)) && is.numeric(newdata) && fit$n_columns > 1) newdata <- t(newdata)
  x <- lasso_matrix(newdata, "newdata", call)
  rows <- list(x = x, columns = match_lasso_columns(fit, x, call))
  if (is.null(group)) return(rows)
  check_lasso_rows(length(group), nrow(x), "group", call, of = "newdata")
  known <- list(parts = list(levels(fit$data$group)))
  rows$group <- group_levels(list(group), known, "group", allow_new, call)
  wanted <- lasso_effect_names(fit)
  if (is.null(z) && identical(wanted, "(Intercept)")) return(rows)
  rows$z <- if (!is.null(z)) lasso_matrix(z, "z", call)
  if (!identical(ncol(rows$z), length(wanted))) {
    stop_trialmix(c(
      "{.arg z} must have a column for each random effect ({.val {wanted}}), and is {describe(z)}.",
      i = "Leave {.arg group} out to predict for the population."
    ), call = call)
  }
  check_lasso_rows(nrow(rows$z), nrow(x), "z", call, of = "newdata")
  rows$z <- rows$z[, lasso_name_order(colnames(rows$z), wanted, "z", call), drop = FALSE]
  rows
}

match_lasso_columns <- function(fit, x, call) {
  names <- fit$column_names
  if (is.null(names) || is.null(colnames(x)) || anyDuplicated(names) || !all(nzchar(names))) {
    if (ncol(x) == fit$n_columns) return(fit$columns)
    stop_trialmix(
      "{.arg newdata} has {ncol(x)} column{?s}, and the fit has {fit$n_columns}.", call = call
    )
  }
  absent <- setdiff(names, colnames(x))
  if (length(absent) > 0) {
    stop_trialmix("{.arg newdata} lacks the column{?s} {.val {absent}}.", call = call)
  }
  match(names[fit$columns], colnames(x))
}
