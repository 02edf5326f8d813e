#' Randomly pivoted Cholesky approximation
#'
#' Approximates a positive semidefinite `A` by `F F'` from `rank` of its
#' columns, in `O(n rank^2)` operations. Each pivot is drawn with probability
#' proportional to the diagonal of `A - F F'` so far.
#'
#' It stops at `rank`, at `tol`, or when only rounding error is left, whichever
#' comes first. With neither given, the rank is `7 sqrt(n)`.
#'
#' @inheritParams operators
#' @param rank A whole number: the most columns of `F`. Or `NULL`.
#' @param tol A number: the relative trace error at which to stop. Or `NULL`.
#' @param method How to choose pivots. `"accelerated"` proposes many at once and
#'   thins them by rejection; it draws from the same distribution as `"simple"`,
#'   which takes one at a time, and is much faster. For comparison, `"greedy"`
#'   takes the largest diagonal entry and `"uniform"` takes any.
#' @param runs A whole number: make this many approximations and keep the one
#'   with the least trace error, or the least rank among those that reach `tol`.
#' @param pivots `NULL`, or the indices of the pivots to use, in order. One that
#'   depends on those before it is skipped.
#' @param control A list from [solver_control()].
#' @return A list of class `scrcd_approx`, which [scrcd_solve()] and
#'   [pcg_solve()] take as `approx`:
#'   \describe{
#'     \item{`factor`}{`F`; `F[pivots, ]` is lower triangular.}
#'     \item{`pivots`}{The indices of the columns used.}
#'     \item{`trace_error`}{`trace(A - F F') / trace(A)`.}
#'   }
#' @references
#' Chen, Epperly, Tropp and Webber, \doi{10.48550/arXiv.2207.06503}. The
#' accelerated form: Epperly, Tropp and Webber, \doi{10.48550/arXiv.2410.03969}.
#' @examples
#' A <- kernel_operator(scale(quakes), kernel_gaussian(2))
#' set.seed(1)
#' rpcholesky(A, rank = 50)
#' rpcholesky(A, tol = 1e-4)
#' @export
rpcholesky <- function(A, rank = NULL, tol = NULL,
                       method = c("accelerated", "simple", "greedy", "uniform"),
                       runs = 1, pivots = NULL, control = solver_control()) {
  control <- start_clock(control)
  A <- check_entries(as_operator(A, control), "`rpcholesky()`")
  tol <- plain_numbers(tol)
  settings <- list(
    rank = check_size(rank, "rank", A$n, least = 0),
    tol = check_number(tol %||% 0, "tol"),
    method = check_choice(
      method, "method", c("accelerated", "simple", "greedy", "uniform")
    ),
    pivots = if (!is.null(pivots)) check_indices(pivots, "pivots", A$n)
  )
  runs <- check_count(runs, "runs")
  if (!is.null(pivots)) {
    settings$rank <- min(settings$rank, length(pivots), A$n)
  } else if (is.null(tol)) {
    settings$rank <- settings$rank %||% min(A$n, ceiling(7 * sqrt(A$n)))
  }
  is_limited_by_memory <- is.null(settings$rank)
  settings$rank <- affordable_rank(A, settings$rank, runs, control)

  best <- best_of(runs, function() pivoted_cholesky(A, settings, control), tol)
  if (is_limited_by_memory && settings$rank < A$n &&
    length(best$pivots) == settings$rank && best$trace_error > tol) {
    warn(
      "memory", "The memory allows rank ", settings$rank, " only, with a ",
      "trace error of ", format(best$trace_error, digits = 2), ". Raise `tol` ",
      "or `max_memory`."
    )
  }
  best
}

affordable_rank <- function(A, rank, runs, control) {
  # The factor in C++, its copy in R, and the best of the earlier runs.
  bytes <- function(rank) operator_bytes(A) + 8 * A$n * rank * min(runs + 1, 4)
  budget <- memory_budget(control, bytes(rank %||% A$n))
  rank <- rank %||% max(1, largest_fitting(bytes, budget, A$n))
  check_memory(
    bytes(rank), paste("A factor of rank", format_count(rank)),
    "Lower `rank`.",
    budget = budget
  )
  rank
}

best_of <- function(runs, approximate, tol) {
  best <- approximate()
  for (run in seq_len(runs - 1)) {
    other <- approximate()
    errors <- pmax(c(best$trace_error, other$trace_error), tol %||% 0)
    ranks <- c(length(best$pivots), length(other$pivots))
    if (order(errors, ranks)[1] == 2) best <- other
  }
  best
}

# The factor so far if the time runs out, with a warning unless `quiet`.
pivoted_cholesky <- function(A, settings, control, seed = draw_seed(),
                             quiet = FALSE) {
  found <- native(cpp_rpcholesky(A, settings, timed_session(control, seed)))
  if (found$is_late && !quiet) {
    warn(
      "not_converged", "`max_seconds` stopped the factorisation at rank ",
      length(found$pivots), "."
    )
  }
  new_stored(found[c("factor", "pivots", "trace_error")], "scrcd_approx")
}

check_approx <- function(approx, n) {
  check_class(approx, "approx", "scrcd_approx", "a result of `rpcholesky()`")
  check_stored(approx, "`approx`", function(approx) {
    is.matrix(approx$factor) && is_finite_doubles(approx$factor) &&
      length(approx$pivots) %in% c(0, ncol(approx$factor))
  })
  if (nrow(approx$factor) != n) {
    abort(
      "shape", "`approx` is for a matrix of ", nrow(approx$factor),
      " rows, but `A` has ", n, "."
    )
  }
  approx
}

#' @export
print.scrcd_approx <- function(x, ...) {
  print_low_rank(ncol(x$factor), rep(nrow(x$factor), 2), x$trace_error)
  invisible(x)
}

print_low_rank <- function(rank, shape, trace_error) {
  cat(
    "Rank-", rank, " approximation of a ",
    paste(format_count(shape), collapse = " x "), " matrix\n",
    "Relative trace error: ", format(trace_error, digits = 3), "\n",
    sep = ""
  )
}
