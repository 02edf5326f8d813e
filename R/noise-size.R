# How the size of the noise varies. A second kernel fits the logarithm of the
# held-out residuals' size, from their mean and the variables that go with it.

# NULL unless the `rows` show that it varies. The `size` has the second `fit`,
# its `variables`, and a row of the first fit's `features`. `held_out` is
# the size at each of the rows without that row.
noise_size <- function(fit, posterior, rows, is_forced, control) {
  sizes <- abs(rows$ratios)
  points <- subset_rows(posterior, rows$numbers)
  columns <- noise_columns(points, rows$blurred, fit$x)
  variables <- noise_variables(fit)
  variables <- telling_variables(variables, columns, sizes, is_forced)
  if (!length(variables) || is_out_of_time(control)) {
    return(NULL)
  }
  # The offset tames the logarithm of a residual near 0.
  logs <- log(sizes + 0.2 * max(stats::median(sizes), 0.1 * mean(sizes)))
  variables <- lapply(variables, with_level_values, columns, logs)
  x <- vapply(variables, held_out_values, logs, columns, logs)
  found <- with_seed_attribute(1, fitted_sizes(x, sizes, logs, control))
  gain <- log(mean(sizes) / mean(sizes / found$held_out)) -
    mean(log(found$held_out))
  if (isTRUE(is_forced || length(sizes) * gain > 1) && !anyNA(gain)) {
    list(
      size = list(
        fit = found$fit, variables = variables, features = rows_of(fit$x, 1)
      ),
      held_out = found$held_out
    )
  }
}

# The second step takes each row's offset from the first one's size, so that
# small noise is not lost in it. It is a Newton step towards that fit.
fitted_sizes <- function(x, sizes, logs, control) {
  held_out <- function(fit) {
    found <- posterior_held_out(fit_posterior(fit), control, most_noise_rows)
    c(found$held_out)
  }
  suppressMessages(suppressWarnings(classes = "scrcd_warning", {
    first <- krr_learn(x, logs, kernel_matern(nu = 1.5),
      metric = "diagonal", transform = "ranks", control = control
    )
    start <- held_out(first)
    if (anyNA(start)) {
      return(list(held_out = NaN))
    }
    ratios <- sizes / exp(start)
    offset <- 0.7 * max(stats::median(ratios), 0.1 * mean(ratios))
    steps <- log(ratios + offset)
    logs <- start + (steps - mean(steps)) / mean(ratios / (ratios + offset))
    fit <- krr_fit(x, logs - mean(logs), first$kernel, first$lambda,
      control = control
    )
    list(fit = replace(fit, "token", list(NULL)), held_out = exp(held_out(fit)))
  }))
}

sizes_at <- function(size, points, scores, control) {
  columns <- noise_columns(points, scores, size$features)
  x <- vapply(size$variables, variable_values, scores, columns)
  x <- matrix(x, length(scores), length(size$variables))
  logs <- c(locate(size$fit, x, list(), control)$scores)
  # Between and beyond the rows, an exponential could reach any size.
  seen <- range(fit_scores(size$fit))
  exp(pmin(pmax(logs, seen[1]), seen[2]))
}
