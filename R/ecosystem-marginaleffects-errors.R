# Standard errors in marginaleffects. Its delta method moves a model's
# coefficients and predicts again, but a fit has no finite set that carries the
# whole posterior. So each of its calls gets a `record` of the rows that it
# predicts, and the coefficients are those of a factor of the posterior there:
#   options   from prediction_options()
#   requests  each with its `inputs`, and whether a row `is_slope`
#   found     from recorded_factor(), once the coefficients are asked for
#   width     of the covariance, if that was handed out before any request

# Up to so many values the factor is exact, and beyond it has so many draws.
most_factor_columns <- 1000

start_record <- function(model, calling_function) {
  is_wanted <- has_posterior(model) && calling_function != "hypotheses"
  model$record <- if (is_wanted) list2env(list(requests = list()))
  model
}

request_of <- function(record, inputs) {
  Position(function(request) identical(request$inputs, inputs), record$requests)
}

record_request <- function(record, inputs, contrasts, options) {
  if (is.na(request_of(record, inputs))) {
    record$found <- NULL
    record$options <- options
    record$requests <- c(record$requests, list(list(
      inputs = inputs, is_slope = rep_len(
        grepl("[de]Y/[de]X", contrasts %||% ""), nrow(inputs)
      )
    )))
  }
}

factor_names <- function(count) paste0("posterior", seq_len(count))

# The delta method asks first, and drops the covariance's further columns. Other
# callers need as many coefficients as that has.
factor_coefficients <- function(fit) {
  record <- fit$record
  is_first <- is.null(record$found)
  if (is_first) record$found <- recorded_factor(fit)
  count <- max(ncol(record$found$factor), if (!is_first) record$width)
  origins <- record$found$origins
  origins <- c(origins, rep(least_origin, count - length(origins)))
  stats::setNames(origins, factor_names(count))
}

# A forward difference steps by 1e-8 of a coefficient, which must move the
# scores by more than their rounding. So each coefficient starts from an origin
# at which its column would be as large as they are.
factor_origins <- function(factor, scores) {
  scores[!is.finite(scores)] <- 0
  response <- rep(seq_len(ncol(scores)), each = nrow(factor) / ncol(scores))
  sizes <- sqrt(rowsum(factor^2, response) / (nrow(factor) / ncol(scores)))
  # A column that moves one response far less than another is not there for it.
  shares <- sizes / pmax(apply(sizes, 1, max), 1e-300)
  is_own <- shares > 1e-3 * rep(apply(shares, 2, max), each = nrow(shares))
  origins <- ifelse(is_own, apply(abs(scores), 2, max) / sizes, 0)
  apply(origins, 2, max, least_origin)
}

least_origin <- 1e4

factor_covariance <- function(fit) {
  record <- fit$record
  if (length(record$requests)) {
    count <- length(factor_coefficients(fit))
  } else {
    count <- record$width <- most_factor_columns
  }
  `dimnames<-`(diag(count), rep(list(factor_names(count)), 2))
}

# The `scores` of the distinct rows, the `rows` of each request among them, a
# `factor` whose rows are those of the scores, column after column, and the
# `origins` of its coefficients.
recorded_factor <- function(fit) {
  requests <- fit$record$requests
  inputs <- lapply(requests, `[[`, "inputs")
  control <- start_clock(solver_control())
  options <- fit$record$options
  ats <- locate_request(fit, do.call(rbind, inputs), options, control)
  at <- ats[[1]]
  scores <- by_response(fit, lapply(ats, `[[`, "scores"))
  divide <- options[["divide"]] %||% function(kernel) list(kernel = kernel)
  is_slope <- unlist(lapply(requests, `[[`, "is_slope"))
  complete <- which(is_complete_point(at$points))
  points <- subset_rows(at$points, complete)
  sites <- copy_groups(cbind(points$x, points$design, is_slope[complete]))
  first <- !duplicated(sites)
  factor <- tryCatch(
    score_factor(
      fit, lapply(ats, at_some, complete[first]), is_slope[complete][first],
      divide, control
    ),
    scrcd_error_memory = function(error) {
      warn(
        "no_errors", "There are no standard errors. ", conditionMessage(error),
        " `krr_effects(se = TRUE)` and `predict(se.fit = TRUE)` take any size."
      )
      matrix(0, sum(first) * ncol(scores), 1)
    }
  )
  rows <- seq_along(is_slope)
  list(
    scores = scores, factor = factor, sites = sites[match(rows, complete)],
    origins = factor_origins(factor, scores),
    rows = split(rows, rep(seq_along(inputs), vapply(inputs, nrow, 0)))
  )
}

# `divide(kernel)` gives the `kernel` of the function, and the `rest`.
score_factor <- function(fit, ats, is_slope, divide, control) {
  values <- length(is_slope) * NCOL(fit$coefficients)
  count <- NULL
  has_kernel <- !is.null(divide(fit$kernel)[["kernel"]])
  if (has_kernel && values > most_factor_columns) {
    check_sampled_size(fit, values)
    count <- most_factor_columns %/% length(fit$signal_sd)
    inform(
      "sampled", "For so many points, the standard errors come from ", count,
      " draws of the posterior. Expect them to be off by a few percent."
    )
  }
  factor <- direct_sum(over_independent(ats, function(at) {
    posterior_factor(at$posterior, at$points, function(kernel) {
      if (has_kernel) described_part(divide(kernel), is_slope)
    }, count, control)
  }))
  scales <- error_scales(check_fit(fit), ats, rowSums(factor^2), control)
  rows_of(factor * scales, response_order(fit, length(is_slope)))
}

# As krr_effects() does, slopes leave out the noise that equal rows share, and a
# rough kernel's own variance, which is infinite.
described_part <- function(kernels, is_slope) {
  if (any(is_slope) && is.null(kernels[["rest"]])) {
    kernels <- split_hashed(kernels$kernel)
  }
  c(kernels, list(is_noise_only = is_slope & is_rough(kernels$kernel)))
}

# Each draw is a solve, and marginaleffects goes through all values for each.
check_sampled_size <- function(fit, values) {
  if (nrow(fit$x) > most_banded_rows || values > most_sampled_values) {
    abort(
      "memory", "They would take too long for ", format_count(values),
      " values of a fit to ", format_count(nrow(fit$x)), " rows. Ask ",
      "for at most ", most_factor_columns, ", with `newdata`."
    )
  }
  check_memory(32 * values * most_factor_columns, "Drawing them")
}

# At the coefficients that set_coef() has given.
moved_scores <- function(fit, inputs) {
  found <- fit$record$found
  request <- request_of(fit$record, inputs)
  if (is.na(request)) abort_no_delta_method()
  rows <- found$rows[[request]]
  shifts <- fit$moved[seq_along(found$origins)] - found$origins
  moved <- which(shifts != 0)
  errors <- found$factor[, moved, drop = FALSE] %*% shifts[moved]
  dim(errors) <- c(length(errors) / ncol(found$scores), ncol(found$scores))
  rows_of(found$scores, rows) + rows_of(errors, found$sites[rows])
}
