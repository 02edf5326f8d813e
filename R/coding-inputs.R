# The user's columns, as a plain data frame. Units and point geometry are taken
# off as they come in, and a blueprint's `records` say what they were.

has_usable_names <- function(names) {
  !is.null(names) && !anyDuplicated(names) && all(nzchar(names) & !is.na(names))
}

with_names <- function(frame) {
  if (has_usable_names(names(frame))) {
    return(frame)
  }
  stats::setNames(frame, paste0("x", seq_along(frame)))
}

# A plain data frame from anything that may hold features. Sparse ones are
# refused unless memory allows that many dense `copies`.
as_frame <- function(x, name, control = NULL, copies = 3) {
  if (inherits(x, "Matrix")) x <- dense_matrix(x, name, control, copies)
  if (is.data.frame(x)) {
    return(new_frame(as.list(x), nrow(x)))
  }
  if (is.matrix(x) && is.atomic(x)) {
    return(new_frame(matrix_columns(x, name), nrow(x)))
  }
  is_column <- is_vector_shaped(x) && column_kind(as_time(x)) != "unsupported"
  if (!is_column && !is_geometry(x)) {
    abort_argument(name, "a data frame, a matrix or a vector", x)
  }
  new_frame(list(unname(x)), length(x))
}

matrix_columns <- function(x, name) {
  units <- if (inherits(x, "units")) units_of(x)
  labels <- colnames(x)
  x <- unname(unclass(known_values(x, backticked(name))))
  columns <- lapply(seq_len(ncol(x)), function(k) x[, k])
  if (!is.null(units)) columns <- lapply(columns, with_units, units)
  stats::setNames(columns, labels)
}

with_units <- function(values, units) {
  if (is.null(units)) {
    return(values)
  }
  class <- if (is.character(units)) "difftime" else "units"
  structure(values, units = units, class = class)
}

new_frame <- function(columns, rows, row_names = NULL) {
  if (length(row_names) != rows || anyDuplicated(row_names) ||
    anyNA(row_names)) {
    row_names <- .set_row_names(rows)
  }
  attributes(columns) <- list(
    names = names(columns), class = "data.frame", row.names = row_names
  )
  columns
}

# NULL if they are automatic.
row_names_of <- function(data) {
  if (!is.data.frame(data)) {
    return(if (length(dim(data)) == 2) rownames(data))
  }
  if (.row_names_info(data) > 0) attr(data, "row.names")
}

# Applies `change(values, name)` to the columns that have a class.
change_classed <- function(columns, change) {
  kept <- attributes(columns)
  attributes(columns) <- NULL
  classed <- which(vapply(columns, is.object, NA))
  columns[classed] <- Map(change, columns[classed], kept$names[classed])
  attributes(columns) <- kept
  columns
}

plain_columns <- function(columns) change_classed(columns, known_variable)

plain_variables <- function(variables, records) {
  change_classed(variables, function(values, name) {
    if (!isTRUE(records[[name]]$is_points)) {
      return(known_variable(values, name))
    }
    read_geometry(values, records[[name]], name)
  })
}

# A time of another package is converted, unless it is among those that a call
# takes `as_they_are`.
input_records <- function(columns, as_they_are = character()) {
  classed <- Filter(is.object, as.list(columns))
  records <- Map(function(values, name) {
    if (is_geometry(values)) {
      return(geometry_record(values))
    }
    is_time <- !identical(class(as_time(values)), class(values))
    if (is_time && name %in% as_they_are) {
      return(NULL)
    }
    c(
      if (has_units(values)) list(units = units_of(values)),
      if (is_time) list(is_time = TRUE)
    )
  }, classed, names(classed))
  records[lengths(records) > 0]
}

recorded_units <- function(record) {
  if (!is.null(record$crs)) {
    geometry_units(record)
  } else if (length(unlist(record$units))) {
    record$units
  }
}

variable_units <- function(variables) {
  lapply(Filter(is.object, as.list(variables)), quantity_units)
}

# The columns in the units and the reference systems of the training data. Other
# classes stay, since a formula may call their methods.
read_inputs <- function(columns, records) {
  change_classed(columns, function(values, name) {
    record <- records[[name]]
    if (!is.null(record$crs)) {
      return(read_geometry(values, record, name))
    }
    if (isTRUE(record$is_label) && inherits(values, "integer64")) {
      need_package("bit64", "Reading an integer64")
      return(factor(as.character(values), as.character(sort(unique(values)))))
    }
    if (is.factor(values)) values <- with_named_levels(values)
    if (isTRUE(record$is_time)) values <- as_time(values)
    values <- convert_units(with_declared_missing(values), record$units, name)
    is_stripped <- inherits(values, c("integer64", "units"))
    if (is_stripped) known_variable(values, name) else values
  })
}

# Gives the columns their units and geometry back.
restore_inputs <- function(columns, records) {
  for (name in intersect(names(records), names(columns))) {
    record <- records[[name]]
    values <- columns[[name]]
    if (isTRUE(record$is_points) && is.matrix(values)) {
      columns[[name]] <- restore_points(values, record)
    } else if (inherits(record$units, "symbolic_units") && is.numeric(values)) {
      need_package("units", "A column with units")
      columns[[name]] <- with_units(values, record$units)
    }
  }
  columns
}

# The geometry of sf data comes along unasked, unless it is all there is.
without_sticky_geometry <- function(frame, data) {
  is_sticky <- names(frame) %in% attr(data, "sf_column")
  if (any(is_sticky) && !all(is_sticky)) frame[!is_sticky] else frame
}

# An argument such as `y` may be cut from the data, as `data["y"]`. One column
# becomes a vector.
bare_column <- function(value) {
  if (!is.data.frame(value)) {
    return(value)
  }
  frame <- new_frame(as.list(value), nrow(value), row_names_of(value))
  frame <- without_sticky_geometry(frame, value)
  if (length(frame) == 1) frame[[1]] else frame
}

geometry_inputs <- function(blueprint) {
  mapped <- Filter(function(record) !is.null(record$crs), blueprint$records)
  intersect(names(mapped), blueprint$inputs)
}

# sf data have one active geometry, whatever its name.
name_geometry <- function(frame, data, blueprint) {
  absent <- setdiff(geometry_inputs(blueprint), names(frame))
  active <- setdiff(attr(data, "sf_column"), blueprint$inputs)
  if (length(absent) == 1 && length(active)) {
    names(frame)[names(frame) == active] <- absent
  }
  frame
}

# New data as a frame with the blueprint's inputs: by name where both have
# names, and else by position.
input_frame <- function(blueprint, newdata, control = NULL) {
  inputs <- blueprint$inputs
  if (identical(class(newdata), "list")) newdata <- list2DF(newdata)
  is_one_row <- is.numeric(newdata) && is_vector_shaped(newdata) &&
    length(inputs) > 1
  frame <- as_frame(if (is_one_row) t(newdata) else newdata, "newdata", control)
  frame <- name_geometry(frame, newdata, blueprint)
  is_named <- blueprint$by_name || inherits(newdata, "sf") &&
    identical(inputs, geometry_inputs(blueprint))
  if (is_named && !is.null(names(frame))) {
    frame <- select_inputs(frame, inputs)
  } else if (length(frame) > length(inputs)) {
    frame <- without_sticky_geometry(frame, newdata)
  }
  if (length(frame) != length(inputs)) {
    abort(
      "shape", "`newdata` must have ", length(inputs), " columns, not ",
      length(frame), "."
    )
  }
  read_inputs(stats::setNames(frame, inputs), blueprint$records)
}

select_inputs <- function(frame, inputs, name = "newdata") {
  absent <- setdiff(inputs, names(frame))
  if (length(absent)) abort_absent(name, absent, names(frame))
  frame[inputs]
}

abort_absent <- function(name, absent, present) {
  abort(
    "column", "`", name, "` has no column ",
    backticked(utils::head(absent, 10)),
    if (length(absent) > 10) {
      paste(" and", format_count(length(absent) - 10), "more")
    }, ".", near_match_hint(absent, present, "It has"),
    if (length(present) == 1 && name == "data") {
      paste0(" Its only column is ", backticked(present), ".")
    }
  )
}

# The value of each variable. Only the calls among them see units and geometry.
evaluate_variables <- function(variables, inputs, records, environment) {
  is_name <- vapply(variables, is.name, NA)
  place <- rep(NA_integer_, length(variables))
  place[is_name] <- match(
    vapply(variables[is_name], as.character, ""), names(inputs)
  )
  values <- stats::setNames(unclass(inputs)[place], names(variables))
  computed <- variables[is.na(place)]
  if (length(computed)) {
    needed <- intersect(code_names(computed), names(inputs))
    scope <- list2env(
      restore_inputs(unclass(inputs)[needed], records),
      parent = environment %||% baseenv()
    )
    values[is.na(place)] <- lapply(computed, eval, scope)
  }
  values
}
