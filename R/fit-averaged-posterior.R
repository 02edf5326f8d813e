# The mixture of the posteriors of an average's `members`, on the scale of the
# link; see posterior-generics.R. Its variance is theirs plus that of their
# means. Its system is that of the heaviest.

averaged_posterior <- function(fit) {
  members <- lapply(member_fits(fit), fit_posterior)
  shares <- member_weights(fit)
  gather <- function(...) lapply(members, `[[`, c(...))
  posterior <- c(members[[1]], list(members = members, shares = shares))
  posterior$kind <- "averaged"
  posterior$intercept <- weighted_sum(gather("intercept"), shares)
  posterior$linear$coefficients <- weighted_sum(
    gather("linear", "coefficients"), shares
  )
  posterior$noise_sd <- root_sum_squares(gather("noise_sd"), shares)
  if (is_correlated(fit)) {
    own <- Map(`*`, gather("noise_sd"), lapply(gather("own_share"), sqrt))
    own <- root_sum_squares(own, shares)
    posterior$own_share <- (own / posterior$noise_sd)^2
  }
  posterior$response$fitted_dispersion <- posterior$noise_sd^2
  response <- posterior$response
  if (is_least_squares(response) && estimates_noise(response)) {
    slopes <- ncol(posterior$linear$map) + is_centred(posterior)
    posterior$df <- max(1, observation_count(posterior) - slopes)
  }
  posterior
}

# How far each of the members' `values` lies from their average.
disagreements <- function(posterior, values) {
  lapply(values, `-`, weighted_sum(values, posterior$shares))
}

mixed_sd <- function(posterior, sds, gaps) {
  root_sum_squares(c(sds, gaps), rep(posterior$shares, 2))
}

# The disagreements of the scores at the points. An offset may be infinite.
score_gaps <- function(posterior, points, control, part = identity) {
  points$offset <- double(nrow(points$design))
  disagreements(posterior, lapply(
    posterior$members, posterior_mean, points, control, part
  ))
}

averaged_variance <- function(posterior, points, method, control,
                              part = identity, mixes = NULL) {
  found <- once_each(lapply(
    posterior$members, posterior_variance, points, method, control, part, mixes
  ))
  gaps <- score_gaps(posterior, points, control, part)
  if (!is.null(mixes)) {
    gaps <- lapply(gaps, function(gap) {
      vapply(seq_len(ncol(gap)), function(k) rowSums(mixes(k) * gap), gap[, 1])
    })
  }
  errors <- unlist(lapply(found, `[[`, "error"))
  list(
    sd = mixed_sd(posterior, lapply(found, `[[`, "sd"), gaps),
    error = if (length(errors)) sum(posterior$shares * errors)
  )
}

averaged_covariance <- function(posterior, functionals, control) {
  found <- once_each(lapply(
    posterior$members, posterior_covariance, functionals, control
  ))
  gather <- function(name) lapply(found, `[[`, name)
  shares <- posterior$shares
  gaps <- disagreements(posterior, gather("estimate"))
  result <- list(
    estimate = weighted_sum(gather("estimate"), shares),
    influence = weighted_sum(gather("influence"), shares)
  )
  if (is.null(found[[1]][["covariance"]])) {
    return(c(result, list(sd = mixed_sd(posterior, gather("sd"), gaps))))
  }
  spreads <- lapply(gaps, function(gap) tcrossprod(c(gap)))
  c(result, list(
    covariance = weighted_sum(c(gather("covariance"), spreads), rep(shares, 2))
  ))
}

# The members share the draws, or else the columns are cut to the rank.
averaged_factor <- function(posterior, points, parts, count, control) {
  members <- posterior$members
  each <- if (!is.null(count)) max(1, count %/% length(members) - 1)
  factors <- once_each(lapply(
    members, posterior_factor, points, parts, each, control
  ))
  gaps <- score_gaps(posterior, points, control, function(kernel) {
    parts(kernel)[["kernel"]]
  })
  factor <- do.call(cbind, Map(function(factor, gap, share) {
    sqrt(share) * cbind(factor, c(gap))
  }, factors, gaps, posterior$shares))
  if (!is.null(count)) {
    return(factor)
  }
  scaled_factor(kernel_cross(kernel_linear(), factor, factor, NULL, control))
}

averaged_draws <- function(posterior, points, count, control, divide = NULL) {
  gaps <- score_gaps(posterior, points, control, part_at(list(divide = divide)))
  drawn <- sample.int(length(gaps), count, TRUE, posterior$shares)
  owners <- rep(drawn, each = ncol(posterior$alpha))
  errors <- matrix(0, nrow(points$x), length(owners))
  once_each(for (k in unique(drawn)) {
    errors[, owners == k] <- c(gaps[[k]]) + posterior_draws(
      posterior$members[[k]], points, sum(drawn == k), control, divide
    )
  })
  errors
}

averaged_held_out <- function(posterior, ...) {
  found <- lapply(posterior$members, posterior_held_out, ...)
  gather <- function(name) lapply(found, `[[`, name)
  scores <- weighted_sum(gather("held_out"), posterior$shares)
  residuals <- weighted_sum(gather("residuals"), posterior$shares)
  if (!is_least_squares(posterior$response)) {
    own <- response_errors(posterior, scores)
    residuals[] <- ifelse(is.na(residuals), NaN, own)
  }
  sds <- lapply(gather("sd"), matrix, nrow(scores), ncol(scores))
  list(
    residuals = residuals, held_out = scores,
    sd = mixed_sd(posterior, sds, disagreements(posterior, gather("held_out")))
  )
}

averaged_effects <- function(posterior, ...) {
  found <- once_each(lapply(posterior$members, posterior_effects, ...))
  means <- lapply(found, `[[`, "mean")
  covariances <- Map(function(own, gap) {
    own$covariance + c(t(by_class(gap, gap)))
  }, found, disagreements(posterior, means))
  list(
    mean = weighted_sum(means, posterior$shares),
    covariance = if (!is.null(found[[1]]$covariance)) {
      weighted_sum(covariances, posterior$shares)
    }
  )
}

averaged_posterior_methods <- list(
  new = averaged_posterior, variance = averaged_variance,
  covariance = averaged_covariance, factor = averaged_factor,
  draws = averaged_draws, held_out = averaged_held_out,
  effects = averaged_effects,
  mean = function(posterior, ...) {
    means <- lapply(posterior$members, posterior_mean, ...)
    weighted_sum(means, posterior$shares)
  },
  leverage = function(posterior) {
    found <- lapply(posterior$members, posterior_leverage)
    mean_of <- function(name) {
      weighted_sum(lapply(found, `[[`, name), posterior$shares)
    }
    list(
      unexplained = mean_of("unexplained"), is_lone = found[[1]]$is_lone,
      standardised = mean_of("standardised")
    )
  },
  prepared = function(posterior, control) {
    members <- once_each(lapply(posterior$members, prepared_posterior, control))
    replace(posterior, "members", list(members))
  }
)
