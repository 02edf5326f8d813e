# Notices data that contradict a fit's model of the noise. Each kind of response
# has a `misfit`, which gives the text of the message, or NULL.

note_wrong_noise <- function(fit, control) {
  is_judged <- fit$solution$converged && !is.null(fit[["scores"]]) &&
    nrow(fit$x) >= 10 && !is_out_of_time(control)
  if (is_judged) {
    text <- response_method(new_response(fit), "misfit")(fit, control)
    if (length(text)) inform("noise", text)
  }
}

# Pearson's ratio says how large it is, and the quantile residuals say whether
# it is real. One event at a tiny mean, as after a short exposure, would inflate
# that ratio but no standard error. So a count whose variance is below 1 has
# only that share in it.
overdispersion <- function(fit, control, remedy) {
  obs <- fit_posterior(fit)
  response <- obs$response
  w <- used_rows(fit, response_method(response, "row_weights")(fit))
  n <- length(w)
  ratio_at <- function(eta) {
    mu <- inverse_link(response, eta)
    variance <- response$variance(mu)
    shares <- pmin(w * variance, 1)
    sum(shares * w * (obs$y - mu)^2 / variance) / mean(shares) /
      max(n - ncol(obs$linear$map), 1)
  }
  ratio <- ratio_at(used_rows(fit, fit_scores(fit)))
  is_clear <- isTRUE(ratio > 1.5) &&
    sum(used_rows(fit, quantile_residuals(fit))^2) > stats::qchisq(0.999, n) &&
    (n >= 100 || isTRUE(ratio_at(likeliest_eta(obs, control)) > 1.5))
  if (is_clear && !shares_residuals(fit, obs, control)) {
    paste0(
      "The responses vary ", format(ratio, digits = 2), " times as much ",
      "around the fit as their family allows, so standard errors, p-values ",
      "and intervals are too small. Use the family ", remedy, "."
    )
  }
}

# Few rows may not resolve a signal, which the held-out error then leaves in the
# residuals. The likelihood gives it to the kernel, if the kernel can take it.
likeliest_eta <- function(obs, control) {
  fits <- lapply(obs$lambda * 10^-(0:5), function(lambda) {
    unless_too_small(hold_out(obs, obs$kernel, lambda, control), 0, 1)
  })
  fits <- fits[lengths(fits) > 0]
  if (length(fits)) fits[[order(-field_of(fits, "evidence"))[1]]]$eta else NA
}

# Then it is the fit that misses something, and another family would not help.
shares_residuals <- function(fit, obs, control) {
  has_bandwidth(main_kernel(fit$kernel)) &&
    misses_fine_structure(fit, obs, control)
}

dominating_responses <- function(fit, control) {
  obs <- fit_posterior(fit)
  residuals <- used_rows(fit, fit_residuals(fit))
  total <- least_squares_start(obs, design_basis(obs)$Q)$y
  for (k in seq_len(ncol(residuals))) {
    scaled <- cbind(residuals[, k], total[, k]) * sqrt(obs$w / max(obs$w))
    scaled <- scaled / max(abs(scaled), 1e-300)
    # What is left of an exact fit is no noise, and codes have no outliers.
    matters <- sum(scaled[, 1]^2) > 0.005 * sum(scaled[, 2]^2) &&
      max(abs(total[, k])) > 1e-10 * max(abs(obs$y[, k])) &&
      max(tabulate(copy_groups(obs$y[, k]))) < nrow(scaled) / 2
    rows <- if (matters) wild_rows(scaled[, 1])
    if (length(rows) && are_outliers(fit, k, rows, scaled[, 1], control)) {
      return(describe_dominating(fit, k, rows, scaled[, 1]))
    }
  }
}

# Those that normal noise would hardly give, if they hold most of the squares.
wild_rows <- function(residuals) {
  n <- length(residuals)
  # The quantile allows for the error of a robust standard deviation.
  limit <- stats::qt(1 - 5e-4 / n, 0.37 * n) * stats::mad(residuals)
  gaps <- abs(residuals - stats::median(residuals))
  # An outlier pulls the fit away from its neighbours, who are not to blame.
  rows <- utils::head(order(-gaps), sum(gaps > max(limit, max(gaps) / 4)))
  if (length(rows) <= n / 5 && sum(gaps[rows]^2) > sum(gaps^2) / 2) rows
}

# The model itself may expect larger residuals of some `rows`, and a peak that
# the fit has missed gives them to neighbours too.
are_outliers <- function(fit, k, rows, residuals, control) {
  if (follow_noise(fit, k, rows, residuals)) {
    return(FALSE)
  }
  obs <- fit_posterior(fit)
  if (is_exact_size(obs)) {
    leverage <- posterior_leverage(obs)
    standard <- leverage$standardised[!leverage$is_lone, k]
    if (!length(wild_rows(standard / max(abs(standard), 1e-300)))) {
      return(FALSE)
    }
  }
  if (!has_bandwidth(main_kernel(obs$kernel))) {
    return(TRUE)
  }
  rows <- utils::head(rows, 200)
  near <- nearest_points(obs$kernel, obs$x, rows_of(obs$x, rows), 2, control)
  others <- ifelse(near[, 1] == rows, near[, 2], near[, 1])
  is_copy <- obs$y[others, k] == obs$y[rows, k]
  mean(residuals[others] / residuals[rows] > 0.5 & !is_copy) <= 0.5
}

# Do the `rows` only lie where the noise is large, among those of a like mean?
follow_noise <- function(fit, k, rows, residuals) {
  ranks <- rank(used_rows(fit, fit_scores(fit))[, k], ties.method = "first")
  reach <- min(max(15, length(ranks) %/% 200), (length(ranks) - 1) %/% 2)
  sorted <- abs(residuals)[order(ranks)]
  sizes <- stats::runmed(sorted, 2 * reach + 1, endrule = "constant")[ranks]
  squares <- (residuals / pmax(sizes, 1e-3 * mean(sorted)))^2
  sum(squares[rows]) < sum(squares) / 4
}

describe_dominating <- function(fit, k, rows, residuals) {
  count <- length(rows)
  share <- sum(residuals[rows]^2) / sum(residuals^2)
  is_several <- is.matrix(fit$y)
  paste0(
    format_count(count), " of the ", format_count(length(residuals)),
    " responses",
    if (is_several) paste(" in", backticked(response_names(fit$y)[k])),
    ngettext(count, " (row ", " (rows "),
    first_names(stats::case.names(fit)[rows]),
    ngettext(count, ") makes", ") make"), " up ", floor(100 * share),
    "% of the squared error, which normal noise would not do. ",
    "`family = krr_student()` discounts such rows",
    if (is_several) ", for one response at a time", "."
  )
}
