# Censored values. They come as a `Surv` object, and travel as a matrix of their
# bounds, which keeps its meaning in any subset of the rows.

bound_names <- c("(lower bound)", "(upper bound)")

is_bounds <- function(y) is.matrix(y) && identical(colnames(y), bound_names)

new_bounds <- function(lower, upper) {
  bounds <- cbind(as.double(lower), as.double(upper))
  bounds[is.na(lower) | is.na(upper), ] <- NA
  `colnames<-`(bounds, bound_names)
}

# `what` names the response in an error.
surv_bounds <- function(y, what) {
  type <- attr(y, "type")
  y <- unclass(y)
  status <- y[, ncol(y)]
  # As the type "interval" codes them.
  codes <- switch(type,
    right = , interval = status, left = 2 - status,
    abort(
      "argument", what, " is a `Surv()` of the type ", quoted(type), ". Only ",
      "values that are censored on the left, on the right or to an interval ",
      "can be fitted, without entry times or several kinds of event, which a ",
      "factor as the status stands for."
    )
  )
  new_bounds(
    ifelse(codes == 2, -Inf, y[, 1]),
    ifelse(codes == 0, Inf, ifelse(codes == 3, y[, 2], y[, 1]))
  )
}

# A fit has each row's value `y`, which is its one finite bound or else their
# middle, and its `spans`: the width of the interval, or an infinity with the
# sign of the side that is open.
bounds_as_spans <- function(bounds) {
  spans <- ifelse(bounds[, 1] == -Inf, -Inf, bounds[, 2] - bounds[, 1])
  y <- ifelse(spans == -Inf, bounds[, 2], bounds[, 1])
  list(y = unname(y + finite_or_zero(spans) / 2), spans = unname(spans))
}

spans_as_bounds <- function(y, spans) {
  half <- finite_or_zero(spans) / 2
  new_bounds(
    ifelse(spans == -Inf, -Inf, y - half), ifelse(spans == Inf, Inf, y + half)
  )
}

# As survival::Surv(type = "interval2") would give it.
spans_as_surv <- function(y, spans) {
  half <- finite_or_zero(spans) / 2
  status <- ifelse(half > 0, 3, 1 - sign(spans)) + 0 * y
  values <- cbind(time1 = y - half, time2 = ifelse(half > 0, y + half, 1))
  structure(cbind(values, status), type = "interval", class = "Surv")
}

# As known_values(), but a response may be censored.
known_response <- function(values, name) {
  what <- paste("The response", backticked(name))
  read <- if (inherits(values, "Surv")) surv_bounds else known_values
  read(values, what)
}

# cbind() would make responses of the time and the status.
check_uncensored_columns <- function(response, scope) {
  if (is.call(response) && identical(response[[1]], quote(cbind))) {
    for (code in as.list(response)[-1]) {
      value <- tryCatch(suppressWarnings(eval(code, scope)), error = identity)
      if (inherits(value, "Surv")) {
        abort("argument", "A censored response cannot be one of several.")
      }
    }
  }
}
