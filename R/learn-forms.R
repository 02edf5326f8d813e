# A form says what is learned, and how: its `kernel`, `metric`, `transform`,
# `thinning` and `loss`. A state is what one fold has learned of it: the
# `parameters` of src/models/metric_family.h by name, and the `mixed` features.
# Both may have terms `added` to that kernel: a form their kernels, and a state
# their states, whose first parameter is the logarithm of their `variance`.

# The state from which to learn `form`, given that of the form `before`.
adapt_state <- function(state, before, form, sites, fold) {
  parameters <- state$parameters
  parameters$common <- parameters$common + log_scale(form$kernel) -
    log_scale(before$kernel)
  if (before$metric == "isotropic" && form$metric != "isotropic") {
    parameters <- diagonal_start(parameters, sites, fold)
  }
  if (form$transform != before$transform) parameters$rank_shares[] <- 0.3
  if (form$metric == "full" && is.null(state$mixed)) {
    state$mixed <- mixed_features(parameters, fold$features)
    parameters$mixing <- double(length(state$mixed)^2)
  }
  state$parameters <- parameters
  state$added <- state$added[names(state$added) %in% names(form$added)]
  if (!is.null(state$added$second)) {
    state$added$second$parameters$common <- log_scale(form$added$second) -
      log_scale(before$added$second) + state$added$second$parameters$common
  }
  for (name in setdiff(names(form$added), names(state$added))) {
    state$added[[name]] <- added_state(name, state, form)
  }
  state
}

# Those of the largest scales, but not the levels of a large factor.
mixed_features <- function(parameters, features) {
  groups <- features$groups[seq_along(features$columns)]
  ranked <- setdiff(order(-parameters$groups[groups]), features$matched)
  sort(utils::head(ranked[tabulate(groups)[groups[ranked]] <= 30], 60))
}

# For each kind of parameter: its first step, its bounds and its prior; see
# src/models/learner.h. The priors matter only for a few hundred rows, and the
# results change little if they are halved or doubled.
parameter_rules <- function(form, state, sites) {
  n <- nrow(sites$x)
  rule <- function(rate, bounds, centre, sd, tail = 0, slope = 0) {
    c(
      rate = rate * !isTRUE(form$is_frozen), lower = bounds[1],
      upper = bounds[2], centre = centre, precision = 1 / sd^2, tail = tail,
      constant_slope = slope
    )
  }
  # Two scales share one transform, and so one geometry.
  is_learned <- form$transform == "learned" && !isTRUE(form$keeps_transform)
  entry <- 1 / sqrt(max(1, length(state$mixed)))
  rbind(
    # Where the loss is flat, a larger ridge makes the system easier to solve.
    ridge = rule(0.3, log(ridge_range(sites)), log(0.05), 4, slope = -1e-3 * n),
    variance = rule(0.25, c(-16, 10), 0, 4),
    common = rule(0.12 * has_bandwidth(form$kernel), c(-9, 18), 0, 3, 1),
    groups = rule(0.18 * (form$metric != "isotropic"), c(-12, 18), 0, 1, 1),
    rank_shares = rule(0.07 * is_learned, c(-0.5, 1.5), 0.3, 0.5),
    knot_slopes = rule(0.1 * is_learned, c(-6, 6), 0, 0.45, 0.3),
    mixing = rule(0.12 * entry, c(-100, 100), 0, 0.7 * entry)
  )
}

# Without noise, the ridge only sets the signal's variance; see learnable().
ridge_range <- function(sites) {
  n <- nrow(sites$y)
  if (interpolates(sites$cells$response)) {
    return(10^(lowest_power(n) + c(0, 4)))
  }
  c(max(1e-8, 1e-10 * n), 1e4)
}

used_parameters <- function(form, state) {
  unused <- if (form$transform == "none") c("rank_shares", "knot_slopes")
  state$parameters[setdiff(names(state$parameters), unused)]
}

# The deviance is the leave-one-out error of a family's stand-ins.
block_losses <- c(
  likelihood = "likelihood", `leave-one-out` = "leave-one-out",
  deviance = "leave-one-out"
)

learner_spec <- function(sites, fold, form, state) {
  forms <- term_forms(form)
  states <- term_states(state)
  parameters <- Map(used_parameters, forms, states)
  rules <- do.call(rbind, Map(function(form, state, own) {
    rules <- parameter_rules(form, state, sites)
    rules[rep(names(own), lengths(own)), , drop = FALSE]
  }, forms, states, parameters))
  c(sites[c("y", "inverse_weights", "within", "merged")], list(
    x = fold$features$x, groups = fold$features$groups, rows = fold$rows,
    block_size = fold$block_size, loss = block_losses[[form$loss]],
    shares_variance = sites$is_classes, may_round = TRUE,
    known_noise = sites[["known_noise"]],
    terms = Map(term_spec, forms, states, list(fold)),
    parameters = c(
      list(value = unlist(parameters, use.names = FALSE)), asplit(rules, 2)
    )
  ))
}

# The term's kernel, and its metric at parameters of 0.
term_spec <- function(form, state, fold) {
  if (!has_bandwidth(form$kernel)) {
    return(list(kernel = "linear", scales = rep(1, ncol(fold$features$x))))
  }
  units <- form[["units"]] %||% (1 + (form$metric != "isotropic"))
  list(
    kernel = native_name(form$kernel), thinning = form$thinning,
    scales = 1 / fold$bandwidths[[units]],
    matched = fold$features$matched,
    warp = if (form$transform != "none") fold$features$warp,
    mixing = if (length(state$mixed)) {
      list(columns = state$mixed, matrix = diag(length(state$mixed)))
    }
  )
}

# Learns `form` on every fold, from these states. The new ones also have the
# `kernel` on the fold's features, its `ridge`, and each response's noise.
learn_form <- function(sites, folds, form, states, steps, session) {
  specs <- Map(learner_spec, list(sites), folds, list(form), states)
  collect_before(16 * length(sites$x))
  found <- native(cpp_learn(specs, steps, isTRUE(form$is_drawn), session))
  forms <- term_forms(form)
  Map(function(state, spec, found) {
    terms <- term_states(state)
    counts <- lengths(lapply(Map(used_parameters, forms, terms), unlist))
    values <- split(found$parameters, rep(seq_along(terms), counts))
    terms <- Map(learned_term, terms, forms, values, spec$terms, found$terms)
    state <- replace(terms[[1]], "added", list(terms[-1]))
    state$ridge <- exp(state$parameters$ridge)
    if (steps > 0) state$noise_variances <- found$noise
    with_least_trend(state, sites)
  }, states, specs, found)
}

learned_term <- function(state, form, values, spec, metric) {
  used <- used_parameters(form, state)
  kinds <- factor(rep(names(used), lengths(used)), names(used))
  state$parameters[names(used)] <- split(values, kinds)
  kernel <- form$kernel
  if (has_bandwidth(kernel)) kernel$bandwidth <- 1 / metric$scales
  kernel$matched <- if (length(spec$matched)) spec$matched
  if (!is.null(spec$warp)) {
    kernel$warp <- replace(spec$warp, "slopes", list(metric$slopes))
  }
  if (length(state$mixed)) {
    kernel$mixing <- list(columns = state$mixed, matrix = metric$mixing)
  }
  replace(state, "kernel", list(kernel))
}

# The form of each term. Two scales keep one transform, and so one geometry.
term_forms <- function(form) {
  form$keeps_transform <- !is.null(form$added$second)
  forms <- c(list(main = form), lapply(form$added, function(kernel) {
    if (has_bandwidth(kernel)) {
      # Left to wander, a second scale would shrink until it is noise.
      form$is_frozen <- form[["is_drawn"]]
      return(replace(form, c("kernel", "thinning"), list(kernel, "fine")))
    }
    list(kernel = kernel, metric = "isotropic", transform = "none")
  }))
  forms$ranked <- form[["ranked"]]
  forms
}

term_states <- function(state) c(list(main = state), state$added)

# Where the term `name` of `form` starts, beside the first term's `state`.
added_state <- function(name, state, form) {
  first <- state$parameters
  if (name == "trend") {
    variance <- log(0.1 / length(first$groups))
    return(list(parameters = list(
      variance = variance, common = 0, groups = 0 * first$groups
    )))
  }
  first$common <- first$common + 1.5 + log_scale(form$added$second) -
    log_scale(form$kernel)
  list(parameters = c(list(variance = -2.5), first[-1]), mixed = state$mixed)
}

added_variances <- function(state) {
  vapply(state$added, function(term) exp(term$parameters$variance), double(1))
}

# The first of the `kernels`, plus the others times their `variances`.
added_up <- function(kernels, variances) {
  Reduce(`+`, Map(`*`, unname(variances), kernels[-1]), kernels[[1]])
}

# On the features x of a fold.
state_kernel <- function(state, x) {
  kernels <- lapply(term_states(state), `[[`, "kernel")
  if (length(kernels) > 1) {
    kernels <- lapply(kernels, function(kernel) {
      replace(kernel, c("columns", "width"), list(seq_len(ncol(x)), ncol(x)))
    })
  }
  added_up(kernels, added_variances(state))
}

has_states <- function(candidate) !is.null(candidate[["states"]])

# The variance of a least-squares slope, in units of the first term's.
slope_noise <- function(state, sites) {
  state$ridge / sum(1 / sites$inverse_weights)
}

# The likelihood lets a weak trend vanish. So it keeps a `share` of each
# least-squares slope, at a cost of at most 2.5% of the noise's variance.
with_least_trend <- function(state, sites) {
  if (!is.null(state$added$trend)) {
    share <- min(0.9, sqrt(0.025 * nrow(sites$x) / sum(sites$spread > 0)))
    least <- share / (1 - share) * slope_noise(state, sites)
    own <- state$added$trend$parameters$variance
    state$added$trend$parameters$variance <- max(own, log(least))
  }
  state
}
