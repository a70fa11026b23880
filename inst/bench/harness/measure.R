# Time and memory. Whatever is measured is a function of no arguments.

clock <- function() {
  if (isTRUE(getOption("bench.trial"))) sum(proc.time()[1:2]) else as.numeric(Sys.time())
}

seconds_per_call <- function(f, calls = 1) {
  start <- clock()
  for (i in seq_len(calls)) f()
  (clock() - start) / calls
}

# Warms `f` up, and settles how to sample it. A call of over 5 s is its own only sample.
# A new process warms up for longer: its heap is still growing, and fresh pages are slow.
sampling_plan <- function(f, budget) {
  start <- clock()
  first <- seconds_per_call(f)
  if (first > 5) return(list(calls = 1, rounds = 0, samples = first))
  while (clock() - start < getOption("bench.warm_up", 0)) f()
  calls <- 1
  while ((once <- seconds_per_call(f, calls)) * calls < 0.02) calls <- 4 * calls
  list(calls = calls, rounds = min(14, max(2, budget %/% (once * calls))), samples = once)
}

# The median seconds of each function. They take turns, so that a slow spell falls on all alike.
seconds <- function(..., budget = 1) {
  contenders <- list(...)
  gc()
  plans <- lapply(contenders, sampling_plan, budget)
  for (round in seq_len(max(vapply(plans, `[[`, 0, "rounds")))) {
    for (i in which(vapply(plans, `[[`, 0, "rounds") >= round)) {
      plans[[i]]$samples[[round + 1]] <- seconds_per_call(contenders[[i]], plans[[i]]$calls)
    }
  }
  vapply(plans, function(plan) stats::median(plan$samples), 0)
}

# The values of f() in `n` new R processes that run at once. What `f` mentions travels with it.
in_children <- function(f, n, env = character()) {
  run <- function(parcel, settings) {
    for (package in c("trialmix", parcel$packages)) library(package, character.only = TRUE)
    options(settings)
    parcel$value()
  }
  settings <- c(options()[c("trialmix.threads", "bench.trial")], bench.warm_up = 1.5)
  arguments <- list(trialmix:::pack_for_workers(f), settings)
  children <- lapply(seq_len(n), function(i) {
    callr::r_bg(run, arguments, stdout = NULL, stderr = NULL, env = env)
  })
  lapply(children, function(child) child$wait()$get_result())
}

in_child <- function(f, env = character()) in_children(f, 1, env)[[1]]

# NA except on Linux.
process_bytes <- function(field) {
  if (!file.exists("/proc/self/status")) return(NA)
  line <- grep(paste0("^", field, ":"), readLines("/proc/self/status"), value = TRUE)
  1024 * as.numeric(gsub("[^0-9]", "", line))
}

# Runs run(make()) in a new process. Gives its seconds, those of the `first` call, the `peak`
# bytes of the process during that call, how many of those it `added`, and the `system`'s share.
footprint <- function(make, run, timed = TRUE) {
  in_child(function() {
    input <- make()
    gc()
    if (file.exists("/proc/self/clear_refs")) cat("5", file = "/proc/self/clear_refs")
    before <- process_bytes("VmRSS")
    spent <- system.time(took <- first <- seconds_per_call(function() run(input)), FALSE)
    peak <- process_bytes("VmHWM")
    if (timed) spent <- system.time(took <- seconds(function() run(input)), FALSE)
    c(seconds = took, first = first, peak = peak, added = peak - before,
      system = spent[[2]] / sum(spent[1:2]))
  })
}
