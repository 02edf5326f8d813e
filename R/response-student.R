# Numbers with Student's noise, of `df` degrees of freedom and of a `scale` that
# a row's weight divides by its root. The squared scale is the dispersion, so
# for a large df the deviance and lambda are those of least squares.

#' @rdname krr_families
#' @export
krr_student <- function(df = NULL) {
  if (!is.null(df)) df <- check_number(df, "df", positive = TRUE)
  family <- c(list(family = "krr_student"), link_functions("identity"), list(
    validmu = stats::gaussian()$validmu, variance = stats::gaussian()$variance,
    open = c("scale", if (is.null(df)) "df"),
    initialize = only_for_this_package("krr_student()")
  ))
  with_tails(structure(family, class = "family"), NA_real_, df %||% NA_real_)
}

# The least and the largest estimate of df.
student_dfs <- c(1.25, 1000)

# Gross errors drive an estimate of df down. A fit that has much freedom can
# then pass through some rows and dismiss the rest, so the least df grows with
# the rows' mean leverage.
student_df_range <- function(obs, fit) {
  odds <- fit$variance * obs$w
  student_dfs + c(min(3 * mean(odds / (1 + odds)), 1.75), 0)
}

with_tails <- function(family, scale, df, errors = c(NA_real_, NA_real_)) {
  own <- list(
    scale = scale, df = df, dispersion = scale^2,
    dev.resids = student_deviance(scale, df),
    std.errors = c(scale = errors[1], df = errors[2])
  )
  replace(family, names(own), own)
}

student_deviance <- function(scale, df) {
  force(list(scale, df))
  function(y, mu, wt) {
    (df + 1) * scale^2 * log1p(wt * ((y - mu) / scale)^2 / df)
  }
}

read_student <- function(problem, name) {
  problem <- read_column(problem, name)
  w <- all_weights(problem)
  y <- problem$y[w > 0]
  gaps <- abs(y - stats::median(y))
  if (mean(gaps == 0) > 0.5 && any(gaps > 0) && length(y) > 3) {
    warn(
      "ties", "Most values of ", backticked(name), " are equal. ",
      "`krr_student()` may take all the others for outliers, and its scale ",
      "for zero."
    )
  }
  sizes <- c(stats::median(gaps[gaps > 0]), abs(y[1]), 1)
  size <- sizes[which(sizes > 0)[1]] * sqrt(stats::median(w[w > 0]))
  # Exact data have no scale, and their rounding must not pass for outliers.
  problem$traits <- list(least_scale = 1e-7 * size)
  family <- problem$family
  df <- if ("df" %in% open_parameters(family)) 4 else family$df
  replace(problem, "family", list(with_tails(family, size, df)))
}

# How much each row counts, where one that is fitted exactly counts 1.
student_discounts <- function(obs, eta) {
  response <- obs$response
  1 / (1 + obs$own_w * ((obs$y[, 1] - eta) / response$scale)^2 / response$df)
}

# The real curvature is negative at an outlier. These weights are positive, and
# their expectation is Fisher's information, so they serve intervals too.
student_linearisation <- function(obs, eta) {
  df <- obs$response$df
  shares <- student_discounts(obs, eta) * (df + 1) / df
  list(
    gradient = obs$w * shares * (obs$y[, 1] - eta),
    weights = obs$w * pmax(shares * (df + 1) / (df + 3), 1e-6)
  )
}

estimate_tails <- function(obs, fit) {
  tails <- held_out_tails(obs, fit)
  scale <- penalised_scale(obs, fit, tails$df)
  with_tails(obs$response, scale, tails$df, tails$errors * c(scale, tails$df^2))
}

# As for least squares, the penalty counts beside the squares. The signal's
# variance follows the scale, which without it could collapse onto the rows
# that the fit passes through.
penalised_scale <- function(obs, fit, df) {
  counts <- row_frequencies(obs)
  squares <- obs$own_w * (obs$y[, 1] - fit$eta)^2
  left <- max(sum(counts) - length(fit$b), 1)
  excess <- function(log_scale) {
    variance <- exp(2 * log_scale)
    (df + 1) * sum(counts * squares / (df * variance + squares)) +
      max(fit$penalty, 0) / variance - left
  }
  least <- log(obs$response$traits$least_scale)
  if (excess(least) <= 0) {
    return(exp(least))
  }
  ends <- least + c(0, 15)
  exp(stats::uniroot(excess, ends, extendInt = "downX", tol = 1e-8)$root)
}

# The `df` by the likelihood of the held-out residuals, since the fit shrinks
# its own unevenly; and the `errors` of log(scale) and of 1 / df.
held_out_tails <- function(obs, fit) {
  response <- obs$response
  squares <- ((obs$y[, 1] - fit$held_out) / response$scale)^2 /
    (1 / obs$own_w + fit$variance)
  counts <- row_frequencies(obs) * !fit$is_lone
  errors <- c(NA_real_, NA_real_)
  if (sum(counts * squares) == 0) {
    return(list(df = response$df, errors = errors))
  }
  likelihood <- tails_likelihood(squares, counts / sum(counts))
  is_open <- "df" %in% open_parameters(response)
  ends <- cbind(
    c(log(response$traits$least_scale / response$scale), 100),
    1 / if (is_open) rev(student_df_range(obs, fit)) else response$df
  )
  best <- stats::nlminb(
    c(0, min(1 / response$df, ends[2, 2])),
    likelihood$loss, likelihood$gradient,
    lower = ends[1, ], upper = ends[2, ]
  )$par
  free <- which(best > ends[1, ] & best < ends[2, ])
  bend <- stats::optimHess(best, likelihood$loss, likelihood$gradient,
    control = list(ndeps = c(1e-4, 1e-3 * best[2]))
  )
  variances <- diag(small_inverse(sum(counts) * bend[free, free, drop = FALSE]))
  errors[free] <- sqrt(replace(variances, variances <= 0, NA))
  list(df = if (is_open) 1 / best[2] else response$df, errors = errors)
}

# Minus the mean log-likelihood of residuals with these `squares`, as a function
# of the logarithm of their scale and of 1 / df.
tails_likelihood <- function(squares, shares) {
  list(
    loss = function(at) {
      df <- 1 / at[2]
      logs <- sum(shares * log1p(squares * exp(-2 * at[1]) / df))
      at[1] + lbeta(df / 2, 0.5) + log(df) / 2 + (df + 1) / 2 * logs
    },
    gradient = function(at) {
      df <- 1 / at[2]
      ratios <- squares * exp(-2 * at[1]) / df
      by_scale <- 1 - (df + 1) * sum(shares * ratios / (1 + ratios))
      by_df <- digamma(df / 2) - digamma((df + 1) / 2) + by_scale / df +
        sum(shares * log1p(ratios))
      c(by_scale, -df^2 * by_df / 2)
    }
  )
}

student_response_methods <- list(
  parent = "quasi", types = c(response = "raw"), read = read_student,
  linearise = student_linearisation, estimate = estimate_tails,
  has_heavy_tails = TRUE,
  with_parameters = function(response, values, errors) {
    df <- c(values, response$df)[2]
    with_tails(response, values[1], df, c(errors, NA)[1:2])
  },
  parameter_ranges = function(response) {
    cbind(scale = response$traits$least_scale * c(1, 1e20), df = student_dfs)
  },
  range = function(response) c(-Inf, Inf),
  inverse_link = function(response, scores) scores,
  units = function(response) list(eta = response$scale, weight = 1),
  identity = function(response) response[c("family", "scale", "df")],
  lattice = function(response, w) NULL,
  quality = function(obs, eta) {
    discounts <- student_discounts(obs, eta[, 1])
    rows <- utils::head(order(discounts), sum(discounts < 0.1))
    c(family_quality(obs, eta), list(discounted = rows))
  },
  null_weights = function(obs, ...) obs$w,
  frequencies = function(obs) obs$w / obs$own_w,
  # A start at the responses would believe the outliers.
  start = function(response, y, w) rep(stats::median(y), length(y)),
  centre = function(obs) stats::median(obs$y - obs$offset),
  deviances = function(obs, eta, w) {
    w / obs$own_w * obs$response$dev.resids(obs$y[, 1], c(eta), obs$own_w)
  },
  log_densities = function(obs, eta) {
    scales <- obs$response$scale / sqrt(obs$own_w)
    stats::dt((obs$y[, 1] - eta) / scales, obs$response$df, log = TRUE) -
      log(scales)
  },
  penalised_likelihood = function(posterior, state, fit) {
    penalised_log_density(posterior, posterior$lambda, state)
  },
  below = function(response, q, mu, w) {
    stats::pt((q - mu) * sqrt(w) / response$scale, response$df)
  },
  draw = function(response, mu, w) {
    mu + stats::rt(length(mu), response$df) * response$scale / sqrt(w)
  },
  details = function(response) {
    paste0(
      "Family: Student, ", describe_parameter(response, "df"), ", ",
      describe_parameter(response, "scale")
    )
  }
)
