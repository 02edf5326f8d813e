# The parts of a model beside the kernel: its `linear` terms and its `offset`.
# Each is like a blueprint, with `inputs`, `records`, `variables` and their
# `environment`. Until the problem is complete it also has the training `data`
# and the `values` of its variables. An offset may have `units`: those that its
# variable comes in (`from`), and those in which it is added (`to`).

read_part <- function(code, data, environment, size) {
  # Only the length of this response matters.
  formula <- stats::as.formula(
    call("~", call("seq_len", size), code), environment
  )
  terms <- formula_terms(formula, data, most = Inf)
  model <- model_columns(terms, data_scope(data, environment), data)
  variables <- model$variables[-1]
  inputs <- intersect(variable_inputs(variables), names(model$inputs))
  terms <- stats::delete.response(terms)
  environment(terms) <- baseenv()
  list(
    terms = terms, inputs = inputs, records = model$records,
    variables = variables, data = model$inputs[inputs],
    values = model$frame[-1], value_units = model$units,
    environment = slim_environment(
      environment, unique(code_names(variables)), inputs
    )
  )
}

# The columns whose missing values drop a row.
part_variables <- function(parts) {
  do.call(c, lapply(unname(parts), function(part) as.list(part$values)))
}

formula_parts <- function(terms, data, linear, offset) {
  offsets <- as.list(attr(terms, "variables"))[1 + attr(terms, "offset")]
  if (is.null(linear) && is.null(offset) && !length(offsets)) {
    return(list())
  }
  environment <- environment(terms)
  scope <- data_scope(data, environment)
  size <- response_size(terms, scope, data)
  parts <- list()
  if (!is.null(linear)) {
    if (is.list(data)) {
      # So that `.` leaves the response out.
      unnamed <- setdiff(all.vars(terms[[2]]), all.vars(linear))
      own <- unclass(data)[!names(data) %in% unnamed]
    }
    parts$linear <- linear_part(linear, if (is.list(data)) own else data, size)
  }
  offsets <- lapply(offsets, `[[`, 2)
  values <- NULL
  if (length(columns_named_in(offset, scope, size))) {
    offsets <- c(offsets, offset)
  } else {
    values <- argument_value_in(offset, "offset", scope)
  }
  parts$offset <- offset_part(offsets, values, data, environment, size)
  parts
}

response_size <- function(terms, scope, data) {
  find_inputs(formula_inputs(terms[[2]]), scope, data)
  NROW(eval(terms[[2]], scope))
}

# The units of each response. cbind() would drop them.
response_units <- function(code, scope) {
  codes <- if (operator_of(code) == "cbind") as.list(code)[-1] else list(code)
  lapply(codes, function(code) quantity_units(eval(code, scope)))
}

# The columns from which new data could give an argument's values. There are
# none for `d$exposure`, or for what a caller passed on in `...`.
columns_named_in <- function(code, scope, size) {
  if (is.language(code) && !any(c("$", "[[", "[") %in% all.names(code))) {
    found <- mget(formula_inputs(code), scope, "any", list(NULL), TRUE)
    Filter(function(x) is.atomic(x) && NROW(x) == size, found)
  }
}

# The sum of some `code` and some `values`; NULL if there are neither.
offset_part <- function(code, values, data, environment, size) {
  if (!is.null(values)) {
    environment <- new.env(parent = environment)
    environment[["(offset)"]] <- with_units(
      check_offset(values, size), quantity_units(bare_column(values))
    )
    code <- c(code, as.name("(offset)"))
  }
  if (length(code)) {
    if (is.environment(data)) data <- as.list(data)
    part <- withCallingHandlers(
      read_part(call("I", sum_of(code)), data, environment, size),
      # As when the units of the summands do not agree.
      simpleError = function(error) {
        abort(
          "argument", "`offset` cannot be computed: ", conditionMessage(error)
        )
      }
    )
    names(part$values) <- names(part$variables) <- "offset"
    part
  }
}

# The `units` of an offset; `responses` holds those of each response. On a link
# or a log scale, the offset keeps its own: the intercept absorbs the choice.
offset_units <- function(part, responses, link) {
  from <- if (length(part$value_units)) part$value_units[[1]]
  responses <- unique(responses)
  if (length(responses) > 1 && !is.null(from)) {
    abort(
      "column", "`offset` is in ", as.character(from), ", but the responses ",
      "differ in their units. Convert them to the same ones."
    )
  }
  to <- if (length(responses) == 1) responses[[1]]
  if (is_logarithmic(to) || link != "identity") to <- NULL
  if (length(c(from, to))) list(from = from, to = to %||% from)
}

# As numbers, in these `units` if it has its own.
check_offset <- function(offset, rows, units = NULL) {
  offset <- bare_column(offset)
  from <- quantity_units(offset)
  offset <- without_units(offset, "`offset`")
  if (!is.numeric(offset) || !NCOL(offset) || NROW(offset) != rows) {
    abort_offset(offset, rows)
  }
  values <- convert_numbers(as.double(offset), from, units, "offset")
  drop_single(matrix(values, rows, NCOL(offset)), colnames(offset))
}

abort_offset <- function(offset, rows) {
  wanted <- paste("a number for each of the", format_count(rows), "rows")
  abort_argument("offset", wanted, offset)
}

check_one_offset <- function(offset) {
  if (NCOL(offset) != 1) abort_offset(offset, nrow(offset))
  offset
}

# `link` is given for new rows, which may have no exposure: an offset of -Inf,
# which these links take to a mean of 0.
offset_values <- function(variables, units, response, link = "identity") {
  offset <- variables[[1]]
  if (!is.numeric(offset) && all(is.na(offset))) offset <- as.double(offset)
  offset <- check_offset(offset, NROW(offset), units$from)
  links <- c("log", "logit", "probit", "cauchit", "cloglog")
  is_unexposed <- offset == -Inf & link %in% links
  check_finite(replace(offset, is.na(offset) | is_unexposed, 0), "offset")
  offset[] <- convert_numbers(c(offset), units$from, units$to, "offset")
  response_method(response, "offset")(response, offset)
}

linear_part <- function(linear, data, size) {
  if (!inherits(linear, "formula") || length(linear) != 2) {
    abort_argument("linear", "a one-sided formula, such as `~ a + b`", linear)
  }
  check_no_foreign_terms(linear[[2]], environment(linear))
  part <- read_part(linear[[2]], data, environment(linear), size)
  if (!is.null(attr(part$terms, "offset"))) {
    abort("argument", "`linear` cannot have an offset: use `offset`.")
  }
  part
}

xy_parts <- function(x, model, control) {
  parts <- list()
  linear <- model$linear
  if (!is.null(linear)) {
    features <- with_names(as_frame(x, "x", control))
    parts$linear <- if (inherits(linear, "formula")) {
      linear_part(linear, features, nrow(features))
    } else {
      matrix_part(linear_columns(linear, nrow(features)), features)
    }
  }
  parts$offset <- offset_part(list(), model$offset, NULL, baseenv(), NROW(x))
  parts
}

# A model matrix brings an intercept, which the model has already.
linear_columns <- function(linear, rows, needs_geometry = FALSE) {
  columns <- as_frame(linear, "linear")
  if (!needs_geometry) columns <- without_sticky_geometry(columns, linear)
  if (nrow(columns) != rows) {
    abort(
      "shape", "`linear` must have ", format_count(rows), " rows, not ",
      format_count(nrow(columns)), "."
    )
  }
  if ("(Intercept)" %in% names(columns)) columns[["(Intercept)"]] <- NULL
  columns
}

# A column that is one of the features goes by its name, so that new data need
# not give it twice. No other may take such a name.
matrix_part <- function(columns, features) {
  labels <- names(columns) %||% character(length(columns))
  for (k in seq_along(columns)) {
    is_same <- vapply(features, identical, NA, columns[[k]])
    own <- labels[k] %in% c("", NA, names(features)[is_same])
    if (own && any(is_same) && !names(which(is_same))[1] %in% labels[-k]) {
      labels[k] <- names(which(is_same))[1]
      next
    }
    if (own) labels[k] <- paste0("linear", if (length(columns) > 1) k)
    taken <- c(names(features), labels[seq_len(k - 1)])
    labels[k] <- utils::tail(make.unique(c(taken, labels[k])), 1)
  }
  names(columns) <- labels
  code <- if (length(labels)) sum_of(lapply(labels, as.name)) else 1
  part <- read_part(code, columns, baseenv(), nrow(features))
  part$is_matrix <- TRUE
  part
}
