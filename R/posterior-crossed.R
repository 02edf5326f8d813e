# Held-out values for several groups that have no sparse factor together with
# the rest of the kernel. No blocks of rows can hold the levels of them all. So
# each part holds rows out by itself, with what the others leave open as more
# noise, as in expectation propagation. The coefficients come from an exact
# solve.

# The kernel as a list of such parts; NULL if it needs none.
crossed_parts <- function(x, kernel, control) {
  obs <- list(kernel = kernel)
  kernel <- kernel[["base"]] %||% kernel
  part_of <- function(terms) lifted_for(obs, sum_of_terms(kernel, terms))
  groups <- term_groups(kernel)
  if (!is_crossed(kernel)) {
    return(NULL)
  }
  effects <- part_of(which(nzchar(groups)))
  if (!is.null(sparse_effects(x, effects, control))) groups <- nzchar(groups)
  parts <- split(seq_along(groups), groups)
  if (length(parts) > 1) lapply(parts, part_of)
}

is_crossed <- function(kernel) length(setdiff(term_groups(kernel), "")) > 1

# For each term, the group whose effects it holds, or "".
term_groups <- function(kernel) {
  vapply(kernel[["terms"]], function(term) {
    is_own <- is_effects_term(term, kernel)
    toString(if (is_own) kernel$factors[[term$factors[1]]][["on"]])
  }, "")
}

# As block_solver(), from the `solvers` of the parts.
crossed_solver <- function(x, kernel, solvers, control) {
  variances <- matrix(0, nrow(x), length(solvers))
  none <- matrix(0, nrow(x), 1)
  function(y, ridge, lambda) {
    determinants <- double(length(solvers))
    for (k in rep(seq_along(solvers), 3)) {
      noise <- ridge + rowSums(variances[, -k, drop = FALSE])
      own <- solvers[[k]](none, noise, lambda)
      if (anyNA(own$precision)) {
        return(unknown_held_out(y))
      }
      variances[, k] <<- pmax(1 / own$precision - noise, 0)
      determinants[k] <- own$log_determinant + sum(log(own$precision))
    }
    system <- list(
      x = x, kernel = kernel, lambda = 1, working_weights = 1 / ridge
    )
    solution <- posterior_solve(system, y, 1e-6, control)$solution
    if (is_out_of_time(control)) {
      return(unknown_held_out(y))
    }
    warn_unless_converged(solution, "The held-out values may be poor.")
    total <- ridge + rowSums(variances)
    list(
      alpha = as.matrix(solution$x), precision = 1 / total,
      log_determinant = sum(determinants, log(total))
    )
  }
}
