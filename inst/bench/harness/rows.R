# The kinds of row that report() takes. A row is a named vector of cells, so c() adds a column.

figure <- function(x, unit = "") {
  text <- trimws(formatC(signif(x, 3), format = "fg", digits = 3, big.mark = ","))
  ifelse(is.na(x), "not measured", paste0(text, unit))
}

as_time <- function(x) {
  if (is.na(x) || x >= 1) return(figure(x, " s"))
  if (x >= 1e-3) figure(1e3 * x, " ms") else figure(1e6 * x, " \u00b5s")
}

as_count <- function(x) formatC(x, format = "d", big.mark = ",")

as_bytes <- function(x) figure(x / 1e6, " MB")

as_share <- function(x) sprintf("%.0f%%", 100 * x)

as_ratio <- function(x) figure(x, "\u00d7")

# Each contender is a function, or its seconds as openblas_seconds() or python_seconds() gave them.
versus <- function(workload, ours, peer, goal = NULL, best = NULL) {
  contenders <- list(ours = ours, peer = peer, best = best)
  is_timed_here <- vapply(contenders, is.function, NA)
  if (any(is_timed_here)) contenders[is_timed_here] <- do.call(seconds, contenders[is_timed_here])
  times <- unlist(lapply(contenders, unname))
  gain <- times / times[["ours"]]
  verdict <- c(", missed", ", met")[1 + (gain[["peer"]] >= goal)]
  c(
    Workload = workload, trialmix = as_time(times[["ours"]]), Peer = as_time(times[["peer"]]),
    Speed = as_ratio(gain[["peer"]]),
    Goal = if (!is.null(goal)) paste0(as_ratio(goal), if (!is.na(verdict)) verdict),
    if (!is.null(best)) {
      c("Peer at its best" = as_time(times[["best"]]), "Speed then" = as_ratio(gain[["best"]]))
    }
  )
}

# One thread on each SIMD path, then two threads on the widest. Each gain is over the column before.
paths_and_threads <- function(workload, ours) {
  paths <- trialmix:::simd_paths()
  chosen <- trialmix:::simd_path()
  on.exit(trialmix:::set_simd_path(chosen))
  variant <- function(path, threads) {
    function() {
      trialmix:::set_simd_path(path)
      before <- options(trialmix.threads = threads)
      on.exit(options(before))
      ours()
    }
  }
  variants <- c(lapply(paths, variant, threads = 1), variant(rev(paths)[[1]], threads = 2))
  times <- do.call(seconds, c(variants, budget = 0.5))
  gains <- c("", sprintf(" (%s)", as_ratio(times[-length(times)] / times[-1])))
  cells <- paste0(vapply(times, as_time, ""), gains)
  c(Workload = workload, stats::setNames(cells, c(paths, "Two threads")))
}

# ours(make(1)) beside ours(make(10)), each in a new process.
tenfold <- function(workload, make, ours) {
  small <- footprint(function() make(1), ours)
  large <- footprint(function() make(10), ours)
  c(
    Workload = workload, Time = as_time(small[["seconds"]]),
    "Time, tenfold" = as_time(large[["seconds"]]),
    Growth = as_ratio(large[["seconds"]] / small[["seconds"]]),
    "In the system" = as_share(large[["system"]]),
    "Added memory" = as_bytes(small[["added"]]), "Added, tenfold" = as_bytes(large[["added"]]),
    "Peak, tenfold" = as_bytes(large[["peak"]])
  )
}

# One call of ours(make()), and of peer(make()) if there is one, each in a new process.
peak_memory <- function(workload, make, ours, peer = NULL) {
  own <- footprint(make, ours, timed = FALSE)
  other <- if (!is.null(peer)) footprint(make, peer, timed = FALSE)
  c(
    Workload = workload, Time = as_time(own[["seconds"]]),
    "Added memory" = as_bytes(own[["added"]]), Peak = as_bytes(own[["peak"]]),
    if (!is.null(peer)) {
      c(
        "Peer's time" = as_time(other[["seconds"]]), "Peer's peak" = as_bytes(other[["peak"]]),
        "Share of it" = figure(100 * own[["peak"]] / other[["peak"]], "%")
      )
    }
  )
}
