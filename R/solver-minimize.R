#' Minimise a smooth convex function with random sketches
#'
#' `rsn_minimize()` is Randomized Subspace Newton: each step is a Newton step
#' within a random subspace, with a backtracking line search. Choose it when
#' there are too many parameters for a full Newton step and the problem is too
#' ill-conditioned for gradient descent.
#'
#' `jacsketch_minimize()` is JacSketch, for a function that is the mean of `n`
#' terms. It keeps an estimate of each term's gradient and refreshes a sketch of
#' them in each step; with coordinate sketches this is mini-batch SAGA. Choose
#' it when `n` is large and the problem is well-conditioned.
#'
#' @param par The numeric starting values, or an earlier result to go on from.
#'   With the same `fn`, `tol` then stays relative to the first run's start.
#' @param fn A function of the parameters that returns the number to minimise.
#' @param gr For `rsn_minimize()`, a function of the parameters that returns the
#'   gradient. For `jacsketch_minimize()`, `function(par, i)` returns a matrix
#'   whose rows are the gradients of the terms `i`.
#' @param hess `NULL`, or a function of the parameters that returns the Hessian.
#'   `NULL` takes differences of `gr` along the sketch.
#' @param n The number of terms.
#' @param ... Further arguments for `fn`, `gr` and `hess`.
#' @param sketch As in [sketch_project()]; coordinates are drawn uniformly. For
#'   JacSketch, any other sketch needs all `n` gradients in each step.
#' @param block_size A whole number: the size of a sketch. `NULL` is 50
#'   parameters, or `sqrt(n)` terms.
#' @param step A positive number, or `NULL` to estimate it from the curvature of
#'   the terms at `par`. It is halved whenever `fn` rises above its first value.
#' @param tol A number: stop when the gradient's norm is at most this share of
#'   its norm at `par`. That share is the `residual`.
#' @param max_epochs A number: the most passes over the parameters, or over the
#'   terms.
#' @inheritParams psd_solve
#' @return A [scrcd_solution], with the fields of [optim()] too: `par`, `value`
#'   and `convergence` (0 if converged, and else 1). If it did not converge,
#'   `par` is the iterate with the least `value`.
#' @references Gower, Kovalev, Lieder and Richtárik,
#'   \doi{10.48550/arXiv.1905.10874}. Gower, Richtárik and Bach,
#'   \doi{10.48550/arXiv.1805.02632}.
#' @examples
#' # Ridge logistic regression
#' x <- cbind(1, scale(mtcars[c("wt", "hp", "qsec")]))
#' y <- 2 * mtcars$am - 1
#' fn <- function(w) mean(log1p(exp(-y * x %*% w))) + 0.05 * sum(w^2)
#' terms <- function(w, i) {
#'   rows <- y[i] * x[i, , drop = FALSE]
#'   -rows * plogis(-drop(rows %*% w)) + rep(0.1 * w, each = length(i))
#' }
#' gr <- function(w) colMeans(terms(w, 1:32))
#' set.seed(1)
#' rsn_minimize(double(4), fn, gr, block_size = 2)$par
#' jacsketch_minimize(double(4), fn, terms, n = 32)$par
#' @export
rsn_minimize <- function(par, fn, gr, hess = NULL, ...,
                         sketch = c("gaussian", "rademacher", "coordinate"),
                         block_size = NULL, tol = 1e-6, max_epochs = 300,
                         control = solver_control()) {
  solver <- common_arguments(par, tol, max_epochs, control)
  par <- parameters_of(par)
  start <- check_parameters(par)
  size <- length(start)
  gr <- checked_function(gr, "gr", par, list(...))
  gradient <- function(x, ...) as.vector(gr(x, c(size, 1)))
  curvature <- function(x, directions) {
    differences(gradient, x, directions)
  }
  if (!is.null(hess)) {
    hess <- checked_function(hess, "hess", par, list(...))
    curvature <- function(x, directions) hess(x, c(size, size)) %*% directions
  }
  minimize("rsn", solver, checked_function(fn, "fn", par, list(...)), c(
    list(rows = size, gradient = gradient, curvature = curvature),
    sketch_settings(sketch, block_size %||% 50, size)
  ))
}

#' @rdname rsn_minimize
#' @export
jacsketch_minimize <- function(par, fn, gr, n, ...,
                               sketch = c(
                                 "coordinate", "gaussian", "rademacher"
                               ),
                               block_size = NULL, step = NULL, tol = 1e-6,
                               max_epochs = 300, control = solver_control()) {
  solver <- common_arguments(par, tol, max_epochs, control)
  par <- parameters_of(par)
  start <- check_parameters(par)
  n <- check_count(n, "n")
  check_memory(48 * n * length(start), "The terms' gradients", NULL, control)
  gr <- checked_function(gr, "gr", par, list(...))
  terms <- function(x, i) gr(x, c(length(i), length(start)), i)
  all_terms <- function(x) terms(x, seq_len(n))
  settings <- sketch_settings(sketch, block_size %||% ceiling(sqrt(n)), n)
  step <- step %||% safe_step(all_terms, start, n, settings$block_size)
  minimize("jacsketch", solver, checked_function(fn, "fn", par, list(...)), c(
    settings,
    list(
      rows = n, terms = terms, step = check_number(step, "step", TRUE),
      gradient = function(x, ...) colMeans(all_terms(x))
    )
  ))
}

parameters_of <- function(par) {
  if (!inherits(par, "scrcd_solution")) {
    return(par)
  }
  check_solution(par)[["par"]] %||% par$x
}

check_parameters <- function(par) {
  par <- c(plain_numbers(par))
  as.vector(check_not_empty(check_matrix(par, "par"), "par"))
}

# Calls `fun` with named parameters, and checks its result against a shape. No
# shape means one number, which may be NaN or infinite away from the start.
checked_function <- function(fun, name, par, extra) {
  check_function(fun, name)
  force(extra)
  function(x, shape = NULL, ...) {
    arguments <- c(list(stats::setNames(x, names(par)), ...), extra)
    result <- plain_numbers(do.call(fun, arguments, quote = TRUE))
    if (is.null(shape) && is.numeric(result) && length(result) == 1) {
      return(as.double(result))
    }
    if (identical(shape[2], 1)) result <- c(result)
    shape <- shape %||% c(1, 1)
    check_block(result, seq_len(shape[1]), seq_len(shape[2]), name)
  }
}

# The derivatives of `fun` at x along each column of `directions`.
differences <- function(fun, x, directions) {
  here <- c(fun(x))
  matrix(apply(directions, 2, function(direction) {
    reach <- max(abs(direction), 1e-300)
    step <- 1e-7 * max(1, abs(x[direction != 0])) / reach
    (c(fun(x + step * direction)) - here) / step
  }), ncol = ncol(directions))
}

# A third of the inverse smoothness of a mini-batch, which lies between that of
# the mean and that of the steepest term. Random probes bound both.
safe_step <- function(all_terms, x, n, size) {
  steepest <- double(n)
  overall <- 0
  for (probe in 1:8) {
    change <- matrix(
      differences(all_terms, x, cbind(stats::rnorm(length(x)))), n
    )
    steepest <- steepest + rowSums(change^2) / 8
    overall <- overall + sum(colMeans(change)^2) / 8
  }
  share <- (n - size) / (size * max(1, n - 1))
  smoothness <- share * sqrt(max(steepest)) + (1 - share) * sqrt(overall)
  if (smoothness > 0) 1 / (3 * smoothness) else 1
}

minimize <- function(method, solver, fn, settings) {
  refuse_cluster(solver$control)
  par <- parameters_of(solver$x0)
  start <- check_parameters(par)
  first <- list(fn(start), settings$gradient(start))
  if (!is.finite(first[[1]])) {
    abort("not_finite", "`fn` must be finite at `par`.")
  }
  settings$value <- fn
  settings$unit <- norm(cbind(first[[2]]), "F")
  earlier <- if (inherits(solver$x0, "scrcd_solution")) solver$x0
  # The value tells whether the earlier run minimised the same function.
  if (identical(earlier[["value"]], first[[1]]) && earlier$residual > 0) {
    settings$unit <- settings$unit / earlier$residual
  } else {
    solver$x0 <- start
  }
  solution <- run_solver(solver, list(
    method = method, b = start, unknowns = length(start),
    block_size = settings$block_size, draws_steps_only = TRUE,
    identity = function() list(`function` = first, start = start),
    solve = function(session) cpp_minimise(settings, session)
  ))$solution
  solution$par <- stats::setNames(solution$x, names(par))
  solution$value <- fn(solution$x)
  solution$convergence <- as.integer(!solution$converged)
  warn_unless_converged(solution, "Here `par` takes the place of `x0`.")
}
