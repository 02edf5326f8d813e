#' Families for counts, proportions, classes, skew and outliers
#'
#' The argument `family` of [krr_fit()], [krr_tune()] and [krr_learn()] says how
#' a response varies around its mean. It takes any family that [glm()] takes,
#' and four more. `krr_negbin()` is for counts that vary more than Poisson
#' counts do, `krr_student()` for numbers among which there may be outliers,
#' `krr_multinomial()` for two or more classes, and `krr_ordinal()` for classes
#' in an order. [Censored values][krr_censored] need no family.
#'
#' @section Which family to use:
#' | the response is | use | a new one is taken to be |
#' |---|---|---|
#' | an event, or successes in trials | `binomial()` | binomial |
#' | one of several classes | `krr_multinomial()` | multinomial |
#' | one of some ordered classes | `krr_ordinal()` | multinomial |
#' | successes that vary more | `quasibinomial()` | beta-binomial |
#' | a share without trials | `quasibinomial()` | beta |
#' | a count | `poisson()` | Poisson |
#' | a count that varies more | `krr_negbin()` | negative binomial |
#' | positive and skewed | `Gamma("log")` | gamma |
#' | positive and very skewed | `inverse.gaussian("log")` | inverse Gaussian |
#' | positive, or exactly zero | `statmod::tweedie(1.5, 0)` | compound Poisson |
#' | normal around a positive mean | `gaussian("log")` | normal |
#' | a number, with outliers | `krr_student()` | Student's |
#'
#' Prediction intervals, quantile residuals and `simulate(noise = TRUE)` use the
#' distribution in the last column. Any other family, such as `quasipoisson()`,
#' gives only a mean and a variance, and a distribution with these two stands
#' in. That is normal if the mean may be negative, negative binomial if all the
#' responses are counts (binomial if they vary less than Poisson counts), and
#' otherwise gamma. Successes never vary less than binomial ones do.
#'
#' Prefer a log link to the inverse links that `Gamma()` and
#' `inverse.gaussian()` have by default, which can give an infinite mean.
#'
#' A family of your own needs a link, a `variance` that depends on the mean
#' alone, and the `dev.resids` that belong to that variance. The families that
#' only glmmTMB, brms, gamlss or VGAM can fit lack these, and so do the extended
#' families of mgcv. They are refused, and the error names the family to use.
#'
#' @section The dispersion:
#' As in [summary.glm()], the dispersion is 1 for `binomial()` and `poisson()`,
#' and is estimated for other family objects.
#' The estimate is Pearson's statistic plus the penalty `lambda alpha' K alpha`,
#' divided by the number of rows less that of the linear terms. All standard
#' errors and intervals include it, and [sigma()] gives its root. Tests and
#' intervals for linear terms use the normal distribution, where `glm()` uses
#' Student's.
#'
#' A family of [glm()] may instead state its `dispersion`, a positive number,
#' which then holds throughout. So `replace(gaussian(), "dispersion", 1)` with
#' `weights = 1 / v` says that the rows have the known variances `v`, as in a
#' meta-analysis. `binomial()` and `poisson()` with another dispersion than 1
#' are their quasi families.
#'
#' A family without a likelihood has `NA` for [logLik()] and [AIC()]. For those
#' of other packages, both count the parameters as they do for [glm()].
#'
#' @section The negative binomial:
#' A count of mean `mu` has the variance `mu + mu^2 / theta`, and the link is
#' the logarithm. An estimate of `theta` maximises the Laplace approximation to
#' the restricted likelihood, or with a sum or [bar terms][krr_groups] the
#' marginal one. It is very large if the counts vary no more than
#' Poisson counts do, and the fit is then the Poisson one.
#'
#' @section Student's distribution:
#' The noise is `scale / sqrt(weight)` times a Student variable. A row whose
#' residual is `z` times that size counts `1 / (1 + z^2 / df)` times as much as
#' a row on the fitted curve, so a wild response counts for almost nothing.
#' `weights(fit, "working")` is in proportion to this, and `summary()` names the
#' rows that count less than a tenth. Outliers in the features or in the linear
#' terms get no such treatment.
#'
#' The scale is always estimated, and [sigma()] gives it. An estimate of `df`
#' comes from the leave-one-out residuals, or with bar terms from the marginal
#' likelihood. It is at most 1,000, which is normal noise in effect. It is at
#' least 1.25, and for a flexible fit up to 3: with heavier tails, such a fit
#' could pass through some rows and dismiss the rest. A few gross errors drive
#' `df` down to that limit, which makes prediction intervals wider than the
#' other rows need. Give `df` to prevent that, or for tails as heavy as
#' Cauchy's.
#'
#' The loss is not convex, and the fit is a local minimum. It starts from a
#' robust fit without the kernel. Far rows that bear each other out, as in a
#' group or a narrow peak, are then fitted if the kernel can follow them. That
#' takes at least three rows, and more where outliers are common. So a run of
#' like errors may pass for a peak, and a peak that the bandwidth is too wide
#' for is taken for outliers. Look at the rows that were discounted.
#'
#' @section Several classes:
#' With `krr_multinomial()`, each class has a score, and its probability is in
#' proportion to `exp(score)`. The scores of a row add up to zero. All classes
#' share the kernel, `lambda`, and each pass over the kernel matrix. The
#' response holds one class in each row; give counts as `weights`. Two classes
#' give the fit of `binomial()` at half the `lambda`.
#'
#' - [predict()] gives classes. With `type = "prob"` it gives probabilities,
#'   which have standard errors and confidence intervals.
#' - The coefficients of linear terms are the log odds of each later class
#'   against the first, as in `nnet::multinom()`.
#' - An offset is a matrix with a column for each class. For two classes it may
#'   be the log odds of the second.
#' - Each class has its own random effects, with a common variance.
#' - Deviance, Pearson and quantile residuals are one a row. Leverages and
#'   leave-one-out errors concern a row's own class against all others.
#'
#' The fit takes several times as long as one without a family, and its
#' probabilities are usually better. It is always solved by `method = "pcg"`,
#' and cannot use a cluster. Standard errors need a system with a row for each
#' observation and each class but one, and are slow for large data.
#'
#' @section Ordered classes:
#' `krr_ordinal()` is the cumulative logit model, as in `MASS::polr()`. Each row
#' has one score, and the chance that it is in one of the first `k` classes is
#' `plogis(thresholds[k] - score)`. The response is a factor whose levels are in
#' order, or whole numbers; every level needs a row. Give counts as `weights`.
#' The fit costs about as much as one by `binomial()`, however many classes
#' there are.
#'
#' - `family(fit)$thresholds` holds the estimates. The one that best halves the
#'   rows is 0, since the score has an intercept. Subtract that intercept to get
#'   the thresholds of `polr()`. [krr_components()] gives the distances between
#'   them, as the widths of the classes, with standard errors.
#' - [predict()] gives the likeliest class. With `type = "prob"` it gives
#'   probabilities, which have standard errors and confidence intervals.
#' - Quantiles and prediction intervals are in the numbers of the classes: 1 for
#'   the first level, and so on. For `type = "cdf"`, `q` names some classes.
#' - The intervals of probabilities and of linear terms allow for the errors
#'   of the thresholds. Effects and draws take them as known.
#' - A plain residual is the number of a row's class less its expected number.
#'
#' Given an ordered factor of three or more classes and no family, [krr_learn()]
#' learns both this model and plain classes. It keeps the order unless plain
#' classes give the held-out rows clearly higher probabilities.
#'
#' @section Checking the family:
#' A message of class `scrcd_message_noise` appears in two cases. Counts or
#' successes vary clearly more than their family allows, by a factor of at least
#' 1.5. Or, in a least-squares fit, a few responses that normal noise cannot
#' explain make up most of the squared error. The message names the family to
#' use instead. Its absence does not show that the family is right.
#'
#' `plot(fit, which = "noise")` draws the quantile residuals, which follow the
#' diagonal if the family is right. Each is the normal quantile of a response's
#' place in its fitted distribution. Those of counts are spread over their jump
#' in a fixed way, without random numbers.
#'
#' @param theta A positive number, or `NULL` to estimate it.
#' @param df The degrees of freedom: a positive number, or `NULL` to estimate
#'   them.
#' @return A family object for the fits of this package. `family(fit)` holds the
#'   `theta`, or the `scale` and `df`, of a fit, and [krr_components()] adds
#'   their standard errors. They are estimated for each `lambda` that is tried,
#'   to about three digits up to 2,000 rows, and approximately beyond that.
#'   Intervals take them as known. Deviances at different values of them do
#'   not compare, so the errors in `fit$selection` are then adjusted: a lower
#'   one means a higher likelihood of the held-out rows.
#' @examples
#' # These counts vary too much for poisson(), which says so.
#' counts <- krr_fit(breaks ~ wool + tension, warpbreaks, family = poisson())
#' counts <- update(counts, family = krr_negbin())
#' family(counts)$theta
#' predict(counts, warpbreaks[1, ], interval = "prediction")
#' plot(counts, which = "noise")
#'
#' # One distance has been mistyped.
#' typed <- cars
#' typed$dist[10] <- 1700
#' summary(krr_fit(dist ~ speed, typed, family = krr_student()))
#'
#' flowers <- krr_fit(Species ~ ., iris, family = krr_multinomial())
#' predict(flowers, iris[71, ], type = "prob", interval = "confidence")[1, , ]
#'
#' cases <- krr_fit(tobgp ~ agegp + alcgp, esoph,
#'   weights = ncases, family = krr_ordinal()
#' )
#' predict(cases, esoph[80, ], type = "prob")
#'
#' sigma(krr_fit(Volume ~ Girth + Height, trees, family = Gamma("log")))^2
#' @name krr_families
NULL

# From the argument `family` to a family object, and to its kind of response.

check_family <- function(family) {
  name <- if (is.character(family)) family
  if (!is.null(name)) family <- named_family(name)
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) {
      abort(
        "argument", "`family` is a function that fails without arguments: ",
        conditionMessage(error), ". Give the family object that it makes. ",
        family_advice(name)
      )
    })
  }
  if (is.null(family)) {
    return(NULL)
  }
  check_fittable(family)
  check_dispersion(family)
}

# NA if the family leaves it to the data.
stated_dispersion <- function(family) family[["dispersion"]] %||% NA

# Counts and successes with another dispersion than 1 have no likelihood, and so
# belong to the quasi family.
check_dispersion <- function(family) {
  dispersion <- family[["dispersion"]]
  if (is.null(dispersion)) {
    return(family)
  }
  if (length(dispersion) != 1 || !is.na(dispersion)) {
    family$dispersion <- check_number(dispersion, "family$dispersion", TRUE)
  }
  if (is_own_family(family)) {
    if (!identical(family$dispersion, (family[["scale"]] %||% 1)^2)) {
      abort(
        "argument", "`", family$family, "()` takes no `dispersion`. State it ",
        "in a family of `glm()`, such as `gaussian()` or `quasipoisson()`."
      )
    }
  } else if (family$family %in% c("binomial", "poisson") &&
    !identical(family$dispersion, 1)) {
    family$family <- paste0("quasi", family$family)
    family$aic <- stats::quasi()$aic
  }
  family
}

named_family <- function(name) {
  # These three may be abbreviated.
  short <- c("gaussian", "binomial", "poisson")
  found <- if (length(name) == 1 && !is.na(name) && nzchar(name)) {
    name <- c(stats::na.omit(short[pmatch(name, short)]), name)[1]
    get0(name, asNamespace("stats"), "function", inherits = FALSE) %||%
      get0(name, topenv(), "function")
  }
  found %||% abort(
    "argument", "`family` must be the name of a family function, not ",
    describe(name), ". ", family_advice(name)
  )
}

# A family that the package does not know is "quasi": it is fitted through its
# own functions.
family_kind <- function(family) {
  if (identical(family[["varfun"]], "mu(1-mu)")) {
    return("quasibinomial")
  }
  is_plain <- family$link == "identity" && is.na(stated_dispersion(family))
  switch(family$family[1],
    gaussian = if (is_plain) "gaussian" else "normal",
    binomial = , poisson = , quasibinomial = family$family,
    Gamma = "gamma", inverse.gaussian = "wald",
    krr_negbin = "negbin", krr_student = "student",
    krr_multinomial = "multinomial", krr_ordinal = "ordinal",
    krr_censored = "censored",
    if (startsWith(family$family[1], "Tweedie")) "tweedie" else "quasi"
  )
}
