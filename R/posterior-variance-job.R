# Exact variances at many points, planned as one job: variances.h has the
# method. All its batches share one inverse, which may be a dense factor.

# Each variance ends within this share of itself, and its root within half that.
variance_precision <- 1e-5

# These columns go on until the ridge proves their error small. They show how
# well the preconditioner tells what is left of the others.
probe_columns <- 8

# NULL if no inverse fits in memory. `columns_of(rows)` gives the kernel between
# the training rows and some points, and nearby points are close in `order`.
job_variances <- function(posterior, priors, columns_of, order, control) {
  A <- as_operator(posterior_operator(posterior), control)
  job <- variance_job(A, length(priors), control)
  done <- 0
  bar <- progress_bar(control$progress, function(record) {
    state <- sprintf("standard error %.0f of %d", done + 1, length(priors))
    list(done = done / length(priors), state = state)
  })
  on.exit(bar$close())
  session <- function() c(timed_session(control, 1), show_progress = bar$show)
  with_store(posterior, control, function(store) {
    system <- kept_system(store, A, control)
    method <- native(cpp_prepare_job(system, job, session()))
    if (method == "") {
      return(NULL)
    }
    is_converged <- TRUE
    solve <- function(rows, doubt) {
      found <- native(cpp_variances(
        system, columns_of(rows), priors[rows],
        list(tol = variance_precision, doubt = doubt, most_passes = 300),
        session()
      ))
      is_converged <<- is_converged && found$converged
      priors[rows] <<- found$values
      done <<- done + length(rows)
      if (found$converged) found$doubt else Inf
    }
    doubt <- Inf
    if (method == "pcg" && length(order) > 2 * probe_columns) {
      probes <- evenly_spaced(length(order), min(probe_columns, job$columns))
      doubt <- 0.05 + 2 * solve(order[probes], Inf)
      order <- order[-probes]
    }
    for (own in chunks(length(order), job$columns)) {
      if (is_out_of_time(control)) is_converged <- FALSE
      if (!is_out_of_time(control)) solve(order[own], doubt)
    }
    if (!is_converged) warn_unfinished_variances(control)
    priors
  })
}

# As cpp_prepare_job() wants it. A batch takes half the memory at most.
# The local weights leave only a digit or two to gain.
variance_job <- function(A, count, control) {
  column_bytes <- 8 * 8 * A$n
  fixed <- operator_bytes(A)
  columns <- min(count, 512, max(2^24 %/% A$n, 4))
  budget <- memory_budget(
    control, 3 * (fixed + columns * column_bytes) + 56 * A$n^2
  )
  columns <- max(1, min(columns, ((budget - fixed) / 2) %/% column_bytes))
  fixed <- fixed + columns * column_bytes
  check_memory(fixed, "This solve", budget = budget)
  list(
    columns = columns, batches = count / columns, budget = budget - fixed,
    tol = if (count > 2 * probe_columns) 3e-2 else 1e-4
  )
}

warn_unfinished_variances <- function(control) {
  warn(
    "not_converged", "The standard errors are too large, since their solves ",
    "did not converge. ",
    if (is_out_of_time(control)) {
      "Raise `max_seconds`."
    } else {
      "A larger `lambda` or `max_memory` helps."
    }
  )
}
