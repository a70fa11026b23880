# CSV and TSV: what each column is for, and the rate, gaps and events that follow.

open_csv <- function(path, options) {
  text <- open_text(path, options$encoding)
  table <- sniff_csv(text, options)
  columns <- csv_columns(table)
  if (!any(columns$role == "channel")) stop_file(path, "it has no column of samples.")
  table$names <- columns$name
  table$is_text <- !columns$role %in% c("channel", "time")
  table$signal <- which(columns$role == "channel")
  table$side <- which(columns$role %in% c("time", "event"))
  samples <- index_text_samples(text, table, keep_signal = !options$is_partial)
  # Without names to go by, more columns than rows and than a large cap has are taken for samples.
  is_wide <- length(table$signal) > max(samples$n_samples, 512)
  if (is_wide && !any(grepl("[^0-9]", columns$name))) stop_transposed(path)

  side <- columns[table$side, ]
  is_time <- side$role == "time"
  timing <- csv_timing(unlist(samples$side[is_time]), side$unit[is_time], samples$n_samples,
                       options$rate %||% options$stated_rate %||% preamble_rate(table$preamble),
                       path)
  events <- csv_events(samples$side[!is_time], side$name[!is_time], timing$rate)
  channels <- file_channels(columns$name[table$signal], columns$unit[table$signal])
  new_source(channels, timing$rate, timing$segments, samples$read,
             on_file_clock(events, timing$segments))
}

seconds_in <- function(unit) {
  unit <- sub("^(m|u|n)?(illi|icro|ano)?s(ec(ond)?s?)?$", "\\1s",
              tolower(gsub("\u00b5", "u", unit)))
  unname(c(s = 1, ms = 1e-3, us = 1e-6, ns = 1e-9)[unit])
}

# The name and unit of each column, and its role: "time", "event", "channel" or "skip".
csv_columns <- function(table) {
  # A bare V is no unit: "EOG V" is the vertical one.
  pattern <- "^(.*?\\S)(?:\\s*[[(]\\s*(.*?)\\s*[])]|[_/ ](?![Vv]$)([^\\s_/]+))$"
  stated <- ifelse(grepl(pattern, table$names, perl = TRUE),
                   sub(pattern, "\\2\\3", table$names, perl = TRUE), "")
  has_unit <- !is.na(microvolts_in(stated)) | !is.na(seconds_in(stated))
  name <- ifelse(has_unit, sub(pattern, "\\1", table$names, perl = TRUE), table$names)
  cells <- lapply(seq_along(name), function(j) if (j <= ncol(table$cells)) table$cells[, j])
  role <- mapply(csv_role, tolower(name), cells, seq_along(name) == 1 & any(nzchar(name)))
  role[role == "time" & duplicated(role)] <- "skip"
  is_named_row <- role[1] == "event" && !anyDuplicated(cells[[1]]) && all(nzchar(cells[[1]]))
  if (is_named_row && length(name) > 2 * nrow(table$cells)) stop_transposed(table$path)
  data.frame(name, unit = ifelse(has_unit, stated, table$units), role, row.names = NULL)
}

csv_role <- function(name, cells, may_count_rows) {
  filled <- cells[!is_missing_cell(cells)]
  is_numeric <- length(filled) > 0 && mean(is_number_cell(filled)) >= 0.5
  if (grepl("^(t|times?|time[ _]?stamps?|sec(ond)?s?|zeit|temps|tiempo)$", name)) {
    return(if (is_numeric || !any(grepl(":", filled))) "time" else "skip")
  }
  events <- "markers?|events?|trig(ger)?s?|labels?|stim(ulus|uli)?|status|annotations?|condition"
  if (grepl(paste0("^(", events, ")([ _.]?(id|code|type|value|[0-9]+))?$"), name)) return("event")
  is_counter <- grepl("^(sample|index|sample[ _]?(index|number|no)|row)$", name) ||
    (may_count_rows && name %in% c("", "x", "unnamed: 0") && counts_rows(cells))
  if (is_counter || (!nzchar(name) && length(filled) == 0)) return("skip")
  # Cells such as "1 234,5" are samples written wrongly, and must not pass as labels.
  is_words <- length(filled) > 0 && mean(grepl("^[-+\u2212(]?[.,]?[0-9]", filled)) < 0.5
  if (is_words) "event" else "channel"
}

# From a title line such as "Sample Rate = 250 Hz".
preamble_rate <- function(lines) {
  pattern <- "(?i).*sampl(?:e|ing)[ _]?(?:rate|frequency)[^0-9]{1,10}([0-9]+(?:[.][0-9]+)?) *Hz.*"
  rate <- parse_numbers(sub(pattern, "\\1", grep(pattern, lines, perl = TRUE, value = TRUE),
                            perl = TRUE))
  if (length(rate) == 1 && rate > 0) rate
}

# A cell that is empty or zero marks nothing.
csv_events <- function(columns, names, rate) {
  events <- Map(columns, names, f = function(cells, name) {
    numbers <- parse_numbers(chartr(",", ".", cells))
    cells <- sub("^(-?[0-9]+)[.,]0+$", "\\1", cells)
    cells[is_missing_cell(cells) | numbers %in% 0] <- ""
    found <- code_events(cells, 0, rate, before = "", idle = "")
    if (length(columns) > 1) found$column <- rep(name, nrow(found))
    found
  })
  do.call(rbind, unname(events)) %||% no_events()
}
