# A candidate of the search has
#   problem, sites  the data in its coding, and as the learner sees them
#   form, states    what it learns, and what each fold has learned of that
#   kernel, lambda  once it is settled(), or if it has no states
#   judge           the held-out sets, and its `predictions` on each
#   id, score       its place among those that were tried, and its error

# A candidate for the same data and judge as `rival`.
challenger_to <- function(rival, ...) {
  shared <- intersect(c("problem", "sites", "judge"), names(rival))
  replace(rival[shared], ...names(), list(...))
}

first_form <- function(sites, settings) {
  # Only the likelihood can make use of a known noise.
  is_large <- nrow(sites$x) > most_likelihood_rows &&
    is.null(sites$cells$response[["sigma"]])
  list(
    kernel = sites[["kernel"]] %||% kernel_matern(nu = 1.5),
    metric = "isotropic",
    transform = if (settings$transform == "ranks") "ranks" else "none",
    thinning = "fine", loss = if (is_large) "leave-one-out" else "likelihood",
    added = list()
  )
}

# How many steps it takes to learn what differs from the form `before`.
form_steps <- function(form, before) {
  if (is.null(before)) {
    return(20)
  }
  steps <- c(
    metric = if (form$metric == "full") 100 else 70, transform = 60, loss = 60,
    kernel = 40, thinning = 40, added = 30
  )
  max(steps[!mapply(identical, form[names(steps)], before[names(steps)])])
}

# The candidate that makes these changes to the form of `from`, and goes on from
# its states. Without states, it starts afresh. Of many folds, two come first,
# and a candidate that they show to be hopeless `is_dropped`.
attempt <- function(from, search, ..., steps = form_steps(form, from$form)) {
  form <- from$form %||% first_form(from$sites, search$settings)
  form[...names()] <- list(...)
  candidate <- challenger_to(from, form = form)
  folds <- seq_along(from$sites$folds)
  if (length(folds) >= 4 && has_states(from) && steps > 0) {
    candidate$states <- advanced_states(from, form, steps, search, 1:2)
    early <- lapply(from$judge, replace, "folds", 2)
    candidate <- judged(with_judge(candidate, early), search)
    if (is_hopeless(candidate, search$holder, search$margin, 2 / max(folds))) {
      candidate[c("states", "is_dropped")] <- list(NULL, TRUE)
      return(recorded(candidate, search, search$holder))
    }
    folds <- folds[-(1:2)]
  }
  candidate$states <- c(
    candidate[["states"]], advanced_states(from, form, steps, search, folds)
  )
  rival <- if (has_states(from)) search$holder
  recorded(with_judge(candidate, from$judge), search, rival)
}

first_attempt <- function(problem, sites, search) {
  search$sites <- sites
  attempt(list(problem = problem, sites = sites, judge = sites$judge), search)
}

advanced_states <- function(from, form, steps, search,
                            folds = seq_along(from$sites$folds)) {
  sites <- from$sites
  states <- Map(function(fold, k) {
    if (has_states(from)) {
      adapt_state(from$states[[k]], from$form, form, sites, fold)
    } else {
      first_state(sites, fold, form, learning_session(search))
    }
  }, sites$folds[folds], folds)
  session <- learning_session(search)
  # Fewer folds leave more noise in their mean. A single one takes two blocks.
  count <- length(sites$folds)
  if (count > 1) steps <- round(steps * sqrt(5 / count))
  learn_form(sites, sites$folds[folds], form, states, steps, session)
}

candidate_lambda <- function(candidate) {
  ridge <- candidate[["ridge"]] %||%
    stats::median(field_of(candidate$states, "ridge"))
  ridge * candidate$sites$weight
}

# Judges a new candidate, and lists it.
recorded <- function(candidate, search, rival = NULL) {
  candidate <- judged(candidate, search)
  candidate$score <- score_of(candidate, rival)
  candidate$id <- candidate[["id"]] %||% (length(search$tried) + 1)
  search$tried[[candidate$id]] <- candidate
  candidate
}

# The `se` is that of the gap to the winner or, if that had another judge, to
# the best of the others that had this one.
candidate_table <- function(tried, best) {
  ranked <- tried[order(field_of(tried, "score"))]
  do.call(rbind, lapply(tried, function(candidate) {
    gap <- comparison(best, candidate)
    for (other in ranked) {
      if (other$id != candidate$id) gap <- gap %||% comparison(other, candidate)
    }
    data.frame(
      form_row(candidate$form),
      score = candidate$score, se = candidate$score * (gap$error %||% NA),
      chosen = candidate$id == best$id
    )
  }))
}

form_row <- function(form) {
  list(
    kernel = form[["name"]] %||% form_name(form),
    metric = form$metric %||% "fixed", transform = form$transform %||% "none",
    thinning = form$thinning %||% NA, loss = form$loss %||% NA
  )
}

# Such as "matern 3/2 + linear".
form_name <- function(form) {
  names <- vapply(c(list(form$kernel), form$added), function(kernel) {
    if (has_bandwidth(kernel)) native_name(kernel) else kernel$name
  }, "")
  paste(chartr("_", " ", names), collapse = " + ")
}
