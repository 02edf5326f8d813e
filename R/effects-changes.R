# How an input is moved to find its effects. A change has the values `low`, a
# named list of `highs` with one effect each, the `gap` that divides their
# differences, and `fill`, which makes the input's column of such values.

# A subfit takes the rows of all the responses.
effect_data <- function(fit) fit[["whole_data"]] %||% used_data(fit)

# The changes of each `input` (a column of `data`) that the kernel or the linear
# terms use. `step` is that of derivatives, as a share of straight_reach().
effect_changes <- function(fit, data, control, step = 0.01) {
  training <- effect_data(fit)[names(data)]
  linear <- fit[["parts"]]$linear
  as_labels <- is_only_labels(
    c(fit$blueprint$variables, linear$variables),
    c(coding_kinds(fit$blueprint), coding_kinds(linear)), names(data)
  )
  coordinates_with <- fit_coordinates(fit, data, control)
  inputs <- setdiff(c(fit$blueprint$inputs, linear$inputs), group_inputs(fit))
  if (!length(inputs)) {
    abort("argument", "This fit has only groups, and so no effects.")
  }
  inputs <- which(names(data) %in% inputs)
  unlist(lapply(inputs, function(k) {
    use <- list(
      as_labels = as_labels[k], step = step,
      coordinates = function(values) coordinates_with(k, values)
    )
    changes <- input_changes(data[[k]], training[[k]], names(data)[k], use)
    lapply(changes, c, list(input = k))
  }), recursive = FALSE)
}

# For each input: do all the variables that use it read labels?
is_only_labels <- function(variables, kinds, names) {
  as_numbers <- variables[!kinds %in% c(label_kinds, "ordered", "missing")]
  !names %in% unlist(lapply(as_numbers, all.vars))
}

# A list of changes: one, or one for each column of a matrix.
input_changes <- function(values, training, name, use) {
  if (is.list(training) && column_kind(training) == "unsupported") {
    abort(
      "column", "Column ", backticked(name), " holds no numbers or labels, so ",
      "it has no effect. Make what the formula takes from it a column."
    )
  }
  if (is_categorical(training, use$as_labels)) {
    is_text <- is.character(training)
    levels <- if (is_text) factor_levels(training) else sort(unique(training))
    fixed <- lapply(seq_along(levels), function(k) levels[k])
    names(fixed) <- paste0(name, levels)
    return(list(list(
      low = fixed[[1]], highs = fixed[-1], gap = 1,
      fill = function(level) rep(level, length(values))
    )))
  }
  if (inherits(values, "difftime")) units(values) <- units(training)
  if (!is.matrix(training)) {
    return(list(number_change(values, training, name, use, identity)))
  }
  lapply(seq_len(ncol(training)), function(k) {
    label <- paste0(name, if (ncol(training) > 1) k)
    number_change(values[, k], training[, k], label, use, function(column) {
      `[<-`(values, , k, value = column)
    })
  })
}

# Also a number that the formula only uses as a factor, as in `factor(cyl)`.
is_categorical <- function(training, as_labels) {
  !is.matrix(training) && (is.logical(training) ||
    column_kind(training) %in% c("factor", "ordered") ||
    (as_labels && length(unique(training)) <= 50))
}

number_change <- function(values, training, name, use, fill) {
  training <- training[!is.na(training)]
  spread <- safe_sd(as.double(training))
  observed <- unique(as.double(training))
  is_discrete <- takes_few_values(observed, length(training), spread)
  beside <- function(values) {
    observed_beside(values, sort(training[!duplicated(training)]))
  }
  is_secant <- FALSE
  if (is_discrete) {
    ends <- beside(values)
  } else {
    if (!isTRUE(spread > 0)) spread <- 1
    # The trial steps may leave the domain of a transform.
    step <- use$step * suppressWarnings(
      straight_reach(values, spread, function(x) use$coordinates(fill(x)))
    )
    ends <- list(values - step, values + step)
    is_secant <- is.na(step) & !is.na(values)
    if (any(is_secant)) {
      ends <- Map(replace, ends, list(is_secant), beside(values[is_secant]))
    }
  }
  list(
    low = ends[[1]], highs = stats::setNames(ends[2], name), fill = fill,
    gap = as.double(ends[[2]]) - as.double(ends[[1]]),
    is_slope = !is_discrete, is_secant = is_secant
  )
}

takes_few_values <- function(observed, rows, spread) {
  count <- length(observed)
  count %in% 2:10 && count < rows &&
    (count <= 4 || stats::median(diff(sort(observed))) > spread / 2)
}

# The sorted `observed` values below and above each value; at or beyond an end,
# the two at that end.
observed_beside <- function(values, observed) {
  place <- function(...) {
    findInterval(as.double(values), as.double(observed), all.inside = TRUE, ...)
  }
  list(observed[place(left.open = TRUE)], observed[place() + 1])
}
