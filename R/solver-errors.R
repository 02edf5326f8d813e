# The error of each iterate in the norm of A, given the `solution` of a control.

# NULL, or a function of the iterate.
error_measure <- function(A, rhs, control) {
  if (is.null(control[["solution"]])) {
    return(NULL)
  }
  solution <- check_matrix(control$solution, "solution")
  if (!identical(dim(solution), dim(rhs))) {
    abort_argument("solution", "of the shape of `b`", drop_single(solution))
  }
  sizes <- column_sizes(solution)
  norms <- function(V) {
    V <- scale_columns(V, 1 / sizes)
    sqrt(pmax(colSums(V * native(cpp_apply(A, V, runtime(control)))), 0))
  }
  whole <- norms(solution)
  function(x) max(norms(x - solution) / whole, 0, na.rm = TRUE)
}

refuse_solution <- function(control) {
  if (!is.null(control[["solution"]])) {
    abort(
      "argument", "A `solution` in `solver_control()` is for the solvers of a ",
      "positive semidefinite system, such as `psd_solve()`."
    )
  }
}

# The `result` of a solve, with the `errors` of its history's rows.
with_measured <- function(result, errors) {
  history <- result$history
  history$error <- errors[seq_along(history$epoch)]
  if (length(result[["decay"]])) history$bound <- errors[1] * result$decay
  replace(result, "history", list(history))
}

# The same for one by this `plan`. Where the paper's Theorem 3.2 applies, it
# gains that bound on the `decay` of the error's root mean square.
with_error_bound <- function(result, A, plan) {
  is_published <- plan$method %in% c("scrcd", "rcd") && !plan$accelerate &&
    plan$sampling == "diagonal" && plan$inner == "direct"
  stage <- if (is_published && length(result$stages) == 1) result$stages[[1]]
  rate <- if (length(stage)) diagonal_rate(A, result$pivots, result$left)
  if (isTRUE(rate > 0)) {
    coordinates <- result$history$iteration * stage$block_size
    result$decay <- (1 - min(rate, 1))^(coordinates / 2)
  }
  result
}

# The least eigenvalue of what the pivots leave of A, divided by its `trace`.
# That eigenvalue is at least the ridge, which has to serve for a large A.
diagonal_rate <- function(A, pivots, trace) {
  if (A$n > small_system_rows) {
    return(A$ridge / trace)
  }
  A <- as.matrix(A)
  factor <- rpcholesky(A, length(pivots), pivots = pivots)$factor
  left <- spectrum_of(A - tcrossprod(factor))
  1 / trace_condition(left, nrow(A) * .Machine$double.eps * max(diag(A)))
}
