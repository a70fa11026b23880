#' Take one response out as an ordinary mixed model
#'
#' Fits the model of an [lmm_many()] to one of its responses, as [lmm()] would, so that every method
#' of a single fit applies to it.
#'
#' @param fit A fit from [lmm_many()].
#' @param response The name or number of a response, as `tidy()` gives it. With `time`, the name or
#'   number of a channel.
#' @param time For trials: a time on their axis, of which the nearest sample is taken. The axis is
#'   in seconds for epochs. For an array it is its names, or else 1, 2, 3, ...
#' @return A `trialmix_lmm`.
#' @examples
#' set.seed(1)
#' epochs <- simulate_epochs(40, subjects = 6, channels = c("Fz", "Cz", "Pz"), rate = 32)
#' fit <- lmm_many(epochs, ~ label + (1 | subject))
#' summary(extract_lmm(fit, "Pz", time = 0.35))
#' @export
extract_lmm <- function(fit, response, time = NULL) {
  check_given(fit)
  check_given(response)
  if (!inherits(fit, "trialmix_lmm_many")) {
    stop_trialmix("{.arg fit} must come from {.fn lmm_many}, not be {describe(fit)}.")
  }
  responses <- check_format(fit)$responses
  index <- response_index(responses, response, time)
  recipe <- recipe_of(fit)
  source <- recipe$source
  taken <- c(names(source$data), unlist(lapply(c(source$formula, source$extras), all.vars)))
  name <- rev(make.unique(c(taken, "y")))[[1]]
  source$data[[name]] <- drop(response_columns(responses$values, index))
  source$formula[2:3] <- list(as.symbol(name), source$formula[[2]])
  recipe$source <- source
  recipe$call[[1]] <- quote(lmm)
  recipe$call$y <- NULL
  recipe$call <- tidy_model_call(recipe$call, "lmm", source$formula)
  fit_recipe(recipe)
}

response_index <- function(responses, response, time, call = caller_env()) {
  if (is.null(time)) return(label_index(response, response_labels(responses), "response", call))
  axes <- response_axes(responses)
  if (is.null(axes)) {
    stop_trialmix("{.arg time} needs a fit to epochs or an array, not to a matrix.", call = call)
  }
  channels <- responses$shape[[1]]
  channel <- label_index(response, axes$channel[seq_len(channels)], "response", call)
  channel + channels * (time_index(time, unique(axes$time), "time", call) - 1)
}

label_index <- function(x, labels, arg, call) {
  is_one <- is.atomic(x) && length(x) == 1
  index <- if (is_one) match(x, if (is.numeric(x)) seq_along(labels) else labels)
  if (length(index) == 0 || is.na(index)) {
    stop_trialmix(
      c(
        "{.arg {arg}} must be one name or number among {length(labels)}, not {describe(x)}.",
        i = if (is.character(labels)) "The first names are {.val {utils::head(labels, 8)}}."
      ),
      call = call
    )
  }
  index
}

time_index <- function(time, times, arg, call) {
  if (!is.numeric(times)) return(label_index(time, times, arg, call))
  slack <- max(abs(diff(times)), 0) / 2
  check_number(time, min(times) - slack, max(times) + slack, arg = arg, call = call)
  which.min(abs(times - time))
}
