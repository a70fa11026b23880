# The frame of a MATLAB file before version 7.3. An element is a tag (its type and its size) and its
# content. A matrix, of type 14, holds further elements: its flags, its dimensions, its name and its
# values. A file is a header and a matrix for each variable, which type 15 holds compressed.

# Deflate cannot pack more bytes than this into one.
deflate_ratio <- 1032

stop_damaged_matlab <- function(path) stop_file(path, "its MATLAB structure is damaged.")

matlab_words <- function(bytes, endian) {
  words <- readBin(bytes, "integer", length(bytes) %/% 4, size = 4, endian = endian)
  ifelse(is.na(words), 2^31, words %% 2^32)
}

# The element whose `tag` stands at the 0-based byte `at`: its type, the `size` and `start` of its
# content, and its `end`. A small element packs size, type and content into eight bytes.
matlab_element <- function(tag, at, endian) {
  words <- c(matlab_words(tag, endian), Inf, Inf)
  if (words[1] < 65536) {
    return(list(type = words[1], size = words[2], start = at + 8,
                end = at + 8 + 8 * ceiling(words[2] / 8)))
  }
  size <- words[1] %/% 65536
  list(type = words[1] - 65536 * size, size = if (isTRUE(size <= 4)) size else Inf, start = at + 4,
       end = at + 8)
}

# Up to `n` consecutive elements from byte `at` of a variable on, as far as they lie within it.
matlab_elements <- function(variable, at, n) {
  elements <- list()
  while (length(elements) < n && at + 8 <= variable$size) {
    element <- matlab_element(variable$bytes(8, at), at, variable$endian)
    if (element$start + element$size > variable$size) break
    elements[[length(elements) + 1]] <- element
    at <- element$end
  }
  elements
}

matlab_content <- function(variable, element) variable$bytes(element$size, element$start)

# The `class` and the `shape` of the matrix whose content starts at `at`, with its first `parts`.
matlab_matrix <- function(variable, at) {
  parts <- matlab_elements(variable, at, 5)
  words <- function(i) matlab_words(matlab_content(variable, parts[[i]]), variable$endian)
  if (length(parts) < 3 || parts[[1]]$size != 8 || parts[[2]]$size > 256) return(NULL)
  list(class = words(1)[1] %% 256, shape = words(2), parts = parts)
}

matlab_text <- function(bytes) rawToChar(bytes[cumsum(bytes == 0) == 0])

# The variable whose `element` stands in the file, uncompressed, as `bytes(n, offset)` and its
# `size`; and its `offset` in the file if it was not compressed. Only its first `limit` bytes count.
open_matlab_variable <- function(path, element, endian, limit = Inf) {
  variable <- list(path = path, endian = endian)
  if (element$type == 14) {
    offset <- element$start - 8
    return(c(variable, offset = offset, size = min(8 + element$size, limit),
             bytes = function(n, at) read_bytes(path, n, offset + at)))
  }
  packed <- read_bytes(path, min(2 * limit + 1024, element$size), element$start)
  size <- min(8 + matlab_words(inflate_bytes(packed, 8), endian)[2], limit)
  if (!isTRUE(size <= deflate_ratio * element$size)) stop_damaged_matlab(path)
  check_memory(size, "Unpacking this MATLAB file", "Save its samples in a .fdt file.", NULL)
  unpacked <- inflate_bytes(packed, size)
  if (length(unpacked) < size) stop_damaged_matlab(path)
  c(variable, list(size = size, unpacked = unpacked,
                   bytes = function(n, at) unpacked[at + seq_len(min(n, size - at))]))
}

# At most `n` bytes of a zlib stream. Unlike memDecompress(), gzcon() stops where it is told to.
inflate_bytes <- function(packed, n) {
  # The ten bytes of a gzip header, whose last two can be anything, and so are zlib's own two.
  connection <- gzcon(rawConnection(c(as.raw(c(31, 139, 8, 0, 0, 0, 0, 0)), packed, raw(8))))
  # capture.output() ends any diversion of messages that the user has made.
  diverted <- sink.number("message")
  on.exit({
    close(connection)
    if (diverted != 2) sink(getConnection(diverted), type = "message")
  })
  # At the end of the stream it prints a complaint about the checksum that zlib's format lacks.
  utils::capture.output(type = "message", {
    bytes <- tryCatch(readBin(connection, "raw", n), error = function(e) raw())
  })
  bytes
}

# The variables that are named in `wanted`.
open_matlab_variables <- function(path, wanted) {
  order <- paste(read_bytes(path, 2, 126), collapse = "")
  endian <- unname(c(`494d` = "little", `4d49` = "big")[order])
  if (is.na(endian)) stop_file(path, "it is not a MATLAB file.")
  variables <- list()
  at <- 128
  while (at + 8 <= file.size(path)) {
    element <- matlab_element(read_bytes(path, 8, at), at, endian)
    if (!element$type %in% 14:15 || element$start != at + 8) stop_damaged_matlab(path)
    at <- element$start + element$size
    if (at > file.size(path)) {
      stop_file(path, "it is cut short by at least {whole_number(at - file.size(path))} bytes.")
    }
    name <- matlab_name(open_matlab_variable(path, element, endian, limit = 512))
    if (name %in% wanted) variables[[name]] <- open_matlab_variable(path, element, endian)
  }
  variables
}

matlab_name <- function(variable) {
  name <- matlab_matrix(variable, 8)$parts[[3]]
  if (is.null(name)) "" else matlab_text(matlab_content(variable, name))
}
