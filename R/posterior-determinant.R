# The logarithm of the determinant of the posterior's system.

# The `value` and standard `error` for the fit's system.
log_determinant <- function(posterior, method, probes, control) {
  sparse <- if (method != "lanczos") posterior_sparse_system(posterior, control)
  if (!is.null(sparse)) {
    return(list(value = sparse$log_determinant, error = 0))
  }
  A <- as_operator(posterior_operator(posterior))
  dense <- operator_bytes(A) + 8 * A$n^2
  if (method == "auto") {
    is_cheap <- A$n <= most_exact_determinant_rows &&
      dense <= memory_budget(control, dense)
    method <- if (is_cheap || any(A$ridge == 0)) "exact" else "lanczos"
  }
  if (method == "exact") {
    check_memory(dense, "The exact likelihood", control = control)
  }
  plan <- if (method == "lanczos") lanczos_plan(A, posterior, probes, control)
  found <- native(
    cpp_log_determinant(A, plan$approx, plan, timed_session(control, 1))
  )
  if (!found$has_settled) {
    warn(
      "not_converged", "The determinant of the likelihood did not settle",
      if (is.na(found$value)) " within `max_seconds`" else ", and is too large",
      "."
    )
  }
  found
}

lanczos_plan <- function(A, posterior, probes, control) {
  ridge <- min(A$ridge)
  # The factor in R and twice in C++, the neighbours' columns, and the probes.
  bytes <- function(rank) {
    operator_bytes(A) + 8 * A$n * (3 * rank + 130 + 8 * probes)
  }
  # The fit's own rank tells how much a factor pays.
  most <- min(A$n, 1500, max(7 * sqrt(A$n), posterior$solver_rank))
  most <- ceiling(most)
  budget <- memory_budget(control, bytes(most))
  rank <- largest_fitting(bytes, budget, most)
  check_memory(bytes(rank), "The likelihood", budget = budget)
  K <- replace(A, "ridge", 0)
  unit <- lambda_unit(posterior$kernel, posterior$x, 1)
  approx <- rounded_cholesky(K, rank, control, min(0.003 * ridge / unit, 1e-3))
  list(
    approx = approx, probes = probes, accuracy = 1e-3 * ridge,
    neighbours = if (approx$trace_error * unit < 0.1 * ridge) 0 else 100
  )
}
