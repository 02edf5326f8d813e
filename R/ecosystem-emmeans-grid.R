# What emmeans makes its reference grid from: the data, and terms that say which
# of their columns are factors, and which interact.

#' @rawNamespace S3method(emmeans::recover_data, scrcd_krr, recover_data_krr)
recover_data_krr <- function(object, data = NULL, ...) {
  fit <- check_fit(object)
  if (!has_features(fit$kernel) || length(geometry_inputs(fit$blueprint))) {
    return("A precomputed kernel or a geometry has no reference grid.")
  }
  call <- running_frame(emmeans::ref_grid)
  at <- if (!is.null(call) && !eval(quote(missing(at)), call)) call$at
  offset <- grid_offset(fit, names(at))
  formula <- grid_formula(fit, offset$code)
  terms <- stats::delete.response(stats::terms(formula))
  inputs <- intersect(all.vars(terms), names(fit$data))
  data <- grid_data(fit, data, inputs)
  # emmeans takes two rows for a model without variables.
  rows <- if (length(inputs)) nrow(data) else 2
  rest <- offset[["rest"]]
  if (!length(rest) %in% c(0, rows)) rest <- rep(mean(rest), rows)
  found <- emmeans::recover_data(
    call("krr_fit", formula, offset = rest), terms, NULL,
    data = data, params = setdiff(all.vars(terms), inputs),
    frame = data.frame(`(offset)` = offset$mean %||% 0, check.names = FALSE)
  )
  if (length(inputs)) found[["(weights)"]] <- data[["(weights)"]]
  found
}

# The `inputs` and the weights of the fit's rows, or of the user's `data`.
grid_data <- function(fit, data, inputs) {
  if (is.null(data)) {
    data <- get_data_krr(fit)
    data[["(weights)"]] <- used_rows(fit, all_weights(fit))
  }
  absent <- setdiff(inputs, names(data))
  if (length(absent)) abort_absent("data", absent, names(data))
  data[["(weights)"]] <- data[["(weights)"]] %||% 1
  data <- data[c(inputs, "(weights)")]
  if (takes_missing(fit$blueprint)) {
    data <- without_gaps(data, factor_inputs(fit))
  }
  rows_of(data, stats::complete.cases(data))
}

# emmeans would drop incomplete rows, so their gaps get values that change no
# mean and add no level. A row that lacks a level counts for no cell. Levels are
# labels, the `factors`, and the values of a column that has only two.
without_gaps <- function(data, factors) {
  for (name in names(Filter(anyNA, data))) {
    values <- data[[name]]
    is_gap <- is.na(values)
    known <- values[!is_gap]
    if (is.matrix(values)) {
      values <- filled(values, colMeans(values, na.rm = TRUE))
    } else if (!length(known)) {
      values <- double(length(values))
    } else if (is.factor(values) || is.character(values) ||
      name %in% factors || length(unique(known)) <= 2) {
      places <- ceiling(stats::ppoints(sum(is_gap)) * length(known))
      values[is_gap] <- sort(known)[places]
      data[["(weights)"]][is_gap] <- 0
    } else {
      values[is_gap] <- mean(known)
    }
    data[[name]] <- values
  }
  data
}

# The columns that the model turns into factors, as `factor(cyl)` does.
factor_inputs <- function(fit) {
  parts <- list(fit$blueprint, fit[["parts"]]$linear)
  unlist(lapply(Filter(length, parts), function(part) {
    part$variables <- Filter(is.call, part$variables)
    if (length(part$variables)) {
      is_factor <- vapply(new_variables(part, fit$data), is.factor, NA)
      variable_inputs(part$variables[is_factor])
    }
  }))
}

# Its terms are products of the data's columns, with no other code to evaluate.
grid_formula <- function(fit, offset) {
  kernel <- population_kernel(fit$kernel)
  terms <- if (!is.null(kernel)) separate_terms(kernel)
  linear <- fit[["parts"]]$linear
  inputs_of <- function(k) {
    intersect(variable_inputs(linear$variables[k]), linear$inputs)
  }
  # Without their main effects, emmeans would take these columns as nested.
  joint <- lapply(seq_along(linear$variables), inputs_of)
  crossed <- c(
    lapply(terms, kernel_inputs, fit = fit), joint[lengths(joint) > 1]
  )
  sets <- c(
    as.list(unlist(crossed)), lapply(term_members(linear$terms), inputs_of),
    crossed
  )
  factors <- factor_inputs(fit)
  products <- lapply(unique(unname(Filter(length, sets))), function(inputs) {
    Reduce(function(a, b) call(":", a, b), lapply(inputs, function(name) {
      if (name %in% factors) call("factor", as.name(name)) else as.name(name)
    }))
  })
  response <- fit[["terms"]][[2]] %||% as.name(response_label(fit))
  # emmeans would take Surv() for a transformation.
  if (!is.null(fit[["spans"]]) && is.call(response)) response <- response[[2]]
  stats::as.formula(
    call("~", response, sum_of(c(products, offset, 1))),
    environment(fit[["terms"]]) %||% asNamespace("stats")
  )
}

# The offset as glm() has it: the `code` in the formula, and the values of the
# `rest`. Older versions of emmeans take the `mean` of both, whatever `at` says.
# So an offset whose variables are `set` there is all code, and has no mean.
grid_offset <- function(fit, set) {
  part <- fit[["parts"]]$offset
  if (is.null(part)) {
    return(list())
  }
  whole <- as.matrix(used_rows(fit, fit$offset))
  if (any(whole != whole[, 1])) {
    abort("argument", "emmeans needs the same offset for all responses.")
  }
  is_set <- any(set %in% part$inputs)
  codes <- unname(part$variables)
  if (!is_set && !is.null(fit$call[["offset"]])) {
    variables <- as.list(attr(fit[["terms"]], "variables"))
    codes <- lapply(variables[1 + attr(fit[["terms"]], "offset")], `[[`, 2)
  }
  found <- list(mean = if (!is_set) mean(whole))
  rest <- whole[, 1]
  if (length(codes)) {
    code <- closed_code(sum_of(codes), part)
    rest <- rest - c(eval(code, used_data(fit), part$environment))
    found$code <- call("offset", code)
  }
  if (any(abs(rest) > 1e-12 * max(abs(whole)))) found$rest <- rest
  found
}

# emmeans evaluates the code on plain numbers, and not in the `part`'s
# environment. So it gets the values of its constants, and its units.
closed_code <- function(code, part) {
  constants <- mget(
    setdiff(all.vars(code), part$inputs), part$environment %||% baseenv(),
    ifnotfound = list(NULL), inherits = TRUE
  )
  code <- do.call(substitute, list(code, Filter(length, constants)))
  units <- part[["units"]]
  size <- diff(convert_numbers(0:1, units$from, units$to, "offset"))
  if (size == 1) code else call("*", size, code)
}
