#' Approximate fits of very many rows
#'
#' With more than three features, an exact fit takes time in proportion to the
#' square of the rows. `method = "nearest"` in [krr_learn()] and [krr_fit()]
#' takes time and memory in proportion to the rows, and reaches ten million. On
#' noisy data it predicts within about a percent of the exact fit. On smooth
#' data with little noise it can be far worse, and then it warns.
#'
#' A few hundred *pivots*, which [rpcholesky()] picks from the rows, carry the
#' broad shape of the function, and all rows inform that. Each prediction adds
#' the detail from its own nearest rows. This is the "Vecchia-inducing-points
#' full-scale" approximation of Gyger, Furrer and Sigrist (arXiv:2507.05064).
#' The farthest neighbours get ever less weight, so predictions do not jump.
#' Rows with equal features count as one neighbour.
#'
#' @section The sizes:
#' The fit starts with 100 neighbours and 128 pivots. It takes more, up to 800
#' and 512, for as long as that changes the predictions of 600 held-out rows.
#' With up to three features, points in the widest gaps between the rows count
#' too, as on a map. `neighbours` and `rank` fix the two numbers.
#'
#' [summary()] estimates how much of the error more neighbours would remove.
#' Beyond 1.5% there is a warning of class `scrcd_warning_approximate`.
#'
#' @section What is chosen on some of the rows:
#' [krr_learn()] learns the kernel on at most a million rows, and on fewer with
#' over 25 features. Whatever takes a solve for each trial is chosen on about
#' 20,000 rows: the default `lambda` of [krr_fit()], the variances of a sum or
#' of groups, and all choices under a `family`. With a `family` and bar terms,
#' the linear terms come from those rows too.
#'
#' @section What works:
#' Weights, offsets, linear terms, groups, families, classes and missing values
#' work as in an exact fit, and so do intervals, quantiles, draws, held-out
#' values, [krr_effects()] and [krr_add()]. The fit is plain R data. Predictions
#' show their progress, and are spread over a `cluster`; see [solver_control()].
#'
#' - A prediction takes from a tenth of a millisecond with 100 neighbours to a
#'   few milliseconds with 800. So the fitted values of many rows are computed
#'   only when you ask for them. [summary()] uses rougher ones, and holds out
#'   4,000 rows.
#' - The share of the standard errors that is due to more than 500 random
#'   effects is sampled, and may be off by 4%; beyond 10,000 rows by 7%, and
#'   beyond 200,000 by 11%.
#' - The standard error of an effect that is averaged over more than 25,000 rows
#'   leaves out the bias of smoothing between the pivots.
#' - The kernel's [coef()], [logLik()], [AIC()] and [anova()] need the exact
#'   fit, and are refused. So are emmeans and the standard errors of effects
#'   under [krr_multinomial()].
#' - It takes no custom or precomputed kernel, `tol`, `x0`, `callback` or
#'   `checkpoint`. `max_seconds` stops its searches, but not its one solve.
#' - A model of groups alone is fitted exactly, which is as fast.
#'
#' `method = "auto"` is always exact. If it expects to take more than five
#' minutes, a message of class `scrcd_message_slow` says how long.
#' @examples
#' set.seed(1)
#' d <- data.frame(matrix(runif(10000), ncol = 5))
#' d$y <- sin(6 * d$X1) + d$X2 * d$X3 + rnorm(2000, sd = 0.3)
#' fit <- krr_fit(y ~ ., d, lambda = 0.1, method = "nearest")
#' fit
#' predict(fit, d[1:3, ], interval = "prediction")
#' @name krr_nearest
NULL
