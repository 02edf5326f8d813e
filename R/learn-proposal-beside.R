# Groups and seasons are estimated by REML, with a plain first term for the
# other features. Here that term gets the whole search, on the responses less
# the effects of the others. A candidate that allows this has as `beside` the
# variables that its first term is `on`, and `estimate(problem, term)`.

# The `best`, judged by single rows and, if it has groups, by new ones.
among_groups <- function(best, search) {
  problem <- best$problem
  cells <- held_out_cells(new_observations(problem), best$kernel)
  label <- paste("rows of", best$id)
  rows <- stats::setNames(list(row_set(cells)), label)
  best <- judged(with_judge(best, rows), search)
  fit <- best$predictions[[label]][1][[1]]
  best$working <- if (length(fit) && !anyNA(fit$variance)) {
    cell_stand_ins(cells, fit)
  }
  groups <- finest_groups(best$kernel, cells$x)
  if (length(best$working) && max(groups) >= 10) {
    sites <- learning_sites(cells, best$working)
    groups <- finest_groups(best$kernel, rows_of(problem$x, sites$rows))
    best$judge[[paste("groups of", best$id)]] <- group_set(sites, groups)
  }
  best
}

# The `working` responses less what the other rows say of all terms but the
# first. What they leave open counts as noise.
less_other_terms <- function(working, cells, best, control) {
  y <- shift_columns(working$y, -cells$has_intercept * weighted_means(
    working$y, working$w
  ))
  system <- list(
    x = cells$x, kernel = best$kernel, lambda = best$lambda,
    working_weights = working$w
  )
  alpha <- as.matrix(posterior_solve(system, y, 1e-4, control)$solution$x)
  first <- sum_of_terms(best$kernel, 1)
  own <- kernel_cross(first, cells$x, cells$x, alpha, control)
  left <- list(
    x = cells$x, y = y - own, w = working$w, counts = cells$counts, offset = 0,
    design = y[, 0, drop = FALSE], has_intercept = FALSE,
    response = new_response(list(y = y))
  )
  others <- hold_out(left, sum_of_terms(best$kernel, -1), best$lambda, control)
  list(
    y = own + others$residuals,
    w = 1 / (1 / working$w + others$variance / best$lambda / cells$counts)
  )
}

searched_beside <- function(best, search) {
  problem <- best$problem
  cells <- best$judge[[1]]$cells
  working <- less_other_terms(best$working, cells, best, search$control)
  cells$x <- rows_of(finest_coding(problem, search)$x, cells$first_rows)
  sites <- if (all(is.finite(unlist(working)))) {
    columns <- best$kernel$factors[[1]]$columns
    learnable(learning_sites(cells, working, columns), problem, search)
  }
  if (is.null(sites)) {
    return(NULL)
  }
  # The responses are stand-ins already, and the first term is the plain rival.
  skipped <- c("deviance", "plain", "stations", "equal_rows")
  if (length(best$beside$on)) skipped <- c(skipped, "seasons", "clear_seasons")
  first <- first_attempt(problem, sites, search)
  found <- searched(first, search, proposals[!proposals %in% skipped])
  if (has_states(found)) {
    found <- with_other_terms(found, best$beside, search)
  } else {
    # A series has won by its forecasts, which the holder's judge does not see.
    found$margin <- -Inf
  }
  found[c("id", "met", "beside", "predictions")] <- NULL
  recorded(with_judge(found, best$judge), search, best)
}

with_other_terms <- function(found, beside, search) {
  problem <- found$problem
  found <- settled(found, search)
  main <- as_sum(found$kernel)
  if (length(beside$on)) {
    scale <- feature_layout(problem$blueprint)$scale[found$sites$columns]
    main$factors <- lapply(main$factors, in_units_of, beside$on, scale)
  }
  whole <- sum_candidate(
    quietly_estimated(beside$estimate(problem, main)), problem
  )
  whole$estimates$maximised <- NULL
  whole$count <- whole$count + found$count
  whole$form <- replace(found$form, c("name", "loss"), list(
    paste(form_name(found$form), "+ sum"), whole$form$loss
  ))
  whole
}

# With `on`, a bandwidth and a transform are in the variables' own units.
in_units_of <- function(factor, on, scale) {
  scale[!is.finite(scale)] <- 1
  if (has_bandwidth(factor)) factor$bandwidth <- factor$bandwidth * scale
  if (!is.null(factor[["warp"]])) {
    factor$warp$knots <- Map(`*`, factor$warp$knots, scale[factor$warp$columns])
  }
  replace(factor, "on", list(on))
}

beside_proposal_methods <- list(
  needs_states = FALSE,
  applies = function(best, search) !is.null(best$beside),
  holder = among_groups,
  margin = function(best, search) {
    if (search$settings$metric == "full") {
      -Inf
    } else {
      # A guess from some of the rows stays only if it is clearly better.
      if (isTRUE(best[["is_partial"]])) -richer_margin else richer_margin
    }
  },
  propose = function(best, search) {
    if (length(best$working)) searched_beside(best, search)
  }
)
