#' Threads, limits and reporting for a solver
#'
#' Settings that are the same for every solver and for [krr_fit()].
#'
#' @param threads The number of threads, at most the number of cores. `NULL`
#'   takes the option `scrcd.threads`, or else all the cores that a container's
#'   quota or a job scheduler allows (two under `R CMD check`). Results do not
#'   depend on it. A forked process, such as a worker of [parallel::mclapply()],
#'   uses one. [RcppParallel::setThreadOptions()] and the variable
#'   `RCPP_PARALLEL_BACKEND` apply too.
#' @param max_seconds A number or a `difftime`: stop after this long, with a
#'   warning and the last iterate. Pass that result as `x0` to go on.
#' @param max_memory The number of bytes that the call may allocate. `NULL` is
#'   80% of what is free, within container and `ulimit` limits (3.2 GB on
#'   systems other than Linux, macOS and Windows). A rank or block size that is
#'   left to the solver shrinks to fit; a job that still does not fit is an
#'   error, before it allocates.
#' @param progress `TRUE` or `FALSE`: show a progress bar with the residual?
#'   `NULL` shows it in an interactive session, after two seconds.
#' @param callback `NULL`, or a function that is called for each row of the
#'   history with a list of `iteration`, `epoch`, `seconds`, `residual` and the
#'   current iterate `x`. The solver stops if it returns `FALSE`.
#' @param checkpoint `NULL`, or the path of a file to which the iterate is
#'   written as the solver goes: after an epoch, at most once a second, and
#'   atomically. If the file exists, the same call goes on from it, for up to
#'   `max_epochs` more. One that is damaged or belongs to another problem is an
#'   error, and is left untouched. A write that fails is a warning, and is tried
#'   again later. The file stays when the solver ends.
#' @param cluster `NULL`, or a cluster for the parallel package, as from
#'   [parallel::makePSOCKcluster()] or `mirai::make_cluster()`, whose workers
#'   have this version of scrcd. They compute the products with a built-in
#'   kernel, the predictions, and the folds of [krr_tune()] and [krr_cv()]. See
#'   `vignette("performance")`.
#' @param full_pass `TRUE` or `FALSE`: compute the final residual, predictions
#'   and effects from every entry of the kernel matrix? By default, large
#'   problems in up to three features take them from the near-linear product
#'   that [psd_solve()] describes. `TRUE` takes time in proportion to `n^2`.
#' @param solution `NULL`, or the known solution of a positive semidefinite
#'   system, shaped like `b`. The history and the `callback` then also get the
#'   `error`: the distance from it in the norm `sqrt(v' A v)`, divided by its
#'   own norm. Each row takes one more product, which counts in the seconds but
#'   not in the epochs. See [plot_history()].
#' @seealso [last_solution()], for the iterate after Ctrl-C.
#' @return A list of class `scrcd_control`.
#' @examples
#' A <- kernel_operator(as.matrix(trees), kernel_gaussian(10), lambda = 0.1)
#' report <- function(state) cat(state$epoch, state$residual, "\n")
#' control <- solver_control(threads = 1, callback = report)
#' solution <- cg_solve(A, trees$Volume, tol = 1e-3, control = control)
#' @export
solver_control <- function(threads = NULL, max_seconds = Inf,
                           max_memory = NULL, progress = NULL,
                           callback = NULL, checkpoint = NULL,
                           cluster = NULL, full_pass = FALSE, solution = NULL) {
  max_seconds <- plain_quantity(max_seconds, "s", "max_seconds")
  max_memory <- plain_quantity(max_memory, "byte", "max_memory")
  structure(
    list(
      threads = if (!is.null(threads)) check_count(threads, "threads"),
      max_seconds = check_number(max_seconds, "max_seconds", TRUE, FALSE),
      max_memory = if (!is.null(max_memory)) {
        check_number(max_memory, "max_memory", TRUE, FALSE)
      },
      progress = if (!is.null(progress)) check_flag(progress, "progress"),
      callback = if (!is.null(callback)) check_function(callback, "callback"),
      checkpoint = if (!is.null(checkpoint)) check_path(checkpoint),
      cluster = if (!is.null(cluster)) check_cluster(cluster),
      full_pass = check_flag(full_pass, "full_pass"),
      solution = solution
    ),
    class = "scrcd_control"
  )
}

check_path <- function(path) {
  is_text <- is.character(path) && length(path) == 1 && !is.na(path)
  if (!is_text || !dir.exists(dirname(path)) || dir.exists(path)) {
    abort_argument("checkpoint", "a file's path in an existing folder", path)
  }
  file.path(normalizePath(dirname(path)), basename(path))
}

check_control <- function(control) {
  check_class(control, "control", "scrcd_control", "made by `solver_control()`")
}

now <- function() as.double(Sys.time())

# Starts the clock that `max_seconds` and the history's seconds read, unless an
# outer call has.
start_clock <- function(control) {
  control <- check_control(control)
  control$started <- control$started %||% now()
  control
}

is_out_of_time <- function(control) {
  now() - control$started > control$max_seconds
}

default_threads <- function() {
  if (!is.null(getOption("scrcd.threads"))) {
    return(check_count(getOption("scrcd.threads"), "options(scrcd.threads)"))
  }
  limit <- tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_"))
  allowed <- min(process_limits()$quota, scheduled_cores())
  if (nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_")) ||
    !limit %in% c("", "false")) {
    return(min(2, allowed))
  }
  # RcppParallel::setThreadOptions() sets this variable.
  asked <- strtoi(Sys.getenv("RCPP_PARALLEL_NUM_THREADS"), 10)
  if (isTRUE(asked > 0)) asked else allowed
}

# What C++ needs to run anything.
runtime <- function(control = NULL) {
  cores <- if (process_limits()$is_forked) 1 else defaultNumThreads()
  list(
    threads = min(control$threads %||% default_threads(), cores),
    simd = check_choice(
      getOption("scrcd.simd"), "options(scrcd.simd)",
      c("auto", cpp_instruction_sets())
    ),
    full_pass = isTRUE(control[["full_pass"]])
  )
}

# What C++ needs for a monitor. By default it only keeps the time.
timed_session <- function(control, seed, tol = 0, max_epochs = Inf) {
  c(runtime(control), list(
    tol = tol, max_epochs = max_epochs, seed = seed,
    max_seconds = control$max_seconds, seconds_spent = now() - control$started
  ))
}
