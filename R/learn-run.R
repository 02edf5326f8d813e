# Runs the learning within its limits of memory and time, with a progress bar.

# The cells on which a kernel is learned: their responses are what the linear
# terms and the offset leave, on the scale of the link.
working_observations <- function(problem, kernel, control) {
  obs <- held_out_cells(check_rows_left(new_observations(problem)), kernel)
  working <- response_method(obs$response, "working")(obs, function() {
    first <- hold_out(obs, kernel, NULL, control)
    # There is no first fit if `max_seconds` cut it short.
    if (anyNA(first$trend)) first$trend <- 0
    first
  })
  replace(obs, names(working), working)
}

learn_kernel <- function(problem, settings, control) {
  given <- settings$kernel
  start <- problem_kernel(problem, given %||% kernel_gaussian())
  obs <- working_observations(problem, start, control)
  plain <- plain_kernel_of(start)
  if (!is.null(given)) {
    settings$kernel <- if (is.null(given$bandwidth)) given else plain
  }
  settings$is_scaled <- problem$is_scaled
  check_memory(
    8 * (5 * length(obs$x) + 6 * length(obs$y)), "Learning the kernel",
    control = control
  )
  is_late <- is_out_of_time(learning_control(control))
  sites <- if (!is_late) learning_sites(obs, problem$blueprint, settings)
  is_rival <- settings$metric %in% c("auto", "isotropic") &&
    settings$transform != "ranks"
  with_learning_clock(settings, control, function(settings) {
    if (NROW(sites$x) >= 10 && ncol(sites$y) > 0 &&
      !is_out_of_time(settings$control)) {
      return(choose_kernel(sites, if (is_rival) plain, settings))
    }
    own <- list(id = 1, form = list(kernel = plain))
    candidates <- candidate_table(list(own), own)
    list(kernel = plain, sigma = 0, candidates = candidates)
  })
}

# Calls use() with settings that also have the `control`, a `session()` for each
# call into C++, and `report()`, which takes the number of candidates so far.
with_learning_clock <- function(settings, control, use) {
  tried <- 0
  bar <- progress_bar(control$progress, function(record) {
    list(done = tried / 10, state = paste("learning, candidate", tried + 1))
  })
  on.exit(bar$close())
  control <- learning_control(control)
  choice <- use(c(settings, list(
    control = control, report = function(count) tried <<- count,
    session = function() {
      c(timed_session(control, draw_seed()), list(show_progress = bar$show))
    }
  )))
  if (is_out_of_time(control)) {
    warn(
      "not_converged", "`max_seconds` cut the learning short, so the kernel ",
      "may be poor."
    )
  }
  choice
}

# The other half of the time is the solver's.
learning_control <- function(control) {
  replace(control, "max_seconds", control$max_seconds / 2)
}
