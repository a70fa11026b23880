# REML for y = mu_c + Gamma_c b + e, with d features a trial.
#
# Turn each class's axes so that the first lies along Gamma_c. That coordinate of a trial is a
# one-way mixed model with the loading |Gamma_c|. The other d - 1 hold only their means and noise,
# so they add a sum of squares and its degrees of freedom, and the 2 d fixed effects never appear.

fit_trial_model <- function(data, y, design, steps, layout, call = caller_env()) {
  shape <- dim(data)[-1]
  if (prod(shape) < 2) {
    stop_trialmix(
      c("The mixed model needs at least 2 features a trial, to tell its effect from the noise.",
        i = "Give longer trials, or keep more coefficients or filters."),
      call = call
    )
  }
  features <- flatten_trials(data)
  moments <- lapply(class_moments(features, y), function(m) `colnames<-`(t(m), levels(y)))
  check_variation(rowSums(moments$squares), "x", call)
  loadings <- trial_design(design, moments$means, shape, steps, layout, call)
  parts <- split_residuals(features, y, moments, loadings, call)
  fit <- fit_split_residuals(parts)
  list(
    means = moments$means, design = loadings, tau2 = fit$psi[1], sigma2 = fit$sigma^2,
    spread = sqrt(moments$squares / rep(tabulate(y) - 1, each = ncol(features))),
    effects = as.vector(fit$b), y = y, parts = parts, shape = shape,
    feature_names = dimnames(data)[-1], optimizer = fit$optimizer,
    criterion = fit$criterion + (ncol(features) - 1) * sum(log(tabulate(y)))
  )
}

# Each trial's residual `along` its Gamma, and the sum of squares `across` all of those.
split_residuals <- function(features, y, moments, loadings, call) {
  lengths <- sqrt(colSums(loadings^2))
  directions <- loadings / rep(lengths, each = nrow(loadings))
  directions[, lengths == 0] <- diag(1, nrow(loadings), 1)
  along <- fast_product(features, directions)[cbind(seq_along(y), as.integer(y))]
  along <- along - stats::ave(along, y)
  across <- sum(moments$squares) - sum(along^2)
  if (across <= 1e-12 * sum(moments$squares)) {
    stop_trialmix(
      c("The trials vary only along {.arg design}, so there is no noise to estimate.",
        i = "Give trials with noise, and more than one feature that varies."),
      class = "flat", call = call
    )
  }
  list(along = along, class = as.integer(y), lengths = unname(lengths), across = across,
       df = (length(y) - nlevels(y)) * (nrow(loadings) - 1))
}

fit_split_residuals <- function(parts) {
  n <- length(parts$along)
  w <- cbind(diag(length(parts$lengths))[parts$class, ], parts$along)
  z <- parts$lengths[parts$class]
  wtw <- crossprod(w)
  wtw[ncol(w), ncol(w)] <- wtw[ncol(w), ncol(w)] + parts$across
  fit_mixed_crossproducts(array(z^2, c(1, 1, n)), array(t(z * w), c(1, ncol(w), n)), wtw,
                          n + parts$df)
}

# Gamma as features x classes.
trial_design <- function(design, means, shape, steps, layout, call) {
  if (is.null(design)) return(means)
  classes <- colnames(means)
  if (is.function(design)) {
    design <- lapply(seq_along(classes), function(k) as.vector(design(array(means[, k], shape))))
  }
  if (!is.list(design)) design <- rep(list(design), length(classes))
  if (length(design) != length(classes) || !setequal(names(design) %||% classes, classes)) {
    stop_trialmix("A list in {.arg design} needs an element for each of {.val {classes}}.",
                  call = call)
  }
  if (!is.null(names(design))) design <- design[match(classes, names(design))]
  loadings <- vapply(design, design_vector, means[, 1], nrow(means), steps, layout, call)
  if (all(loadings == 0)) stop_trialmix("{.arg design} is zero in every class.", call = call)
  `dimnames<-`(loadings, dimnames(means))
}

design_vector <- function(value, size, steps, layout, call) {
  is_template <- identical(as.integer(dim(value)), as.integer(layout$shape))
  is_features <- length(value) == size && !identical(dim(value), rev(layout$shape))
  if (!is.numeric(value) || !all(is.finite(value)) || !(is_template || is_features)) {
    stop_trialmix(
      "Each {.arg design} must be a finite template of {describe_shape(layout$shape)}, or a number
       for each of the model's {size} features, not {describe(value)}.",
      call = call
    )
  }
  if (!is_template) return(as.double(value))
  template <- array(value, c(1, dim(value)), list(NULL, rownames(value)))
  as.vector(reduce_trials(steps, conform_trials(template, layout, arg = "design", call = call)))
}
