# The normal approximation of the posterior around the mode.

# R with R R' the covariance of the weights: the inverse of the observed Hessian, in the directions
# that change U V'. Its columns count those directions. NULL away from an optimum.
posterior_root <- function(fit) {
  if (fit$optimizer$status != "converged") return(NULL)
  basis <- fit$posterior$basis
  symmetries <- symmetry_directions(fit$posterior$z, white_shape(basis), fit$rank)
  project <- function(m) m - symmetries %*% crossprod(symmetries, m)
  hessian <- project(t(project(fit$posterior$hessian)))
  # The rank is judged on a unit diagonal, so that it does not depend on units.
  scale <- sqrt(diag(fit$posterior$hessian))
  scale[scale == 0] <- 1
  spectrum <- fast_eigen(hessian / tcrossprod(scale))
  kept <- spectrum$values > 1e-12 * spectrum$values[1]
  root <- t(t(spectrum$vectors[, kept, drop = FALSE]) / sqrt(spectrum$values[kept])) / scale
  unwhiten_rows(project(root), basis)
}

# An orthonormal basis of the motions U E, -V E' of the whitened weights.
symmetry_directions <- function(z, shape, rank) {
  profiles <- split_weights(z, shape, rank)
  motions <- vapply(seq_len(rank^2), function(entry) {
    e <- replace(matrix(0, rank, rank), entry, 1)
    c(0, profiles$spatial %*% e, -tcrossprod(profiles$temporal, e))
  }, z)
  decomposition <- qr(motions)
  qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
}

# S m, for the block-diagonal S of the priors.
unwhiten_rows <- function(m, basis) {
  blocks <- rep(basis[c("intercept", "spatial", "temporal")], c(1, basis$rank, basis$rank))
  rows <- split(seq_len(nrow(m)), rep(seq_along(blocks), vapply(blocks, NCOL, 0L)))
  do.call(rbind, Map(function(s, i) unname(fast_product(s, m[i, , drop = FALSE])), blocks, rows))
}

# A row for each weight: its profile, component, name, and channel number or time.
weight_table <- function(fit) {
  shape <- fit$layout$shape
  each <- function(first, spatial, temporal) {
    c(first, rep(spatial, fit$rank), rep(temporal, fit$rank))
  }
  component <- weight_components(shape, fit$rank)
  data.frame(
    profile = each("intercept", rep("spatial", shape[1]), rep("temporal", shape[2])),
    component = replace(component, 1, NA),
    term = each("(Intercept)", fit$layout$channels %||% paste0("channel", seq_len(shape[1])),
                paste0("sample", seq_len(shape[2]))),
    position = each(NA, seq_len(shape[1]), fit$layout$times %||% seq_len(shape[2]))
  )
}

weight_estimates <- function(fit) {
  root <- posterior_root(fit)
  errors <- if (is.null(root)) NA_real_ else sqrt(rowSums(root^2))
  cbind(weight_table(fit), estimate = fit$weights, std.error = errors)
}

# Scaled so that the spatial pattern peaks at 1, and the temporal one is the signal there.
pattern_estimates <- function(fit) {
  table <- weight_table(fit)
  spatial <- split_weights(fit$pattern$estimate, fit$layout$shape, fit$rank)$spatial
  peaks <- apply(spatial, 2, peak_value)
  peaks <- replace(peaks, peaks == 0, 1)[table$component]
  unit <- ifelse(table$profile == "spatial", peaks, 1 / peaks)
  table$estimate <- fit$pattern$estimate / unit
  table$std.error <- fit$pattern$error / abs(unit)
  take_rows(table, -1)
}
