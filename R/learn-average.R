# From the members that krr_learn() chose to their fits.

# The `first` is fitted already. `starts` are the others' earlier solutions.
# `note(solution)` is told of each new one.
fitted_average <- function(first, problem, members, solver, starts, note) {
  fits <- list(first)
  problem$family <- first[["family"]]
  problem$design <- first[["design"]]
  solver$control$callback <- NULL
  solver$token <- first$token
  # A callback that stopped the first solve has stopped them all.
  later <- if (first$solution$status != "callback") seq_along(members)[-1]
  for (k in later) {
    if (is_out_of_time(solver$control)) break
    solver$slot <- k
    solver$x0 <- starts[k - 1][[1]]
    if (length(solver$checkpoint)) solver$checkpoint$member <- k
    candidate <- member_candidate(members[[k]], first, problem)
    fit <- fit_bound(problem, candidate, solver, first$call)
    note(fit$solution)
    if (fit$solution$status == "max_seconds") break
    fits[[k]] <- fit
  }
  warn_of_unfitted(fits, members)
  kept <- !vapply(fits, discounts_more, NA, first)
  averaged_fit(fits[kept], members[which(kept)])
}

# An unconverged first fit has warned already.
warn_of_unfitted <- function(fits, members) {
  if (length(fits) < length(members) && fits[[1]]$solution$converged) {
    warn(
      "not_converged", "`max_seconds` left only ", length(fits), " of the ",
      length(members), " fits to average."
    )
  }
}

# Under heavy tails, another kernel may take a far group of rows for outliers.
discounts_more <- function(fit, first) {
  has_heavy_tails(new_response(fit)) &&
    sum(fit$working_weights < 0.05 * first$working_weights) > 2
}

# A member shares the groups of the `first` fit, and the noise of its equal
# rows, each in the same proportion to the rest of the noise.
member_candidate <- function(member, first, problem) {
  rest <- split_groups(first$kernel)[["rest"]]
  whole <- function(ratio) {
    kernel <- member$kernel
    if (!is.null(rest)) kernel <- kernel + ratio * with_origin(rest)
    problem_kernel(problem, kernel)
  }
  lambda <- member_lambda(member[["lambda"]], whole(1), first, problem)
  like_first(whole(lambda / first$lambda), lambda, first)
}

# A member without a lambda of its own has as strong a signal as the `first`.
# Where classes separate, a draw's signal can grow without bound, and its
# probabilities go to 0 and 1. So with a family it stays within the first's, or
# else within the noise of one row.
member_lambda <- function(lambda, kernel, first, problem) {
  obs <- new_observations(problem)
  if (is_least_squares(obs$response) && !is.null(lambda)) {
    return(lambda)
  }
  sites <- which(!duplicated(copy_groups(obs$x)))
  x <- rows_of(obs$x, sites[evenly_spaced(length(sites), 200)])
  signals <- vapply(list(kernel, first$kernel), typical_semivariance, 0, x)
  alike <- first$lambda * if (all(signals > 0)) signals[1] / signals[2] else 1
  if (is.null(lambda)) {
    return(alike)
  }
  each <- sum(null_weights(obs)) / observation_count(obs)
  max(lambda, min(alike, signals[1] * each))
}

# Half the variance of the population's process between two typical rows of x. A
# wide kernel is mostly a constant, which its diagonal would count.
typical_semivariance <- function(kernel, x) {
  K <- kernel_cross(population_kernel(kernel), x, x)
  halves <- outer(diag(K), diag(K), `+`) / 2 - K
  mean(halves[lower.tri(K)], trim = 0.05)
}

# The candidate of a fit that takes its family and its calibration from another.
like_first <- function(kernel, lambda, first) {
  candidate <- new_candidate(kernel, lambda)
  candidate$like <- list(
    class_calibration = first$calibration,
    eta = drop(used_rows(first, first$scores)),
    marginal = first[["marginal"]]$estimates, nearest = sizes_of(first)
  )
  candidate
}
