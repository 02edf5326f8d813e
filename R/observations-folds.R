# The folds of cross-validation, as the user names them. They are a list of
#   labels  each row's fold, or NA for one that is never held out
#   scheme  "random", "given", "groups", "forecasts" or "blocks"
#   by      the variables that they follow, as text

# A number stays one, for the caller to draw. `rows` are the model's among the
# `size` rows of the user's data. `columns(formula)` evaluates its variables.
named_folds <- function(folds, rows, size, count, columns, blueprint) {
  own_rows <- function(values) {
    if (NROW(values) == size) {
      return(rows_of(values, rows))
    }
    if (NROW(values) != length(rows)) {
      abort_argument("folds", "a number, a formula, or each row's fold", values)
    }
    values
  }
  if (inherits(folds, "formula")) {
    if (length(folds) == 3) count <- eval(folds[[2]], environment(folds))
    variables <- lapply(columns(folds), function(values) {
      own_rows(if (is_geometry(values)) middle_points(values) else values)
    })
    count <- check_count(count, "folds", least = 2)
    return(formula_folds(variables, count, blueprint))
  }
  if (length(folds) == 1) {
    return(check_count(folds, "folds", least = 2))
  }
  if (!is.atomic(folds) || anyNA(own_rows(folds))) {
    abort("argument", "`folds` must name at least two folds, and have no NA.")
  }
  list(labels = own_rows(folds), scheme = "given")
}

fold_variables <- function(formula, data) {
  right <- stats::terms(formula[c(1, length(formula))])
  code <- as.list(attr(right, "variables"))[-1]
  scope <- data_scope(formula_data(data, NULL), environment(formula))
  absent <- Filter(function(name) {
    !exists(name, scope) || is.function(get(name, scope))
  }, all.vars(right))
  if (length(absent)) abort_absent("data", absent, names(data))
  if (!length(code)) abort("argument", "`folds` must name a variable.")
  stats::setNames(lapply(code, eval, scope), variable_names(code))
}

middle_points <- function(geometry) {
  t(vapply(unclass(geometry), function(shape) {
    corners <- rapply(list(shape), function(part) t(rbind(part)[, 1:2]))
    rowMeans(matrix(corners, 2))
  }, double(2)))
}

formula_folds <- function(variables, count, blueprint) {
  by <- toString(names(variables))
  if (any(vapply(variables, anyNA, NA))) {
    abort("column", "The variables of `folds` have missing values: ", by, ".")
  }
  Map(check_fold_labels, variables, names(variables))
  scheme <- fold_scheme(variables, blueprint)
  labels <- switch(scheme,
    groups = group_folds(variables, count),
    forecasts = forecast_folds(as.double(variables[[1]]), count),
    blocks = block_folds(do.call(cbind, lapply(variables, as_plain)), count)
  )
  list(labels = labels, scheme = scheme, by = by)
}

# Dates that were read as text would pass for groups, and a stray blank would
# put a group on both sides.
check_fold_labels <- function(values, name) {
  if (column_kind(values) == "factor") {
    labels <- unique(as.character(values))
    if (is.character(values) && mean(looks_like_number(labels)) >= 0.5) {
      abort_misread(labels, name, TRUE)
    }
    warn_of_similar_labels(labels, name)
  }
}

as_plain <- function(values) matrix(as.double(values), NROW(values))

# Whole numbers that repeat are labels, unless the model takes them as numbers.
fold_scheme <- function(variables, blueprint) {
  numbers <- variable_inputs(
    blueprint$variables[!coding_kinds(blueprint) %in% c("group", label_kinds)]
  )
  is_label <- mapply(function(values, name) {
    kind <- column_kind(values)
    kind %in% c("factor", "ordered") || is.logical(values) ||
      kind == "numeric" && length(variables) == 1 && !name %in% numbers &&
        is_repeated_whole(values)
  }, variables, names(variables))
  if (any(is_label)) {
    return("groups")
  }
  if (sum(vapply(variables, NCOL, 0)) == 1) "forecasts" else "blocks"
}

is_repeated_whole <- function(values) {
  !is.matrix(values) && all(values == round(values)) && anyDuplicated(values)
}

# In random order but for their sizes, each group joins the smallest fold.
group_folds <- function(variables, count) {
  groups <- copy_groups(do.call(cbind, lapply(variables, function(values) {
    if (is.matrix(values)) values else match(values, unique(values))
  })))
  sizes <- tabulate(groups)
  totals <- double(count)
  folds <- integer(length(sizes))
  for (group in order(-sizes, stats::runif(length(sizes)))) {
    folds[group] <- which.min(totals)
    totals[folds[group]] <- totals[folds[group]] + sizes[group]
  }
  folds[groups]
}

# The later half of the times, in runs.
forecast_folds <- function(times, count) {
  places <- match(times, sort(unique(times)))
  later <- max(places) %/% 2
  steps <- places - (max(places) - later)
  replace(ceiling(steps * min(count, later) / later), steps < 1, NA)
}

# Cuts the points across their widest extent, again and again.
block_folds <- function(points, count) {
  extents <- apply(points, 2, function(values) diff(range(values)))
  if (count == 1 || all(extents == 0)) {
    return(rep(1, nrow(points)))
  }
  values <- points[, which.max(extents)]
  edge <- stats::quantile(values, count %/% 2 / count, type = 1)
  is_first <- values <= edge & values < max(values)
  folds <- double(nrow(points))
  folds[is_first] <- block_folds(rows_of(points, is_first), count %/% 2)
  folds[!is_first] <- max(folds) +
    block_folds(rows_of(points, !is_first), count - count %/% 2)
  folds
}

# For each fold of the rows that are `used`, its `rows` among those, and those
# that are `hidden` from its fit. Rows that were added since form a last fold.
fold_tasks <- function(folds, used) {
  labels <- as.integer(factor(folds$labels))
  added <- rep(max(0, labels, na.rm = TRUE) + 1, length(used) - length(labels))
  labels <- c(labels, added)[used]
  rows <- unname(split(seq_along(labels), labels))
  is_forecast <- folds$scheme == "forecasts"
  if (length(rows) + (is_forecast && anyNA(labels)) < 2) {
    abort("argument", "`folds` must name at least two folds, and have no NA.")
  }
  lapply(rows, function(own) {
    later <- if (is_forecast) which(labels > labels[own[1]])
    list(rows = own, hidden = c(own, later))
  })
}
