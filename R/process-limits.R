# What the system allows this process: its control groups, its share of the
# processors, and whether it may start threads at all.

read_lines <- function(path) {
  if (file.access(path, 4) == 0) readLines(path, warn = FALSE) else character()
}

# The first number on the line that starts with `label`, or NA.
read_number <- function(path, label = "") {
  pattern <- paste0("^", label, "[[:space:]]*([0-9]+).*")
  lines <- grep(pattern, read_lines(path), value = TRUE)
  as.double(sub(pattern, "\\1", lines[1]))
}

# A limit may be set on this process's control group or on any above it, so
# this gives measure(file) for each, where file(name) is a path in that group.
# Version 1 has a tree for each controller; version 2's one tree has no name.
over_cgroups <- function(root, controller, measure) {
  names <- if (nzchar(controller)) paste0("([^:]*,)?", controller, "(,[^:]*)?")
  pattern <- paste0("^[0-9]+:", names, ":")
  lines <- read_lines(file.path(root, "proc/self/cgroup"))
  group <- sub(pattern, "", c(grep(pattern, lines, value = TRUE), "/")[1])
  folders <- Reduce(file.path, strsplit(group, "/")[[1]][-1],
    file.path(root, "sys/fs/cgroup", controller),
    accumulate = TRUE
  )
  vapply(folders, function(folder) {
    measure(function(name) file.path(folder, name))
  }, double(1))
}

# How many cores' worth of time the control groups allow, rounded up. The
# package parallelly reads only the nearest group, and so misses the quota of a
# pod or a slice above it.
cpu_quota <- function(root = "/") {
  unified <- over_cgroups(root, "", function(file) {
    read_number(file("cpu.max")) / read_number(file("cpu.max"), "[0-9]+ ")
  })
  legacy <- over_cgroups(root, "cpu", function(file) {
    read_number(file("cpu.cfs_quota_us")) /
      read_number(file("cpu.cfs_period_us"))
  })
  ceiling(min(unified, legacy, Inf, na.rm = TRUE))
}

# The cores that Slurm, PBS, Grid Engine or LSF gave this job.
scheduled_cores <- function() {
  names <- c(
    "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NCPUS",
    "NSLOTS", "LSB_DJOB_NUMPROC"
  )
  counts <- strtoi(Sys.getenv(names), 10)
  min(counts[which(counts > 0)], Inf)
}

# Was this process forked without starting a new program? Linux keeps a flag for
# that; elsewhere such a process has its parent's command line.
detect_fork <- function(root = "/") {
  status <- read_lines(file.path(root, "proc/self/stat"))
  if (length(status)) {
    fields <- strsplit(sub(".*[)] ", "", status[length(status)]), " ")[[1]]
    return(isTRUE(as.double(fields[7]) %/% 64 %% 2 == 1))
  }
  .Platform$OS.type == "unix" && tryCatch(
    {
      own <- ps::ps_handle()
      identical(ps::ps_cmdline(own), ps::ps_cmdline(ps::ps_parent(own)))
    },
    error = function(error) FALSE
  )
}

known_limits <- new.env()

# Looked up once in each process, since every call into C++ asks.
process_limits <- function() {
  if (!identical(known_limits$pid, Sys.getpid())) {
    known_limits$quota <- cpu_quota()
    known_limits$is_forked <- detect_fork()
    known_limits$pid <- Sys.getpid()
  }
  known_limits
}
