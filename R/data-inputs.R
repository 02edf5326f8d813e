# The columns that a model reads. Units and point geometry are taken off as they
# come in, and a blueprint's `records` say what they were.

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
