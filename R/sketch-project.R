#' The general sketch-and-project method
#'
#' Solves a consistent `A x = b`. Each step draws a sketch `S` and moves to the
#' nearest point, in the norm `sqrt(x'B x)`, that satisfies `S A x = S b` and
#' `Q A x = Q b`. With coordinate sketches, `B = A` gives the steps of
#' [scrcd_solve()] and `B = I` those of [kaczmarz_solve()]. Choose it to
#' experiment with geometries and sketches on a matrix that fits in memory a few
#' times over; for those two cases their own functions are much faster.
#'
#' @inheritParams psd_solve
#' @param A A numeric matrix of any shape.
#' @param B A symmetric positive definite matrix with `ncol(A)` rows, or `NULL`
#'   for the identity.
#' @param Q A matrix with `nrow(A)` columns, a vector of indices of the rows to
#'   keep solved, or `NULL` for no constraint.
#' @param sketch `"coordinate"` picks distinct rows of `A`, by their squared
#'   length in the geometry of `B` and outside the constraint. `"gaussian"` and
#'   `"rademacher"` have independent normal entries or signs. A function
#'   `function(size, m)` must return a sketch: a numeric matrix of `m` columns
#'   and, usually, `size` rows.
#' @param block_size A whole number: the rows of a sketch. `NULL` is 100, or the
#'   smaller dimension of `A`.
#' @return A [scrcd_solution]. An epoch is `nrow(A) / block_size` steps.
#' @references Lok and Rebrova, \doi{10.48550/arXiv.2506.09394}, equation (2.6).
#' @examples
#' set.seed(1)
#' A <- matrix(rnorm(80 * 30), 80)
#' b <- A %*% rnorm(30)
#' sketch_project(A, b, sketch = "gaussian", block_size = 5)
#' sparse <- function(size, m) matrix(rbinom(size * m, 1, 0.05), size)
#' sketch_project(A, b, Q = 1:10, sketch = sparse, block_size = 5)
#' @export
sketch_project <- function(A, b, B = NULL, Q = NULL,
                           sketch = c("coordinate", "gaussian", "rademacher"),
                           block_size = NULL, x0 = NULL, tol = 1e-6,
                           max_epochs = 300, control = solver_control()) {
  solver <- common_arguments(x0, tol, max_epochs, control)
  refuse_cluster(control)
  check_memory(
    8 * (5 * prod(dim(A)) + 2 * prod(dim(B)) + 3 * prod(dim(Q))),
    "`sketch_project()`", "`kaczmarz_solve()` needs less.", control
  )
  A <- check_not_empty(check_matrix(A, "A"), "A")
  rhs <- check_rhs(b, nrow(A))
  if (!is.null(B)) {
    B <- check_matrix(B, "B", ncol(A))
    check_symmetric(B, "B", control)
  }
  settings <- c(
    list(B = B, Q = constraint_matrix(Q, nrow(A))),
    sketch_settings(sketch, block_size %||% min(dim(A), 100), nrow(A))
  )
  solution <- run_solver(solver, list(
    method = "sketch_project", b = b, unknowns = ncol(A),
    block_size = settings$block_size, draws_steps_only = TRUE,
    identity = system_identity(gram_operator(A), rhs, B),
    solve = function(session) cpp_sketch_project(A, rhs, settings, session)
  ))$solution
  warn_unless_converged(solution, inconsistency_advice)
}

constraint_matrix <- function(Q, m) {
  if (is_vector_shaped(Q)) {
    return(outer(check_rows(Q %||% integer(), "Q", m), seq_len(m), `==`) + 0)
  }
  Q <- check_matrix(Q, "Q")
  if (ncol(Q) != m) {
    abort("shape", "`Q` must have ", m, " columns, not ", ncol(Q), ".")
  }
  Q
}

# For sketches of `m` columns. C++ takes a user's sketch transposed.
sketch_settings <- function(sketch, block_size, m) {
  size <- check_size(block_size, "block_size", m)
  if (!is.function(sketch)) {
    names <- c("coordinate", "gaussian", "rademacher")
    sketch <- check_choice(sketch, "sketch", names)
    return(list(block_size = size, sketch = sketch))
  }
  draw <- function() {
    S <- check_matrix(sketch(size, m), "sketch")
    if (ncol(S) != m || nrow(S) == 0) {
      abort(
        "shape", "`sketch` must return a matrix of ", m, " columns, not ",
        describe(S), "."
      )
    }
    t(S)
  }
  list(block_size = size, sketch = draw)
}
