# The BIDS tables beside a recording: <name>_events.tsv and <name>_channels.tsv.

read_bids_sidecars <- function(path, encoding) {
  stem <- tools::file_path_sans_ext(basename(path))
  stems <- unique(c(sub("_i?eeg$", "", stem, ignore.case = TRUE), stem))
  read <- function(kind, required) {
    found <- find_neighbour(path, paste0(stems, "_", kind, ".tsv"))
    if (!is.null(found)) read_bids_table(found, required, encoding)
  }
  list(events = read("events", "onset"), channels = read("channels", "name"))
}

# Columns of text, with NA for "n/a". Rows are named by their lines in the file.
read_bids_table <- function(path, required, encoding) {
  hint <- "Mend it, or ignore it with {.code bids = FALSE}."
  text <- read_whole_text(path, encoding)
  if (text$is_guessed) inform_guessed_encoding(path)
  lines <- text$lines
  filled <- which(!is_blank_row(lines))
  pattern <- paste0("(^|[\t;,])[ \"]*", required, "[ \"]*($|[\t;,])")
  header <- filled[grep(pattern, lines[filled], ignore.case = TRUE)][1]
  if (is.na(header)) stop_file(path, "it has no column {.field {required}}.", hint)
  sep <- Find(function(sep) grepl(sep, lines[header], fixed = TRUE), c("\t", ";", ",")) %||% "\t"
  names <- standard_bids_names(split_fields(lines[header], sep)[[1]])
  rows <- filled[filled > header & lines[filled] != lines[header]]
  cells <- field_matrix(lines[rows], rows, sep, length(names), path)
  cells[is_missing_cell(cells)] <- NA
  table <- stats::setNames(as.data.frame(cells, row.names = rows), make.unique(names))
  has_commas <- any(grepl("^-?[0-9]+,[0-9]+$", c(table[["onset"]], table[["duration"]])))
  structure(table[nzchar(names)], path = path, decimal = if (has_commas) "," else ".")
}

standard_bids_names <- function(names) {
  standard <- c("onset", "duration", "trial_type", "value", "name", "type", "units", "status",
                "sampling_frequency")
  keys <- gsub("[ .-]", "_", tolower(names))
  ifelse(keys %in% standard, keys, names)
}

bids_numbers <- function(table, column) {
  text <- table[[column]] %||% rep(NA_character_, nrow(table))
  # Beside a decimal point, a comma can only group digits.
  values <- cell_numbers(text, if (any(grepl(".", text, fixed = TRUE))) "." else ",")
  wrong <- which(!is.na(text) & !is.finite(values))[1]
  if (!is.na(wrong)) {
    stop_file(attr(table, "path"), "line {rownames(table)[wrong]} has {.val {text[wrong]}} as its
                                    {.field {column}}, which is not a number.")
  }
  values
}

bids_rate <- function(channels) {
  rates <- if (!is.null(channels)) unique(bids_numbers(channels, "sampling_frequency"))
  if (length(rates) == 1 && isTRUE(rates > 0)) rates
}

with_bids_sidecars <- function(source, sidecars) {
  if (!is.null(sidecars$channels)) {
    source$channels <- bids_channels(source$channels, sidecars$channels)
  }
  if (!is.null(sidecars$events)) {
    events <- bids_events(sidecars$events)
    source$events <- function(window) events
  }
  source
}

bids_events <- function(table) {
  onset <- bids_numbers(table, "onset")
  duration <- bids_numbers(table, "duration")
  label <- rep("event", nrow(table))
  for (column in intersect(c("value", "trial_type"), names(table))) {
    label <- ifelse(is.na(table[[column]]), label, table[[column]])
  }
  own <- lapply(table[setdiff(names(table), c("onset", "duration"))], function(text) {
    numbers <- cell_numbers(text, attr(table, "decimal"))
    # A code such as "007" is a name, and would lose its zeros.
    if (identical(is.na(numbers), is.na(text)) && !any(grepl("^0[0-9]", text))) numbers else text
  })
  events <- file_events(onset, ifelse(is.na(duration), 0, duration), label)
  timed_events(add_event_columns(events, own), attr(table, "path"))
}

bids_channels <- function(channels, table) {
  row <- match_channel_names(channels$name, table$name)
  if (anyNA(row)) {
    warn_trialmix("{.file {basename(attr(table, 'path'))}} does not list
                   {.val {channels$name[is.na(row)]}}.", class = "channel_names")
  }
  column <- function(name) (table[[name]] %||% NA_character_)[row]
  type <- stated_channel_types(column("type"))
  channels$type <- ifelse(is.na(type), channels$type, type)
  is_supplied <- !nzchar(channels$unit) & !is.na(column("units"))
  channels$unit[is_supplied] <- column("units")[is_supplied]
  if ("status" %in% names(table)) channels$status <- tolower(column("status"))
  channels
}
