# The fit of `correlated = TRUE`: a subfit for each response, all of which share
# one stacked solve; see fit-correlated-posterior.R.

check_correlated <- function(correlated, problem, lambda = NULL) {
  if (!check_flag(correlated, "correlated")) {
    return(FALSE)
  }
  if (!has_several_responses(problem) || ncol(problem$y) > most_correlated) {
    abort(
      "argument", "`correlated = TRUE` needs 2 to ", most_correlated,
      " numeric responses, as in `cbind(a, b) ~ x`, and no `family`."
    )
  }
  if (length(c(lambda, problem[["sigma"]]))) {
    abort(
      "argument", "`correlated = TRUE` learns the noise of each response, and ",
      "so takes no `lambda` or `sigma`."
    )
  }
  TRUE
}

# `choose(problem, solver)` gives the `members` of a set of responses on their
# own: candidates with a `weight` and a `form`. What else it gives is kept among
# the `sets` of the result, beside the `subfits` and the `problem`.
correlated_subfits <- function(problem, solver, call, choose) {
  problem <- in_shared_coding(problem, solver$control)
  sets <- over_like_responses(problem, solver, function(own, solver, columns) {
    # The path itself is the stacked solve's.
    if (length(columns) == ncol(problem$y)) {
      solver <- solver_of_set(solver, columns)
    }
    choose(own, solver)
  })
  problem$design <- problem[["design"]] %||%
    intercept_design(nrow(problem$y), problem$has_intercept)
  obs <- stacked_observations(problem)
  members <- lapply(sets, `[[`, c("value", "members"))
  count <- max(lengths(members))
  members <- lapply(members, function(own) {
    own <- own[rep_len(seq_along(own), count)]
    Map(replace, own, "weight", proportions(field_of(own, "weight")))
  })
  solved <- stacked_solves(problem, obs, solver, call, function(k) {
    Map(function(own, set) c(own[[k]], set["columns"]), members, sets)
  }, count)
  list(problem = problem, sets = sets, subfits = lapply(
    seq_len(obs$count), correlated_subfit, problem, solved, call
  ))
}

# The kernels of all sets have to be for the same features.
in_shared_coding <- function(problem, control) {
  largest <- which.max(colSums(!is.na(used_rows(problem, problem$y))))
  own <- better_coding(problem_of_responses(problem, largest), control)
  if (is_recoded(own$blueprint)) problem <- recoded(problem)
  replace(problem, "keeps_coding", TRUE)
}

# For each member that there was time for, its `base`, `joint`, `weight` and
# `form`. `candidates_of(k)` gives those of the member's sets.
stacked_solves <- function(problem, obs, solver, call, candidates_of, count) {
  starts <- c(list(solver$x0), earlier_members(solver$x0))
  solver$token <- new_token()
  solved <- list()
  once_each(for (k in seq_len(count)) {
    candidates <- candidates_of(k)
    fields <- latent_fields(problem, obs, candidates, solver$control)
    if (!fields$settled) {
      warn("not_converged", "The correlations did not settle, and may be poor.")
    }
    solver$x0 <- starts[k][[1]]
    if (is_out_of_time(solver$control)) solver$checkpoint <- NULL
    joint <- stacked_solve(problem, obs, fields, solver, call)
    joint$fit$estimates$count <- fields$count +
      sum(unlist(lapply(candidates, `[[`, "count")))
    if (k > 1 && !joint$fit$solution$converged) break
    solved[[k]] <- list(
      base = fields$base, joint = joint, form = candidates[[1]]$form,
      weight = mean(field_of(candidates, "weight"))
    )
    if (!joint$fit$solution$converged) break
    solver$slot <- k + 1
    solver$control$callback <- NULL
    if (length(solver$checkpoint)) solver$checkpoint$member <- k + 1
  })
  solved
}

earlier_members <- function(x0) {
  start <- start_of(x0)
  if (inherits(start, "scrcd_solution")) start[["members"]]
}

# In units in which all responses have the same noise.
stacked_solve <- function(problem, obs, fields, solver, call) {
  noises <- sqrt(fields$noises)
  in_units <- function(root) root / rep(noises, each = nrow(root) / obs$count)
  lambda <- 1 / max(unlist(lapply(fields$roots, in_units))^2, 1e-10)
  scaled <- function(root) if (length(root)) sqrt(lambda) * in_units(root)
  joint <- c(obs[c("rows", "responses", "labels")], list(
    used = problem$used, w = used_rows(problem, all_weights(problem)),
    roots = lapply(fields$roots, scaled), shared = scaled(fields[["shared"]]),
    scales = obs$sizes * noises, correlations = fields$correlations
  ))
  points <- c(obs["x"], list(design = obs$design, twins = obs$rows))
  x <- stacked_points(fields$base, joint, points, obs$responses)$x
  kernel <- stacked_kernel(fields$base, joint$roots, joint$shared, obs$x)
  stacked <- list(
    x = x, y = c(obs$y) / noises[obs$responses], weights = obs$w,
    design = obs$design, used = rep(TRUE, nrow(x)), has_intercept = FALSE,
    data = new_frame(list(), nrow(x)), frequencies = obs[["frequencies"]]
  )
  fit <- fit_bound(stacked, new_candidate(kernel, lambda), solver, call)
  warn_if_far_from_exact(fit)
  fit$log_jacobian <- -sum(log(joint$scales[obs$responses]))
  given <- c("x", "design", "kernel", "call", "scores")
  c(joint, list(fit = unclass(fit)[setdiff(names(fit), given)]))
}

# Of the response `k`, as an average of the members that were `solved`.
correlated_subfit <- function(k, problem, solved, call) {
  own <- problem_of_responses(problem, k)
  basis <- design_basis(new_observations(own))
  joints <- lapply(solved, `[[`, "joint")
  token <- new_token()
  fits <- Map(function(member, slot) {
    stacked <- member$joint$fit
    scale <- member$joint$scales[k]
    prior <- marginal_kernel(
      member$base, member$joint$roots, problem$x, k, ncol(problem$y)
    )
    slopes <- matrix(stacked$linear$coefficients, ncol = ncol(problem$y))
    slopes <- matrix(scale * slopes[, k], dimnames = list(colnames(own$design)))
    is_own <- member$joint$responses == k
    fit <- new_fit(own, call, list(
      coefficients = scale * prior$size * stacked$coefficients[is_own],
      lambda = noise_covariance(member$joint)[k, k] * stacked$lambda /
        prior$size,
      kernel = with_origin(prior$kernel, problem_origin(problem)),
      intercept = if (own$has_intercept) slopes[1] else 0,
      signal_sd = scale * stacked$signal_sd * sqrt(prior$size),
      solution = stacked$solution, token = token, column = k, joint = joints,
      joint_x = problem$x, estimates = list(metric = "fixed"),
      linear = c(list(coefficients = slopes), basis[c("map", "null", "sizes")])
    ))
    sizes <- c("pivots", "neighbours", "gain", "given")
    fit$nearest <- stacked[["nearest"]][sizes]
    fit$scores <- fit_scores(replace(fit, "slot", list(if (slot > 1) slot)))
    fit
  }, solved, seq_along(solved))
  averaged_fit(fits, solved)
}

# The whole fit, from what correlated_subfits() has `found`. What each set has
# `learned` lets the same call go on from its solution.
correlated_fit <- function(found) {
  fit <- joined_fit(found$problem, Map(function(own, k) {
    list(columns = k, value = own)
  }, found$subfits, seq_along(found$subfits)))
  solutions <- lapply(fit$joint, `[[`, c("fit", "solution"))
  fit$solution <- solutions[[1]]
  fit$solution$members <- if (length(solutions) > 1) solutions[-1]
  fit$solution$sets <- lapply(found$sets, function(set) {
    learned <- list(learned = set$value[["learned"]])
    list(columns = set$columns, solution = `class<-`(learned, "scrcd_solution"))
  })
  fit
}

# For krr_fit(). Some rows are enough for a start.
stated_correlated_fit <- function(problem, solver, call) {
  found <- correlated_subfits(problem, solver, call, function(own, solver) {
    obs <- new_observations(own)
    groups <- if (is_sum(problem$kernel)) groups_of(own)
    some <- problem_at_rows(own, choosing_rows(obs, groups, guess_rows))
    candidate <- stated_candidate(some, NULL, solver$control)
    list(members = list(c(
      with_lambda(candidate, some, solver$control), list(weight = 1)
    )))
  })
  correlated_fit(found)
}

with_lambda <- function(candidate, problem, control) {
  kernel <- problem_kernel(problem, candidate$kernel)
  candidate$lambda <- candidate$lambda %||% candidate$held_out$lambda %||%
    hold_out(new_observations(problem), kernel, NULL, control)$lambda
  candidate
}
