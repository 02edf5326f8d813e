#' Cross-validate a fit
#'
#' Holds out each fold of a fit's rows in turn, fits the same model to the
#' others, and predicts the fold with intervals. Whatever the data chose is
#' chosen anew in each fold: the scaling, `lambda`, a tuned bandwidth or a
#' learned kernel. So it tells how the whole procedure does on new rows, and
#' takes about as long as one fit for each fold.
#'
#' @section Folds:
#' Hold out what you will have to predict. Random folds suit new rows like the
#' old ones. They keep copied rows together and deal out each
#' class evenly. For anything else, give a formula:
#'
#' | `folds` | holds out |
#' |---|---|
#' | `~ subject`, a factor or text | whole groups |
#' | `~ date`, one date, time or number | the future |
#' | `~ x + y`, or `~ geometry` | compact blocks of the map |
#'
#' For the future, the later half of the times is cut into runs, and each is
#' forecast from all earlier rows. Whole numbers that repeat count as groups,
#' unless the model takes them as numbers. Write `~ factor(id)` to be sure of
#' groups. The number of folds may stand on the left, as in `5 ~ date`. There
#' are never more folds than rows, groups or places.
#'
#' @section The figures:
#' `print()` and `summary()` give, for all folds together:
#'
#' - the root mean squared error `rmse`, in which rows count by their weights;
#' - the `coverage` of the prediction intervals;
#' - the `interval_score`, which is their width plus `2 / (1 - level)` times any
#'   miss. Less is better, and a narrow interval pays only if it covers.
#'
#' For classes, the `error_rate` and the `log_loss` take the place of `rmse`,
#' and only ordered ones have intervals. A censored value counts as the nearest
#' one within its bounds, which flatters all three figures. Beyond 3,000 rows
#' the intervals take `se_method = "approximate"`.
#'
#' @param fit A result of [krr_learn()], [krr_fit()], [krr_tune()] or
#'   [krr_add()].
#' @param folds The number of random folds, a vector with each row's fold, or a
#'   formula; see below.
#' @param level The coverage of the intervals, a number between 0 and 1.
#' @param data `NULL`, or a data frame with the variables of a formula in
#'   `folds`. By default they come from the fit, or from the `data` of its call.
#' @param control A list from [solver_control()]. Its `progress` counts the
#'   folds, its `cluster` shares them out, and its `max_seconds` is for all of
#'   them.
#' @param x,object A result of `krr_cv()`.
#' @param ... Graphical parameters for `plot()`.
#' @return A data frame of class `scrcd_cv`, with a row for each of the fit's:
#'   its `fold`, the `observed` response, the predicted `fit`, and the limits
#'   `lwr` and `upr`. The fold is `NA` for a row that was never held out. Where
#'   they apply, further columns hold the `weight`, the `probability` of the
#'   observed class, and the `least` and the `most` that a censored value can
#'   be. Several responses come one below the other, with a column `response`.
#'
#'   `head()` shows its first rows. `summary()` gives the figures as a data
#'   frame. `plot()` draws the predictions, and the figures of each fold.
#' @examples
#' set.seed(1)
#' fit <- krr_fit(weight ~ Time + Diet + (1 | Chick), ChickWeight[1:240, ])
#' krr_cv(fit, 4)
#' new_chicks <- krr_cv(fit, 4 ~ Chick)
#' new_chicks
#' plot(new_chicks)
#' @order 1
#' @export
krr_cv <- function(fit, folds = 10, level = 0.95, data = NULL,
                   control = solver_control()) {
  caller <- parent.frame()
  fit <- check_fit(fit, "fit")
  level <- check_level(level)
  control <- start_clock(control)
  recipe <- fit[["recipe"]] %||% abort(
    "argument", "This fit is from scrcd 0.3.0 or earlier, which did not keep ",
    "what its arguments left open. Fit it again, as by `update()`."
  )
  places <- recipe[c("rows", "size")]
  if (!is.null(fit[["added"]])) {
    places <- list(rows = seq_len(nrow(fit$data)), size = nrow(fit$data))
  }
  folds <- named_folds(folds, places$rows, places$size, 10, function(formula) {
    data <- data %||% fold_data(fit, formula, caller)
    fold_variables(formula, check_same_rows(data, fit, places))
  }, fit$blueprint)
  if (is.numeric(folds)) folds <- random_folds(fit, folds)
  tasks <- lapply(fold_tasks(folds, fit$used), function(task) {
    rows <- lapply(task, function(own) which(fit$used)[own])
    c(rows, seed = draw_seed() %% 2^31)
  })
  new_cv(fit, folds, level, over_folds(tasks, fit, level, control))
}

fold_data <- function(fit, formula, caller) {
  names <- all.vars(formula[[length(formula)]])
  if (all(names %in% names(fit$data))) {
    return(fit$data)
  }
  code <- fit$call[["data"]] %||% fit$call[["x"]]
  tryCatch(eval(code, caller), error = function(error) fit$data)
}

# The data may have been sorted or replaced since the fit was made.
check_same_rows <- function(data, fit, places) {
  for (name in intersect(names(fit$data), names(data))) {
    values <- data[[name]]
    if (NROW(values) == places$size) values <- rows_of(values, places$rows)
    known <- fit$data[[name]]
    is_plain <- is.vector(values, "numeric") && is.numeric(known)
    if (is_plain && !identical(as.double(values), as.double(known))) {
      abort(
        "shape", "Column ", backticked(name), " is not what it was for the ",
        "fit. Give the fit's own rows as `data`, in the same order."
      )
    }
  }
  data
}

# Dealt out in turn, class after class.
random_folds <- function(fit, count) {
  groups <- if (has_subfits(fit)) {
    seq_len(nrow(fit$x))
  } else {
    copy_labels(new_observations(fit), fit$kernel)
  }
  y <- used_rows(fit, fit$y)
  is_class <- is.factor(y) || is.vector(y) && all(y %in% 0:1)
  classes <- if (is_class) y[!duplicated(groups)] else double(max(groups))
  turns <- order(order(classes, stats::runif(max(groups))))
  labels <- rep(NA_integer_, length(fit$used))
  labels[fit$used] <- as.integer((turns[groups] - 1) %% count + 1)
  list(labels = labels, scheme = "random")
}

over_folds <- function(tasks, fit, level, control) {
  if (!is.null(control$cluster)) {
    return(once_each(spread(
      control$cluster, tasks, "fold_predictions", fit, level,
      worker_control(control)
    )))
  }
  bar <- progress_bar(control$progress, function(record) {
    list(
      done = (record$fold - 1) / length(tasks),
      state = paste("fold", record$fold, "of", length(tasks))
    )
  })
  on.exit(bar$close())
  control[c("progress", "callback", "checkpoint")] <- list(FALSE, NULL, NULL)
  once_each(Map(function(task, fold) {
    record <- list(fold = fold, seconds = now() - control$started)
    if (!is.null(bar$show)) bar$show(record)
    fold_predictions(task, fit, level, control)
  }, tasks, seq_along(tasks)))
}

# The fit's own messages have been seen.
fold_predictions <- function(task, fit, level, control) {
  control <- start_clock(control)
  again <- with_seed_attribute(task$seed, suppressMessages(
    refitted(fit, task$hidden, control), "scrcd_message"
  ))
  do.call(rbind, Map(function(own, columns) {
    cbind(
      row = task$rows, column = rep(columns, each = length(task$rows)),
      row_predictions(own, fit, task$rows, level, control)
    )
  }, subfits_of(again), if (is.matrix(fit$y)) subfit_columns(again) else 1))
}

refitted <- function(fit, hidden, control) {
  recipe <- fit$recipe
  verb <- switch(recipe$verb,
    krr_fit = default_fit, krr_tune = tuned_fit, krr_learn = learned_fit
  )
  do.call(verb, quote = TRUE, c(recipe$arguments, list(
    problem = problem_without(fit, hidden, control), call = fit$call,
    solver = c(recipe$solver, list(control = control))
  )))
}

# Of a fold's subfit, at these `rows` of the `whole` fit. Classes are numbers.
row_predictions <- function(fit, whole, rows, level, control) {
  fit$asked_rows <- rows
  response <- new_response(fit)
  weights <- response_method(response, "row_weights")(whole)[rows]
  limits <- function() {
    stats::predict(fit,
      interval = "prediction", level = level, se_method = "approximate",
      weights = weights, control = control
    )
  }
  if (has_classes(response)) {
    chances <- stats::predict(fit, type = "prob", control = control)
    observed <- match(whole$y[rows], colnames(chances))
    classes <- match(colnames(chances), levels(whole$y))
    ends <- if (has_order(response)) classes[limits()[, -1]] else NA_integer_
    probability <- chances[cbind(seq_along(rows), observed)]
    return(data.frame(
      fit = classes[top_classes(chances)],
      matrix(ends, length(rows), 2, dimnames = list(NULL, c("lwr", "upr"))),
      probability = replace(probability, is.na(observed), 0)
    ))
  }
  found <- array(limits(), c(length(rows), 3, NCOL(fit$y)))
  list2DF(lapply(c(fit = 1, lwr = 2, upr = 3), function(k) c(found[, k, ])))
}
