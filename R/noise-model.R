# What held-out rows show of the noise of a least-squares fit. It is found at
# first need, without R's random numbers, and kept in the fit's store. Each
# response has a model, with
#   scale    of its held-out residuals, over what the posterior expects
#   size     NULL, or how that scale varies; see noise-size.R
#   shape    NULL, or how they depart from the normal; see noise-shape.R
#   least    the least response if none is negative, and limits must follow
#   at_rows  the scale at each training row
#   sd       the posterior's root mean square at held-out rows, and the `reach`
#            within which it mostly stays there
#   largest  held-out residual
#   in_errors  whether standard errors follow the scale too
#   share    of their expected squared error that is the posterior's

# Normal noise of one size is given up at this level of significance.
noise_level <- 0.005

check_noise <- function(noise, response) {
  noise <- check_choice(noise, "noise", c("auto", "constant", "local"))
  if (noise == "local" && !is_least_squares(response)) {
    abort(
      "argument", "`noise = \"local\"` is for fits without a `family`, which ",
      "sets the noise by the mean."
    )
  }
  noise
}

# A `lambda` or a `sigma` that the user gave states a constant noise. Without
# noise, the model is of the function's own error.
states_noise <- function(fit) {
  if (is.null(fit[["sigma"]])) is_stated_fit(fit) else fit$sigma > 0
}

# A list of the models; NULL if all are the posterior's own.
fit_noise <- function(fit, choice, control) {
  response <- new_response(fit)
  is_open <- choice == "local" ||
    choice == "auto" && !states_noise(fit) && !has_classes(response)
  if (!is_open || !is_least_squares(response)) {
    return(NULL)
  }
  posterior <- fit_posterior(fit)
  control[c("callback", "checkpoint", "cluster")] <- NULL
  kept_noise(posterior, choice, control, function() {
    held_out <- kept_held_out(posterior, control)
    models <- lapply(seq_len(ncol(posterior$y)), function(k) {
      rows <- noise_rows(posterior, held_out_rows(posterior, held_out, k))
      rows$response <- k
      noise_model(fit, posterior, rows, choice == "local", control)
    })
    list(models = if (!all(vapply(models, is_plain_noise, NA))) models)
  })$models
}

kept_noise <- function(posterior, ...) {
  kept_estimate(replace(posterior, "slot", "noise"), ...)
}

kept_held_out <- function(posterior, control) {
  kept_noise(posterior, "rows", control, function() {
    posterior_held_out(posterior, control, small_system_rows, TRUE)
  })
}

# A learned kernel has seen the rows that are held out of its fit. Those that it
# has not err by so much more.
unseen_factor <- function(fit) sqrt(fit[["optimism"]]$ratio %||% 1)

is_plain_noise <- function(model) {
  model$scale == 1 && !length(c(model$size, model$shape, model$least))
}

# For the response `k`, at each row: the held-out `mean` and its `sd`, the
# `noise`'s, and the `ratios` of the residuals to both.
held_out_rows <- function(posterior, held_out, k) {
  rows <- list(
    mean = held_out$held_out[, k], sd = held_out$sd[, k],
    noise = posterior$noise_sd[k] / sqrt(posterior$own_w / posterior$own_share)
  )
  rows$ratios <- held_out$residuals[, k] / root_sum_squares(rows[2:3])
  rows
}

# Those of the `rows` that the noise is learned on, with their `numbers`. Where
# the fit is flat, the mean of the other rows falls as a row's residual rises.
# So the noise sees each mean `blurred` by its own error.
noise_rows <- function(posterior, rows) {
  # A copy says nothing new of the noise, and a twin that shares it says little.
  is_copy <- duplicated(copy_labels(posterior, posterior$kernel))
  if (has_shared_noise(posterior$kernel)) {
    sites <- copy_groups(posterior$x)
    is_copy <- tabulate(sites)[sites] > 1
  }
  kept <- some_observations(posterior, which(is.finite(rows$ratios) & !is_copy))
  rows <- c(lapply(rows, `[`, kept), list(numbers = kept))
  blur <- with_seed_attribute(unlikely_seed, stats::rnorm(length(kept)))
  error <- stats::median(rows$sd + rows$noise / sqrt(length(kept)))
  c(rows, list(blurred = rows$mean + error * c(blur)))
}

# Of those in these `rows`, by their rows.
some_observations <- function(posterior, rows) {
  counts <- round((posterior$w / posterior$own_w)[rows])
  places <- evenly_spaced(sum(counts), most_noise_rows)
  rows[findInterval(places, cumsum(counts), left.open = TRUE) + 1]
}

noise_model <- function(fit, posterior, rows, is_forced, control) {
  model <- list(
    scale = 1, at_rows = 1, sd = 0, reach = Inf, share = 0, largest = Inf,
    in_errors = FALSE
  )
  y <- posterior$y[, rows$response]
  # What is left of an exact fit is rounding.
  is_exact <- max(0, abs(rows$mean - y[rows$numbers])) <= 1e-10 * max(abs(y))
  if (length(rows$ratios) < least_noise_rows || is_exact) {
    return(model)
  }
  total <- root_sum_squares(rows[c("sd", "noise")])
  model$largest <- max(abs(rows$ratios * total))
  model$share <- mean((rows$sd / total)^2)
  model$sd <- root_mean_square(rows$sd)
  model$reach <- stats::quantile(rows$sd, 0.95, names = FALSE)
  found <- noise_size(fit, posterior, rows, is_forced, control)
  model$size <- found$size
  model <- with_scale(model, rows, found$held_out %||% 1, fit)
  # Would three of the responses have been negative?
  is_bounded <- sum(stats::pnorm(-rows$mean / total)) > 3 ||
    !is_plain_noise(model)
  if (min(y) >= 0 && is_bounded) model$least <- min(y)
  scores <- used_rows(fit, rough_scores(fit))[, rows$response]
  model$at_rows <- noise_sizes(model, posterior, scores, control)
  model
}

# Adds the shape and the scale, from the `rows` and their held-out `sizes`.
with_scale <- function(model, rows, sizes, fit) {
  ratios <- rows$ratios
  model$shape <- noise_shape(ratios / sizes, rows$blurred)
  overall <- root_mean_square(ratios)
  # Few residuals are often all small by chance, so they count as larger.
  doubt <- max(0, 1 - (length(ratios) / least_noise_rows - 1) / 4)
  caution <- min(max(1 / overall, 1), 1.5)^doubt
  is_off <- abs(log(caution * overall)) * sqrt(2 * length(ratios)) >
    -stats::qnorm(noise_level / 2)
  if (is_off || !is_plain_noise(model)) {
    scale <- model$shape$scale %||% root_mean_square(ratios / sizes)
    model$scale <- caution * unseen_factor(fit) * scale
  }
  # A mixed model's errors are mostly its groups', and stay those of lme4.
  model$in_errors <- !is.null(population_kernel(fit$kernel)) &&
    any(is_off, !is.null(model$size), model$share > 0.5)
  model
}

# At complete `points` whose mean is `scores`.
noise_sizes <- function(model, points, scores, control) {
  if (is.null(model$size)) {
    return(rep(model$scale, length(scores)))
  }
  model$scale * sizes_at(model$size, points, scores, control)
}
