# From the arguments of a fitting verb to a problem that is ready to fit.

new_model <- function(kernel, scale, intercept, linear, family, offset = NULL,
                      sigma = NULL) {
  c(origin_of(check_kernel(kernel)), list(
    kernel = with_origin(kernel), scale = scale, intercept = intercept,
    linear = linear, family = family, offset = offset,
    sigma = if (!is.null(sigma)) {
      check_number(check_no_units(sigma, "sigma"), "sigma")
    }
  ))
}

problem_from_xy <- function(x, y, weights, na.action, control, model) {
  others <- c(list(y = y, weights = weights), model[c("linear", "offset")])
  input <- kernel_input(model$kernel, x, others, control)
  model$kernel <- input$kernel
  x <- input$features
  parts <- xy_parts(x, model, control)
  if (is_sum(model$kernel)) {
    frame <- with_names(as_frame(x, "x", control))
    model$kernel <- with_labels(model$kernel, names(frame))
    present <- names(without_sticky_geometry(frame, x))
    parts$kernel <- kernel_part(
      model$kernel, present, frame, baseenv(), nrow(frame)
    )
  }
  problem <- data_from_xy(
    x, y, weights, na.action, control, part_variables(parts)
  )
  problem$y_units <- column_units(bare_column(y))
  complete_problem(problem, parts, model)
}

# `call` is the user's, whose `offset` is evaluated in the data.
problem_from_formula <- function(formula, data, call, na.action, control,
                                 model) {
  if (!has_features(model$kernel)) abort_no_matrix()
  data <- formula_data(data, control)
  split <- split_bars(formula)
  terms <- formula_terms(split$formula, data)
  labels <- term_variables(terms)
  model$kernel <- with_bars(model$kernel, split$bars, length(labels) > 0)
  parts <- formula_parts(terms, data, model$linear, call[["offset"]])
  scope <- if (is_sum(model$kernel) || !is.null(parts$offset)) {
    data_scope(data, environment(terms))
  }
  if (is_sum(model$kernel)) {
    model$kernel <- with_labels(model$kernel, labels)
    parts$kernel <- kernel_part(
      model$kernel, single_terms(terms), data, environment(terms),
      response_size(terms, scope, data)
    )
    check_kernel_variables(model$kernel, terms, parts$linear)
  }
  if (!length(labels) && is.null(parts$kernel)) abort_no_predictor()
  problem <- data_from_formula(
    terms, data, call, na.action, control, part_variables(parts),
    parts$kernel$variables
  )
  if (!is.null(parts$offset)) {
    problem$y_units <- response_units(terms[[2]], scope)
  }
  problem$bars <- split$bars
  complete_problem(problem, parts, model)
}

# Reads the response, codes the features, and adds what the model has of
#   parts           how to get the linear terms and the offset of new data
#   design, offset  their values, for all rows; the design has the intercept
complete_problem <- function(problem, parts, model) {
  for (name in names(parts)) {
    inputs <- rows_of(parts[[name]]$data, problem$rows)
    added <- setdiff(names(inputs), names(problem$data))
    problem$data[added] <- inputs[added]
  }
  if (!is.null(parts$kernel)) {
    problem <- with_kernel_variables(problem, parts$kernel, model$kernel)
    parts$kernel <- NULL
  }
  problem <- with_missing_flags(read_response(problem, model$family))
  if (model$recoded) problem$blueprint$recoded <- TRUE
  problem <- with_features(problem, model$kernel, model$scale)
  problem$sigma <- model[["sigma"]]
  response <- check_known_noise(new_response(problem))
  problem$has_intercept <- check_flag(model$intercept, "intercept") &&
    !0 %in% lapply(list(problem$terms, parts$linear$terms), attr, "intercept")
  variables <- lapply(parts, function(part) {
    rows_of(part$values, problem$rows)
  })
  if (!is.null(parts$offset)) {
    units <- offset_units(parts$offset, problem$y_units, response$link)
    parts$offset$units <- units
    problem$offset <- offset_values(variables$offset, units, response)
    if (anyNA(used_rows(problem, problem$offset))) abort_kept_na("offset")
  }
  parts <- lapply(parts, function(part) {
    part[setdiff(names(part), c("data", "values", "value_units"))]
  })
  if (!is.null(parts$linear)) {
    linear <- with_linear_flags(parts$linear, variables$linear, problem$used)
    parts$linear <- learn_design(linear$part, linear$variables, problem)
    problem$design <- design_matrix(parts$linear, linear$variables, FALSE)
  } else if (estimates_intercept(model, response)) {
    problem$design <- intercept_design(NROW(problem$y), problem$has_intercept)
  }
  if (length(parts)) problem$parts <- lapply(parts, with_needed_environment)
  problem$blueprint <- with_needed_environment(problem$blueprint)
  with_frequencies(problem)
}

# By generalised least squares, and not as a plain mean.
estimates_intercept <- function(model, response) {
  !is_least_squares(response) || model$is_restricted || has_bars(model$kernel)
}

check_known_noise <- function(response) {
  if (!is.null(response[["sigma"]]) && response$kind != "gaussian") {
    abort(
      "argument", "`sigma` is the noise of a numeric response without a ",
      "`family` or censoring."
    )
  }
  response
}

with_needed_environment <- function(blueprint) {
  blueprint$environment <- needed_environment(
    blueprint[["environment"]], blueprint$variables, blueprint$inputs
  )
  blueprint
}

# The problem's own kernel, or another, bound to its features.
problem_kernel <- function(problem, kernel = problem$kernel) {
  layout <- feature_layout(problem$blueprint, problem$variable_units)
  layout$counts <- problem_counts(problem)
  if (is_sum(kernel)) layout$variables <- used_rows(problem, problem$variables)
  bind_kernel(kernel, problem$x, layout)
}

# Adds the features `x` of the rows that are `used`: those of positive weight.
with_features <- function(problem, kernel, scale) {
  problem$kernel <- kernel
  problem$is_scaled <- check_flag(scale, "scale") && has_features(kernel)
  problem$used <- all_weights(problem) > 0
  factors <- kernel[["factors"]] %||% list(kernel)
  features <- learn_features(
    problem$blueprint, used_rows(problem, problem$variables),
    problem$is_scaled, all(vapply(factors, has_bandwidth, NA)), problem$control,
    dummy_limits(problem$blueprint, kernel, problem$variables, problem$control),
    problem_counts(problem)
  )
  replace(problem, names(features), features)
}

# Checks the problem's `y` and `weights`, and gives them their stored form.
read_response <- function(problem, family) {
  family <- check_family(family)
  if (is_bounds(problem$y)) {
    family <- check_censored_family(family, problem$y_name)
  }
  kind <- family_kind(family %||% stats::gaussian())
  if (is.null(family) && (is.factor(problem$y) || is.character(problem$y))) {
    kind <- "classes"
  }
  if (kind != "gaussian") problem$family <- family
  read <- function(problem) {
    if (!is.null(problem$weights)) {
      problem$weights <- check_weights(problem$weights)
    }
    method_of("response", kind, "read")(problem, problem$y_name)
  }
  is_several <- kind == "gaussian" && NCOL(problem$y) > 1 && anyNA(problem$y)
  (if (is_several) with_gaps else with_missing_responses)(problem, read)
}

check_censored_family <- function(family, name) {
  kind <- family_kind(family %||% stats::gaussian())
  if (!kind %in% c("gaussian", "censored")) {
    abort(
      "argument", "The censored response ", backticked(name), " has normal ",
      "noise, and takes no other `family`. For log-normal noise, write ",
      "`Surv(log(time), status)`."
    )
  }
  method_of("response", "censored", "family")()
}

# The problem with only these of its used `rows`. It stays in the coding of the
# `whole`, and so its kernels serve that.
problem_at_rows <- function(problem, rows) {
  whole <- problem
  of_all <- intersect(names(problem), c(
    "y", "weights", "used", "data", "variables", "design", "offset", "trials",
    "spans"
  ))
  of_used <- intersect(names(problem), c("x", "frequencies"))
  problem[of_all] <- lapply(problem[of_all], rows_of, which(problem$used)[rows])
  problem[of_used] <- lapply(problem[of_used], rows_of, rows)
  c(problem, list(thinned = list(whole = whole, rows = rows)))
}
