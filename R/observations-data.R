# The formula, data frame and matrix interfaces meet here. Each gives a list of
#   variables, y, weights  for the rows that `subset` and `na.action` leave
#   data                   the input columns for the same rows
#   blueprint              as far as it is known before coding
#   rows                   where those rows were in the user's data
#   control                whose `max_memory` bounds the coded features
#   variable_units         see model_columns()
#   na.action, terms
# `others` are further columns whose missing values drop a row.

data_from_xy <- function(x, y, weights, na.action, control = NULL,
                         others = NULL) {
  data <- without_sticky_geometry(as_frame(x, "x", control, feature_copies), x)
  if (!length(data)) abort("shape", "`x` must have at least one column.")
  by_name <- has_usable_names(names(data))
  data <- with_names(data)
  y <- bare_column(y)
  if (is.data.frame(y)) y <- frame_as_matrix(y, "y")
  y <- known_response(y, "y")
  weights <- known_values(bare_column(weights), "`weights`")
  if (!is.atomic(y) || is.null(y)) {
    abort_argument("y", "a vector, a factor or a matrix", y)
  }
  extra <- list(y = y, weights = weights)
  for (name in names(Filter(Negate(is.null), extra))) {
    if (NROW(extra[[name]]) != nrow(data)) {
      abort(
        "shape", "`", name, "` must have one value for each of the ",
        nrow(data), " rows of `x`, not ", NROW(extra[[name]]), "."
      )
    }
  }
  records <- input_records(data)
  units <- variable_units(data)
  data <- new_frame(read_inputs(data, records), nrow(data), row_names_of(x))
  frame <- plain_columns(data)
  frame[["(response)"]] <- y
  frame[["(weights)"]] <- weights
  kept <- drop_missing(with_others(frame, others), na.action, "(response)")
  frame <- kept$frame
  rows <- kept_rows(seq_len(nrow(data)), frame)
  data <- frame[names(data)]
  list(
    variables = data, y = frame[["(response)"]], y_name = "y",
    weights = frame[["(weights)"]], data = data, rows = rows,
    size = NROW(y), na.action = attr(frame, "na.action"), control = control,
    variable_units = units, blueprint = list(
      on_missing = kept$on_missing,
      inputs = names(data), by_name = by_name, records = records,
      variables = lapply(stats::setNames(nm = names(data)), as.name),
      terms = as.list(seq_along(data))
    )
  )
}

# `call` is the user's, for `subset` and `weights`, which are evaluated in the
# data as lm() does.
data_from_formula <- function(formula, data, call, na.action, control = NULL,
                              others = NULL, other_code = NULL) {
  data <- formula_data(data, control)
  terms <- formula_terms(formula, data)
  scope <- data_scope(data, environment(formula))
  check_uncensored_columns(terms[[2]], scope)
  model <- model_columns(terms, scope, data)
  frame <- model$frame
  size <- nrow(frame)
  frame[["(weights)"]] <- row_argument(call, "weights", scope, size)
  frame[["(row)"]] <- seq_len(size)
  frame <- with_others(frame, others)
  frame <- take_subset(frame, call, scope)
  kept <- drop_missing(frame, na.action, names(frame)[1])
  frame <- kept$frame

  terms <- model$terms
  extras <- c(as.list(call)[names(call) %in% row_arguments], other_code)
  environment(terms) <- slim_environment(
    environment(terms), unique(code_names(c(attr(terms, "predvars"), extras))),
    if (is.list(data)) names(data)
  )
  blueprint <- formula_blueprint(terms, model)
  blueprint$on_missing <- kept$on_missing
  blueprint$weights <- weights_code(call[["weights"]], scope, size)
  list(
    variables = frame[names(blueprint$variables)], y = frame[[1]],
    y_name = names(frame)[1], weights = frame[["(weights)"]],
    data = rows_of(model$inputs[blueprint$inputs], frame[["(row)"]]),
    rows = frame[["(row)"]], size = size, control = control,
    variable_units = model$units,
    na.action = attr(frame, "na.action"), terms = terms, blueprint = blueprint
  )
}

# How later rows get their weights, or NULL if no columns give them.
weights_code <- function(code, scope, size) {
  columns <- columns_named_in(code, scope, size)
  if (length(columns)) fix_summaries(code, columns, NULL, scope)
}

# `model` is from model_columns().
formula_blueprint <- function(terms, model) {
  members <- term_members(terms)
  used <- sort(unique(unlist(members)))
  variables <- model$variables[used]
  place <- match(seq_along(model$variables), used)
  list(
    inputs = intersect(variable_inputs(variables), names(model$inputs)),
    by_name = TRUE, records = model$records, variables = variables,
    terms = lapply(members, function(term) place[term]),
    environment = environment(terms)
  )
}
