# A fit may have been saved long ago, or damaged since.

check_fit <- function(fit, name = "object") {
  check_class(fit, name, "scrcd_krr", "a result of `krr_fit()`")
  fit <- check_stored(fit, "The fit", function(fit) {
    columns <- sort(unlist(subfit_columns(fit)))
    identical(columns, seq_len(NCOL(fit$coefficients))) &&
      all(vapply(subfits_of(fit), has_whole_members, NA))
  }, migrated_fit)
  if (is.null(fit[["token"]])) fit$token <- new_token()
  fit
}

# Version 3 only added kinds of kernels, families and fields.
migrated_fit <- function(fit) {
  if (fit$format_version == 1) fit <- fit_from_version_1(fit)
  replace(fit_from_version_3(fit), "format_version", format_version)
}

# Up to version 3, only the call said how a fit was scaled and weighted, and
# what it did with missing values. A factor could have a level of NA, and a
# variable any class.
fit_from_version_3 <- function(fit) {
  blueprint <- fit$blueprint
  is_number <- feature_roles(blueprint) %in% c("number", "geometry") &
    is.finite(blueprint$scale)
  blueprint$is_scaled <- any(blueprint$scale[is_number] != 1) ||
    !any(is_number) && !isFALSE(fit$call[["scale"]])
  named <- sub(".*na[.]", "", code_names(fit$call[["na.action"]]))
  blueprint$on_missing <- c(
    if (isTRUE(blueprint[["takes_missing"]])) "pass", oldClass(fit$na.action),
    intersect(named, c("exclude", "fail")), "omit"
  )[1]
  blueprint$takes_missing <- NULL
  if (!is.null(fit[["terms"]]) && is.language(fit$call[["weights"]])) {
    blueprint$weights <- fit$call$weights
  }
  fit$blueprint <- with_named_na(blueprint)
  if (!is.null(fit[["parts"]]$linear)) {
    fit$parts$linear <- with_named_na(fit$parts$linear)
  }
  bare <- names(c(blueprint$variables, fit[["parts"]]$linear$variables))
  fit$data <- change_classed(fit$data, function(values, name) {
    if (is.factor(values)) {
      return(with_named_levels(values))
    }
    is_unknown <- name %in% bare && length(unknown_classes(values)) > 0
    if (is_unknown) plain_numbers(values) else values
  })
  if (inherits(fit, "scrcd_learn") && is.null(fit[["estimates"]])) {
    fit$estimates <- list(count = recounted_parameters(fit))
  }
  fit
}

# Up to version 3, krr_learn() kept no count of the parameters that it learned
# on blocks. This gives that of form_count().
recounted_parameters <- function(fit) {
  kernels <- fit$kernel[["factors"]] %||% list(fit$kernel)
  form <- fit$candidates[fit$candidates$chosen, ]
  metrics <- vapply(Filter(has_bandwidth, kernels), function(kernel) {
    is_ranked <- length(kernels) > 1 && is_manhattan(kernel)
    metric <- if (is_ranked) "isotropic" else form$metric
    choose(length(kernel[["mixing"]]$columns), 2) +
      switch(metric, fixed = 0, isotropic = 1, scale_count(fit, kernel))
  }, double(1))
  knots <- if (form$transform == "learned") kernels[[1]][["warp"]]$knots
  sum(metrics, lengths(knots) - 1, length(kernels) - 1)
}

# Features that share a scale have one bandwidth, in units of their spreads.
scale_count <- function(fit, kernel) {
  sites <- fit$x[!duplicated(copy_groups(fit$x)), , drop = FALSE]
  spreads <- column_spreads(sites)
  spreads[feature_roles(fit$blueprint) != "number"] <- 1
  is_varying <- is.finite(fit$blueprint$scale)
  scales <- sort(log(kernel$bandwidth / spreads)[is_varying])
  1 + sum(diff(scales) > 1e-10)
}

with_named_na <- function(blueprint) {
  blueprint$codings <- lapply(blueprint$codings, function(coding) {
    if (anyNA(coding$levels)) coding$levels[is.na(coding$levels)] <- explicit_na
    coding
  })
  blueprint
}

# Version 1 did not say if it had an intercept, kept the units on its data, and
# left summaries such as `mean(x)` to be computed anew.
fit_from_version_1 <- function(fit) {
  fit$has_intercept <- any(fit$intercept != 0)
  fit$blueprint$records <- input_records(fit$data)
  fit$data <- read_inputs(fit$data, fit$blueprint$records)
  fixed <- fit$blueprint
  is_call <- vapply(fixed$variables, is.call, NA)
  fixed$variables[is_call] <- lapply(
    fixed$variables[is_call], fix_summaries, fit$data, fixed$records,
    fixed$environment
  )
  # The summaries may have included rows that the fit did not keep.
  if (!identical(fixed, fit$blueprint) &&
    isTRUE(all.equal(new_features(fixed, used_data(fit)), fit$x))) {
    fit$blueprint <- fixed
  }
  fit
}

has_whole_members <- function(fit) {
  all(vapply(member_fits(fit), is_whole_fit, NA), member_weights(fit) > 0)
}

is_whole_fit <- function(fit) {
  x <- fit[["x"]]
  responses <- NCOL(fit$coefficients)
  rows <- length(fit$used)
  numbers <- fit[c("x", "coefficients", "intercept", "lambda", "signal_sd")]
  all(
    vapply(numbers, is_finite_doubles, NA),
    c(NROW(fit$coefficients), sum(fit$used)) == nrow(x), is.matrix(x),
    lengths(fit$blueprint[c("centre", "scale")]) == ncol(x),
    length(fit$intercept) == responses,
    length(fit$signal_sd) == if (is_coupled_fit(fit)) 1 else responses,
    c(NROW(fit[["y"]]), nrow(fit$data), nrow(fit[["scores"]])) == rows,
    length(fit$blueprint$codings) == length(fit$blueprint$variables),
    length(fit$lambda) == 1, inherits(fit$kernel, "scrcd_kernel"),
    is_whole_kernel(fit$kernel, ncol(x)),
    is.factor(fit[["y"]]) ==
      (length(fit$calibration) == 2 || is_class_family_fit(fit)),
    length(fit[["spans"]]) ==
      rows * identical(fit[["family"]]$family, "krr_censored"),
    inherits(fit$solution, "scrcd_solution"), is_whole_model(fit),
    isTRUE(fit$has_intercept) || isFALSE(fit$has_intercept)
  )
}

is_whole_model <- function(fit) {
  linear <- fit[["linear"]]
  design <- fit[["design"]]
  n <- nrow(fit$x)
  all(
    is.null(linear) == is.null(design),
    c(nrow(design), nrow(cbind(fit[["offset"]]))) == length(fit$used),
    c(nrow(linear$coefficients), nrow(linear$map)) == ncol(design),
    dim(linear$S) == c(n, ncol(linear$map)),
    is.null(linear) || is_coupled_fit(fit) || is_correlated(fit) ||
      is_finite_doubles(linear$S),
    length(fit[["working_weights"]]) ==
      length(fit$coefficients) * inherits(fit[["family"]], "family")
  )
}

# Was `lambda` given, and so no part of the model chosen by the response?
is_stated_fit <- function(fit) {
  !inherits(fit, "scrcd_learn") && is.null(fit$selection) &&
    length(unique(fit[["tuning"]]$lambda)) < 2 &&
    !length(fit[["estimates"]]$maximised) && !is_correlated(fit)
}

is_coupled_fit <- function(fit) {
  is_class_family_fit(fit) && identical(fit$family$family, "krr_multinomial")
}

is_class_family_fit <- function(fit) {
  inherits(fit[["family"]], "family") && is.factor(fit[["y"]])
}

# Classes without a family are fitted as codes, which no likelihood describes.
has_posterior <- function(fit) {
  !is.factor(fit[["y"]]) || is_class_family_fit(fit)
}
