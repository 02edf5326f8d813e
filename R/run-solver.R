# The one bridge from every solver to C++ and back.

# The arguments that every solver ends in. The clock starts here.
common_arguments <- function(x0, tol, max_epochs, control) {
  list(
    x0 = x0,
    tol = check_number(tol, "tol"),
    max_epochs = check_number(max_epochs, "max_epochs", finite = FALSE),
    control = start_clock(control)
  )
}

check_start <- function(x0, unknowns, columns) {
  if (is.null(x0)) {
    return(NULL)
  }
  if (inherits(x0, "scrcd_krr")) x0 <- x0$solution
  if (inherits(x0, "scrcd_solution")) x0 <- check_solution(x0)$x
  x0 <- check_matrix(x0, "x0", unknowns)
  if (ncol(x0) != columns) {
    abort(
      "shape", "`x0` must have one column for each right-hand side: ", columns,
      ", not ", ncol(x0), "."
    )
  }
  x0
}

# `solver` holds the common arguments. `job` has the `method`, the user's `b`,
# the number of `unknowns`, and `solve`, a function that takes the session's
# settings to C++. Returns the solution, each column's relative residual as
# `errors`, and b - A x if it is known.
run_solver <- function(solver, job) {
  control <- solver$control
  bar <- progress_bar(control$progress, solver)
  on.exit(bar$close())
  as_solution <- function(result) new_solution(result, job, solver$tol)
  session <- c(solver[c("tol", "max_epochs")], runtime(control), list(
    x0 = check_start(solver$x0, job$unknowns, NCOL(job$b)),
    seed = solver$seed %||% draw_seed(),
    max_seconds = control$max_seconds,
    seconds_spent = now() - control$started,
    show_progress = bar$show,
    observe = observer(control$callback, job$b),
    rescue = function(result) NULL
  ))
  result <- native(job$solve(session))
  c(list(solution = as_solution(result)), result[c("errors", "residual")])
}

observer <- function(callback, b) {
  if (!is.null(callback)) {
    function(record, x) {
      !isFALSE(callback(c(record, list(x = shape_like(x, b)))))
    }
  }
}

warn_unless_converged <- function(solution, advice = NULL) {
  if (solution$converged) {
    return(solution)
  }
  reached <- if (is.na(solution$residual)) {
    "there was no time to recompute the residual"
  } else {
    paste("the residual is", format(solution$residual, digits = 3))
  }
  remedy <- switch(solution$status,
    max_epochs = "Raise `max_epochs`, or pass the result as `x0` to go on.",
    max_seconds = "Raise `max_seconds`, or pass the result as `x0` to go on.",
    callback = "The `callback` stopped the solver.",
    stagnated = paste(
      "More steps do not help: the system is inconsistent, or too",
      "ill-conditioned for this `tol`. Raise `tol`."
    )
  )
  if (solution$status == "callback") advice <- NULL
  warn(
    "not_converged", "The solver did not converge to `tol` = ",
    format(solution$tol), ": after ", format(solution$epochs, digits = 3),
    " epochs ", reached, ". ", paste(c(remedy, advice), collapse = " ")
  )
  solution
}
