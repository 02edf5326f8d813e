#' CD++: accelerated coordinate descent on a stored matrix
#'
#' Solves a positive semidefinite `A x = b` by block coordinate descent after a
#' random Hadamard transform of both sides of `A`, with reused block
#' factorisations and a momentum that tunes itself. It is the strongest rival of
#' SC-RCD in that method's paper. Choose it for comparison, or for a stored
#' matrix with fewer large eigenvalues than `block_size`. It stores a
#' transformed copy of `A`, and stops with an error first if that does not fit.
#'
#' Any `n` works: if it is not a power of two, two overlapping transforms cover
#' it. Each block is regularised by 1e-8 times the mean diagonal of `A`.
#'
#' @inheritParams scrcd_solve
#' @param block_size A whole number: the coordinates in a block. `NULL` is 500.
#' @return A [scrcd_solution].
#' @references Dereziński, Needell, Rebrova and Yang,
#'   \doi{10.48550/arXiv.2501.11673}.
#' @examples
#' set.seed(1)
#' system <- psd_test_system(c(rep(1, 20), rep(0.001, 280)))
#' cdpp_solve(system$A, system$b, block_size = 50)
#' @export
cdpp_solve <- function(A, b, block_size = NULL, x0 = NULL, tol = 1e-6,
                       max_epochs = 300, control = solver_control()) {
  solver <- common_arguments(x0, tol, max_epochs, control, TRUE)
  A <- check_entries(as_operator(A, control), "`cdpp_solve()`")
  rhs <- check_rhs(b, A$n)
  block_size <- check_size(block_size %||% 500, "block_size", A$n)
  # Enough blocks to cover each coordinate a few times.
  block_bytes <- 8 * block_size * (block_size + 24)
  fixed <- operator_bytes(A) + 8 * A$n * (A$n + 20 * ncol(rhs))
  least <- fixed + 4 * A$n / block_size * block_bytes
  budget <- check_memory(
    least, "CD++ stores the matrix, which", "`psd_solve()` does not.", control
  )
  max_blocks <- min((budget - fixed) %/% block_bytes, 1e6)
  measure <- error_measure(A, rhs, control)
  solution <- with_cluster(A, control, function(A) {
    run_solver(solver, list(
      method = "cdpp", b = b, unknowns = A$n, block_size = block_size,
      identity = system_identity(A, rhs), measure = measure,
      solve = function(session) {
        cpp_cdpp_solve(A, rhs, block_size, max_blocks, session)
      }
    ))$solution
  })
  warn_unless_converged(solution, "A larger `block_size` needs fewer.")
}
