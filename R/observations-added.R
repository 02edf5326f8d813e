# The problem of a fit's rows and some new ones, in the fit's coding.

# As the verbs would read it, but with the classes that the fit knows.
added_response <- function(fit, newdata, y, rows) {
  y <- if (is.null(y)) formula_response(fit, newdata) else bare_column(y)
  if (has_units(y) && !inherits(y, c("Date", "POSIXt"))) {
    abort("argument", "Give `y` as plain numbers, in the units of the fit.")
  }
  if (is.data.frame(y)) y <- frame_as_matrix(y, "y")
  y <- known_response(y, response_label(fit))
  old <- known_response(given_response(fit), "y")
  y <- censored_alike(y, old)
  if (rows == 1 && NCOL(old) > 1 && is_vector_shaped(y)) y <- t(y)
  check_response_shape(y, rows, NCOL(old))
  as_fitted_response(fit, y, old)
}

# A censored fit takes plain values too, but not the other way round.
censored_alike <- function(y, old) {
  if (is_bounds(y) && !is_bounds(old)) {
    abort("argument", "The fit has no censored values, and can add none.")
  }
  is_plain <- is.numeric(y) && is_vector_shaped(y)
  if (is_bounds(old) && is_plain) new_bounds(y, y) else y
}

check_response_shape <- function(y, rows, columns) {
  if (!is.atomic(y) || NROW(y) != rows || NCOL(y) != columns) {
    abort(
      "shape", "`y` must have ", rows, ngettext(rows, " row", " rows"), " and ",
      columns, ngettext(columns, " column", " columns"), ", not ", describe(y),
      "."
    )
  }
}

as_fitted_response <- function(fit, y, old) {
  failure <- fit[["failure"]]
  if (!is.null(failure)) {
    known <- as.character(c(failure, attr(failure, "success")))
    return(as.double(known_classes(y, known) != known[1]))
  }
  if (is.factor(old)) {
    return(known_classes(y, levels(old)))
  }
  if (is.factor(y) || is.character(y)) {
    abort_argument(response_label(fit), "numbers", y)
  }
  if (is.matrix(old)) {
    is_named <- length(colnames(old)) && setequal(colnames(y), colnames(old))
    return(if (is_named) y[, colnames(old), drop = FALSE] else y)
  }
  as.double(y)
}

known_classes <- function(y, classes) {
  y <- as.character(as_known_labels(y, classes))
  unknown <- setdiff(y[!is.na(y)], classes)
  if (length(unknown)) {
    abort(
      "level", "The response has the new class ", quoted(unknown[1]), ". That ",
      "takes a new fit."
    )
  }
  factor(y, classes)
}

formula_response <- function(fit, newdata) {
  terms <- fit[["terms"]] %||%
    abort("argument", "`y` must give the responses of the new rows.")
  code <- attr(terms, "predvars")[[2]]
  # Anything else of that name would hold the old responses.
  inputs <- formula_inputs(code)
  data <- as_frame(newdata, "newdata")
  if (!any(inputs %in% names(data))) {
    abort_absent("newdata", inputs, names(data))
  }
  y <- known_response(added_values(fit, code, data, "y"), code_label(code))
  # A column has been converted to the units that the fit recorded for it.
  if (is.name(code)) without_units(y) else y
}

# Of the fit's `code` for the argument `name`, in the rows of `data`.
added_values <- function(fit, code, data, name) {
  records <- fit$blueprint$records
  inputs <- intersect(formula_inputs(code), names(data))
  inputs <- read_inputs(data[inputs], records)
  environment <- environment(fit$terms)
  if (depends_on_other_rows(code, inputs, records, environment)) {
    abort(
      "argument", backticked(code_label(code)), " depends on other rows than ",
      "its own. Give the values of the new rows as `", name, "`."
    )
  }
  evaluate_variables(list(code), inputs, records, environment)[[1]]
}

# NULL if neither the fit nor the new rows have any.
added_weights <- function(fit, newdata, weights, rows) {
  code <- fit$blueprint[["weights"]]
  if (is.null(weights) && !is.null(code)) {
    data <- as_frame(newdata, "newdata")
    if (all(formula_inputs(code) %in% names(data))) {
      weights <- added_values(fit, code, data, "weights")
    }
  }
  if (is.null(weights)) {
    if (any(prior_weights(fit) != 1 & fit$used)) {
      abort("argument", "The fit is weighted, so the new rows need `weights`.")
    }
    return(NULL)
  }
  weights <- known_values(bare_column(weights), "`weights`")
  if (!is_numeric_like(weights) || !length(weights) %in% c(1, rows)) {
    abort_argument("weights", "one number, or one for each row", weights)
  }
  rep_len(as.double(weights), rows)
}

# Without the numbers of trials.
prior_weights <- function(fit) {
  trials <- fit[["trials"]] %||% 1
  all_weights(fit) / replace(trials, trials == 0, 1)
}

# `new` has the `frame` of the inputs, the `y` and the `weights`.
problem_with_rows <- function(fit, new, allow.new.levels) {
  wider <- with_added_levels(fit, new$frame, allow.new.levels)
  points <- new_points(wider, new$frame)
  is_kept <- is_complete_point(points) &
    stats::complete.cases(new$y, new$weights)
  if (!all(is_kept) && !takes_missing(fit$blueprint)) {
    fit$na.action <- extended_omissions(fit, is_kept)
    kept <- lapply(Filter(Negate(is.null), new), rows_of, is_kept)
    return(problem_with_rows(fit, kept, allow.new.levels))
  }
  problem <- with_added_responses(unclass(wider), new)
  problem$data <- stacked_inputs(fit, new$frame)
  is_used <- all_weights(problem)[-seq_len(nrow(fit$data))] > 0
  problem$used <- c(fit$used, is_used)
  x <- rows_of(points$x, is_used)
  x <- with_own_groups(wider$blueprint, x, nrow(fit$data))
  problem$x <- stacked(wider$x, x)
  if (ncol(wider$x) > ncol(fit$x)) {
    colnames(problem$x) <- colnames(points$x)
    problem$kernel <- remapped_kernel(
      wider$kernel, seq_len(ncol(points$x)), colnames(points$x)
    )
  }
  for (name in intersect(c("design", "offset"), names(fit))) {
    problem[[name]] <- stacked(fit[[name]], points[[name]])
  }
  check_finite(used_rows(problem, training_parts(problem)$offset), "offset")
  first <- nrow(fit$data) - (fit[["added"]] %||% 0)
  with_frequencies(with_late_features(problem, first))
}

with_added_responses <- function(fit, new) {
  problem <- fit
  rows <- NROW(new$y)
  problem$y <- stacked(known_response(given_response(fit), "y"), new$y)
  problem$weights <- if (!is.null(new$weights) || !is.null(fit[["weights"]])) {
    c(prior_weights(fit), new$weights %||% rep(1, rows))
  }
  problem$y_name <- response_label(fit)
  problem <- read_response(problem, fit[["family"]])
  problem$failure <- fit[["failure"]]
  problem
}

# The fit, with the groups and levels of the `frame` as its own from now on.
with_added_levels <- function(fit, frame, allow) {
  fit <- with_new_levels(allowing_new_levels(fit, allow), frame, apart = TRUE)
  blueprint <- fit$blueprint
  kinds <- coding_kinds(blueprint)
  for (k in which(kinds %in% c("group", label_kinds))) {
    coding <- blueprint$codings[[k]]
    if (kinds[k] == "group") {
      own <- replace(blueprint, "variables", list(blueprint$variables[k]))
      labels <- new_variables(own, frame)[[1]]
      coding$levels <- union(coding$levels, labels[!is.na(labels)])
    }
    coding[c("allows_new", "stand_in", "new")] <- NULL
    fit$blueprint$codings[[k]] <- coding
  }
  fit
}

extended_omissions <- function(fit, is_kept) {
  action <- fit$blueprint$on_missing
  if (!any(is_kept)) abort("shape", "Each of the new rows has a missing value.")
  if (action == "fail") {
    abort(
      "not_finite", "New row ", which(!is_kept)[1], " has missing values, and ",
      "the fit took `na.fail`."
    )
  }
  inform(
    "missing", "Missing values drop ", format_count(sum(!is_kept)), " of the ",
    format_count(length(is_kept)), " new rows."
  )
  omitted <- fit[["na.action"]]
  places <- nrow(fit$data) + length(omitted) + which(!is_kept)
  `class<-`(c(unclass(omitted), stats::setNames(places, places)), action)
}

stacked_inputs <- function(fit, new) {
  old <- fit$data
  # An offset that was given as numbers.
  if ("(offset)" %in% names(old)) new[["(offset)"]] <- new[["(whole offset)"]]
  new <- select_inputs(new, names(old))
  # New labels of another type make text of them all.
  for (name in names(new)[vapply(new, label_type, "") == "factor"]) {
    if (label_type(old[[name]]) != "factor") {
      old[[name]] <- label_writer(fit, name)(old[[name]])
    }
  }
  labels <- c(attr(old, "row.names"), attr(new, "row.names"))
  if (anyDuplicated(labels)) labels <- make.unique(as.character(labels))
  if (identical(labels, seq_along(labels))) labels <- NULL
  columns <- Map(stacked, unclass(old), unclass(new))
  new_frame(columns, nrow(old) + nrow(new), labels)
}

# The rows of both, in the form of the `old` ones.
stacked <- function(old, new) {
  if (is.factor(old)) {
    labels <- as.character(new)
    levels(old) <- union(levels(old), labels[!is.na(labels)])
    new <- labels
  } else if (is.factor(new)) {
    new <- as.character(new)
  }
  if (is.matrix(old)) {
    kept <- attributes(old)[!names(attributes(old)) %in% c("dim", "dimnames")]
    both <- rbind(unclass(old), unclass(new), deparse.level = 0)
    rownames(both) <- NULL
    attributes(both) <- c(attributes(both), kept)
    return(both)
  }
  old[length(old) + seq_along(new)] <- new
  old
}
