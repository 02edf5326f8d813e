# Evaluates a formula in the data, as stats::model.frame() does. That one takes
# time p^2 for p columns, and knows neither classed numbers nor geometry.

formula_data <- function(data, control) {
  if (inherits(data, "Matrix")) {
    data <- dense_matrix(data, "data", control, feature_copies)
  }
  if (is.matrix(data) && is.atomic(data)) {
    columns <- matrix_columns(data, "data")
    names(columns) <- colnames(data) %||% paste0("V", seq_along(columns))
    return(new_frame(columns, nrow(data), rownames(data)))
  }
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_argument("data", "a data frame", data)
  }
  if (!is.list(data)) {
    return(data)
  }
  change_classed(data, function(values, name) with_declared_missing(values))
}

# Where names are looked up: in the data, then where the formula was written.
data_scope <- function(data, environment) {
  if (is.environment(data)) {
    return(data)
  }
  names <- names(data)
  is_named <- !duplicated(names) & nzchar(names) & !is.na(names)
  list2env(
    as.list(unclass(data)[is_named]),
    parent = environment %||% globalenv(), hash = TRUE
  )
}

find_inputs <- function(names, scope, data) {
  absent <- new.env()
  found <- mget(names, scope, ifnotfound = list(absent), inherits = TRUE)
  is_absent <- vapply(found, is.environment, NA)
  is_absent[is_absent] <- vapply(found[is_absent], identical, NA, absent)
  if (any(is_absent)) abort_absent("data", names[is_absent], names(data))
  found
}

# A list of
#   frame      a column for each variable of `terms`, the response first
#   variables  their code, fixed by makepredictcall() for new data
#   terms      with that code as "predvars"
#   inputs     the columns that the variables were computed from
#   records    see input_records()
#   units      those of the variables that still have any
model_columns <- function(terms, scope, data) {
  variables <- as.list(attr(terms, "variables"))[-1]
  labels <- variable_names(variables)
  is_fixed <- !is.null(attr(terms, "predvars"))
  if (is_fixed) variables <- as.list(attr(terms, "predvars"))[-1]
  names(variables) <- labels

  found <- find_inputs(variable_inputs(variables), scope, data)
  size <- NROW(eval(variables[[1]], scope))
  inputs <- found[row_counts(found) == size & vapply(found, is_column, NA)]
  is_needed <- seq_along(variables) %in%
    c(1, unlist(term_members(terms)), attr(terms, "offset"))
  needed <- intersect(variable_inputs(variables[is_needed]), names(inputs))
  computed <- Filter(Negate(is_group_call), Filter(is.call, variables))
  records <- c(
    input_records(inputs[needed], variable_inputs(computed)),
    label_records(inputs[needed], variables)
  )
  inputs <- read_inputs(inputs, records)
  values <- evaluate_variables(variables, inputs, records, scope)
  calls <- which(vapply(variables, is.call, NA) & !is_fixed)
  variables[calls] <- Map(
    stats::makepredictcall, values[calls], variables[calls]
  )
  variables[calls] <- lapply(
    variables[calls], fix_summaries, inputs, records, scope
  )
  attr(terms, "predvars") <- as.call(c(quote(list), unname(variables)))

  # As in lm(), a variable that was subtracted still drops its missing rows.
  values[!is_needed] <- lapply(values[!is_needed], missing_marks)
  # A call such as st_centroid() may make a geometry too.
  records <- c(records, input_records(Filter(is_points, values)))
  if (isTRUE(records[[names(values)[1]]]$is_points)) {
    abort("argument", "The response must not be a geometry.")
  }
  units <- variable_units(values)
  values[1] <- list(known_response(values[[1]], names(values)[1]))
  values <- check_row_counts(plain_variables(values, records), size)
  row_names <- row_names_of(data)
  list(
    frame = new_frame(values, size, row_names),
    inputs = new_frame(inputs, size, row_names),
    variables = variables, terms = terms, records = records, units = units
  )
}

# NA where a value is missing, whatever its class.
missing_marks <- function(values) {
  if (is.atomic(values)) {
    ifelse(is_missing_row(values), NA, 0)
  } else {
    double(NROW(values))
  }
}

# Doubles would merge the long identifiers that a formula uses as labels only.
label_records <- function(inputs, variables) {
  is_long <- function(values) {
    inherits(values, "integer64") &&
      any(abs(suppressWarnings(plain_numbers(values))) >= 1e15, na.rm = TRUE)
  }
  long <- Filter(is_long, inputs)
  if (length(long)) {
    makers <- c("factor", "as.factor", "ordered", "as.character")
    is_label <- vapply(variables, operator_of, "") %in% makers |
      vapply(variables, is_group_call, NA)
    others <- variables[!is_label]
    long <- long[!names(long) %in% variable_inputs(others)]
  }
  lapply(long, function(values) list(is_label = TRUE))
}

is_column <- function(value) is.atomic(value) || is.list(value)

check_row_counts <- function(values, size) {
  is_odd <- !vapply(values, is_column, NA) | vapply(values, is.null, NA)
  if (any(is_odd)) abort_absent("data", names(values)[is_odd], character())
  counts <- row_counts(values)
  first <- which(counts != size)[1]
  if (!is.na(first)) {
    abort(
      "shape", backticked(names(values)[first]), " must have one value for ",
      "each of the ", size, " rows of the response, not ", counts[first], "."
    )
  }
  values
}

# An argument such as `weights`, with a value for each row; or NULL.
row_argument <- function(call, name, scope, size) {
  value <- bare_column(argument_value_in(call[[name]], name, scope))
  value <- known_values(value, backticked(name))
  if (is.null(value)) {
    return(NULL)
  }
  if (!is.atomic(value)) abort_argument(name, "a numeric vector", value)
  check_row_counts(stats::setNames(list(value), name), size)[[1]]
}

argument_value_in <- function(code, name, scope) {
  withCallingHandlers(eval(code, scope), simpleError = function(error) {
    abort(
      "column", backticked(name), " cannot be computed in the data: ",
      conditionMessage(error), "."
    )
  })
}

take_subset <- function(frame, call, scope) {
  subset <- plain_numbers(eval(call[["subset"]], scope))
  if (is.null(subset)) frame else frame[subset, , drop = FALSE]
}
