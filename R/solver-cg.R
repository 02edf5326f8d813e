#' Conjugate gradients, with and without a low-rank preconditioner
#'
#' Both solve a positive semidefinite `A x = b` with one product by `A` in each
#' step. `pcg_solve()` writes `A = K + shift I`, approximates `K` by `F F'` with
#' [rpcholesky()], and preconditions with `F F' + shift I`. It is the fastest
#' method when the spectrum decays quickly enough that an affordable rank leaves
#' a trace error well below `n * shift`. `cg_solve()` suits a well-conditioned
#' or sparse `A`.
#'
#' @section Slowly decaying spectra:
#' What a low-rank factor misses is mostly interaction between near neighbours.
#' With `neighbours > 0`, the pivots are eliminated from `A` exactly, and the
#' inverse of the rest is approximated by a sparse triangular factor in which
#' each small local group of rows involves that many of its neighbours (a block
#' form of Vecchia's approximation). It needs about as many steps as SC-RCD with
#' local blocks needs epochs, but a step computes half the entries and factors
#' no block. In return it stores about `n * neighbours` numbers.
#'
#' @section Your own preconditioner:
#' `preconditioner` stands for a positive definite matrix `M` that is close to
#' `A`. Give either `M` itself, dense or sparse, or a function that takes a
#' vector `r` and returns the solution of `M z = r`. It is an error if `M` has
#' no Cholesky factor, or if the function turns out not to be symmetric or
#' positive.
#'
#' @section A matrix known by its products:
#' For a [psd_operator()] without entries, `F` comes from [sketch_nystrom()],
#' which takes `rank` products (100 by default). The least eigenvalue of `F'F`
#' is added to the shift, as by Frangella, Tropp and Udell (2023). Give `shift`
#' if `A` has a ridge: the sketch is much better without that.
#'
#' @inheritParams scrcd_solve
#' @param approx `NULL`, or a result of [rpcholesky()] for `K`, to use as `F`.
#' @param shift A positive number: the multiple of the identity that `A` already
#'   contains. It does not change the system. `NULL` takes the `lambda` of a
#'   [kernel_operator()]; for any other `A`, `F` approximates `A` itself and the
#'   mean diagonal of `A - F F'` is the shift.
#' @param neighbours A whole number. If positive, the preconditioner is instead
#'   one for slowly decaying spectra; see below.
#' @param preconditioner `NULL`, or your own as a function or a matrix; see
#'   below.
#' @return A [scrcd_solution].
#' @examples
#' x <- scale(quakes[1:4])
#' A <- kernel_operator(x, kernel_gaussian(2), lambda = 0.01)
#' cg_solve(A, quakes$stations)
#' pcg_solve(A, quakes$stations, rank = 150)
#' pcg_solve(as.matrix(A), quakes$stations, rank = 150, shift = 0.01)
#'
#' nearby <- kernel_matrix(x, kernel = kernel_gaussian(1.8)) + diag(0.01, 1000)
#' pcg_solve(A, quakes$stations, preconditioner = nearby)
#' @export
cg_solve <- function(A, b, x0 = NULL, tol = 1e-6, max_epochs = 300,
                     control = solver_control()) {
  psd_solve(A, b, "cg",
    x0 = x0, tol = tol, max_epochs = max_epochs, control = control
  )
}

#' @rdname cg_solve
#' @export
pcg_solve <- function(A, b, rank = NULL, approx = NULL, shift = NULL,
                      neighbours = 0, x0 = NULL, tol = 1e-6, max_epochs = 300,
                      control = solver_control(), preconditioner = NULL) {
  psd_solve(A, b, "pcg",
    rank = rank, approx = approx, shift = shift, neighbours = neighbours,
    preconditioner = preconditioner, x0 = x0, tol = tol,
    max_epochs = max_epochs, control = control
  )
}
