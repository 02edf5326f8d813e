# The posterior of some correlated responses, given the values of all; see
# posterior-generics.R. It asks that of the stacked fit, and is for these
# `columns`. Its own system is one response's prior, on that response's rows.

correlated_posterior <- function(fit) {
  own <- list(
    kind = "correlated",
    base = base_kernel(fit), joint = own_joint(fit), columns = fit$column,
    stacked = fit_posterior(stacked_fit(fit)), nearest = fit[["nearest"]],
    own_share = 1 / noise_covariance(own_joint(fit))[fit$column, fit$column]
  )
  replace(exact_posterior(fit), names(own), own)
}

of_all_responses <- function(posterior) {
  columns <- seq_along(posterior$joint$scales)
  posterior$columns <- columns
  posterior$alpha <- posterior$alpha[, rep(1, length(columns))]
  for (k in seq_along(posterior[["members"]])) {
    posterior$members[[k]] <- of_all_responses(posterior$members[[k]])
  }
  posterior
}

# All the points for each of the posterior's columns in turn.
column_points <- function(posterior, points) {
  n <- nrow(points[["design"]] %||% points$x)
  responses <- rep(posterior$columns, each = n)
  points$design <- points[["design"]] %||% matrix(0, n, 0)
  points <- subset_rows(points, rep(seq_len(n), length(posterior$columns)))
  stacked_points(posterior$base, posterior$joint, points, responses)
}

column_scales <- function(posterior, each) {
  rep(posterior$joint$scales[posterior$columns], each = each)
}

# `part`, a function of the posterior's kernel, as one of the stacked kernel. It
# may give a list with a `kernel` and a `rest`.
stacked_parts <- function(posterior, part) {
  stacked <- function(...) {
    stacked_part(posterior$stacked$kernel, posterior$base, ...)
  }
  function(kernel) {
    own <- part(posterior$kernel)
    if (is.null(own) || inherits(own, "scrcd_kernel")) {
      return(stacked(own))
    }
    rest <- stacked(own[["rest"]], TRUE)
    replace(own, c("kernel", "rest"), list(stacked(own[["kernel"]]), rest))
  }
}

# `values` of the stacked fit at column_points(), in the responses' own units.
column_values <- function(posterior, values) {
  count <- length(posterior$columns)
  rows <- length(values) / count
  matrix(values * column_scales(posterior, rows), rows, count)
}

correlated_mean <- function(posterior, points, control = NULL,
                            part = identity) {
  points$offset + column_values(posterior, posterior_mean(
    posterior$stacked, column_points(posterior, points), control,
    stacked_parts(posterior, part)
  ))
}

correlated_variance <- function(posterior, points, method, control,
                                part = identity, mixes = NULL) {
  found <- posterior_variance(
    posterior$stacked, column_points(posterior, points), method, control,
    stacked_parts(posterior, part)
  )
  replace(found, "sd", list(column_values(posterior, found$sd)))
}

# The stacked functionals have all their `sets` first, column after column.
correlated_covariance <- function(posterior, functionals, control) {
  values <- functionals(posterior)
  count <- length(posterior$columns)
  sets <- lapply(values[["sets"]], stacked_set, posterior)
  size <- nrow(values$design)
  # Each set stands for all the columns, so that it has their covariance.
  owners <- rep(seq_along(sets), field_of(sets, "size"))
  order <- order(rep(owners[seq_len(size)], count))
  design <- column_points(posterior, values["design"])$design
  stacked <- list(
    design = rows_of(design, order), sets = sets,
    variance = if (!is.null(values[["variance"]])) NA
  )
  found <- posterior_covariance(posterior$stacked, function(system) {
    if (is_direct(system)) with_products(stacked, system, control) else stacked
  }, control)
  back <- order(order)
  scales <- column_scales(posterior, size)
  list(
    estimate = column_values(posterior, found$estimate[back]),
    sd = if (length(found[["sd"]])) column_values(posterior, found$sd[back]),
    covariance = if (length(found[["covariance"]])) {
      scales * t(scales * found$covariance[back, back, drop = FALSE])
    },
    influence = found$influence[own_values(posterior), back, drop = FALSE]
  )
}

# With the `size` of the set for one column.
stacked_set <- function(set, posterior) {
  z <- set$points()
  weights <- set[["weights"]] %||% diag(nrow(z))
  list(
    kernel = stacked_parts(posterior, function(kernel) set$kernel)(),
    points = function() column_points(posterior, list(x = set$points()))$x,
    weights = kronecker(diag(length(posterior$columns)), weights),
    is_rough = set[["is_rough"]], size = as.double(ncol(weights))
  )
}

# Among the stacked rows, those of the posterior's own response.
own_values <- function(posterior) {
  which(posterior$joint$responses == posterior$columns[1])
}

# The stacked fit's effects are those of the latent fields.
correlated_effects <- function(posterior, label, ...) {
  place <- match(label, term_labels(posterior$kernel))
  stacked <- posterior$stacked
  found <- posterior_effects(stacked, term_labels(stacked$kernel)[place], ...)
  root <- posterior$joint$roots[[place]]
  own <- chunks(nrow(root), nrow(root) / length(posterior$joint$scales))
  map <- column_scales(posterior, 1) * rows_of(root, own[[posterior$columns]])
  covariance <- found[["covariance"]]
  if (length(covariance)) {
    covariance <- array(
      kronecker(map, map) %*% matrix(covariance, ncol = nrow(found$mean)),
      c(nrow(map), nrow(map), nrow(found$mean))
    )
  }
  list(mean = tcrossprod(found$mean, map), covariance = covariance)
}

# Of a value's residual given the others of its row, as in generalised least
# squares.
correlated_leverage <- function(posterior) {
  joint <- posterior$joint
  own <- own_values(posterior)
  found <- lapply(posterior_leverage(posterior$stacked), rows_of, own)
  seen <- matrix(FALSE, length(joint$w), length(joint$scales))
  seen[cbind(joint$rows, joint$responses)] <- TRUE
  seen <- rows_of(seen, joint$rows[own])
  patterns <- copy_groups(seen)
  precisions <- apply(rows_of(seen, !duplicated(patterns)), 1, function(row) {
    place <- match(posterior$columns, which(row))
    solve(noise_covariance(joint)[row, row])[place, place]
  })
  found$unexplained <- pmin(found$unexplained / precisions[patterns], 1)
  found
}

correlated_posterior_methods <- list(
  new = correlated_posterior, of_all_responses = of_all_responses,
  mean = correlated_mean, variance = correlated_variance,
  covariance = correlated_covariance, effects = correlated_effects,
  factor = function(posterior, points, parts, count, control) {
    column_scales(posterior, nrow(points$design)) * posterior_factor(
      posterior$stacked, column_points(posterior, points),
      stacked_parts(posterior, parts), count, control
    )
  },
  draws = function(posterior, points, count, control, divide = NULL) {
    errors <- column_scales(posterior, nrow(points$x)) * posterior_draws(
      posterior$stacked, column_points(posterior, points), count, control,
      if (!is.null(divide)) stacked_parts(posterior, divide)
    )
    matrix(errors, nrow(points$x), count * length(posterior$columns))
  },
  # One value at a time, so the other responses of its row stay.
  held_out = function(posterior, control, ...) {
    stacked <- posterior$stacked
    slot <- paste("held out", stacked[["slot"]])
    found <- kept_estimate(
      replace(stacked, "slot", slot), toString(list(...)), control,
      function() posterior_held_out(stacked, control, ...)
    )
    found <- lapply(found, function(all) {
      column_values(posterior, all[own_values(posterior)])
    })
    replace(found, "held_out", list(found$held_out + posterior$offset))
  },
  leverage = correlated_leverage,
  prepared = function(posterior, control) posterior
)
