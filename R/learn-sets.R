# The held-out sets of a judge; see learn-judge.R. A task has the sites to
# predict, its `targets`, and those to predict them from, its `training`.

# New points in a few dimensions often lie in gaps, where kernels that look
# alike locally differ widely. So there a second set empties whole regions.
# The `label` tells these sets from those of other sites.
site_judge <- function(sites, folds, label) {
  # A search among many features is costly, and a part of very many rows ranks
  # the candidates much as all would.
  most <- max(5e4, nrow(sites$x) / max(1, min(4, ncol(sites$x) / 3)))
  tasks <- lapply(folds, function(fold) {
    list(training = utils::head(fold$rows, most), targets = fold$held_out)
  })
  judge <- list(near = site_set(sites, tasks, 3))
  is_place <- !sites$roles %in% level_roles & sites$spread > 0
  if (sum(is_place) %in% 2:3 && nrow(sites$x) >= 1000) {
    places <- sites$x[, is_place, drop = FALSE]
    places <- scale_columns(places, 1 / sites$spread[is_place])
    regions <- nearby_blocks(places, ceiling(nrow(places) / 100))
    judge$gaps <- site_set(sites, lapply(tasks, function(task) {
      emptied <- unlist(sample(regions, length(regions) %/% 3))
      list(
        training = setdiff(task$training, emptied),
        targets = intersect(task$targets, emptied)
      )
    }), 1)
  }
  stats::setNames(judge, paste(names(judge), label))
}

has_gaps <- function(sites) length(sites$judge) > 1

# Each of the last tenths of the `times`, from all the sites before it.
future_set <- function(sites, times) {
  tenths <- ceiling(10 * rank(times, ties.method = "min") / length(times))
  last <- utils::tail(sort(unique(tenths))[-1], max(2, length(sites$folds)))
  site_set(sites, lapply(last, function(tenth) {
    list(
      training = which(tenths < tenth),
      targets = utils::head(which(tenths == tenth), 400)
    )
  }), 3)
}

# Whole levels of the `groups`, from the sites of the other levels.
group_set <- function(sites, groups) {
  fifths <- sample(rep_len(1:5, max(groups)))[groups]
  folds <- seq_along(learning_folds(length(groups)))
  site_set(sites, lapply(folds, function(k) {
    list(
      training = which(fifths != k),
      targets = utils::head(which(fifths == k), most_held_out)
    )
  }), 1)
}

# The same tasks, for sites whose responses have changed.
judge_of <- function(sites) {
  lapply(sites$judge, function(set) site_set(sites, set$tasks, set$share))
}

site_set <- function(sites, tasks, share) {
  list(
    share = share, folds = length(tasks), tasks = tasks,
    predict = function(candidate, k, search) {
      model <- fold_model(candidate, k, sites)
      local_predictions(model, sites, tasks[[k]], search)[[1]]
    },
    criteria = function(predictions) {
      targets <- lapply(tasks[seq_along(predictions)], `[[`, "targets")
      site_criteria(sites, unlist(targets), do.call(rbind, predictions))
    }
  )
}

# A candidate's `kernel`, the features `x` that it reads, and its `ridges`.
fold_model <- function(candidate, k, sites) {
  if (!has_states(candidate)) {
    ridge <- candidate[["ridge"]] %||% (candidate$lambda / sites$weight)
    x <- rows_of(candidate$problem$x, sites$rows)
    kernel <- candidate$kernel
    # Sites without the groups' columns are without their effects too.
    if (length(sites$columns) < ncol(x)) kernel <- population_kernel(kernel)
    return(list(kernel = kernel, x = x, ridges = ridge))
  }
  k <- (k - 1) %% length(candidate$states) + 1
  state <- candidate$states[[k]]
  x <- candidate$sites$folds[[k]]$features$x
  list(kernel = state_kernel(state, x), x = x, ridges = state$ridge)
}

# For each ridge, the predictions at a task's targets; NULL if the time is up.
# Beyond a few thousand rows they rest on the nearest and a few far ones. Fewer
# would favour narrow kernels over those that predict better from all the rows.
local_predictions <- function(model, sites, task, search) {
  session <- learning_session(search, 1)
  count <- length(task$training)
  collect_before(32 * count * ncol(model$x))
  coordinates <- function(rows) {
    kernel_coordinates(model$kernel, rows_of(model$x, rows), session)
  }
  native(cpp_local_means(
    kernel_spec(model$kernel, coordinates(task$training)),
    coordinates(task$targets),
    list(
      y = rows_of(sites$y, task$training),
      inverse_weights = sites$inverse_weights[task$training],
      ridges = model$ridges, anchors = seq_len(min(count, 100)),
      neighbours = if (count <= 1700) count else 400, each = 16, group_size = 32
    ),
    session
  ))
}

site_criteria <- function(sites, targets, predictions) {
  y <- rows_of(sites$y, targets)
  losses <- if (sites$is_classes) {
    codes <- function(y) shift_columns(y * sites$size[1], sites$means)
    class_losses(codes(predictions), codes(y))
  } else {
    list(rowMeans((predictions - y)^2))
  }
  weights <- error_shares(1 / sites$inverse_weights[targets])
  lapply(losses, function(own) list(losses = own + 1e-20, weights = weights))
}

# A class is won by the margin of its score, whatever the squared error.
class_losses <- function(predictions, y) {
  scores <- class_scores(predictions)
  truth <- cbind(seq_len(nrow(y)), max.col(class_scores(y), "first"))
  own <- scores[truth]
  scores[truth] <- -Inf
  rival <- scores[cbind(truth[, 1], max.col(scores, "first"))]
  list(
    rowMeans((pmin(pmax(predictions, -1), 1) - y)^2),
    stats::plogis((rival - own) / 0.15)
  )
}

# As hold_out(), with the cells in the coding of a settled candidate.
held_out_fit <- function(candidate, cells, lambda, control) {
  cells$x <- rows_of(candidate$problem$x, cells$first_rows)
  kernel <- problem_kernel(candidate$problem, candidate$kernel)
  hold_out(cells, kernel, lambda, control)
}

# Each observation of these cells by itself, under the response's own loss. The
# prediction of a settled candidate is the result of hold_out().
row_set <- function(cells) {
  list(
    share = 1, folds = 1, cells = cells,
    predict = function(candidate, k, search) {
      held_out_fit(candidate, cells, candidate$lambda, search$control)
    },
    criteria = function(predictions) {
      list(list(
        losses = predictions[[1]]$losses, weights = row_shares(cells),
        counts = cells$counts
      ))
    }
  )
}
