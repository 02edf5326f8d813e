#' Draws from the posterior of a fit
#'
#' Draws functions that could have given the data, at all the points together.
#' Use them for the uncertainty of anything that you compute from the fit, such
#' as a maximum or a total. They follow the model of [predict.scrcd_krr()],
#' linear terms included. With a `family` they are draws of the mean.
#'
#' Unlike `simulate()` for [lm()] and [glm()], this adds no noise by default.
#' `noise = TRUE` draws a response around each function, with the size and the
#' shape that the noise has there. An average draws each from one of its
#' members.
#'
#' Each is a draw from the prior, corrected by its own fit to the training rows
#' (pathwise conditioning), so all share one solve. The prior is drawn exactly
#' for up to 4,000 training and new rows together, and for a kernel without a
#' bandwidth. Beyond that it comes from 2,048 random frequencies, spread over
#' all scales, whose variances err by a few percent.
#'
#' @inheritParams predict.scrcd_krr
#' @param nsim The number of draws.
#' @param seed `NULL`, or a whole number, as for [stats::simulate()]: it seeds
#'   these draws, and leaves the random numbers that follow as they were.
#' @param type `"response"`, or `"link"` for the linear predictor of a `family`.
#'   For a factor, the first gives classes and the second their scores. With
#'   [krr_multinomial()], it gives probabilities unless `noise = TRUE`.
#' @param weights With `noise = TRUE`, the positive weights of the responses to
#'   draw, as for prediction intervals: one number, or one for each row. `NULL`
#'   takes those of the training rows, or 1 for `newdata`.
#' @param noise `TRUE` to draw responses, or `FALSE` to draw their means. A
#'   binomial response is drawn as the proportion of its trials, and a factor
#'   without a `family` from the predicted probabilities of its classes.
#' @param re.form As for [predict.scrcd_krr()]. The random effects that it
#'   leaves out are drawn anew for each level, as in lme4. There `NA` is the
#'   default.
#' @return A data frame with a row for each point, the columns `sim_1`, `sim_2`
#'   and so on, and the attribute `"seed"`. For several responses each column is
#'   a matrix.
#' @references Wilson, Borovitskiy, Terenin, Mostowsky and Deisenroth,
#'   \doi{10.48550/arXiv.2002.09309}.
#' @examples
#' fit <- krr_fit(dist ~ speed, cars)
#' grid <- data.frame(speed = seq(4, 25, by = 0.5))
#' plot(cars)
#' matlines(grid$speed, simulate(fit, 20, seed = 1, newdata = grid), lty = 1)
#' @importFrom stats simulate
#' @export
simulate.scrcd_krr <- function(object, nsim = 1, seed = NULL, newdata = NULL,
                               type = c("response", "link"), linear = NULL,
                               offset = NULL, among = NULL,
                               control = solver_control(), ...,
                               allow.new.levels = FALSE, weights = NULL,
                               noise = FALSE, re.form = NULL) {
  check_no_dots(...)
  fit <- check_fit(object)
  nsim <- check_count(nsim, "nsim")
  type <- check_choice(type, "type", c("response", "link"))
  response <- new_response(fit)
  type <- check_prediction_type(type, response)
  check_noise_draws(noise, weights, type, response)
  if (has_class_family(response) && type == "class") type <- "prob"
  control <- start_clock(control)
  given <- list(linear = linear, offset = offset, among = among)
  ats <- over_subfits(fit, function(own) {
    own <- allowing_new_levels(own, allow.new.levels)
    at <- locate_divided(
      own, newdata, given, control, groups_split_by(re.form, own$kernel),
      own$blueprint$inputs,
      is_joint = TRUE
    )
    if (noise) at$weights <- drawn_weights(fit, at, newdata, weights)
    check_memory(
      48 * (nrow(fit$x) + nrow(at$scores)) * nsim * NCOL(fit$coefficients),
      "Simulating", "Lower `nsim`.", control
    )
    at$noise <- fit_noise(own, "auto", control)
    c(at, noise_at(at[["noise"]], at, rough_sd(at, control), control))
  })
  with_seed_attribute(seed, {
    errors <- drawn_errors(ats, nsim, control)
    owners <- rep(seq_along(ats), lengths(subfit_columns(fit)))
    draws <- lapply(seq_len(nsim), function(draw) {
      normals <- if (noise) correlated_normals(fit, nrow(errors))
      by_response(fit, Map(function(at, k) {
        at$normals <- normals[, k]
        scaled <- at$scales * array(errors[, owners == k, draw], dim(at$scores))
        own <- at$posterior$response
        if (!noise) {
          return(scores_as(own, at$scores + scaled, type))
        }
        response_method(own, "observe")(at$posterior, at, scaled)
      }, ats, seq_along(ats)))
    })
    names(draws) <- paste0("sim_", seq_len(nsim))
    new_frame(draws, nrow(errors), row_names_of(newdata %||% fit$data))
  })
}

# A column for each response; NULL unless those are correlated.
correlated_normals <- function(fit, rows) {
  if (is_correlated(fit)) {
    root <- chol(stats::cov2cor(noise_covariance(fit$joint[[1]])))
    matrix(stats::rnorm(rows * nrow(root)), rows, nrow(root)) %*% root
  }
}

# By points, scores and draws, with the scores of the subfits in turn.
drawn_errors <- function(ats, count, control) {
  is_complete <- is_complete_point(ats[[1]]$points)
  found <- over_independent(ats, function(at) {
    points <- subset_rows(at$points, is_complete)
    own <- posterior_draws(at$posterior, points, count, control, at[["divide"]])
    matrix(own, ncol = count)
  })
  scores <- sum(vapply(ats, function(at) ncol(at$scores), 0))
  errors <- array(NA_real_, c(length(is_complete), scores, count))
  errors[is_complete, , ] <- do.call(rbind, found)
  errors
}

# It only tells the points among the data from those far away.
rough_sd <- function(at, control) {
  if (!is.null(at[["divide"]])) {
    return(rest_sd(at))
  }
  method <- if (nrow(at$scores) > 100) "approximate" else "exact"
  suppressWarnings(
    posterior_variance(at$posterior, at$points, method, control)$sd,
    classes = "scrcd_warning"
  )
}

check_noise_draws <- function(noise, weights, type, response) {
  if (!check_flag(noise, "noise") && !is.null(weights)) {
    abort("argument", "`weights` needs `noise = TRUE`.")
  }
  if (noise && type != check_prediction_type("response", response)) {
    abort("argument", "`noise = TRUE` needs `type = \"response\"`.")
  }
}

# For each point. A training row of weight zero has no response to draw.
drawn_weights <- function(fit, at, newdata, weights) {
  if (is.null(weights) && is.null(newdata)) {
    own <- response_method(at$posterior$response, "row_weights")(fit)
    return(stats::napredict(fit$na.action, replace(own, !fit$used, NA)))
  }
  if (is.null(weights)) warn_if_weighted(at$posterior, "draws")
  rep_len(check_new_weights(at$posterior, at, weights %||% 1), nrow(at$scores))
}
