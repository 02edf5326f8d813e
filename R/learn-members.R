# The members of an average. The best candidate is the first. The others are
# what single folds have learned of the candidates whose held-out predictions
# mix best, or with few rows, draws from the posterior of their parameters.

most_members <- function(best, search) {
  # Counts as weights and repeated rows get as many, while both are cheap.
  rows <- nrow(best$problem$x)
  rows <- max(sum(search$sites$cells$counts), rows * (rows > member_rows[2]))
  search$settings$members %||%
    if (is.null(search$settings$kernel)) affordable_members(rows) else 1
}

affordable_members <- function(rows) {
  c(12, 6, 3, 2, 1)[1 + findInterval(rows, member_rows, left.open = TRUE)]
}

# Each has its `weight` and its `form`; all but the first also their `kernel`,
# and their `lambda` unless the first's sets it. NULL for one fit.
chosen_members <- function(best, search) {
  most <- most_members(best, search)
  pool <- if (most > 1 && !is_out_of_time(search$control)) pool_of(best, search)
  if (!any(vapply(pool, has_states, NA))) {
    return(NULL)
  }
  is_drawn <- can_draw(search$sites) && !has_shared_noise(best$kernel)
  errors <- held_out_errors(pool, search$sites)
  weights <- stacked_weights(errors)
  if (is_drawn) weights <- weights + smoothness_weights(pool, errors)
  weights[1] <- max(weights[1], 1e-6)
  seats <- allotted(weights, member_places(pool, is_drawn), most)
  owners <- rep(seq_along(pool), seats)
  others <- do.call(c, lapply(unique(owners[-1]), function(k) {
    turns <- which(owners[-1] == k)
    candidate <- with_doubt_of_slopes(pool[[k]], best, is_drawn, search)
    candidate_members(candidate, turns, if (is_drawn) best, search)
  }))
  if (!is_drawn && sets_other_lambdas(best)) {
    others <- lapply(others, `[[<-`, "lambda", NULL)
  }
  shares <- (weights / seats)[owners]
  first <- list(form = form_row(best$form))
  Map(c, c(list(first), others), weight = replace(shares, 1, max(shares)))
}

# A lambda that the search did not learn does, if it goes with a learned kernel.
sets_other_lambdas <- function(best) {
  has_shared_noise(best$kernel) || is.null(best$lambda) && has_states(best)
}

# The candidates that predict the search's sites in the coding of the `best`.
# First comes the best or, if that was made from one of them, their best.
# Without its seasons, none would forecast as a series does.
pool_of <- function(best, search) {
  judge <- search$sites$judge
  main <- population_kernel(best$kernel)
  if (is.null(judge) || length(named_variables(main))) {
    return(NULL)
  }
  coding <- function(candidate) is_recoded(candidate$problem$blueprint)
  needs_ranked <- search$sites$is_classes && !is.null(best$form$added$ranked)
  pool <- Filter(function(candidate) {
    all(
      is.null(candidate$estimates), coding(candidate) == coding(best),
      length(criteria_of(candidate, judge)) > 0,
      # The plain kernel has no lambda of its own until it is fitted.
      has_states(candidate) || candidate$id == best$id,
      # A second scale that did not earn its place is noise by another name.
      is.null(candidate$form$added$second) || !is.null(best$form$added$second),
      # The errors of classes hardly see the small probabilities that the L1
      # term mends.
      !needs_ranked || !is.null(candidate$form$added$ranked)
    )
  }, search$tried)
  scores <- vapply(pool, function(one) total_score(criteria_of(one, judge)), 0)
  pool <- pool[order(field_of(pool, "id") != best$id, scores)]
  if (length(pool) && has_states(best)) {
    learned <- c("form", "states", "sites")
    pool[[1]][learned] <- best[learned]
  }
  lapply(pool, without_stray_folds)
}

# One that went astray has a ridge far from the others'.
without_stray_folds <- function(candidate) {
  if (has_states(candidate)) {
    logs <- log(field_of(candidate$states, "ridge"))
    gaps <- abs(logs - stats::median(logs))
    kept <- gaps <= max(log(30), min(gaps))
    candidate$states <- candidate$states[kept]
    candidate$sites$folds <- candidate$sites$folds[kept]
  }
  candidate
}

# How many members each candidate can give. The first member is the mean of its
# folds, and so none of them unless there is only one.
member_places <- function(pool, is_drawn) {
  folds <- lengths(lapply(pool, `[[`, "states"))
  places <- ifelse(folds == 0, 1, if (is_drawn) Inf else folds)
  replace(places, 1, places[1] + (places[1] > 1))
}

# Sainte-Lague's seats, up to each one's `places`. The first has at least one.
allotted <- function(weights, places, count) {
  seats <- as.double(seq_along(weights) == 1)
  for (seat in seq_len(min(count, 100) - 1)) {
    claims <- (seats < places) * weights / (2 * seats + 1)
    if (max(claims) == 0) break
    seats[which.max(claims)] <- seats[which.max(claims)] + 1
  }
  seats
}

# Draws take all the sites as one block. Several classes and heavy tails have no
# stand-ins with their likelihood.
can_draw <- function(sites) {
  response <- sites$cells$response
  if (is_least_squares(response)) {
    return(nrow(sites$y) <= member_rows[1])
  }
  ncol(sites$y) == 1 && !has_heavy_tails(response) &&
    nrow(sites$y) <= most_drawn_family_rows
}

# Without a trend, a member may be sure that a weak slope is zero. It gets the
# least one (see with_least_trend()) if the `best` has one, or if it is drawn
# and a trend is safe.
with_doubt_of_slopes <- function(candidate, best, is_drawn, search) {
  has_trend <- function(one) !is.null(one$form$added$trend)
  if (has_trend(candidate) || !has_trend(best) && !(
    is_drawn && length(Find(has_trend, search$tried)) && needs_trend(candidate)
  )) {
    return(candidate)
  }
  candidate$form$added$trend <- kernel_linear()
  states <- lapply(candidate$states, function(state) {
    state$added$trend <- added_state("trend", state, candidate$form)
    state$added$trend$parameters$variance <- -16
    state
  })
  candidate$states <- learn_form(
    candidate$sites, candidate$sites$folds, candidate$form, states, 0,
    learning_session(search)
  )
  candidate
}

# One for each of the `turns`, which go round the folds. They are drawn on the
# sites of the candidate `drawn_as`, which for a family are its stand-ins.
candidate_members <- function(candidate, turns, drawn_as, search) {
  form <- list(form = form_row(candidate$form))
  own <- turns %% length(candidate$states) + 1
  folds <- candidate$sites$folds[own]
  candidate$states <- candidate$states[own]
  if (!is.null(drawn_as)) {
    sites <- drawn_as[["sites"]] %||% candidate$sites
    candidate <- on_sites(
      candidate, sites, candidate_lambda(candidate) / sites$weight
    )
    candidate$states <- drawn_states(candidate, folds, search)
  }
  Map(function(state, fold) {
    one <- replace(candidate, "states", list(list(state)))
    found <- mean_kernel(one, list(fold), search$settings)
    if (!is.null(drawn_as) && is.null(search$settings$kernel)) {
      found$kernel <- without_unseen_detail(
        found$kernel, candidate$sites, drawn_as$kernel
      )
    }
    c(form, found[c("kernel", "lambda")])
  }, candidate$states, folds)
}

# A drawn term that is narrow, and far more so than the `best` kernel, is noise
# by another name, and its slopes would swamp the error of every effect. So it
# becomes plain noise: rough, and too narrow for two sites to share.
without_unseen_detail <- function(kernel, sites, best) {
  if (is_sum(kernel)) {
    kernel$factors <- lapply(kernel$factors, without_unseen_detail, sites, best)
    return(kernel)
  }
  if (!has_bandwidth(kernel)) {
    return(kernel)
  }
  spread <- sites$spread
  if (length(kernel$bandwidth) == 1) spread <- min(spread[spread > 0])
  narrow <- pmin(spread / 4, min(main_kernel(best)$bandwidth, Inf) / 10)
  if (all(kernel$bandwidth >= narrow)) {
    return(kernel)
  }
  kernel$bandwidth[] <- 1e-4 * pmax(spread, min(spread[spread > 0]))
  replace(kernel, c("name", "nu"), kernel_matern(nu = 0.5)[c("name", "nu")])
}

drawn_states <- function(candidate, folds, search) {
  rows <- seq_len(nrow(candidate$sites$x))
  whole <- list(rows = rows, block_size = length(rows))
  drawn <- list(loss = "likelihood", is_drawn = TRUE)
  learn_form(
    candidate$sites, lapply(folds, replace, names(whole), whole),
    replace(candidate$form, names(drawn), drawn), candidate$states, draw_steps,
    learning_session(search)
  )
}

draw_steps <- 60
