# The one bridge from every solver to C++ and back.

# The arguments that every solver ends in. The clock starts here.
common_arguments <- function(x0, tol, max_epochs, control,
                             takes_solution = FALSE) {
  control <- start_clock(control)
  if (!takes_solution) refuse_solution(control)
  list(
    x0 = x0,
    tol = check_number(tol, "tol"),
    max_epochs = check_number(max_epochs, "max_epochs", finite = FALSE),
    control = control,
    checkpoint = if (length(control$checkpoint)) list(path = control$checkpoint)
  )
}

check_rhs <- function(b, rows) check_not_empty(check_matrix(b, "b", rows), "b")

# What a checkpoint must match, computed only if there is one.
system_identity <- function(A, b, ...) {
  function() list(matrix = list(operator_parts(A), ...), `right-hand side` = b)
}

# `solver` holds the common arguments. `job` has the `method`, the user's `b`,
# the number of `unknowns`, the problem's `identity`, and `solve`, a function
# that takes the session's settings to C++. It may have an error_measure() as
# `measure`. Returns the solution, each column's relative residual as `errors`,
# and b - A x if it is known.
run_solver <- function(solver, job) {
  control <- solver$control
  measure <- job[["measure"]]
  errors <- double()
  checkpoint <- open_checkpoint(solver$checkpoint, job$identity)
  bar <- progress_bar(control$progress, function(record) {
    solver_progress(record, solver)
  })
  on.exit({
    bar$close()
    checkpoint$flush()
  })
  start <- run_start(solver, job, checkpoint)
  as_solution <- function(result) {
    if (!is.null(measure)) result <- with_measured(result, errors)
    result$history <- continue_history(checkpoint$history, result$history)
    solution <- new_solution(result, job, solver$tol)
    if (can_go_on(solution)) {
      solution$resume <- new_resume(start$seed, result$state, result$withheld)
    }
    solution
  }
  session <- timed_session(control, start$seed, solver$tol, solver$max_epochs)
  observe <- observer(control$callback, checkpoint$note, job$b)
  result <- native(job$solve(c(session, list(
    x0 = start$x0, state = start$state, step_seed = start$step_seed,
    show_progress = bar$show, forecast = solver[["forecast"]],
    observe = if (length(c(observe, measure))) {
      function(record, x, state = NULL) {
        record$error <- if (!is.null(measure)) measure(x)
        errors <<- c(errors, record$error)
        is.null(observe) || observe(record, x, new_resume(start$seed, state))
      }
    },
    rescue = function(result) interrupted$solution <- as_solution(result)
  ))))
  c(list(solution = as_solution(result)), result[c("errors", "residual")])
}

observer <- function(callback, note, b) {
  if (is.null(callback) && is.null(note)) {
    return(NULL)
  }
  function(record, x, resume = NULL) {
    if (!is.null(note)) note(record, x, resume)
    record$x <- shape_like(x, b)
    is.null(callback) || !isFALSE(callback(record))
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
