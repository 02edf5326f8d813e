# What krr_learn() does with a sum of kernels, or with bar terms.

learned_sum <- function(problem, settings, control) {
  kernel <- started_kernel(problem)
  kernel$factors <- lapply(kernel$factors, with_asked_metric, problem, settings)
  found <- estimated_sum(
    problem, kernel, seq_along(kernel$terms), NULL, learning_control(control),
    settings
  )
  choice <- sum_choice(found, NULL)
  if (settings$transform == "ranks") choice$candidates$transform <- "ranks"
  choice
}

# A factor with the transform that is asked for, and for a full metric with a
# mixing that so far changes nothing.
with_asked_metric <- function(factor, problem, settings) {
  if (!has_bandwidth(factor)) {
    return(factor)
  }
  x <- factor_points(factor, problem$x)
  roles <- feature_roles(problem$blueprint)[factor$columns]
  if (settings$transform == "ranks") {
    warp <- rank_warps(x, which(roles == "number"), TRUE)
    factor$warp <- if (length(warp$columns)) warp
  }
  mixed <- which(!roles %in% level_roles & column_spreads(x) > 0)
  if (settings$metric != "full" || length(mixed) < 2) {
    return(factor)
  }
  if (length(mixed) > 10) {
    abort(
      "argument", "In a sum of kernels, or beside groups, a full `metric` is ",
      "for terms of at most 10 numeric features, not ", length(mixed), "."
    )
  }
  factor$mixing <- factor[["mixing"]] %||%
    list(columns = mixed, matrix = diag(length(mixed)))
  factor
}

# As choose_kernel() gives it, after these other `candidates`.
sum_choice <- function(found, candidates) {
  if (length(candidates)) candidates$chosen <- FALSE
  c(reml_candidate(found), list(
    sigma = 0.01,
    candidates = rbind(candidates, data.frame(
      kernel = "sum", metric = found$metric,
      transform = "none", thinning = NA, loss = "restricted likelihood",
      score = NA_real_, se = NA_real_, chosen = TRUE
    ))
  ))
}
