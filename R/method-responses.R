# The methods of a fit with subfits, where those answer one by one; see
# data-subfits.R.

#' @export
predict.scrcd_responses <- function(object, newdata = NULL, ...) {
  fit <- check_fit(object)
  if (is_raster(newdata)) {
    return(predicted_raster(fit, newdata, list(...)))
  }
  joined_prediction(fit, over_subfits(fit, stats::predict, newdata, ...))
}

# Of each subfit's result of predict(), or of one element of those.
joined_prediction <- function(fit, found, name = "fit") {
  first <- found[[1]]
  gather <- function(of) lapply(found, attr, of)
  if (name == "df") {
    return(min(unlist(found)))
  }
  if (name == "residual.scale") {
    return(by_response(fit, found, 0))
  }
  joined <- if (is.list(first)) {
    lapply(stats::setNames(nm = names(first)), function(name) {
      joined_prediction(fit, lapply(found, `[[`, name), name)
    })
  } else if (length(dim(first)) > 1 + (length(subfit_columns(fit)[[1]]) > 1)) {
    by_response(fit, with_same_columns(found), 2)
  } else {
    by_response(fit, found)
  }
  errors <- unlist(gather("se_error"))
  structure(joined,
    se_error = if (length(errors)) max(errors),
    constant = if (length(gather("constant")[[1]])) {
      by_response(fit, gather("constant"), 0)
    }
  )
}

# A term that a subfit lacks adds 0 to its responses.
with_same_columns <- function(tables) {
  labels <- lapply(tables, colnames)
  if (length(unique(labels)) == 1) {
    return(tables)
  }
  labels <- unique(unlist(labels))
  lapply(tables, function(table) {
    shape <- c(nrow(table), length(labels), c(dim(table), 1)[3])
    all <- array(0, shape, list(NULL, labels, NULL))
    all[, colnames(table), ] <- table
    all
  })
}

# For a `method` that gives a value for each row, or with a `rank` of 0 just
# one.
joined_values <- function(fit, method, ..., rank = 1) {
  fit <- check_fit(fit)
  by_response(fit, over_subfits(fit, method, ...), rank)
}

# The same for one that leaves out the rows without a response.
joined_at_used_rows <- function(fit, method, ...) {
  fit <- check_fit(fit)
  reported <- function(fit) which(fit$used)[pad_places(fit)]
  by_response(fit, over_subfits(fit, function(own) {
    rows_of(method(own, ...), match(reported(fit), reported(own)))
  }))
}

#' @export
residuals.scrcd_responses <- function(object, ...) {
  joined_values(object, stats::residuals, ...)
}

#' @export
sigma.scrcd_responses <- function(object, ...) {
  joined_values(object, stats::sigma, ..., rank = 0)
}

#' @export
deviance.scrcd_responses <- function(object, ...) {
  joined_values(object, stats::deviance, ..., rank = 0)
}

#' @export
df.residual.scrcd_responses <- function(object, ...) {
  joined_values(object, stats::df.residual, ..., rank = 0)
}

#' @export
hatvalues.scrcd_responses <- function(model, ...) {
  joined_at_used_rows(model, stats::hatvalues, ...)
}

#' @export
rstandard.scrcd_responses <- function(model, ...) {
  joined_at_used_rows(model, stats::rstandard, ...)
}

#' @export
rstudent.scrcd_responses <- function(model, ...) {
  joined_at_used_rows(model, stats::rstudent, ...)
}

#' @export
cooks.distance.scrcd_responses <- function(model, ...) {
  joined_at_used_rows(model, stats::cooks.distance, ...)
}

#' @export
weights.scrcd_responses <- function(object, ...) {
  do.call(pmax, over_subfits(check_fit(object), stats::weights, ...))
}

#' @export
VarCorr.scrcd_responses <- function(x, sigma = 1, ...) {
  fit <- check_fit(x, "x")
  each <- lapply(over_subfits(fit, VarCorr, sigma, ...), function(own) {
    if (inherits(own, "scrcd_varcorr")) list(own) else own
  })
  stats::setNames(do.call(c, each)[response_order(fit)], response_names(fit$y))
}

#' @export
ranef.scrcd_responses <- function(object, ...) {
  fit <- check_fit(object)
  found <- over_subfits(fit, ranef, ...)
  tables <- lapply(stats::setNames(nm = names(found[[1]])), function(group) {
    joined_levels(lapply(found, `[[`, group), subfit_names(fit))
  })
  structure(tables, class = class(found[[1]]))
}

# A level in which a response was never observed has NA for it.
joined_levels <- function(tables, names) {
  levels <- lapply(tables, rownames)
  levels <- unique(unlist(levels[order(-lengths(levels))]))
  columns <- Map(function(table, own) {
    if (length(own) == 1) names(table) <- paste0(own, ":", names(table))
    table[match(levels, rownames(table)), , drop = FALSE]
  }, tables, names)
  covariances <- lapply(tables, function(table) {
    arrays <- attr(table, "postVar")
    lapply(if (is.array(arrays)) list(arrays) else arrays, function(own) {
      own[, , match(levels, rownames(table)), drop = FALSE]
    })
  })
  structure(do.call(cbind, columns),
    row.names = levels,
    postVar = if (all(lengths(covariances))) do.call(c, covariances)
  )
}

# Calls a `method` that shows one response on the subfit that has it. The curves
# of krr_tune() are for all of a subfit's.
show_response <- function(method, fit, response, ...) {
  check_count(response, "response")
  response <- check_indices(response, "response", ncol(check_fit(fit)$y))
  places <- vapply(subfit_columns(fit), match, 0L, x = response)
  own <- subfits_of(fit)[[which(!is.na(places))]]
  if (inherits(fit, "scrcd_tune") && !"which" %in% ...names()) {
    return(method(own, ...))
  }
  method(own, ..., response = sum(places, na.rm = TRUE))
}

#' @export
plot.scrcd_responses <- function(x, which, response = 1, ...) {
  if (missing(which)) {
    show_response(plot, x, response, ...)
  } else {
    show_response(plot, x, response, which = which, ...)
  }
  invisible(x)
}

#' @export
print.scrcd_responses <- function(x, ...) {
  fit <- check_fit(x, "x")
  writeLines(describe_responses(fit))
  invisible(x)
}

describe_responses <- function(fit) {
  each <- Map(function(own, names) {
    c(
      "", paste0(first_names(names), ", in ", format_rows(nrow(own$x)), ":"),
      describe_model(own),
      if (inherits(own, "scrcd_learn")) describe_learning(own),
      if (inherits(own, "scrcd_tune")) describe_tuning(own)
    )
  }, subfits_of(fit), subfit_names(fit))
  c(describe_data(fit), describe_correlations(fit), unlist(each))
}

#' @export
summary.scrcd_responses <- function(object, ...) {
  fit <- check_fit(object)
  found <- over_subfits(fit, summary, ...)
  gather <- function(...) lapply(found, `[[`, c(...))
  joined <- found[[1]]
  for (name in c("lambda", "rmse", "r.squared", "sigma")) {
    joined[[name]] <- by_response(fit, gather(name), 0)
  }
  for (name in names(joined$held_out)) {
    joined$held_out[[name]] <- by_response(fit, gather("held_out", name), 0)
  }
  found <- lapply(found, function(own) {
    if (length(own$variables)) {
      own$variables <- cbind(variable = rownames(own$variables), own$variables)
    }
    own
  })
  for (name in c("stages", "variables", "members", "candidates")) {
    joined[[name]] <- tables_by_response(fit, gather(name))
  }
  own <- list(
    description = describe_responses(fit),
    gain = if (is_nearest(fit)) max(unlist(gather("gain"))),
    quartiles = t(by_response(fit, lapply(gather("quartiles"), t))),
    coefficients = if (has_linear_table(fit)) linear_table(fit),
    components = if (has_components(fit)) krr_components(fit)
  )
  replace(joined, names(own), own)
}
