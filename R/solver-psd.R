#' Solve a positive semidefinite system
#'
#' Solves `A x = b`, and chooses the method, the rank and the block size itself.
#' Start here; call [scrcd_solve()], [pcg_solve()] and the others to compare
#' methods or to fix their settings.
#'
#' `"auto"` grows an [rpcholesky()] factor in steps. From the decay of its trace
#' error it predicts the operations of a dense Cholesky factorisation, of PCG
#' with either preconditioner of [pcg_solve()], and of SC-RCD with local blocks,
#' and takes the cheapest that fits in memory. PCG needs the ridge of a
#' [kernel_operator()]; a sparse matrix first gets PCG with its diagonal.
#' It reads no clock, so a seed fixes the result. If the run is so much slower
#' than predicted that another method, or twice the rank or the neighbours,
#' would finish sooner, that goes on from the same iterate. `summary()` of the
#' result says what was chosen and why.
#'
#' Two more preconditioners are its own. From 50,000 rows it chooses the pivots
#' on a sample, which also shows how far the kernel reaches. It may then compute
#' their columns again in each step instead of storing `F`, so that the rank can
#' grow with `n`. For a kernel with a bandwidth on at most three varying
#' features, it may replace far neighbours by their averages, which suits noisy
#' data. Beyond 1 GB, a plan that takes twice the memory has to be a third
#' faster; but SC-RCD is not preferred to a faster PCG that fits.
#'
#' From 4,000 rows of a kernel with a bandwidth, its PCG computes most products
#' from entries in single precision, as do `pcg_solve()` with `neighbours` and
#' SC-RCD with local blocks, unless the ridge is too small for that. Each
#' measures their error, and takes a product in double precision before that
#' would show in the residual, so they do not limit `tol`.
#'
#' A kernel with a bandwidth on at most three varying features has a product
#' that takes near-linear time. From 4,000 rows, conjugate gradients take it
#' where it is faster. Each product is checked against 96 exact rows, and is
#' refined, or replaced by a full pass, unless its error stays near a hundredth
#' of `tol`. Where a full pass would dominate the time, the final residual also
#' comes from it, and the result's `residual_sampled` says so.
#' `solver_control(full_pass = TRUE)` asks for the full pass.
#'
#' A singular `A` is fine if `b` is in its range. A matrix that is not square,
#' not symmetric, or found to be indefinite is an error.
#'
#' @inheritParams operators
#' @param b A numeric vector, or a matrix of right-hand sides, which share each
#'   pass over `A`.
#' @param method One of `"auto"`, `"scrcd"`, `"pcg"`, `"rcd"`, `"cg"` and
#'   `"direct"` (a dense Cholesky factorisation, which stores the matrix).
#' @param ... Named arguments of the method's own function, such as `rank`. With
#'   `"auto"`, one that only a single method has selects that method.
#' @param x0 The starting point: `NULL` for zero, a numeric vector or matrix, or
#'   an earlier result to go on from; see [scrcd_solution].
#' @param tol A number: stop when `||A x - b|| / ||b||` is at most this.
#' @param max_epochs A number: the most passes over `A`.
#' @param control A list from [solver_control()].
#' @return A [scrcd_solution].
#' @examples
#' A <- kernel_operator(scale(quakes[1:4]), kernel_gaussian(2), lambda = 0.01)
#' solution <- psd_solve(A, quakes$stations, tol = 1e-10)
#' summary(solution)
#' range(operator_apply(A, solution$x) - quakes$stations)
#' @export
psd_solve <- function(A, b, method = "auto", ..., x0 = NULL, tol = 1e-6,
                      max_epochs = 300, control = solver_control()) {
  solver <- c(
    checked_method(method, list(...)),
    common_arguments(x0, tol, max_epochs, control, takes_solution = TRUE)
  )
  A <- as_operator(A, solver$control)
  measure <- error_measure(A, check_rhs(b, A$n), solver$control)
  solution <- solve_psd(A, b, solver, measure)$solution
  warn_unless_converged(solution, psd_advice(solution))
}

# For a fit. They are checked before any long work starts.
solver_arguments <- function(method, ..., x0 = NULL, tol = 1e-6,
                             max_epochs = 300, control = solver_control()) {
  if ("preconditioner" %in% ...names()) {
    abort("argument", "A fit takes no `preconditioner`; see `?pcg_solve`.")
  }
  c(
    checked_method(method, list(...)),
    common_arguments(x0, tol, max_epochs, control)
  )
}

checked_method <- function(method, options) {
  list(method = check_method_options(method, options), options = options)
}

solve_psd <- function(A, b, solver, measure = NULL) {
  A <- as_operator(A, solver$control)
  rhs <- check_rhs(b, A$n)
  collect_before(8 * length(A[["x"]]))
  job <- if (needs_no_plan(A, solver)) {
    given_pcg_job(A, rhs, solver)
  } else {
    planned_job(A, rhs, solver, !is.null(measure))
  }
  with_cluster(A, solver$control, function(A) {
    run_solver(solver, list(
      method = job$method, sampling = job[["sampling"]], b = b, unknowns = A$n,
      identity = system_identity(A, rhs), measure = measure,
      solve = function(session) job$solve(A, session)
    ))
  })
}

# Its `solve` takes the operator, which a cluster may hold by then.
planned_job <- function(A, rhs, solver, needs_bound) {
  method <- solver$method
  if (method != "cg") check_entries(A, paste("The method", quoted(method)))
  plan <- psd_plan(A, ncol(rhs), solver)
  if (!is.null(solver[["kept"]])) plan$kept <- solver$kept(A)
  c(plan[c("method", "sampling")], list(solve = function(held, session) {
    result <- cpp_psd_solve(held, rhs, plan, session)
    if (needs_bound) with_error_bound(result, A, plan) else result
  }))
}

psd_advice <- function(solution) {
  if (solution$status == "stagnated") {
    return("A larger ridge (`lambda`) also helps.")
  }
  switch(solution$method,
    scrcd = "A larger `block_size`, `rank` or ridge (`lambda`) needs fewer.",
    pcg = "A larger `rank` or ridge (`lambda`) needs fewer.",
    rcd = ,
    cg = "`method = \"auto\"` in `psd_solve()` usually needs fewer."
  )
}
