# From the members that krr_learn() chose to their fits.

# The `first` is fitted already. `starts` are the others' earlier solutions.
# `note(solution)` is told of each new one.
fitted_average <- function(first, problem, members, solver, starts, note) {
  fits <- list(first)
  problem$family <- first[["family"]]
  problem$design <- first[["design"]]
  solver$control$callback <- NULL
  solver$token <- first$token
  # An average can spare a member whose system is far harder than the first's.
  is_spare <- first$solution$converged && solver$max_epochs >= 300
  # A callback that stopped the first solve has stopped them all.
  later <- if (first$solution$status != "callback") seq_along(members)[-1]
  for (k in later) {
    if (is_out_of_time(solver$control)) break
    solver$slot <- k
    solver$x0 <- starts[k - 1][[1]]
    if (length(solver$checkpoint)) solver$checkpoint$member <- k
    candidate <- member_candidate(members[[k]], first, problem)
    fit <- suppressWarnings(
      fit_bound(problem, candidate, solver, first$call),
      classes = "scrcd_warning_not_converged"[is_spare]
    )
    note(fit$solution)
    if (fit$solution$status == "max_seconds") break
    fits[[k]] <- fit
  }
  warn_of_unfitted(fits, members)
  kept <- vapply(fits, function(fit) {
    (fit$solution$converged | !is_spare) & !discounts_more(fit, first)
  }, NA)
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
  ratio <- member[["ratio"]] %||% (member$lambda / first$lambda)
  kernel <- member$kernel
  rest <- split_groups(first$kernel)[["rest"]]
  if (!is.null(rest)) kernel <- kernel + ratio * with_origin(rest)
  like_first(problem_kernel(problem, kernel), ratio * first$lambda, first)
}

# The candidate of a fit that takes its family and its calibration from another.
like_first <- function(kernel, lambda, first) {
  candidate <- new_candidate(kernel, lambda)
  candidate$like <- list(
    calibration = first$calibration, eta = drop(used_rows(first, first$scores))
  )
  candidate
}
