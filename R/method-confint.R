#' @rdname krr_linear
#' @importFrom stats confint
#' @export
confint.scrcd_krr <- function(object, parm, level = 0.95,
                              method = c("profile", "Wald"), ...) {
  check_no_dots(...)
  fit <- check_fit(object)
  method <- check_choice(method, "method", c("profile", "Wald"))
  tails <- (1 + c(-1, 1) * check_level(level)) / 2
  table <- linear_table(fit)
  limits <- table[, 1] + outer(table[, 2], stats::qnorm(tails))
  rownames(limits) <- rownames(table)
  if (missing(parm)) parm <- seq_len(nrow(table))
  if (is.character(parm)) {
    limits <- named_limits(fit, limits, parm, method, stats::qnorm(tails[2]))
  } else {
    limits <- limits[check_indices(parm, "parm", nrow(table)), , drop = FALSE]
  }
  labels <- format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3)
  `colnames<-`(limits, paste(labels, "%"))
}

# Those that `parm` names, among the `linear` ones and those of the variances.
named_limits <- function(fit, linear, parm, method, z) {
  has_variances <- !all(parm %in% c(rownames(linear), "beta_")) &&
    (has_bars(fit$kernel) || "theta_" %in% parm)
  parameters <- if (has_variances) variance_parameters(fit)
  sets <- list(beta_ = rownames(linear), theta_ = parameters$name)
  sets <- sets[!names(sets) %in% rownames(linear)]
  known <- c(rownames(linear), parameters$name)
  parm <- unlist(lapply(parm, function(name) {
    sets[[name]] %||% check_choice(name, "parm", known)
  }))
  wanted <- which(parameters$name %in% setdiff(parm, rownames(linear)))
  own <- if (length(wanted)) {
    limits <- variance_limits(fit, parameters[wanted, ], method, z)
    `rownames<-`(limits, parameters$name[wanted])
  }
  rbind(linear, own)[parm, , drop = FALSE]
}

# A row for each standard deviation and correlation of the random effects, and
# for a sigma that least squares estimated. Each has lme4's `name`, its
# `estimate`, the `se` of its logarithm or of Fisher's z, a typical size as
# `unit`, its term's `place`, and its `row` and `column` in that one's
# covariance.
variance_parameters <- function(fit) {
  terms <- group_terms(fit)
  if (length(fit$signal_sd) > 1) {
    abort("argument", "Intervals for the variances need a single response.")
  }
  table <- krr_components(fit)
  is_variance <- startsWith(table$parameter, "variance")
  table$se <- table$std.error /
    ifelse(is_variance, 2 * table$estimate, 1 - table$estimate^2)
  table$estimate[is_variance] <- sqrt(table$estimate[is_variance])
  rows <- lapply(terms, term_parameters, fit, table)
  response <- new_response(fit)
  noise <- if (is_least_squares(response) && estimates_noise(response)) {
    last <- table[nrow(table), ]
    list("sigma", last$estimate, last$se, last$estimate, NA, 1, 1)
  }
  do.call(rbind, c(rows, list(noise)))
}

# The `table` has a term's variances, and then any correlations.
term_parameters <- function(term, fit, table) {
  table <- table[table$term == term$label, ]
  places <- diag(seq_along(term$effects), length(term$effects))
  if (nrow(table) > nrow(places)) {
    places[upper.tri(places)] <- (nrow(places) + 1):nrow(table)
  }
  pairs <- which(t(places) > 0, TRUE)
  table <- table[t(places)[pairs], ]
  names <- lapply(1:2, function(k) term$effects[pairs[, k]])
  is_sd <- pairs[, 1] == pairs[, 2]
  names <- ifelse(is_sd, names[[1]], paste(names[[1]], names[[2]], sep = "."))
  kernel <- with_variances(sum_of_terms(fit$kernel, term$place), 1)
  design <- term_effects(kernel, fit$x)$loadings %*%
    small_inverse(term_roots(kernel)[[1]])
  # One that vanishes is measured against the noise.
  least <- 0.1 * sqrt(fit$lambda / colMeans(design^2)) * fit$signal_sd
  data.frame(
    name = paste0(ifelse(is_sd, "sd_", "cor_"), names, "|", term$group),
    estimate = table$estimate, se = table$se,
    unit = ifelse(is_sd, pmax(table$estimate, least[pairs[, 1]]), 1),
    place = term$place, row = unname(pairs[, 1]), column = unname(pairs[, 2])
  )
}

variance_limits <- function(fit, own, method, z) {
  control <- start_clock(solver_control())
  has_profile <- method == "profile" && has_estimated_sum(fit) &&
    length(fit$estimates$maximised) == length(fit$kernel$terms) &&
    (is_least_squares(new_response(fit)) || !is.null(fit[["marginal"]]))
  model <- if (has_profile) sparse_model(fit, control)
  if (!is.null(model)) {
    likelihood <- profiled_likelihood(fit, model, control)
    return(profile_limits(likelihood, own, z))
  }
  reach <- outer(own$se, c(-z, z))
  limits <- own$estimate * exp(reach)
  pairs <- which(own$row != own$column)
  limits[pairs, ] <- tanh(atanh(own$estimate[pairs]) + reach[pairs, ])
  limits
}
