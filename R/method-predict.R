#' Predictions, standard errors and intervals
#'
#' Predicts from a kernel ridge fit without storing a kernel matrix. A row with
#' a missing value gives `NA` in its place, unless the fit took `na.pass`; see
#' [krr_missing]. With many rows and at most three varying features, it takes
#' the near-linear product that [psd_solve()] describes, unless `full_pass` in
#' [solver_control()] forbids that.
#'
#' @section Uncertainty:
#' The fit is the posterior mean of a Gaussian process, and the standard error
#' is its posterior standard deviation. It is small among many training rows,
#' and grows away from them. A confidence interval is for the function. A
#' prediction interval adds the noise, and is for a new observation.
#' `vignette("mathematics")` has the formulas.
#'
#' The function has the prior covariance `s2 k`, and the noise has the variance
#' `s2 lambda / weight`. `s2` is estimated by maximum likelihood, or with
#' linear terms by restricted maximum likelihood, unless `sigma` was given. The
#' uncertainty of the mean and of linear terms is included.
#'
#' An average from [krr_learn()] also counts how far its members disagree, and
#' for least squares has Student's limits. Any other fit takes `s2`, `lambda`
#' and its kernel as known, so its intervals from few rows are somewhat narrow.
#'
#' With a `family`, the posterior is approximated by a normal one on the scale
#' of the link (Laplace's method), and `s2` is the dispersion divided by
#' `lambda`.
#'
#' - Confidence limits are those of the link, carried over to the mean. With
#'   [krr_multinomial()] they come from the log odds of each class against all
#'   others.
#' - Prediction limits are quantiles of a new response (see [krr_families]),
#'   such as a count or a proportion of `weights` trials. Since counts are
#'   whole, they cover at least `level`.
#' - A link such as the identity can lead to an impossible mean. Every
#'   prediction, limit and draw then stops at 0, or at 1 for a probability.
#'   Where the inverse link passes its pole, a positive mean is `Inf`.
#'
#' @section Noise that varies:
#' Without a `family`, the leave-one-out residuals of up to 4,000 rows are
#' tested for three things. Does their size go with the mean, a feature or a
#' linear term? Is their shape not normal? Are they larger or smaller overall
#' than the model expects? What they clearly show
#' becomes a model of the noise, which is fitted at first need and takes up to a
#' few seconds.
#'
#' Prediction intervals, quantiles, standard errors, [krr_effects()],
#' [simulate()][simulate.scrcd_krr] and quantile residuals all follow that
#' model. The predictions themselves, [sigma()] and [vcov()] do not, and nor do
#' the standard errors of a model of groups alone. If no response is negative,
#' such a model keeps the limits of a positive prediction at 0 or above.
#' Confidence limits never reach beyond those of a prediction.
#'
#' A `lambda` or a `sigma` that you gave states a constant noise, and
#' `noise = "auto"` takes you at your word. `"constant"` never uses the model,
#' and `"local"` fits the size without asking for evidence. Fewer than 20 rows
#' get no model.
#'
#' @section Quantiles:
#' `type = "quantile"` gives the quantiles `p` of a new response, and
#' `type = "cdf"` the chances that it is at most `q`. They belong to the same
#' distribution as the prediction intervals, and take `weights` as those do.
#'
#' @section Exact or approximate:
#' `se_method = "exact"` solves one system for each row of `newdata`, until the
#' standard error is right to about 1e-5 of itself. For many rows of a large
#' fit, `"approximate"` is much faster. It uses pivots and each point's
#' neighbours, as described in [krr_nearest], and takes more of both until the
#' standard errors of up to 40 of the rows settle.
#'
#' Up to ten of the rows are then computed exactly or with many more neighbours,
#' at no more than the cost of all the others. They correct those, and give an
#' estimate of the largest relative error. It comes back as the attribute
#' `"se_error"`, with a warning if it is above 25%. The standard errors are
#' exact in any case for up to 3,000 training rows, for groups alone, and for
#' custom and precomputed kernels. A fit by `method = "nearest"` has only its
#' own, and ignores `se_method`.
#'
#' @section Speed:
#' Many exact standard errors are planned as one job, with a progress bar. If a
#' dense factorisation is quickest and fits in memory, the job takes that;
#' `max_memory` in [solver_control()] can rule it out.
#'
#' What a call builds is kept, so later intervals, effects, draws and
#' [krr_add()] on the same fit start sooner. Their results may therefore differ
#' within their tolerances. It is kept for the four fits that were used last,
#' within a quarter of the free memory, or within the last call's `max_memory`.
#' It serves forked processes too, and is never saved. It is freed with the fit,
#' unless that was read from a file.
#'
#' @section Terms:
#' `type = "terms"` gives a column for each term of the kernel (see
#' [kernel_sums]) and for each linear term, on the scale of the link. Their sum,
#' plus the attribute `"constant"` and any offset, is the prediction. As in
#' [predict.lm()], the constant takes the averages of the linear terms, if there
#' is an intercept. The kernel's terms are not centred. A missing value gives
#' `NA` in the terms that use it. An average has the terms of its heaviest
#' member, and the first of them takes in those that only other members have.
#'
#' The column of a group holds its random effects. A new level has the effect 0,
#' and the standard deviation among the levels as its standard error.
#'
#' Standard errors are those of each term's posterior, and include the
#' uncertainty of the linear terms. They take one solve for each distinct row of
#' a term, and for a bar term at most one for each random effect. They assume a
#' constant noise. Terms are correlated, so their variances do not add up to
#' that of the prediction.
#'
#' @param object A result of [krr_learn()], [krr_fit()] or [krr_tune()].
#' @param newdata A data frame or matrix; `NULL` for the training rows. Columns
#'   are matched by name if they and the training data have names, and else by
#'   position. It may also be polygons or a raster; see [krr_maps].
#' @param type `"response"` gives numbers for a numeric response and classes for
#'   a factor. For a factor there are also `"class"`, `"prob"` (a column for
#'   each class) and `"raw"`: the scores, which for two classes are one vector
#'   that is positive for the second. `"link"` is the same as `"raw"`, and with
#'   a `family` gives the linear predictor. `"terms"` splits that into the
#'   part of each term. `"quantile"` and `"cdf"` describe a new response. See
#'   below for these three.
#' @param se.fit `TRUE` or `FALSE`: return standard errors too?
#' @param interval `"none"`, `"confidence"` (for the function) or `"prediction"`
#'   (for a new observation).
#' @param level The coverage of the interval, a number between 0 and 1.
#' @param weights For prediction intervals and quantiles, the positive weights
#'   of the new observations: one number, or one for each row. Leaving them out
#'   for a weighted fit gives a warning, as for [lm()].
#' @param se_method `"exact"` or `"approximate"`; see below.
#' @param control A list from [solver_control()].
#' @param ... Must be empty.
#' @param noise `"auto"`, `"constant"` or `"local"`; see below.
#' @param p For `type = "quantile"`, numbers between 0 and 1.
#' @param q For `type = "cdf"`, numbers in the units of the response.
#' @param re.form The random effects to include, as in lme4: `NULL` for all,
#'   `NA` or `~0` for none, or a formula of some of the fit's bar terms. See
#'   [krr_groups].
#' @param linear If the fit's `linear` was a matrix or a data frame, its columns
#'   for the rows of `newdata`. `NULL` looks for them in `newdata`.
#' @param offset The whole offset of each row of `newdata`. `NULL` evaluates the
#'   fit's offset in `newdata`. Plain numbers are in the units of the response,
#'   or of the link. With a log or a binomial link, `-Inf` (no exposure)
#'   predicts 0.
#' @param among For [kernel_precomputed()], the kernel among the new rows.
#' @param allow.new.levels `TRUE` or `FALSE`: take labels that the training
#'   data did not have? A new level of a factor is predicted as one that matches
#'   no row, and so is, without asking, a level that the training factor
#'   declares but does not hold. For groups, see [krr_groups]. Linear terms and
#'   ordered factors take no new labels.
#' @param coords For polygons and rasters, the names of the fit's two
#'   coordinates, east first; see [krr_maps].
#' @return As for [predict.lm()]: a vector, or a matrix for several responses.
#'   With an interval, a matrix with columns `fit`, `lwr` and `upr`, or an array
#'   of one for each response. With `se.fit = TRUE`, a list of that as `fit`,
#'   `se.fit`, `df` and `residual.scale`. Terms come as a matrix, or an array of
#'   one for each response or class; a confidence interval adds `lwr` and `upr`
#'   to their list. Quantiles and chances come as a matrix with a column for
#'   each `p` or `q`, or an array of one for each response.
#' @examples
#' fit <- krr_fit(dist ~ speed, cars)
#' grid <- data.frame(speed = seq(4, 25, by = 0.5))
#' band <- predict(fit, grid, interval = "confidence")
#' plot(cars)
#' matlines(grid$speed, band, lty = c(1, 2, 2), col = 1)
#' predict(fit, data.frame(speed = 20), type = "quantile", p = c(0.1, 0.9))
#' predict(fit, data.frame(speed = 20), type = "cdf", q = 50)
#' @export
predict.scrcd_krr <- function(object, newdata = NULL,
                              type = c(
                                "response", "class", "prob", "raw", "link",
                                "terms", "quantile", "cdf"
                              ),
                              se.fit = FALSE,
                              interval = c("none", "confidence", "prediction"),
                              level = 0.95, weights = 1,
                              se_method = c("exact", "approximate"),
                              control = solver_control(), ...,
                              noise = c("auto", "constant", "local"),
                              linear = NULL, offset = NULL, among = NULL,
                              allow.new.levels = FALSE, p = NULL, q = NULL,
                              re.form = NULL, coords = NULL) {
  check_no_dots(...)
  if (is_raster(newdata)) {
    given <- setdiff(names(match.call())[-1], c("object", "newdata"))
    return(predicted_raster(check_fit(object), newdata, mget(given)))
  }
  fit <- allowing_new_levels(check_fit(object), allow.new.levels)
  response <- new_response(fit)
  type <- check_prediction_type(type, response)
  control <- start_clock(control)
  request <- uncertainty_request(
    se.fit, interval, level, se_method, type, response
  )
  values <- distribution_values(type, list(p = p, q = q), response)
  noise <- check_noise(noise, response)
  given <- list(linear = linear, offset = offset, among = among)
  divide <- groups_split_by(re.form, fit$kernel)
  asked <- list(
    type = type, request = request, noise = noise, given = given,
    divide = divide, control = control, values = values, weights = weights,
    has_weights = !missing(weights)
  )
  areas <- areas_of(fit, newdata, coords)
  if (!is.null(areas)) {
    return(predicted_areas(fit, areas, asked))
  }
  if (type != "terms") {
    return(predicted_points(fit, newdata, asked))
  }
  if (length(divide)) {
    abort("argument", "`type = \"terms\"` gives all, and takes no `re.form`.")
  }
  predicted_terms(fit, locate(fit, newdata, given, control), request, control)
}

predicted_points <- function(fit, newdata, asked) {
  request <- asked$request
  control <- asked$control
  what <- c(
    if (length(asked$values)) "values",
    if (identical(request$interval, "prediction")) "prediction intervals"
  )
  # The spread among new groups depends on the variables of their slopes.
  needed <- if (length(what)) setdiff(fit$blueprint$inputs, group_inputs(fit))
  at <- locate_divided(
    fit, newdata, asked$given, control, asked$divide, needed,
    !is.null(request) || is_correlated(fit)
  )
  at <- with_filled_gaps(at, fit, is.null(newdata), control)
  if (is.null(request)) {
    return(scores_as(new_response(fit), at$scores, asked$type))
  }
  if (!asked$has_weights && length(what)) {
    warn_if_weighted(at$posterior, what[1])
  }
  request <- c(request, asked[c("type", "weights", "control", "values")])
  request["noise"] <- list(fit_noise(fit, asked$noise, control))
  if (length(asked$values)) {
    return(predicted_distribution(at, request))
  }
  with_uncertainty(at, request)
}

warn_if_weighted <- function(obs, what) {
  if (any(obs$w != 1) && !has_classes(obs$response)) {
    warn(
      "weights", "The fit is weighted, but these ", what, " assume ",
      "a weight of 1. Give `weights` for the new observations."
    )
  }
}
