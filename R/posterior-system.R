# The linear system of an exact posterior, and its solves.

# The kernel matrix plus lambda / w on its diagonal.
krr_operator <- function(x, kernel, lambda, w) {
  ridge <- lambda / (if (all(w == w[1])) w[1] else w)
  if (!all(is.finite(ridge))) {
    abort("not_finite", "`lambda` / `weights` overflows: rescale the weights.")
  }
  new_kernel_operator(x, kernel, ridge)
}

# As solve_psd(). The preconditioners factor the kernel without its ridge; if
# that is indefinite, the solver is given their sum as one matrix.
solve_ridge <- function(A, b, solver) {
  if (A$type == "kernel" || all(A$ridge == 0)) {
    return(solve_psd(A, b, solver))
  }
  tryCatch(solve_psd(A, b, solver), scrcd_error_indefinite = function(error) {
    ridge <- rep_len(A$ridge, A$n)
    entries <- function(i, j) {
      kernel <- A[["entries"]] %||% function(i, j) A$matrix[i, j, drop = FALSE]
      kernel(i, j) + outer(i, j, `==`) * ridge[i]
    }
    solver$checkpoint <- solver$kept <- NULL
    solve_psd(new_callback_operator(A$n, entries), b, solver)
  })
}

posterior_operator <- function(posterior) {
  krr_operator(
    posterior$x, posterior$kernel, posterior$lambda, posterior$working_weights
  )
}

# The variance of each row's noise, in units of the signal's.
posterior_ridge <- function(posterior) {
  posterior$lambda / row_working_weights(posterior)
}

# As solve_psd(). A fixed `seed` leaves R's random numbers alone.
posterior_solve <- function(posterior, b, tol, control, seed = 1) {
  control[c("callback", "checkpoint")] <- NULL
  if (is_lifted(posterior$kernel)) control$cluster <- NULL
  solver <- solver_arguments("auto", tol = tol, control = control)
  solver$seed <- seed
  solve_posterior(posterior, b, solver)
}

# With the inverse in the store, if that serves. `solver` may have an `earlier`
# posterior for kept_system(). At `most` these bytes are kept.
solve_posterior <- function(posterior, b, solver, most = Inf) {
  A <- posterior_operator(posterior)
  control <- solver$control
  if (is.null(posterior[["token"]]) || !is.null(control$cluster)) {
    return(solve_ridge(A, b, solver))
  }
  with_store(posterior, control, most = most, function(store) {
    solver$kept <- function(A) {
      kept_system(store, A, control, solver[["earlier"]])
    }
    solve_ridge(A, b, solver)
  })
}
