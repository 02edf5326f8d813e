# Each term's part of a prediction, as predict() gives them.

# `at` is from locate(), and `request` from uncertainty_request().
predicted_terms <- function(fit, at, request, control) {
  check_terms_request(request)
  posterior <- at$posterior
  if (!is.null(request)) posterior <- prepared_posterior(posterior, control)
  parts <- c(
    lapply(separate_terms(posterior$kernel), function(term) {
      kernel_term_part(posterior, term, at$points$x, !is.null(request), control)
    }),
    lapply(linear_term_columns(fit), function(columns) {
      linear_term_part(posterior, columns, at$points$design, !is.null(request))
    })
  )
  names(parts) <- make.unique(names(parts), sep = " ")
  labels <- posterior$response$labels
  means <- terms_table(lapply(parts, `[[`, "mean"), labels)
  constant <- unname(term_constant(posterior))
  if (length(constant) > 1) names(constant) <- labels
  result <- structure(means, constant = constant)
  if (is.null(request)) {
    return(result)
  }
  se <- terms_table(lapply(parts, function(part) {
    score_errors(posterior, part$variance)
  }), labels)
  half <- stats::qnorm((1 + request$level) / 2) * se
  limits <- list(lwr = means - half, upr = means + half)
  c(
    list(fit = result, se.fit = se), if (request$interval != "none") limits,
    list(df = Inf, residual.scale = posterior_sigma(posterior))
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
