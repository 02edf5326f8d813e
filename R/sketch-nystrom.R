#' Nyström approximation from a random sketch
#'
#' Approximates a positive semidefinite `A` by `F F' = A W (W'A W)^+ W'A` for a
#' random `W`, from one product with `A`. It costs a whole pass, where
#' [rpcholesky()] reads only `rank` columns. Choose it when products are cheap
#' but entries are not representative, or when the error must be predictable by
#' [sketch_theory()]. For stability, `A` is shifted by about its rounding error.
#'
#' @inheritParams rpcholesky
#' @param rank A whole number: the columns of the sketch.
#' @param sketch `"gaussian"` for normal entries, or `"rademacher"` for signs.
#' @param control A list from [solver_control()]. A product cannot stop half
#'   way, so `max_seconds` does not apply.
#' @return A list of class `scrcd_approx` with `factor` and `trace_error`, as
#'   from [rpcholesky()] but without pivots. [pcg_solve()] takes it as `approx`.
#'   The error is `NA` for a [psd_operator()] of products without a `diagonal`.
#' @examples
#' x <- scale(quakes[1:4])
#' set.seed(1)
#' approx <- sketch_nystrom(kernel_operator(x, kernel_gaussian(2)), rank = 100)
#' approx
#' A <- kernel_operator(x, kernel_gaussian(2), lambda = 0.01)
#' pcg_solve(A, quakes$stations, approx = approx)
#' @export
sketch_nystrom <- function(A, rank, sketch = c("gaussian", "rademacher"),
                           control = solver_control()) {
  control <- check_control(control)
  A <- as_operator(A, control)
  settings <- list(
    rank = min(check_count(rank, "rank", least = 0), A$n),
    sketch = check_choice(sketch, "sketch", c("gaussian", "rademacher")),
    seed = draw_seed()
  )
  affordable_rank(A, settings$rank, 3, control)
  approx <- with_cluster(A, control, function(A) {
    native(cpp_nystrom(A, settings, runtime(control)))
  })
  if ("diagonal" %in% A[["lacks"]]) approx$trace_error <- NA_real_
  new_stored(approx, "scrcd_approx")
}
