# Each term's part of a prediction, as predict() gives them.

# `at` is from locate(), and `request` from uncertainty_request().
predicted_terms <- function(fit, at, request, control) {
  check_terms_request(request)
  posterior <- at$posterior
  needs_sd <- !is.null(request)
  if (needs_sd) posterior <- prepared_posterior(posterior, control)
  parts <- c(
    lapply(kernel_terms(posterior), function(term) {
      kernel_term_values(posterior, term, at$points$x, needs_sd, control)
    }),
    lapply(linear_term_columns(fit), function(columns) {
      linear_term_values(posterior, columns, at$points$design, needs_sd)
    })
  )
  names(parts) <- make.unique(names(parts), sep = " ")
  labels <- posterior$response$labels
  means <- terms_table(lapply(parts, `[[`, "mean"), labels)
  constant <- unname(term_constant(posterior))
  if (length(constant) > 1) names(constant) <- labels
  result <- structure(means, constant = constant)
  if (!needs_sd) {
    return(result)
  }
  se <- terms_table(lapply(parts, `[[`, "sd"), labels)
  half <- interval_reach(posterior, request$level) * se
  limits <- list(lwr = means - half, upr = means + half)
  c(
    list(fit = result, se.fit = se), if (request$interval != "none") limits,
    list(df = posterior$df, residual.scale = posterior_sigma(posterior))
  )
}

check_terms_request <- function(request) {
  if (identical(request$interval, "prediction")) {
    abort(
      "argument", "A term is never observed alone, so `type = \"terms\"` has ",
      "no prediction interval. Use `interval = \"confidence\"`."
    )
  }
  if (identical(request$method, "approximate")) {
    abort("argument", "`type = \"terms\"` needs `se_method = \"exact\"`.")
  }
}

# For each linear term but the intercept, its columns of the design.
linear_term_columns <- function(fit) {
  labels <- attr(fit[["parts"]]$linear$terms, "term.labels")
  lapply(stats::setNames(seq_along(labels), labels), function(k) {
    which(attr(fit$design, "assign") == k)
  })
}

# Rows by terms, and by `responses` if there are several.
terms_table <- function(values, responses) {
  shape <- c(dim(values[[1]]), length(values))
  numbers <- unlist(values, use.names = FALSE)
  if (shape[2] == 1) {
    return(array(numbers, shape[-2], list(NULL, names(values))))
  }
  aperm(array(numbers, shape, list(NULL, responses, names(values))), c(1, 3, 2))
}
