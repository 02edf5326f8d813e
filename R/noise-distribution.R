# New responses of a least-squares fit, under the models of its `noise`.

# See the method `distribution` in response-defaults.R. `at` has the `noise`,
# its `sizes`, and the posterior's own `plain_sd` beside the scaled `sd`.
noisy_distribution <- function(posterior, at) {
  responses <- lapply(seq_len(ncol(at$scores)), function(k) {
    response_at_score(posterior, at, k)
  })
  over_responses <- function(use) {
    matrix(unlist(lapply(responses, use)), nrow(at$scores), length(responses))
  }
  list(
    quantile = function(p) {
      over_responses(function(value) value(stats::qt(p, posterior$df)))
    },
    cdf = function(q) {
      over_responses(function(value) {
        stats::pt(scores_reaching(value, rep(q, nrow(at$scores))), posterior$df)
      })
    }
  )
}

# For the response `k`, an increasing function from Student's score to its value
# at each point. What is less sure than at held-out rows is normal.
response_at_score <- function(posterior, at, k) {
  mean <- at$scores[, k]
  noise <- rep_len(posterior$noise_sd[k] / sqrt(at$weights), length(mean))
  sd <- at$plain_sd[, k]
  model <- at[["noise"]][[k]]
  if (is.null(model)) {
    total <- root_sum_squares(list(sd, noise))
    return(function(score) mean + total * score)
  }
  sizes <- at$sizes[, k]
  near <- sizes * root_sum_squares(list(pmin(sd, model$reach), noise))
  far <- sd * sqrt(1 - reached_share(model, sd))
  total <- pmax(root_sum_squares(list(near, far)), 1.01 * at$sd[, k], 1e-300)
  share <- (near / total)^2
  function(score) {
    score <- share * shaped(model$shape, score, mean) + (1 - share) * score
    kept_positive(mean + total * score, model$least, mean)
  }
}

# A response for each of the `scores`, once they are moved by their `errors`.
# The noise is what the held-out residuals have beyond the function's error.
noisy_draws <- function(posterior, at, errors) {
  values <- vapply(seq_len(ncol(at$scores)), function(k) {
    sd <- posterior$noise_sd[k] / sqrt(at$weights)
    model <- at[["noise"]][[k]]
    if (!is.null(model)) {
      sizes <- at$sizes[, k]
      total <- root_sum_squares(list(sd, model$sd))
      left <- 1 - (at$scales[, k] * model$sd / (sizes * total))^2
      least <- 0.01 * (1 - model$share)
      sd <- sizes * total * sqrt(pmax(left, least, na.rm = TRUE))
    }
    mean <- at$scores[, k]
    normals <- at[["normals"]] %||% stats::rnorm(length(sd))
    noise <- sd * shaped(model$shape, normals, mean)
    kept_positive(mean + errors[, k] + noise, model$least, mean)
  }, at$scores[, 1])
  scores_as(posterior$response, array(values, dim(errors)), "raw")
}

# As quantile_residuals(), but held out where the noise has a model.
noisy_residuals <- function(fit, control) {
  residuals <- quantile_residuals(fit)
  noise <- fit_noise(fit, "auto", control)
  if (is.null(noise)) {
    return(residuals)
  }
  posterior <- fit_posterior(fit)
  held_out <- kept_held_out(posterior, control)
  scores <- vapply(seq_along(noise), function(k) {
    rows <- held_out_rows(posterior, held_out, k)
    scores_reaching(
      function(scores) shaped(noise[[k]]$shape, scores, rows$mean),
      unseen_factor(fit) * rows$ratios / noise[[k]]$at_rows
    )
  }, posterior$w)
  with_used_rows(fit, residuals, scores)
}
