# Training trials that share data with a test trial: epochs that overlap in time, and copies.

# Where each trial lies: list(start, length, copy_of). `start` is in samples on one axis that sets
# the recordings apart, and NA if unknown. Trials with the same `copy_of` came from one trial.
trial_spans <- function(x) {
  copy_of <- join_copies(marked_copies(x), identical_trials(if (is_epochs(x)) x$data else x))
  if (!is_epochs(x)) return(list(copy_of = copy_of))
  start <- if (is.numeric(x$trials[["onset"]])) x$trials$onset * x$rate else NA
  start[!is.finite(start)] <- NA
  if (all(is.na(start))) return(list(copy_of = copy_of))
  length <- length(x$times)
  stride <- ceiling(diff(range(start, na.rm = TRUE))) + 2 * length
  list(start = start + stride * recording_index(x), length = length, copy_of = copy_of)
}

# Trials are copies if any chain of marks and repeats links them. Each pass lowers a number or ends.
join_copies <- function(marks, repeats) {
  if (is.null(marks) || is.null(repeats)) return(marks %||% repeats)
  first <- marks <- original_trials(marks, length(marks))
  repeat {
    joined <- stats::ave(stats::ave(first, repeats, FUN = min), marks, FUN = min)
    if (all(joined == first)) return(first)
    first <- joined
  }
}

# For each trial the first that repeats its values, as after oversampling; NULL if none repeats.
# It compares up to 32 values of each. Trials with under 8 distinct ones can agree by chance.
identical_trials <- function(data) {
  if (is.data.frame(data)) data <- as.matrix(data)
  if (!is.numeric(data) || length(data) == 0) return(NULL)
  n <- nrow(data)
  columns <- unique(round(seq(0, length(data) / n - 1, length.out = 32)))
  values <- matrix(data[as.vector(outer(seq_len(n), n * columns, `+`))], n)
  key <- rowSums(values * rep(cos(seq_along(columns)), each = n))
  first <- match(key, key)
  repeats <- which(first < seq_len(n))
  is_copy <- vapply(repeats, function(i) {
    identical(values[i, ], values[first[i], ]) && length(unique(values[i, ])) >= 8
  }, NA)
  if (any(is_copy)) replace(first, repeats[!is_copy], repeats[!is_copy])
}

# Windows laid end to end, as 0 to 1 s after events 1 s apart, meet in a sample and do not count.
any_shared_data <- function(spans) {
  gaps <- diff(sort(spans$start))
  anyDuplicated(spans$copy_of, incomparables = NA) > 0 ||
    any(gaps == 0 | spans_touch(gaps + 1, spans))
}

# An epoch's last sample lies `length - 1` after its first. The margin is for rounding.
spans_touch <- function(distance, spans) !is.na(distance) & distance < spans$length - 0.999

# For each training trial of the split, whether it shares data with a test trial.
shares_with_test <- function(split, spans) {
  shared <- logical(length(split$train))
  if (!is.null(spans$copy_of)) {
    shared <- match(spans$copy_of[split$train], spans$copy_of[split$test], 0, NA) > 0
  }
  if (is.null(spans$start)) return(shared)
  tests <- c(-Inf, sort(spans$start[split$test]), Inf)
  starts <- spans$start[split$train]
  before <- findInterval(starts, tests)
  shared | spans_touch(pmin(starts - tests[before], tests[before + 1] - starts), spans)
}

# Applies the rule `overlap` to the splits, and gives each its count of `dropped` trials.
separate_splits <- function(splits, x, overlap, call = caller_env()) {
  overlap <- match_choice(overlap, c("auto", "drop", "keep"), call = call)
  spans <- if (overlap != "keep") trial_spans(x)
  if (overlap == "auto" && !any_shared_data(spans)) spans <- NULL
  shared <- lapply(splits, shares_with_test, spans)
  share <- mean(unlist(shared))
  if (overlap == "auto" && share > 0.5) {
    warn_trialmix(c(
      "{round(100 * share)}% of the training trials overlap a test trial in time or are copies of
       one, so the results may be too good.",
      i = "Use {.fn folds_chronological}, and let {.fn decoder} make copies inside each fold.",
      i = "{.code overlap = \"drop\"} leaves them out, and {.code \"keep\"} accepts them."
    ), class = "overlap")
    shared <- lapply(shared, `&`, FALSE)
  }
  Map(function(split, drop) {
    split$train <- split$train[!drop]
    split$dropped <- sum(drop)
    split
  }, splits, shared)
}

# For each of the n trials, the first of the trials that are copies of the same one.
original_trials <- function(copy_of, n) {
  first <- match(copy_of %||% rep(NA, n), copy_of, incomparables = NA)
  ifelse(is.na(first), seq_len(n), first)
}
