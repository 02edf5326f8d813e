# New data as points: the features `x`, the `design` of the linear terms, and
# the `offset`.

# New data as a frame of all the inputs of the fit. `linear` and `offset` give
# those parts directly.
new_inputs <- function(fit, newdata, linear = NULL, offset = NULL,
                       control = NULL) {
  parts <- fit[["parts"]]
  given <- c(if (!is.null(linear)) "linear", if (!is.null(offset)) "offset")
  check_parts_given(parts, given)
  check_new_row_order(fit$kernel, linear = linear, offset = offset)
  blueprint <- fit$blueprint
  for (part in parts[setdiff(names(parts), given)]) {
    blueprint$inputs <- union(blueprint$inputs, part$inputs)
    blueprint$records <- c(blueprint$records, part$records)
  }
  frame <- withCallingHandlers(
    input_frame(blueprint, newdata, control),
    scrcd_error = function(error) {
      input_frame(fit$blueprint, newdata, control)
      abort_missing_part(error, parts[setdiff(names(parts), given)])
    }
  )
  if (!is.null(linear)) {
    columns <- given_linear(parts$linear, linear, nrow(frame))
    added <- setdiff(names(columns), fit$blueprint$inputs)
    frame[added] <- columns[added]
  }
  if (!is.null(offset)) {
    frame[["(whole offset)"]] <- check_offset(
      offset, nrow(frame), parts$offset[["units"]]$to
    )
  }
  with_known_labels(fit, frame)
}

check_parts_given <- function(parts, given) {
  if ("offset" %in% given && is.null(parts$offset)) {
    abort("argument", "`offset` is given, but this fit has none.")
  }
  if ("linear" %in% given && !isTRUE(parts$linear[["is_matrix"]])) {
    abort("argument", "`linear` is given, but was no matrix in this fit.")
  }
}

abort_missing_part <- function(error, parts) {
  hints <- c(
    if (isTRUE(parts$linear[["is_matrix"]])) "linear",
    if (!is.null(parts$offset)) "offset"
  )
  abort(
    "column", conditionMessage(error),
    if (length(hints)) {
      paste0(
        " `predict()` also takes ", backticked(hints), " for the new rows."
      )
    }
  )
}

given_linear <- function(part, linear, rows) {
  is_one_row <- rows == 1 && is.numeric(linear) && is_vector_shaped(linear)
  columns <- linear_columns(
    if (is_one_row) t(linear) else linear, rows,
    needs_geometry = length(geometry_inputs(part)) > 0
  )
  if (all(part$inputs %in% names(columns))) {
    columns <- columns[part$inputs]
  } else if (length(columns) != length(part$inputs) ||
    any(names(columns) != part$inputs & names(columns) %in% part$inputs)) {
    abort(
      "shape", "`linear` must have the columns ", backticked(part$inputs), "."
    )
  }
  read_inputs(stats::setNames(columns, part$inputs), part$records)
}

new_points <- function(fit, frame) {
  c(list(x = new_features(fit$blueprint, frame)), part_points(fit, frame))
}

part_points <- function(fit, frame) {
  parts <- fit[["parts"]]
  rows <- nrow(frame)
  design <- training_parts(fit)$design
  offset <- double(rows)
  if (rows == 0) {
    return(list(design = design[0, , drop = FALSE], offset = offset))
  }
  design <- if (is.null(parts$linear)) {
    intercept_design(rows, ncol(design))
  } else {
    variables <- new_frame(new_variables(parts$linear, frame), rows)
    design_matrix(parts$linear, variables)
  }
  if (!is.null(parts$offset)) {
    given <- frame[names(frame) == "(whole offset)"]
    units <- if (!length(given)) parts$offset[["units"]]
    if (!length(given)) given <- new_variables(parts$offset, frame)
    response <- new_response(fit)
    offset <- offset_values(given, units, response, response$link)
  }
  list(design = design, offset = offset)
}

is_complete_point <- function(points) {
  stats::complete.cases(points$x, cbind(points$design, points$offset))
}
