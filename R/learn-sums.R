# What krr_learn() does with a sum of kernels, or with bar terms.

# Beside bar terms with no kernel given, its first term is only a first guess,
# for which some of the rows are enough.
stated_sum <- function(problem, search) {
  settings <- search$settings
  kernel <- started_kernel(problem)
  is_guess <- is.null(settings$kernel) && has_bandwidth(kernel$factors[[1]])
  if (is_guess && settings$metric == "full") settings$metric <- "diagonal"
  kernel$factors <- lapply(kernel$factors, with_asked_metric, problem, settings)
  if (is_guess) settings$most_rows <- guess_rows
  found <- estimated_sum(
    problem, kernel, seq_along(kernel$terms), NULL, search$control, settings
  )
  candidate <- sum_candidate(found, problem)
  if (settings$transform == "ranks") candidate$form$transform <- "ranks"
  candidate$is_partial <- found$is_partial
  candidate$beside <- if (is_guess) {
    list(estimate = function(problem, main) {
      bars <- sum_of_terms(problem$kernel, open_terms(problem$kernel))
      whole <- problem_kernel(problem, main + bars)
      estimated_sum(problem, whole, open_terms(whole), NULL, search$control)
    })
  }
  recorded(candidate, search)
}

# A challenger's doubts are not the user's: its score will tell.
quietly_estimated <- function(estimated) {
  doubts <- paste0("scrcd_warning_", c("not_converged", "approximate"))
  suppressWarnings(estimated, classes = doubts)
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
      "argument", "In a sum of kernels, a full `metric` is for terms of ",
      "at most 10 numeric features, not ", length(mixed), "."
    )
  }
  factor$mixing <- factor[["mixing"]] %||%
    list(columns = mixed, matrix = diag(length(mixed)))
  factor
}

# From the result of estimated_sum().
sum_candidate <- function(estimated, problem) {
  c(reml_candidate(estimated)[c("kernel", "lambda", "estimates")], list(
    problem = problem, sigma = 0.01, count = estimated$count,
    form = list(
      name = "sum", metric = estimated$metric, loss = "restricted likelihood"
    )
  ))
}

# Some rows tell the other terms, but hold too few of each group to tell its
# variance from the noise.
with_groups_of_all_rows <- function(found, bars, problem, control) {
  if (!length(bars)) {
    return(found)
  }
  whole <- estimated_sum(problem, found$kernel, bars, NULL, control)
  layout <- feature_layout(problem$blueprint)
  terms <- component_table(whole$kernel, 1, 1, layout)$term
  is_kept <- terms %in% term_labels(whole$kernel)[-bars]
  found$errors[!is_kept] <- whole$errors[!is_kept] %||% NA
  changed <- c("kernel", "lambda", "marginal")
  replace(found, changed, whole[changed])
}
