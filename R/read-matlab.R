# MATLAB files, through R.matlab up to version 7 and hdf5r for 7.3. Both give a struct as a list
# with an entry for each field, which is a list with the field's value in each element.

is_matlab_hdf5 <- function(path) starts_with_bytes(read_bytes(path, 10), "MATLAB 7.3")

# Those of the variables `wanted` that the file has, as R.matlab gives them.
read_matlab <- function(path, wanted) {
  parse_matlab(path, lapply(open_matlab_variables(path, wanted), checked_matlab_bytes))
}

# `variables` is a list of the bytes of each.
parse_matlab <- function(path, variables) {
  check_installed("R.matlab", "to read MATLAB files", call = NULL)
  if (length(variables) == 0) return(list())
  # A zero among the first bytes would make R.matlab read version 4, whose sizes nothing checked.
  header <- c(charToRaw("MATL"), read_bytes(path, 124, 4))
  bytes <- unlist(c(list(header), variables), use.names = FALSE)
  tryCatch(
    suppressWarnings(R.matlab::readMat(bytes, fixNames = FALSE)),
    error = function(e) {
      stop_file(path, "it is not a MATLAB file that R.matlab can read.", "{conditionMessage(e)}")
    }
  )
}

matlab_struct <- function(x) {
  fields <- dimnames(x)[[1]]
  if (!is.list(x) || is.null(fields)) return(NULL)
  element <- seq_len(length(x) / length(fields)) - 1
  stats::setNames(lapply(seq_along(fields), function(i) x[i + element * length(fields)]), fields)
}

# The fields of a struct with one element.
matlab_fields <- function(x) {
  lapply(matlab_struct(x), function(values) if (length(values) > 0) values[[1]])
}

# A field of a struct array as numbers, or as text if any value is text. What is empty or more than
# one value is NA.
matlab_column <- function(values) {
  values <- lapply(values, unlist, use.names = FALSE)
  types <- vapply(values, typeof, "")
  is_single <- lengths(values) == 1 & types %in% c("double", "integer", "logical", "character")
  values[!is_single] <- NA
  is_text <- is_single & types == "character"
  if (!any(is_text)) return(as.numeric(unlist(values)))
  text <- rep(NA_character_, length(values))
  text[is_text] <- trimws(decode_strings(unlist(values[is_text])))
  text[is_single & !is_text] <- sprintf("%.15g", as.numeric(unlist(values[is_single & !is_text])))
  text
}
