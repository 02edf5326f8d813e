# Scores a kernel on sites that its learning did not see. A score has criteria,
# each with a `share` and the `losses` and `weights` of its sites.

# What to predict in a fold, and from which rows. New points in a few dimensions
# often lie in gaps, where kernels that look alike locally differ widely, so
# there a second task empties whole regions.
scoring_tasks <- function(sites, fold) {
  # A search among many features is costly, and a part of very many rows ranks
  # the candidates much as all would.
  most <- max(5e4, nrow(sites$x) / max(1, min(4, ncol(sites$x) / 3)))
  training <- utils::head(fold$rows, most)
  tasks <- list(near = list(training = training, targets = fold$held_out))
  is_place <- !sites$roles %in% level_roles & sites$spread > 0
  if (sum(is_place) %in% 2:3 && nrow(sites$x) >= 1000) {
    places <- sites$x[, is_place, drop = FALSE]
    places <- places / rep(sites$spread[is_place], each = nrow(places))
    cells <- nearby_blocks(places, ceiling(nrow(places) / 100))
    emptied <- unlist(sample(cells, length(cells) %/% 3))
    tasks$gaps <- list(
      training = setdiff(training, emptied),
      targets = intersect(fold$held_out, emptied)
    )
  }
  tasks
}

# For each ridge, the predictions at a task's targets; NULL if the time is up.
# Beyond a few thousand rows they rest on the nearest and a few far ones.
held_out_predictions <- function(kernel, ridges, x, sites, task, session) {
  count <- length(task$training)
  coordinates <- function(rows) {
    kernel_coordinates(kernel, x[rows, , drop = FALSE], session)
  }
  found <- native(cpp_local_posterior(
    kernel_spec(kernel, coordinates(task$training)), coordinates(task$targets),
    list(
      y = rows_of(sites$y, task$training),
      inverse_weights = sites$inverse_weights[task$training],
      ridges = ridges, anchors = seq_len(min(count, 100)),
      neighbours = if (count <= 1700) count else 400, each = 16, group_size = 32
    ),
    session
  ))
  lapply(found, `[[`, "means")
}

# A class is won by the margin of its score, whatever the squared error.
site_losses <- function(predictions, y, is_classes) {
  if (!is_classes) {
    return(list(error = rowMeans((predictions - y)^2)))
  }
  scores <- class_scores(predictions)
  truth <- cbind(seq_len(nrow(y)), max.col(class_scores(y), "first"))
  own <- scores[truth]
  scores[truth] <- -Inf
  rival <- scores[cbind(truth[, 1], max.col(scores, "first"))]
  list(
    error = rowMeans((pmin(pmax(predictions, -1), 1) - y)^2),
    margin = stats::plogis((rival - own) / 0.15)
  )
}

# `predictions` has those of each task, within each fold.
score_criteria <- function(sites, folds, predictions) {
  tasks <- names(folds[[1]]$tasks)
  shares <- c(near = 3, gaps = 1)[tasks]
  criteria <- lapply(tasks, function(task) {
    targets <- unlist(lapply(folds, function(fold) fold$tasks[[task]]$targets))
    found <- do.call(rbind, lapply(predictions, `[[`, task))
    y <- sites$y[targets, , drop = FALSE]
    if (sites$is_classes) {
      found <- shift_columns(found * sites$size[1], sites$means)
      y <- shift_columns(y * sites$size[1], sites$means)
    }
    losses <- site_losses(found, y, sites$is_classes)
    weights <- error_shares(1 / sites$inverse_weights[targets])
    lapply(losses, function(losses) {
      list(
        losses = losses + 1e-20, weights = weights,
        share = shares[[task]] / sum(shares) / (1 + sites$is_classes)
      )
    })
  })
  unlist(criteria, recursive = FALSE, use.names = FALSE)
}

mean_loss <- function(criterion) sum(criterion$weights * criterion$losses)

# The weighted geometric mean of the criteria' root mean losses.
total_score <- function(criteria) {
  shares <- vapply(criteria, `[[`, double(1), "share")
  exp(sum(shares * log(vapply(criteria, mean_loss, double(1)))) / 2)
}

score_gain <- function(criteria, others) {
  log(total_score(criteria) / total_score(others))
}

# The standard error of score_gain().
gain_error <- function(criteria, others) {
  sum(mapply(function(own, other) {
    gaps <- own$losses / mean_loss(own) - other$losses / mean_loss(other)
    counts <- own[["counts"]] %||% 1
    own$share * sqrt(sum((own$weights * gaps)^2 / counts)) / 2
  }, criteria, others))
}

# The score at each ridge, of a `kernel`, its features `x` and its `ridges` for
# each fold. NULL if the time ran out.
score_models <- function(sites, folds, models, session) {
  found <- Map(function(fold, model) {
    lapply(fold$tasks, function(task) {
      held_out_predictions(
        model$kernel, model$ridges, model$x, sites, task, session()
      )
    })
  }, folds, models)
  if (all(lengths(unlist(found, recursive = FALSE)) > 0)) {
    lapply(seq_along(models[[1]]$ridges), function(k) {
      score_criteria(sites, folds, lapply(found, lapply, `[[`, k))
    })
  }
}

score_states <- function(sites, folds, states, session) {
  models <- Map(function(fold, state) {
    x <- fold$features$x
    list(kernel = state_kernel(state, x), x = x, ridges = state$ridge)
  }, folds, states)
  score_models(sites, folds, models, session)[[1]]
}

# krr_fit()'s own kernel, at the best of a range of ridges. Where that is
# costly, a few of the sites pick it.
score_plain <- function(sites, folds, kernel, session) {
  score_at <- function(folds, ridges) {
    model <- list(kernel = kernel, x = sites$x, ridges = ridges)
    score_models(sites, folds, list(model), session)
  }
  best_of_ridges <- function(scores) {
    which.min(vapply(scores, total_score, double(1)))
  }
  n <- nrow(sites$x)
  ridges <- 10^c(lowest_power(n), -6, -4, -3, -2, -1.5, -1, -0.5, 0, 1)
  if (n > 1000) {
    few <- folds[1]
    few[[1]]$tasks <- few[[1]]$tasks["near"]
    few[[1]]$tasks$near$targets <- utils::head(few[[1]]$held_out, 500)
    ridges <- ridges[best_of_ridges(score_at(few, ridges))]
  }
  scores <- if (length(ridges)) score_at(folds, ridges)
  if (length(scores)) scores[[best_of_ridges(scores)]]
}

loses_to_flat <- function(criteria, sites, folds) {
  nothing <- lapply(folds, function(fold) {
    lapply(fold$tasks, function(task) 0 * sites$y[task$targets, , drop = FALSE])
  })
  flat <- total_score(score_criteria(sites, folds, nothing))
  !is.null(criteria) && total_score(criteria) > 1.03 * flat
}
