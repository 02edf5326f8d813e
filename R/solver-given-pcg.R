# PCG that needs only products, and so no plan: with the user's preconditioner,
# or with one from a sketch.

needs_no_plan <- function(A, solver) {
  !is.null(solver$options[["preconditioner"]]) ||
    !has_entries(A) && solver$method %in% c("auto", "pcg")
}

# The fields of its job for run_solver().
given_pcg_job <- function(A, rhs, solver) {
  options <- Filter(Negate(is.null), solver$options)
  if (pcg_plan(options, A$n)$neighbours > 0) check_entries(A, "`neighbours`")
  spare_memory(A, ncol(rhs), solver$control)
  given <- if (!is.null(options[["preconditioner"]])) {
    user_preconditioner(options, A$n, solver$control)
  }
  list(method = "pcg", solve = function(A, session) {
    own <- given %||% sketched_preconditioner(A, solver, session$seed)
    session$seconds_spent <- now() - solver$control$started
    c(cpp_pcg_solve(A, rhs, own, session), list(stages = list(list(
      method = "pcg", first_epoch = 0, rank = sum(ncol(own[["factor"]])),
      block_size = 0L, neighbours = 0L, trace_error = NA_real_,
      reason = own$reason
    ))))
  })
}

user_preconditioner <- function(options, n, control) {
  idle <- "neighbours"[isTRUE(options$neighbours == 0)]
  others <- setdiff(names(options), c("preconditioner", idle))
  if (length(others)) {
    abort(
      "argument", "Give `preconditioner` or ", backticked(others), ", not both."
    )
  }
  given <- options$preconditioner
  solve <- if (is.function(given)) {
    checked_inverse(columnwise(given, n, "preconditioner"), n)
  } else {
    factored_inverse(given, n, control)
  }
  list(solve = solve, reason = "The preconditioner was given.")
}

abort_preconditioner <- function(...) {
  abort("indefinite", "`preconditioner` is not positive definite.")
}

# A function can be judged only by the vectors that it meets.
checked_inverse <- function(solve, n) {
  checked <- function(R) {
    Z <- solve(R)
    if (any(colSums(R * Z) <= 0 & colSums(R^2) > 0)) abort_preconditioner()
    Z
  }
  probed(checked, n, "preconditioner")
  checked
}

factored_inverse <- function(M, n, control) {
  if (is_vector_shaped(M) || inherits(M, "scrcd_operator")) {
    abort_argument("preconditioner", "a function or a matrix", M)
  }
  M <- check_stored_matrix(M, "preconditioner")
  if (any(dim(M) != n)) abort_argument("preconditioner", "as large as `A`", M)
  check_symmetric(M, "preconditioner", control)
  if (is.matrix(M)) {
    root <- tryCatch(chol(M), error = abort_preconditioner)
    return(function(R) backsolve(root, backsolve(root, R, transpose = TRUE)))
  }
  root <- tryCatch(
    suppressWarnings(Matrix::Cholesky(Matrix::forceSymmetric(M), LDL = FALSE)),
    error = abort_preconditioner
  )
  function(R) as.matrix(Matrix::solve(root, R))
}

# Frangella, Tropp and Udell's (2023). Off the sketch it takes the least
# eigenvalue in it, with a floor that keeps a null space from swamping the
# steps.
sketched_preconditioner <- function(A, solver, seed) {
  options <- solver$options
  shift <- pcg_plan(options, A$n)$shift
  factor <- approx_plan(options, A$n, "pcg")$factor
  reason <- "`approx` was given."
  if (is.null(factor)) {
    rank <- check_size(options$rank %||% 100, "rank", A$n, least = 0)
    affordable_rank(A, rank, 3, solver$control)
    settings <- list(rank = rank, sketch = "gaussian", seed = seed)
    product <- A$product
    A$product <- function(V) product(V) - shift * V
    factor <- cpp_nystrom(A, settings, runtime(solver$control))$factor
    reason <- "`A` has only products, so it was sketched."
  }
  least <- if (ncol(factor)) min(spectrum_of(crossprod(factor))) else 1
  shift <- max(shift + least, 1e-8 * mean(A$diagonal))
  list(factor = factor, shift = shift, reason = reason)
}
