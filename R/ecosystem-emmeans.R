#' Fits in the package emmeans
#'
#' `emmeans()`, `contrast()`, `emtrends()` and their relatives take a result of
#' [krr_learn()], [krr_fit()] or [krr_tune()], with no setting up. The standard
#' errors come from the joint posterior of the whole fit at the points of the
#' reference grid, kernel part included. Tests and intervals are normal ones.
#'
#' emmeans sets each other number to its mean. A kernel fit is not linear, so
#' that differs from an average over the data, which [krr_effects()] gives.
#'
#' The variables of one term of the kernel may all interact, so `joint_tests()`
#' has a row for each set of them, beside those of the `linear` terms. As for
#' [lm()], what the linear terms leave undetermined, such as an empty cell of
#' `linear = ~ a * b`, is `nonEst`. The kernel alone estimates every cell.
#'
#' An offset is treated as your version of emmeans treats that of [glm()],
#' except that `at` can always set its variables. Proportional and cell weights
#' count each row by its weight. Under `na.pass`, each variable has the levels,
#' or the mean, of all the rows that have it. To any other `cov.reduce`, a
#' missing number counts as that mean. A row that lacks a level is in no cell.
#'
#' With a `family`, results are on the scale of the link unless you ask for
#' `type = "response"`. [krr_multinomial()] gives the probability of each class,
#' and classes that were fitted without a family are refused. Several responses
#' are the levels of `rep.meas`.
#'
#' As for lme4's models, results are for the population: terms of the kernel
#' that involve a group are left out. So is noise that equal rows share.
#'
#' A slope has no finite variance under a rough kernel, such as Matérn 1/2, so
#' `emtrends()` then gives very large errors. Each point of the grid takes one
#' solve.
#'
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- krr_fit(mpg ~ wt + factor(cyl), mtcars)
#' means <- emmeans::emmeans(fit, "cyl")
#' means
#' pairs(means)
#' @name krr_emmeans
NULL

# The coefficients are those of the linear terms, and the values of each term of
# the kernel on the grid. emmeans counts degrees of freedom by the rank of `X`,
# so no coefficient may repeat another. emtrends() takes differences within one
# grid, so they serve it too.
#' @rawNamespace S3method(emmeans::emm_basis, scrcd_krr, emm_basis_krr)
emm_basis_krr <- function(object, trms, xlev, grid, ...) {
  fit <- check_fit(object)
  if (!has_posterior(fit)) {
    abort(
      "argument", "emmeans needs classes to be fitted with ",
      "`family = krr_multinomial()` or `binomial()`."
    )
  }
  control <- start_clock(solver_control())
  ats <- over_subfits(fit, locate_grid, grid, control)
  basis <- if (is_coupled_fit(fit)) {
    class_basis(fit, ats[[1]], control)
  } else if (has_subfits(fit) || is_average(fit) ||
    any(vapply(fit_noise(fit, "auto", control), `[[`, NA, "in_errors"))) {
    point_basis(fit, ats, control)
  } else {
    term_basis(fit, ats[[1]], control)
  }
  df <- min(field_of(lapply(ats, `[[`, "posterior"), "df"))
  c(basis, list(dffun = function(k, dfargs) dfargs$df, dfargs = list(df = df)))
}

# emmeans adds the offset itself, and marks what cannot be estimated.
locate_grid <- function(fit, grid, control) {
  absent <- setdiff(names(fit$data), names(grid))
  grid[absent] <- rows_of(used_data(fit)[absent], rep(1, nrow(grid)))
  # The mean of a time comes as a plain number.
  for (name in names(Filter(is.object, fit$data))) {
    known <- fit$data[[name]]
    if (is_bare_numbers(grid[[name]]) && !is.factor(known)) {
      mostattributes(grid[[name]]) <- attributes(known)
    }
  }
  offset <- if (!is.null(fit[["parts"]]$offset)) {
    drop(matrix(0, nrow(grid), NCOL(fit$offset)))
  }
  suppressWarnings(
    locate_population(
      fit, grid[names(fit$data)], list(offset = offset), control
    ),
    classes = "scrcd_warning_aliased"
  )
}

# The coefficients are the scores at the distinct points, since the members of
# an average have different terms, and varying noise scales each point's error.
point_basis <- function(fit, ats, control) {
  sites <- copy_groups(cbind(ats[[1]]$points$x, ats[[1]]$points$design))
  ats <- lapply(ats, at_some, which(!duplicated(sites)))
  found <- joint_scores(fit, ats, population_kernel, control)
  is_known <- by_response(fit, lapply(ats, is_estimable))
  responses <- diag(NCOL(fit$coefficients))
  c(value_basis(is_known, found$values, found$covariance), list(
    X = kronecker(responses, rows_of(diag(max(sites)), sites)),
    misc = score_labels(fit)
  ))
}

# For coefficients that are `values` at the points, response after response.
value_basis <- function(is_known, values, covariance) {
  is_known <- rep_len(is_known, length(values))
  list(
    bhat = replace(c(values), !is_known, NA),
    V = covariance[is_known, is_known, drop = FALSE],
    nbasis = null_basis(diag(length(values))[, !is_known, drop = FALSE])
  )
}

term_basis <- function(fit, at, control) {
  found <- grid_coefficients(at$posterior, at, control)
  responses <- diag(ncol(at$scores))
  is_known <- !is.na(c(found$estimates))
  list(
    X = kronecker(responses, found$X), bhat = c(found$estimates),
    V = found$covariance[is_known, is_known, drop = FALSE],
    nbasis = null_basis(kronecker(responses, found$null)),
    misc = score_labels(fit)
  )
}

score_labels <- function(fit) {
  misc <- list()
  if (!is.null(fit[["family"]]) && !is.ordered(fit$y)) {
    misc <- emmeans::.std.link.labels(fit$family, misc)
  }
  if (NCOL(fit$coefficients) > 1) {
    misc$ylevs <- list(rep.meas = response_names(as.matrix(fit$coefficients)))
  }
  # Otherwise emmeans asks sigma(), and some versions fail if it is given here.
  if (!estimates_noise(new_response(fit))) misc$sigma <- NA
  misc
}

null_basis <- function(null) if (length(null)) qr.Q(qr(null)) else matrix(NA)

# The `estimates` and their `covariance`, the matrix `X` that gives the grid
# from them, and the `null` combinations, which the data do not determine. The
# last estimate is a plain mean, or else 0.
grid_coefficients <- function(posterior, at, control) {
  linear <- posterior$linear
  slopes <- nrow(linear$coefficients)
  padded <- function(m, count) {
    rbind(matrix(0, count, ncol(m)), m, double(ncol(m)))
  }
  found <- posterior_covariance(posterior, function(posterior) {
    values <- term_values(posterior, at, control)
    design <- padded(diag(slopes), ncol(values$X))
    c(values, list(
      design = design, constant = seq_len(nrow(design)) == nrow(design)
    ))
  }, control)
  count <- ncol(found$values$X)
  found$estimate[count + which(is.na(linear$coefficients[, 1])), ] <- NA
  list(
    X = cbind(found$values$X, unname(at$points$design), 1),
    estimates = found$estimate, covariance = found$covariance,
    null = padded(linear[["null"]] %||% matrix(0, 0, 0), count)
  )
}

# As posterior_covariance() takes them, with their `X`. Terms are independent.
term_values <- function(posterior, at, control) {
  z <- at$points$x
  kernel <- population_kernel(posterior$kernel)
  if (is.null(kernel)) {
    return(list(X = matrix(0, nrow(z), 0)))
  }
  terms <- lapply(separate_terms(kernel), function(term) {
    sites <- copy_groups(z[, term_columns(term, z), drop = FALSE])
    z <- rows_of(z, !duplicated(sites))
    check_covariance_memory(posterior, nrow(z), control)
    k <- kernel_cross(term, posterior$x, z, NULL, control)
    prior <- kernel_cross(term, z, z, NULL, control)
    free <- free_values(k, prior)
    list(
      X = rows_of(free$map, sites), k = k[, free$own, drop = FALSE],
      prior = prior[free$own, free$own, drop = FALSE],
      set = list(kernel = term, points = function() rows_of(z, free$own))
    )
  })
  gather <- function(name) do.call(cbind, lapply(unname(terms), `[[`, name))
  X <- gather("X")
  prior <- matrix(0, ncol(X), ncol(X))
  term <- rep(seq_along(terms), vapply(terms, function(one) ncol(one$X), 0))
  for (j in seq_along(terms)) prior[term == j, term == j] <- terms[[j]]$prior
  sets <- lapply(unname(terms), `[[`, "set")
  list(X = X, k = gather("k"), prior = prior, sets = sets)
}

# A kernel of low rank, such as a polynomial, fixes all its values by a few of
# its `own`. The `map` gives all from those.
free_values <- function(k, prior) {
  pivoted <- qr(prior, tol = 1e-6)
  own <- pivoted$pivot[seq_len(pivoted$rank)]
  map <- qr.coef(pivoted, prior)[own, , drop = FALSE]
  all <- rbind(k, prior)
  error <- max(abs(all[, own, drop = FALSE] %*% map - all))
  if (length(own) && error <= 1e-13 * max(abs(all)) && max(abs(map)) < 100) {
    list(own = own, map = t(map))
  } else {
    list(own = seq_len(ncol(k)), map = diag(ncol(k)))
  }
}

# The coefficients are the probabilities, each of which moves with a mix of the
# scores.
class_basis <- function(fit, at, control) {
  if (!is.null(fit[["parts"]]$offset)) {
    abort("argument", "emmeans cannot add an offset to the scores of classes.")
  }
  shares <- softmax(at$scores)
  mixes <- function(k) shares[, k] * ((col(shares) == k) - shares)
  shifts <- point_functionals(at$points, population_kernel, mixes, control)
  covariance <- posterior_covariance(at$posterior, shifts, control)$covariance
  classes <- stats::setNames(list(levels(fit$y)), response_label(fit))
  c(value_basis(is_estimable(at), shares, covariance), list(
    X = diag(length(shares)), misc = list(ylevs = classes)
  ))
}

# For each point, by the tolerance that emmeans has.
is_estimable <- function(at) {
  linear <- at$posterior$linear
  design <- at$points$design
  if (!length(linear[["null"]])) {
    return(rep(TRUE, nrow(design)))
  }
  rowSums((design %*% null_basis(linear$null))^2) <= 1e-8 * rowSums(design^2)
}
