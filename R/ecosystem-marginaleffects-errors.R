# Standard errors in marginaleffects. Its delta method moves a model's
# coefficients and predicts again, but a fit has no finite set that carries the
# whole posterior. So each of its calls gets a `record` of the rows that it
# predicts, and the coefficients are those of a factor of the posterior there:
#   requests  each with its `inputs`, and whether a row `is_slope`
#   found     from recorded_factor(), once the coefficients are asked for
#   width     of the covariance, if that was handed out before any request

# Up to so many values the factor is exact, and beyond it has so many draws.
most_factor_columns <- 1000

# A forward difference steps by 1e-8 of a coefficient, so they are far from 0.
factor_origin <- 1e4

# marginaleffects hands each model to this first.
start_record <- function(model, calling_function = "", ...) {
  is_wanted <- has_posterior(model) && calling_function != "hypotheses"
  model$record <- if (is_wanted) list2env(list(requests = list()))
  model
}

request_of <- function(record, inputs) {
  Position(function(request) identical(request$inputs, inputs), record$requests)
}

record_request <- function(record, inputs, contrasts, allow) {
  if (is.na(request_of(record, inputs))) {
    record$found <- NULL
    record$allow <- allow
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
  stats::setNames(rep(factor_origin, count), factor_names(count))
}

factor_covariance <- function(fit) {
  record <- fit$record
  if (length(record$requests)) {
    count <- length(factor_coefficients(fit))
  } else {
    count <- record$width <- most_factor_columns
  }
  `dimnames<-`(diag(count), rep(list(factor_names(count)), 2))
}

# The `scores` of the distinct rows, the `rows` of each request among them, and
# a `factor` whose rows are those of the scores, column after column.
recorded_factor <- function(fit) {
  requests <- fit$record$requests
  inputs <- lapply(requests, `[[`, "inputs")
  control <- start_clock(solver_control())
  fit <- allowing_new_levels(check_fit(fit), fit$record$allow)
  at <- locate(fit, do.call(rbind, inputs), list(), control, is_joint = TRUE)
  is_slope <- unlist(lapply(requests, `[[`, "is_slope"))
  complete <- which(is_complete_point(at$points))
  points <- subset_rows(at$points, complete)
  sites <- copy_groups(cbind(points$x, points$design, is_slope[complete]))
  first <- !duplicated(sites)
  factor <- tryCatch(
    score_factor(
      fit, at$posterior, subset_rows(points, which(first)),
      is_slope[complete][first], control
    ),
    scrcd_error_memory = function(error) {
      warn(
        "no_errors", "There are no standard errors. ", conditionMessage(error),
        " `krr_effects(se = TRUE)` and `predict(se.fit = TRUE)` take any size."
      )
      matrix(0, sum(first) * ncol(at$scores), 1)
    }
  )
  rows <- seq_along(is_slope)
  list(
    scores = at$scores, factor = factor, sites = sites[match(rows, complete)],
    rows = split(rows, rep(seq_along(inputs), vapply(inputs, nrow, 0)))
  )
}

score_factor <- function(fit, posterior, points, is_slope, control) {
  values <- length(is_slope) * ncol(posterior$alpha)
  is_exact <- values <= most_factor_columns
  if (!is_exact) check_sampled_size(posterior, values)
  count <- most_factor_columns %/% length(fit$signal_sd)
  factor <- over_scores(posterior, points, control, function(system, points) {
    part <- described_part(
      posterior$kernel, rep_len(is_slope, nrow(points$x)), system
    )
    if (is_exact) {
      return(exact_factor(system, points, part, control))
    }
    inform(
      "sampled", "For so many points, the standard errors come from ", count,
      " draws of the posterior. Expect them to be off by a few percent."
    )
    with_seed_attribute(1, sampled_factor(system, points, part, count, control))
  })
  kronecker(psd_factor(as.matrix(signal_covariance(fit)), 0), factor)
}

# As krr_effects() does, slopes leave out the noise that equal rows share, and a
# rough kernel's own variance, which is infinite.
described_part <- function(kernel, is_slope, system) {
  kernels <- list(kernel = kernel)
  if (any(is_slope)) kernels <- split_shared_noise(kernel)
  c(
    lapply(kernels, seen_by, obs = system),
    list(is_noise_only = is_slope & is_rough(kernels$kernel))
  )
}

# Each draw is a solve, and marginaleffects goes through all values for each.
check_sampled_size <- function(posterior, values) {
  if (nrow(posterior$x) > most_banded_rows || values > most_sampled_values) {
    abort(
      "memory", "They would take too long for ", format_count(values),
      " values of a fit to ", format_count(nrow(posterior$x)), " rows. Ask ",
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
  shifts <- fit$shifts[seq_len(ncol(found$factor))]
  moved <- which(shifts != 0)
  errors <- found$factor[, moved, drop = FALSE] %*% shifts[moved]
  dim(errors) <- c(length(errors) / ncol(found$scores), ncol(found$scores))
  rows_of(found$scores, rows) + rows_of(errors, found$sites[rows])
}
