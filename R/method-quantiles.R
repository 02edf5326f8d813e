# Quantiles and the distribution function of new responses, as predict() gives
# them.

distribution_arguments <- c(quantile = "p", cdf = "q")

# The `p` or `q` among the `given` that the `type` asks for, named for its
# columns; NULL for another type.
distribution_values <- function(type, given, response) {
  for (name in names(Filter(Negate(is.null), given))) {
    own <- names(which(distribution_arguments == name))
    if (type != own) {
      abort("argument", backticked(name), " needs `type = ", quoted(own), "`.")
    }
  }
  if (!type %in% names(distribution_arguments)) {
    return(NULL)
  }
  if (has_classes(response) && !has_order(response)) {
    abort(
      "argument", "Classes have no order, and so no `type = ", quoted(type),
      "`. `type = \"prob\"` gives their distribution."
    )
  }
  if (type == "quantile") {
    check_probabilities(given$p)
  } else if (has_order(response)) {
    class_numbers(given$q, response$classes)
  } else {
    check_limits(given$q)
  }
}

class_numbers <- function(q, classes) {
  if (!is.atomic(q) || !length(q) || !all(as.character(q) %in% classes)) {
    abort_argument("q", paste("among the classes", show_classes(classes)), q)
  }
  stats::setNames(match(as.character(q), classes), as.character(q))
}

check_probabilities <- function(p) {
  p <- plain_numbers(p)
  if (!is.numeric(p) || !length(p) || !isTRUE(all(p > 0 & p < 1))) {
    abort_argument("p", "one or more numbers between 0 and 1", p)
  }
  stats::setNames(as.double(p), paste0(signif(100 * p, 7), "%"))
}

check_limits <- function(q) {
  q <- plain_numbers(check_no_units(q, "q"))
  if (!is.numeric(q) || !length(q) || anyNA(q)) {
    abort_argument("q", "one or more numbers", q)
  }
  stats::setNames(as.double(q), as.character(q))
}

# `request` is as for with_errors(), and has the `values`.
predicted_distribution <- function(at, request) {
  if (request$se.fit || request$interval != "none") {
    abort(
      "argument", "`type = ", quoted(request$type), "` describes a new ",
      "response whole, and takes no `se.fit` or `interval`."
    )
  }
  at <- with_errors(at, request)
  columns <- lapply(request$values, new_responses(at)[[request$type]])
  table <- terms_table(columns, at$posterior$response$labels)
  structure(table, se_error = at$error)
}
