# How much memory is free, and whether a job fits in it.

# Below this, looking the free memory up would take longer than the job.
small_job_bytes <- 2^26

# Cached files count as used, but the kernel drops them on demand. Above
# memory.high a process is not killed, but slowed to a crawl.
free_in_cgroups <- function(root) {
  free_in <- function(controller, limits, used, prefix) {
    over_cgroups(root, controller, function(file) {
      caches <- paste0(prefix, c("active_file", "inactive_file"))
      cache <- vapply(caches, read_number, 0, path = file("memory.stat"))
      limit <- min(vapply(file(limits), read_number, 0), Inf, na.rm = TRUE)
      limit - max(0, read_number(file(used)) - sum(cache, na.rm = TRUE))
    })
  }
  c(
    free_in("", c("memory.max", "memory.high"), "memory.current", ""),
    free_in(
      "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
    )
  )
}

free_under_ulimits <- function(root) {
  left <- function(limit, used) {
    read_number(file.path(root, "proc/self/limits"), limit) -
      1024 * read_number(file.path(root, "proc/self/status"), used)
  }
  c(left("Max address space", "VmSize:"), left("Max data size", "VmData:"))
}

free_memory <- function(root = "/") {
  free <- 1024 * read_number(file.path(root, "proc/meminfo"), "MemAvailable:")
  if (!is.na(free)) {
    limits <- c(free, free_in_cgroups(root), free_under_ulimits(root))
    return(max(0, min(limits, na.rm = TRUE)))
  }
  if (ps::ps_is_supported()) ps::ps_system_memory()$avail else 4e9
}

last_reading <- new.env()

# A look takes milliseconds. So within a second, the last one serves for `bytes`
# that are a small part of it.
free_memory_for <- function(bytes) {
  is_recent <- now() - (last_reading$time %||% -Inf) < 1
  if (!is_recent || bytes > last_reading$free / 10) {
    last_reading$free <- free_memory()
    last_reading$time <- now()
  }
  last_reading$free
}

# The bytes that a job may use, if it would never use more than `most`.
memory_budget <- function(control, most = Inf) {
  control$max_memory %||% if (most <= small_job_bytes) {
    small_job_bytes
  } else {
    0.8 * free_memory_for(most)
  }
}

format_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"),
    units = "auto", standard = "SI"
  )
}

check_memory <- function(bytes, job, advice = NULL, control = NULL,
                         budget = memory_budget(control, bytes)) {
  if (bytes > budget) {
    abort(
      "memory", job, " needs ", format_bytes(bytes), " of memory, but only ",
      format_bytes(budget), " may be used (see `max_memory` in ",
      "`solver_control()`).", if (!is.null(advice)) " ", advice
    )
  }
  invisible(budget)
}

# The largest whole number up to `most` for which an increasing `bytes()` is
# within the budget; 0 if there is none.
largest_fitting <- function(bytes, budget, most) {
  least <- if (bytes(most) <= budget) most else 0
  while (least < most) {
    middle <- ceiling((least + most) / 2)
    if (bytes(middle) <= budget) least <- middle else most <- middle - 1
  }
  least
}

# R does not collect its garbage for what C++ is about to allocate.
collect_before <- function(bytes) if (bytes > 2^27) invisible(gc())
