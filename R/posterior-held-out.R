# Solves with K + lambda / w for many lambda, and gives the diagonal of the
# inverse. Beyond `exact_rows`, the kernel is a low-rank factor plus its exact
# remainder within local blocks. The factor alone would choose far too large a
# lambda wherever the spectrum decays slowly. Groups alone have an exact sparse
# factor, and crossed ones a solver of their own.

# A list of the `unit` of lambda at the weights `w`, and `solve(y, w, lambda)`.
held_out_solver <- function(obs, kernel, Q, w, exact_rows, control) {
  counts <- cell_counts(obs)
  unit <- lambda_unit(kernel, obs$x, w, counts)
  solver_of <- function(kernel, columns = 1) {
    effects <- sparse_effects(obs$x, kernel, control)
    if (is.null(effects)) {
      return(block_solver(obs, kernel, columns, w, exact_rows, control))
    }
    function(y, ridge, lambda) {
      sparse_held_out(effects, obs$x, kernel, ridge, y, control)
    }
  }
  parts <- if (length(w) > exact_rows) crossed_parts(obs$x, kernel, control)
  solve <- if (length(parts)) {
    crossed_solver(obs$x, kernel, lapply(parts, solver_of), control)
  } else {
    solver_of(kernel, ncol(obs$y) + ncol(Q))
  }
  list(unit = unit, solve = function(y, w, lambda) {
    # Below this floor the blocks are singular to rounding.
    ridge <- max(lambda, 1e-12 * unit * mean(counts)) / w
    found <- if (is_out_of_time(control)) {
      unknown_held_out(cbind(y, Q))
    } else {
      solve(cbind(y, Q), ridge, lambda)
    }
    held_out_gls(found, Q, ridge, counts)
  })
}

# A function that gives `alpha`, the `precision` and the `log_determinant`.
block_solver <- function(obs, kernel, columns, w, exact_rows, control) {
  unit <- lambda_unit(kernel, obs$x, w, cell_counts(obs))
  K <- as_operator(new_kernel_operator(obs$x, kernel))
  plan <- held_out_plan(K, columns + 1, exact_rows, control)
  if (plan$is_stored) {
    entries <- native(cpp_as_matrix(K, runtime(control)))
    K <- new_operator("dense", K$n, matrix = entries)
  }
  approx <- if (!is_out_of_time(control)) {
    rounded_cholesky(K, plan$rank, control)
  }
  function(y, ridge, lambda) {
    K$ridge <- ridge
    size <- if (plan$is_exact) {
      K$n
    } else if (approx$trace_error * unit < 1e-3 * lambda) {
      64
    } else {
      # The more the factor misses, the more neighbours it takes.
      plan$block_size * if (approx$trace_error > 0.15) 1 else 0.45
    }
    # One seed gives every lambda the same blocks, so that the errors compare.
    native(cpp_leave_one_out(K, approx, y, size, timed_session(control, 1)))
  }
}

held_out_plan <- function(K, columns, exact_rows, control) {
  n <- K$n
  rank <- if (n > exact_rows) min(round(n / 200) + 100, 500) else 0
  # Four copies of the factor stay within 2.5 GB, up to millions of rows.
  rank <- min(rank, max(8e7 %/% n, 30))
  block_size <- if (n > exact_rows) min(max(1000, n %/% 40), 1500) else n
  bytes <- function(share) {
    operator_bytes(K) + 8 * n * (4 * rank * share + 6 * columns) +
      8 * (if (rank > 0) 8 else 2) * (block_size * share)^2
  }
  budget <- memory_budget(control, bytes(1))
  if (rank == 0 && n > 200 && bytes(1) > budget) {
    return(held_out_plan(K, columns, 200, control))
  }
  share <- max(1, largest_fitting(function(k) bytes(k / 8), budget, 8)) / 8
  check_memory(bytes(share), "The leave-one-out error", budget = budget)
  list(
    rank = round(rank * share), block_size = block_size * share,
    is_exact = rank == 0,
    # With many features, the entries cost more than their factorisation.
    is_stored = rank == 0 && NCOL(K[["x"]]) > 100 &&
      bytes(1) + 8 * n^2 < budget
  )
}

# With linear terms, A^-1 - S (Q' S)^-1 S' takes the place of A^-1.
held_out_gls <- function(solved, Q, ridge, counts) {
  found <- gls(solved$alpha, Q)
  precision <- solved$precision - rowSums((found$S %*% found$inverse) * found$S)
  is_lone <- precision < 1e-7 * solved$precision
  found$log_determinant <- solved$log_determinant
  found$log_information <- c(determinant(crossprod(Q, found$S))$modulus)
  c(found, held_out_precision(precision, is_lone, ridge, counts))
}

# From the diagonal of the inverse, for one of the `counts` observations of each
# row: the `variance` of its score without it, and the `precision` that turns
# the row's alpha into its held-out residual. One that alone determines a
# coefficient has no fit without it: it `is_lone`, and adds nothing to the
# error.
held_out_precision <- function(precision, is_lone, ridge, counts) {
  precision <- ifelse(is_lone, Inf, precision)
  variance <- pmax(1 / precision - ridge, 0)
  is_lone <- is_lone %in% TRUE
  several <- which(counts > 1)
  # The row's other observations stay, and add their precision.
  variance[several] <- 1 / (
    ifelse(is_lone, 0, 1 / variance) + (1 - 1 / counts) / ridge
  )[several]
  precision[several] <- 1 / (ridge + variance / counts)[several]
  list(
    precision = precision, variance = variance, ridge = ridge, counts = counts,
    is_lone = is_lone & counts == 1
  )
}

# See posterior_leverage(). 1 - h is formed directly, since it is tiny where the
# fit interpolates.
exact_leverage <- function(posterior) {
  solver <- response_method(posterior$response, "held_out_solver")(
    posterior, posterior$kernel, design_basis(posterior)$Q,
    row_working_weights(posterior), most_exact_diagnostic_rows,
    start_clock(solver_control())
  )
  solve <- solver[["solve_held_out"]] %||% solver$solve
  found <- solve(posterior$y, posterior$working_weights, posterior$lambda)
  # A row that alone determines a linear term is fitted exactly.
  precision <- ifelse(found$is_lone, 0, found$precision)
  list(
    unexplained = pmin(posterior_ridge(posterior) * precision, 1),
    is_lone = precision == 0,
    # A residual is alpha times the row's ridge, which cancels.
    standardised = posterior$alpha /
      c(outer(sqrt(precision), posterior$signal_sd))
  )
}
