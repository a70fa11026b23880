#' Fit a lasso's chosen columns again, without the penalty
#'
#' Removes the shrinkage of the coefficients that [lmm_lasso()] kept. The columns were chosen on the
#' same data, so the refit's p-values and intervals are too optimistic.
#'
#' @param fit A fit by [lmm_lasso()] or [cv_lmm_lasso()].
#' @param lambda The penalty whose columns to take. By default, the chosen one.
#' @param REML Whether to fit by restricted maximum likelihood.
#' @return A fit of [lmm()], with the same random effects, weights and offset. Its variables are the
#'   chosen columns of the model matrix under their own names, so a factor appears as its dummies.
#' @examples
#' set.seed(1)
#' group <- rep(1:20, each = 8)
#' x <- matrix(rnorm(160 * 30), 160)
#' fit <- lmm_lasso(x, x[, 1] - x[, 2] + rnorm(20)[group] + rnorm(160), group)
#' lasso_refit(fit)
#' @export
lasso_refit <- function(fit, lambda = NULL, REML = TRUE) {
  if (!inherits(fit, "trialmix_lmm_lasso")) {
    stop_trialmix("{.arg fit} must come from {.fn lmm_lasso}, not be {describe(fit)}.")
  }
  at <- lasso_position(fit, lambda)
  check_flag(REML)
  if (fit$covariance == "none") {
    stop_trialmix(c("{.arg fit} has no random effects.", i = "Refit its columns with {.fn lm}."))
  }
  columns <- refit_columns(fit, along_lasso_path(fit$beta, at)[-1] != 0)
  frame <- list2DF(columns$values)
  if (!is.null(fit$data$weights)) frame <- frame[fit$data$weights > 0, ]
  named <- function(role) lapply(names(frame)[columns$roles == role], as.name)
  extras <- unlist(list(weights = named("weights"), offset = named("offset")))
  formula <- refit_formula(named, columns$effects, fit$covariance)
  eval(as.call(c(quote(lmm), formula, data = quote(frame), REML = REML, extras)))
}

# The variables of the refit under distinct names, the role of each, and the random effects' terms.
refit_columns <- function(fit, chosen) {
  data <- fit$data
  as_columns <- function(x, index, names) stats::setNames(lapply(index, function(j) x[, j]), names)
  fixed <- as_columns(data$x, match(fit$columns[chosen], data$kept), lasso_terms(fit)[-1][chosen])
  z <- data$z %||% matrix(1)
  is_slope <- colSums(z != 1) > 0
  slopes <- as_columns(z, which(is_slope), colnames(z)[is_slope])
  shared <- vapply(names(slopes), function(name) {
    identical(unname(fixed[[name]]), unname(slopes[[name]]))
  }, NA)
  response <- if (is.null(data$recipe)) "y" else names(data$recipe$frame)[1]
  parts <- list(
    fixed = fixed, slope = slopes[!shared],
    response = stats::setNames(list(data$y + (data$offset %||% 0)), response),
    group = stats::setNames(list(data$group), data$id_name),
    weights = if (!is.null(data$weights)) data["weights"],
    offset = if (!is.null(data$offset)) data["offset"]
  )
  values <- lapply(do.call(c, unname(parts)), unname)
  names <- sub("^`([^`]*)`$", "\\1", names(values))
  # In a formula `.` is every other variable, and `...` and `..1` are a function's arguments.
  names(values) <- make.unique(sub("^([.]|[.]{3}|[.]{2}[0-9]+)$", "x\\1", names))
  roles <- rep(names(parts), lengths(parts))
  place <- ifelse(shared, match(names(slopes), names(fixed)), length(fixed) + cumsum(!shared))
  effects <- c(if (all(is_slope)) 0 else 1, lapply(names(values)[as.integer(place)], as.name))
  list(values = values, roles = roles, effects = effects)
}

refit_formula <- function(named, effects, covariance) {
  sum_of <- function(terms) Reduce(function(a, b) call("+", a, b), terms)
  bar <- call(if (covariance == "diagonal") "||" else "|", sum_of(effects), named("group")[[1]])
  new_formula(named("response")[[1]], sum_of(c(named("fixed"), call("(", bar))), env = baseenv())
}
