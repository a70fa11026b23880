# Peers at their best: on OpenBLAS, which is loaded into their process alone, and in Python.

# The environment that loads OpenBLAS, or NULL. TRIALMIX_OPENBLAS may name its folder.
openblas_environment <- function() {
  folders <- c(Sys.glob(Sys.getenv("TRIALMIX_OPENBLAS")), Sys.glob("/usr/lib/*/openblas-*"))
  folder <- Find(function(folder) file.exists(file.path(folder, "libblas.so.3")), folders)
  if (is.null(folder)) return(NULL)
  libraries <- file.path(folder, c("libopenblas.so.0", "libblas.so.3", "liblapack.so.3"))
  # A release that is older than the processor would fall back on slow kernels.
  kernel <- c(avx2 = "Haswell", avx512 = "SkylakeX")[rev(trialmix:::simd_paths())[[1]]]
  c(
    LD_PRELOAD = paste(libraries[file.exists(libraries)], collapse = ":"),
    OPENBLAS_L2_SIZE = NA, OPENBLAS_CORETYPE = unname(kernel)
  )
}

# The value of f() in an R process on OpenBLAS, or NA where there is none.
with_openblas <- function(f) {
  env <- openblas_environment()
  if (is.null(env)) return(NA)
  in_child(env = env, function() {
    stopifnot(grepl("openblas", extSoftVersion()[["BLAS"]]))
    f()
  })
}

openblas_seconds <- function(f) with_openblas(function() seconds(f))

# The median seconds of the Python statement `code`, or NA if no Python has the `modules`. They are
# imported, and so is numpy as np. Each array in `data` is a variable of the same shape, in C order.
# The attribute `first` is the seconds of the first run.
python_seconds <- function(code, modules, data = list(), setup = "") {
  imports <- paste("import", toString(c("numpy as np", modules)))
  has_modules <- function(python) {
    file.exists(python) && system2(python, c("-c", shQuote(imports)), FALSE, FALSE) == 0
  }
  python <- Find(has_modules, c("/usr/bin/python3", Sys.which("python3")))
  if (is.null(python)) return(NA)
  files <- vapply(data, function(x) tempfile(), "")
  on.exit(unlink(files))
  loads <- vapply(names(data), function(name) {
    writeBin(as.double(data[[name]]), files[[name]])
    shape <- toString(dim(as.array(data[[name]])))
    sprintf("%s = np.fromfile(%s).reshape((%s,), order='F').copy()", name,
            encodeString(files[[name]], quote = "'"), shape)
  }, "")
  timer <- if (isTRUE(getOption("bench.trial"))) "process_time" else "perf_counter"
  script <- paste(c(imports, loads, setup), collapse = "\n")
  output <- withr::with_envvar(
    c(character(), openblas_environment()),
    system2(python, shQuote(c("harness/seconds.py", script, paste(code, collapse = "\n"), timer)),
            stdout = TRUE)
  )
  if (!is.null(attr(output, "status"))) stop("Python failed on: ", code, call. = FALSE)
  times <- as.numeric(utils::tail(output, 2))
  structure(times[[2]], first = times[[1]])
}
