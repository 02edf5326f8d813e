# The `method` of a fitting verb, which may be "nearest" too.

# As solver_arguments(), for a verb with this `kernel`.
fit_solver <- function(method, neighbours, kernel, ...) {
  method <- check_choice(method, "method", c(names(method_options), "nearest"))
  if (method == "nearest") {
    nearest_solver(kernel, neighbours = neighbours, ...)
  } else if (is.null(neighbours)) {
    solver_arguments(method, ...)
  } else {
    solver_arguments(method, ..., neighbours = neighbours)
  }
}

# It has the sizes that are given as `nearest`, and solves exactly whatever is
# chosen on some of the rows.
nearest_solver <- function(kernel, ..., control = solver_control()) {
  context <- " for method \"nearest\""
  sizes <- check_names(list(...), c("neighbours", "rank"), context)
  sizes <- sizes[lengths(sizes) > 0]
  solver <- solver_arguments("auto", control = control)
  if (!is.null(kernel) && !is_compiled(check_kernel(kernel))) {
    abort(
      "argument", "`method = \"nearest\"` needs one of the package's own ",
      "kernels, and not a custom or a precomputed one."
    )
  }
  unused <- Filter(length, solver$control[c("callback", "checkpoint")])
  if (length(unused)) {
    abort("argument", "There is no ", backticked(names(unused)), context, ".")
  }
  least <- c(rank = 0, neighbours = 1)[names(sizes)]
  c(solver, list(nearest = Map(check_count, sizes, names(sizes), least)))
}

# Groups alone have an exact solve of linear time.
takes_nearest <- function(solver, kernel) {
  !is.null(solver[["nearest"]]) && !has_only_effects(kernel)
}
