# The search among forms. Each candidate changes one thing of an earlier one and
# goes on from its states. It has its `form`, the `states` of the folds, and the
# `criteria` of its score.

prepare_fold <- function(fold, sites, settings, block_size) {
  fold$features <- fold_features(sites, fold$rows, settings)
  fold$block_size <- block_size
  fold$bandwidths <- start_bandwidths(fold, sites, settings)
  if (allows_ranked(sites, fold, settings)) {
    fold$bandwidths$ranked <- ranked_bandwidths(fold$features, fold$rows)
  }
  if (!is.null(fold$held_out)) fold$tasks <- scoring_tasks(sites, fold)
  fold
}

form_steps <- function(form, before) {
  if (is.null(before)) {
    return(20)
  }
  # A term is taken away to see what it does.
  if (length(form$added) < length(before$added)) {
    return(0)
  }
  steps <- c(
    metric = if (form$metric == "full") 100 else 70, transform = 60, loss = 60,
    kernel = 40, thinning = 40, added = 30
  )
  max(steps[!mapply(identical, form[names(steps)], before[names(steps)])])
}

# Learns `form` on the folds, going on from the candidate `from`.
advance_candidate <- function(from, form, sites, folds, settings,
                              steps = form_steps(form, from$form)) {
  states <- lapply(seq_along(folds), function(k) {
    if (is.null(from)) {
      first_state(sites, folds[[k]], form, settings)
    } else {
      adapt_state(from$states[[k]], from$form, form, sites, folds[[k]])
    }
  })
  list(
    form = form,
    states = learn_form(sites, folds, form, states, steps, settings$session())
  )
}

# In these, `attempt(from, ...)` gives the candidate that makes those changes to
# `from`. A metric that the user ruled out can still be a step on the way.
search_metrics <- function(attempt, features, settings) {
  asked <- settings$metric
  is_plural <- length(features$groups) - length(features$matched) > 1
  best <- attempt(NULL)
  if (asked == "auto" && max(features$groups) > 1) {
    diagonal <- attempt(best, metric = "diagonal")
    base <- winner(diagonal, best, richer_margin)
    best <- winner(best, diagonal, richer_margin)
  } else {
    if (asked %in% c("diagonal", "full")) {
      best <- attempt(best, metric = "diagonal")
    }
    base <- best
  }
  if (settings$transform == "auto" && !is.null(features$warp)) {
    transformed <- attempt(base, transform = "learned")
    base <- winner(base, transformed, richer_margin)
    best <- winner(best, transformed, richer_margin)
  }
  if (asked == "full") best <- NULL
  if (asked == "full" || (asked == "auto" && is_plural)) {
    best <- winner(best, attempt(base, metric = "full"), richer_margin)
  }
  best
}

# Real data seldom come from the model, and given rows enough, the leave-one-out
# error then leads to better predictions than the likelihood. But the likelihood
# estimates the noise better, so it gets a last turn, and wins a close one.
search_forms <- function(attempt, features, settings, is_large) {
  best <- search_metrics(attempt, features, settings)
  if (is_large) best <- winner(best, attempt(best, thinning = "scales"))
  if (is.null(settings$kernel)) best <- search_smoothness(attempt, best)
  if (best$form$loss != "likelihood") {
    best <- winner(attempt(best, loss = "likelihood"), best, richer_margin)
  }
  best
}

search_smoothness <- function(attempt, start) {
  smooth <- attempt(start, kernel = kernel_matern(nu = 2.5))
  best <- winner(start, smooth)
  if (identical(best$form, start$form)) {
    winner(best, attempt(start, kernel = kernel_matern(nu = 0.5)))
  } else {
    winner(best, attempt(smooth, kernel = kernel_gaussian()))
  }
}

# Returns the `kernel`, `lambda`, the noise's share `sigma` of each response's
# spread, the table of `candidates`, and the `search` for with_family_loss(). No
# `lambda` means krr_fit()'s own.
choose_kernel <- function(sites, plain, settings) {
  n <- nrow(sites$x)
  folds <- learning_folds(n)
  block_size <- max(160, round(whole_block_size / sqrt(length(folds))))
  folds <- lapply(folds, prepare_fold, sites, settings, block_size)
  is_large <- n > most_likelihood_rows
  first_form <- list(
    kernel = settings$kernel %||% kernel_matern(nu = 1.5), metric = "isotropic",
    transform = if (settings$transform == "ranks") "ranks" else "none",
    thinning = "fine", loss = if (is_large) "leave-one-out" else "likelihood",
    added = list()
  )
  tried <- list()
  attempt <- function(from, ..., steps = form_steps(form, from$form)) {
    if (!is.null(from) && has_given_up(tried, settings)) {
      return(from)
    }
    settings$report(length(tried))
    form <- replace(from$form %||% first_form, ...names(), list(...))
    candidate <- advance_candidate(from, form, sites, folds, settings, steps)
    candidate$criteria <- score_states(
      sites, folds, candidate$states, settings$session
    )
    candidate$id <- length(tried) + 1
    tried[[candidate$id]] <<- candidate
    candidate
  }
  best <- search_forms(attempt, folds[[1]]$features, settings, is_large)
  if (!has_given_up(tried, settings)) {
    best <- search_terms(attempt, best, sites, folds[[1]], settings)
    best <- search_ranked(attempt, best, sites, folds, settings)
  }
  learned <- best
  if (!is.null(plain)) {
    settings$report(length(tried))
    own <- list(id = length(tried) + 1, form = list(kernel = plain))
    if (!is_out_of_time(settings$control)) {
      own$criteria <- score_plain(sites, folds, plain, settings$session)
    }
    tried[[own$id]] <- own
    best <- winner(own, best)
  }
  choice <- if (is.null(best$states)) {
    # The noise is unknown until the solve, but seldom far below the error.
    error <- if (is.null(best$criteria)) 0 else total_score(best$criteria)
    list(kernel = plain, sigma = 0.1 * error)
  } else {
    final_kernel(best, sites, folds, settings)
  }
  # A kernel that a constant beats gets krr_fit()'s checked lambda.
  if (loses_to_flat(best$criteria, sites, folds)) choice$lambda <- NULL
  choice$unlike <- unlike_in_kernel(learned, sites, folds, settings)
  if (!is.null(learned$criteria)) {
    choice$search <- list(
      sites = sites, folds = folds, learned = learned,
      plain = if (is.null(best$states)) plain,
      settings = settings[c("kernel", "metric", "transform")]
    )
  }
  c(choice, list(candidates = candidate_table(tried, best)))
}

# Those with an isotropic and a diagonal metric.
early_candidates <- 2

# Is the time up, or have those lost to the `rival` score of the settings?
has_given_up <- function(tried, settings) {
  is_out_of_time(settings$control) || length(tried) == early_candidates &&
    isTRUE(settings[["rival"]] < min(vapply(tried, function(candidate) {
      total_score(candidate$criteria)
    }, double(1))))
}

candidate_table <- function(tried, best) {
  rows <- lapply(tried, function(candidate) {
    form <- candidate$form
    criteria <- candidate$criteria
    data.frame(
      kernel = form_name(form),
      metric = form$metric %||% "fixed", transform = form$transform %||% "none",
      thinning = form$thinning %||% NA, loss = form$loss %||% NA,
      score = if (is.null(criteria)) NA_real_ else total_score(criteria),
      se = if (is.null(criteria) || is.null(best$criteria)) {
        NA_real_
      } else {
        total_score(criteria) * gain_error(criteria, best$criteria)
      },
      chosen = candidate$id == best$id
    )
  })
  do.call(rbind, rows)
}

# The score of the `row` stands to the winner's as the criteria `after` do to
# those `before`.
with_later_row <- function(candidates, row, before, after, wins) {
  row$score <- candidates$score[candidates$chosen] /
    exp(score_gain(before, after))
  row$se <- row$score * gain_error(before, after)
  if (wins) {
    candidates$se[candidates$chosen] <- row$se
    candidates$chosen <- FALSE
    row[c("se", "chosen")] <- list(0, TRUE)
  }
  rbind(candidates, row, make.row.names = FALSE)
}

# Such as "matern 3/2 + linear".
form_name <- function(form) {
  names <- vapply(c(list(form$kernel), form$added), function(kernel) {
    if (has_bandwidth(kernel)) native_name(kernel) else kernel$name
  }, "")
  paste(chartr("_", " ", names), collapse = " + ")
}
