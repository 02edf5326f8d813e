#' Subspace-constrained and plain randomized coordinate descent
#'
#' Both solve a positive semidefinite `A x = b` by exact steps on one block of
#' coordinates at a time, so the error never rises in the `A`-norm.
#' `scrcd_solve()` first picks pivots `S` by [rpcholesky()] and then keeps
#' `A[S, ] x = b[S]`, which removes the large eigenvalues from the problem.
#' Choose it over [pcg_solve()] when the spectrum decays too slowly for an
#' affordable rank. `rcd_solve()` is the same at rank 0, for comparison.
#'
#' @section The paper's method and the local variant:
#' `sampling = "diagonal"` or `"uniform"` is Algorithm 1 of Lok and Rebrova as
#' published. Each block is drawn anew, by the diagonal of `A - F F'` or
#' uniformly. (From 4,000 rows of a [kernel_operator()] with a ridge, blocks are
#' formed and factored partly in single precision. That can change a step by a
#' percent, but not the constraint or the accuracy reached.)
#'
#' `sampling = "local"` and the momentum are this package's own. Each epoch cuts
#' the coordinates afresh into blocks of near neighbours, by random splits of
#' the features or, for a matrix without features, of its columns. The momentum
#' then replaces the epoch's step by the best combination of the last ten, at no
#' cost in entries of `A`. The rate of the paper's Theorem 3.2 is not proved for
#' this variant, but the `A`-norm error still falls, and on slowly decaying
#' spectra it converges where the published forms stall. Its sweeps may be in
#' single precision; see [psd_solve()].
#'
#' @inheritParams psd_solve
#' @param rank A whole number: the rank of the approximation. `NULL` chooses it.
#' @param block_size A whole number: the coordinates in a block. `NULL` chooses
#'   it.
#' @param sampling How blocks are made: `"local"`, `"diagonal"` or `"uniform"`.
#' @param accelerate `TRUE` or `FALSE`: use the momentum? `NULL` uses it with
#'   local blocks only.
#' @param replace `TRUE` or `FALSE`: draw a block with replacement?
#' @param inner How blocks are solved: `"direct"` (Cholesky, or the
#'   pseudo-inverse of a singular block) or `"cg"` (conjugate gradients with a
#'   Jacobi preconditioner, to a relative residual of 0.05).
#' @param approx `NULL`, or a result of [rpcholesky()] to use instead of
#'   computing one. If it was made for another matrix, such as the kernel matrix
#'   without its ridge, its pivots are kept and the factor is recomputed.
#' @return A [scrcd_solution].
#' @references Lok and Rebrova, *Subspace-constrained randomized coordinate
#'   descent for linear systems with good low-rank matrix approximations*,
#'   \doi{10.48550/arXiv.2506.09394}.
#' @examples
#' A <- kernel_operator(scale(quakes[1:4]), kernel_gaussian(2), lambda = 0.01)
#' b <- quakes$stations
#' set.seed(1)
#' scrcd_solve(A, b, rank = 100, block_size = 100)
#' scrcd_solve(A, b, rank = 100, block_size = 100, sampling = "diagonal")
#' rcd_solve(A, b, block_size = 250)
#' @export
scrcd_solve <- function(A, b, rank = NULL, block_size = NULL,
                        sampling = c("local", "diagonal", "uniform"),
                        accelerate = NULL, replace = FALSE,
                        inner = c("direct", "cg"), approx = NULL, x0 = NULL,
                        tol = 1e-6, max_epochs = 300,
                        control = solver_control()) {
  psd_solve(A, b, "scrcd",
    rank = rank, block_size = block_size, sampling = sampling,
    accelerate = accelerate, replace = replace, inner = inner, approx = approx,
    x0 = x0, tol = tol, max_epochs = max_epochs, control = control
  )
}

#' @rdname scrcd_solve
#' @export
rcd_solve <- function(A, b, block_size = NULL,
                      sampling = c("diagonal", "uniform", "local"),
                      accelerate = NULL, replace = FALSE,
                      inner = c("direct", "cg"), x0 = NULL, tol = 1e-6,
                      max_epochs = 300, control = solver_control()) {
  psd_solve(A, b, "rcd",
    block_size = block_size, sampling = sampling, accelerate = accelerate,
    replace = replace, inner = inner,
    x0 = x0, tol = tol, max_epochs = max_epochs, control = control
  )
}
