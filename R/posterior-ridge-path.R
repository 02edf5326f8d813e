# Solves (K + lambda W^-1) alpha = y for each lambda. Returns a matrix with the
# columns for the first lambda, then for the second, and so on; or NULL if the
# time ran out. Those of a lambda too small for a rounded kernel are NA.
solve_path <- function(x, kernel, y, w, lambdas, solver) {
  columns <- rep(seq_along(lambdas), each = ncol(y))
  shared <- solve_path_together(x, kernel, y, w, lambdas, solver)
  alpha <- shared$solution$x %||% matrix(0, nrow(y), length(columns))
  errors <- shared$errors %||% rep(Inf, length(columns))
  # What is left goes one by one, each from the next larger lambda's solution
  # unless it has a start of its own.
  for (k in order(lambdas, decreasing = TRUE)) {
    own <- columns == k
    if (!isTRUE(all(errors[own] <= solver$tol))) {
      if (is_out_of_time(solver$control)) {
        return(NULL)
      }
      if (any(alpha[, own] != 0)) solver$x0 <- alpha[, own]
      run <- unless_too_small(
        solve_ridge(krr_operator(x, kernel, lambdas[k], w), y, solver),
        lambdas[k], lambda_unit(kernel, x, w)
      )
      if (is.null(run)) {
        alpha[, lambdas[columns] <= lambdas[k]] <- NA
        break
      }
      alpha[, own] <- run$solution$x
      warn_unless_converged(
        run$solution, paste0("This was at `lambda` = ", format(lambdas[k]), ".")
      )
    }
    solver$x0 <- alpha[, own]
  }
  alpha
}

# One run for all of them, or NULL where that cannot be had.
solve_path_together <- function(x, kernel, y, w, lambdas, solver) {
  if (solver$method != "auto" || length(solver$options)) {
    return(NULL)
  }
  A <- as_operator(krr_operator(x, kernel, 1, w), solver$control)
  b <- y[, rep(seq_len(ncol(y)), length(lambdas)), drop = FALSE]
  budget <- spare_memory(A, ncol(b), solver$control)
  job <- list(
    method = "pcg", b = b, unknowns = A$n,
    solve = function(session) cpp_path_solve(A, b, lambdas, budget, session)
  )
  tryCatch(run_solver(solver, job), scrcd_error_indefinite = function(e) NULL)
}
