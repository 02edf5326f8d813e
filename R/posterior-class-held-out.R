# Holds the rows of a fit by krr_multinomial() out, one at a time.

# As held_out_solver(), but only `solve_held_out()` holds the rows out. What it
# holds out of a row is that its class was not one of the others, since the
# rest of its likelihood has no slope.
class_held_out_solver <- function(obs, kernel, Q, w, exact_rows, control) {
  K <- class_operator(obs, kernel, control)
  classes <- ncol(obs$y)
  is_stored <- K$type == "dense"
  rank <- min((classes - 1) * (round(K$n / 200) + 100), 600)
  size <- sqrt(max(if (is_stored) 4e9 / K$n, 1e5) / classes)
  plan <- class_plan(K, classes, c(rank, size), control)
  # Blocks of rows cannot hold the levels of crossed groups.
  has_crossed <- plan$size < K$n && is_crossed(kernel)
  unit <- lambda_unit(kernel, obs$x, w, cell_counts(obs))
  approx <- if (!is_out_of_time(control)) {
    rounded_cholesky(K, min(plan$rank %/% (classes - 1), K$n), control, 1e-6)
  }
  inverse_of <- block_inverses(K, approx, Q, classes, control)
  solve <- function(rhs, weights, lambda, holds_out = FALSE) {
    lambda <- max(lambda, 1e-12 * unit * mean(cell_counts(obs)))
    is_low_rank <- isTRUE(approx$trace_error * unit < 1e-2 * lambda)
    # Where steps iterate, or the factor is all, small blocks are enough.
    size <- min(
      plan$size, 128[is_stored & !holds_out],
      32[has_crossed | is_low_rank & !is_stored]
    )
    step <- list(
      v = rhs, weights = weights, lambda = lambda, Q = Q, keeps_weights = FALSE,
      tol = if (is_stored || has_crossed) 1e-4, fit_tol = 0, passes = 300,
      budget = 0, classes = if (holds_out && !has_crossed) top_classes(obs$y)
    )
    found <- class_step(K, inverse_of(size), step, control)
    found$volume <- found$log_determinant +
      ncol(Q) * (classes - 1) * log(lambda)
    if (holds_out && has_crossed) {
      found[c("precision", "volume")] <- lifted_held_out(
        obs, kernel, Q, weights, lambda, exact_rows, control
      )
    }
    found
  }
  list(unit = unit, solve = solve, solve_held_out = function(rhs, w, lambda) {
    with_own_class(solve(rhs, w, lambda, TRUE), obs, kernel, w, lambda)
  })
}

# A function that gives the inverse for blocks of a size, beside the `approx`.
block_inverses <- function(K, approx, Q, classes, control) {
  shared <- list(factor = approx$factor, scales = rep(1, K$n))
  inverses <- list()
  function(size) {
    key <- format(size)
    if (is.null(inverses[[key]])) {
      # Only a stored kernel is small enough to keep more than one.
      if (K$type != "dense") {
        lapply(inverses, cpp_release_class_inverse)
        inverses <<- list()
      }
      inverses[[key]] <<- class_inverse(K, list(shared), list(
        Q = Q, classes = classes, block_size = size, rounds = FALSE
      ), control)
    }
    inverses[[key]]
  }
}

# What a step `found`, with the held_out_precision() of each row's own class.
with_own_class <- function(found, obs, kernel, w, lambda) {
  own <- own_class(obs$y, w)
  ridge <- lambda / own$weight
  prior <- ridge + kernel_diagonal(kernel, obs$x)
  is_lone <- (found$precision * prior < 1e-7) %in% TRUE
  held_out <- held_out_precision(
    found$precision, is_lone, ridge, cell_counts(obs)
  )
  held_out$variance <- held_out$variance / rowSums(own$direction^2)
  replace(found, names(held_out), held_out)
}

# The `precision` and the `volume` of a step, by the solver of one response.
lifted_held_out <- function(obs, kernel, Q, weights, lambda, exact_rows,
                            control) {
  rows <- own_class_rows(replace(obs, "design", list(Q)), weights)
  ones <- rep(1, nrow(rows$x))
  rows[c("y", "w")] <- list(cbind(0 * ones), ones)
  found <- held_out_solver(
    rows, lifted_kernel(kernel, obs$x), rows$design, ones, exact_rows, control
  )$solve(rows$y, ones, lambda)
  own <- ifelse(found$is_lone, 0, found$precision)[seq_along(obs$w)]
  list(
    precision = own * own_class(obs$y, weights)$weight,
    volume = found$log_determinant + found$log_information -
      (length(ones) - ncol(rows$design)) * log(lambda)
  )
}
