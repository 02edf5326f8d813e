# The formula, data frame and matrix interfaces meet here. Each gives a list of
#   variables, y, weights  for the rows that `subset` and `na.action` leave
#   data                   the input columns for the same rows
#   blueprint              as far as it is known before coding
#   rows                   where those rows were in the user's data
#   na.action, terms

data_from_xy <- function(x, y, weights, na.action) {
  data <- as_frame(x, "x")
  if (!length(data)) abort("shape", "`x` must have at least one column.")
  by_name <- has_usable_names(names(data))
  if (!by_name) names(data) <- paste0("x", seq_along(data))
  if (is.data.frame(y)) {
    y <- if (length(y) == 1) y[[1]] else frame_as_matrix(y, "y")
  }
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
  frame <- data
  frame[["(response)"]] <- y
  frame[["(weights)"]] <- weights
  frame <- drop_missing(frame, na.action)
  rows <- kept_rows(seq_len(nrow(data)), frame)
  data <- frame[names(data)]
  list(
    variables = data, y = frame[["(response)"]], y_name = "y",
    weights = frame[["(weights)"]], data = data, rows = rows,
    size = NROW(y), na.action = attr(frame, "na.action"),
    blueprint = list(
      inputs = names(data), by_name = by_name,
      variables = lapply(stats::setNames(nm = names(data)), as.name),
      terms = as.list(seq_along(data))
    )
  )
}

kept_rows <- function(rows, frame) {
  omitted <- attr(frame, "na.action")
  if (length(omitted)) rows[-omitted] else rows
}

drop_missing <- function(frame, na.action) {
  if (is.character(na.action)) na.action <- get(na.action, asNamespace("stats"))
  is_list <- vapply(frame, function(x) is.list(x) && !is.object(x), NA)
  for (name in names(frame)[is_list]) column_coding(frame[[name]], name)
  has_na <- vapply(frame, anyNA, NA)
  kept <- frame
  if (any(has_na) && !is.null(na.action)) {
    kept <- check_function(na.action, "na.action")(frame)
  }
  if (any(vapply(kept, anyNA, NA))) {
    abort(
      "not_finite", "Column ", backticked(names(frame)[has_na][1]),
      " has missing values, which `na.action` kept."
    )
  }
  if (nrow(kept) == 0) {
    counts <- vapply(frame, function(x) sum(is.na(x)), double(1))
    abort(
      "shape", "There are no complete rows to fit",
      if (any(has_na)) {
        paste(
          ": column", backticked(names(which.max(counts))), "is most often NA"
        )
      }, "."
    )
  }
  kept
}

# `call` is the user's, for `subset` and `weights`, which are evaluated in the
# data as lm() does.
data_from_formula <- function(formula, data, call, na.action) {
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.null(data) && !is.list(data) && !is.environment(data)) {
    abort_argument("data", "a data frame", data)
  }
  terms <- check_terms(stats::terms(formula, data = data))
  find <- function(name) {
    tryCatch(eval(as.name(name), data, environment(formula)),
      error = function(error) {
        abort("column", "`data` has no column ", backticked(name), ".")
      }
    )
  }
  for (name in formula_inputs(attr(terms, "variables"))) find(name)
  size <- NROW(eval(formula[[2]], data, environment(formula)))
  frame_call <- as.call(c(
    list(quote(stats::model.frame), terms, data = quote(data)),
    as.list(call)[intersect(c("subset", "weights"), names(call))],
    list(na.action = quote(stats::na.pass), row = seq_len(size))
  ))
  frame <- eval(frame_call)
  terms <- attr(frame, "terms")
  frame <- drop_missing(frame, na.action)

  blueprint <- formula_blueprint(terms, names(frame))
  inputs <- formula_inputs(as.call(c(quote(list), blueprint$variables)))
  inputs <- lapply(stats::setNames(nm = inputs), find)
  inputs <- inputs[vapply(inputs, NROW, double(1)) == size]
  inputs <- Filter(function(x) !is.function(x) && !is.environment(x), inputs)
  blueprint$inputs <- names(inputs)
  list(
    variables = frame[names(blueprint$variables)], y = frame[[1]],
    y_name = names(frame)[1], weights = frame[["(weights)"]],
    data = new_frame(inputs, size)[frame[["(row)"]], , drop = FALSE],
    rows = frame[["(row)"]], size = size,
    na.action = attr(frame, "na.action"), terms = terms, blueprint = blueprint
  )
}

# The names that an expression looks up: as all.vars(), but `d$x` needs no `x`.
formula_inputs <- function(expression) {
  if (!is.call(expression)) {
    return(setdiff(all.vars(expression), ""))
  }
  operator <- deparse(expression[[1]])[1]
  parts <- as.list(expression)[-1]
  if (operator %in% c("$", "@")) parts <- parts[1]
  if (operator %in% c("::", ":::", "function")) parts <- list()
  unique(as.character(unlist(lapply(parts, formula_inputs))))
}

check_terms <- function(terms) {
  if (attr(terms, "response") == 0) {
    abort("argument", "`formula` must have a response, as in `y ~ x`.")
  }
  if (!length(attr(terms, "term.labels"))) {
    abort("argument", "`formula` must have at least one predictor.")
  }
  if (!is.null(attr(terms, "offset"))) {
    abort(
      "argument",
      "`formula` cannot have an offset; subtract it from the response."
    )
  }
  terms
}

formula_blueprint <- function(terms, labels) {
  in_term <- attr(terms, "factors") > 0
  used <- which(rowSums(in_term) > 0)
  variables <- as.list(attr(terms, "predvars"))[-1]
  list(
    by_name = TRUE,
    variables = stats::setNames(variables[used], labels[used]),
    terms = lapply(seq_len(ncol(in_term)), function(k) {
      unname(which(in_term[used, k]))
    }),
    environment = environment(terms)
  )
}

check_weights <- function(weights) {
  if (!is.numeric(weights) || NCOL(weights) != 1) {
    abort_argument("weights", "a numeric vector", weights)
  }
  weights <- check_finite(as.double(weights), "weights")
  if (any(weights < 0)) {
    abort(
      "argument", "`weights` must not be negative, but weight ",
      which(weights < 0)[1], " is ", format(weights[weights < 0][1]), "."
    )
  }
  if (all(weights == 0)) abort("argument", "`weights` must not all be zero.")
  weights
}

# Adds the features `x`, the numeric `targets` and their weights `w`, for the
# rows that are `used`: those of positive weight.
prepare_problem <- function(problem, kernel, scale, intercept) {
  problem$intercept <- check_flag(intercept, "intercept") &&
    !identical(attr(problem$terms, "intercept"), 0L)
  if (!is.null(problem$weights)) {
    problem$weights <- check_weights(problem$weights)
  }
  weights <- problem$weights %||% rep(1, nrow(problem$variables))
  problem$used <- weights > 0
  problem$w <- weights[problem$used]
  features <- learn_features(
    problem$blueprint, problem$variables[problem$used, , drop = FALSE],
    check_flag(scale, "scale"), has_bandwidth(check_kernel(kernel))
  )
  problem[names(features)] <- features
  problem$y <- check_response(problem$y, problem$y_name, problem$used)
  problem$targets <- response_targets(problem$y)[problem$used, , drop = FALSE]
  problem
}
