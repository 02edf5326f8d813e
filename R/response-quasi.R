# Any family, through its own functions. It is the parent of those that know
# more. Its responses may have any unit, so a fit keeps their `traits`:
#   range        the least and the largest mean that the family allows
#   eta, weight  see link_units()
#   is_whole     whether they are all whole numbers

read_column <- function(problem, name) {
  y <- problem$y
  if (is.factor(y) || is.character(y) || NCOL(y) != 1) {
    abort(
      "argument", "The response ", backticked(name), " must be one column of ",
      "numbers for the family ", problem$family$family, "."
    )
  }
  read_numbers(problem, name)
}

with_traits <- function(problem, name) {
  # As in glm(), a family may leave these out.
  for (check in setdiff(c("valideta", "validmu"), names(problem$family))) {
    problem$family[[check]] <- stats::gaussian()$validmu
  }
  family <- problem$family
  y <- problem$y
  w <- all_weights(problem)
  ends <- c(
    if (is_valid_mean(family, -1)) -Inf else 0,
    if (is_valid_mean(family, 2)) Inf else 1
  )
  refuse <- function(reason) {
    abort(
      "argument", "The response ", backticked(name), " does not suit the ",
      "family ", family$family, ": ", reason, "."
    )
  }
  start <- tryCatch(own_start(family, y, w), error = function(error) {
    refuse(conditionMessage(error))
  })
  mu <- stats::weighted.mean(start, w)
  outside <- y < ends[1] | y > ends[2] |
    !is.finite(suppressWarnings(family$dev.resids(y, rep(mu, length(y)), 1)))
  if (any(outside)) refuse(paste("it has the value", format(y[outside][1])))
  slope <- abs(family$mu.eta(family$linkfun(mu)))
  least <- abs(mu) * if (is_additive(family)) 1e-15 else 1e-4
  spread <- max(stats::weighted.mean(abs(y - mu), w), least)
  problem$traits <- list(
    range = ends, eta = if (spread > 0) spread / slope else 1,
    weight = slope^2 / family$variance(mu), is_whole = is_whole(y[w > 0])
  )
  problem
}

is_valid_mean <- function(family, mu) {
  isTRUE(family$validmu(mu) && all(suppressWarnings(family$variance(mu)) > 0))
}

# The family's `initialize` checks the responses and gives means to start from.
# Where the link cannot take one, the average of the others stands in.
own_start <- function(family, y, w) {
  scope <- list2env(parent = asNamespace("stats"), list(
    y = y, weights = w, nobs = length(y), mustart = y, etastart = NULL,
    start = NULL, offset = double(length(y)), family = family
  ))
  eval(family[["initialize"]], scope)
  start <- scope$mustart
  is_valid <- suppressWarnings(
    is.finite(family$linkfun(start)) & family$variance(start) > 0
  ) %in% TRUE
  if (!any(is_valid)) stop("its link can take none of the values")
  replace(start, !is_valid, mean(start[is_valid]))
}

# Some families take any mean for valid, even where its variance is negative.
checked_deviances <- function(obs, eta, w) {
  deviances <- suppressWarnings(family_deviances(obs, eta, w))
  is_valid <- all(is.finite(deviances)) &&
    is_valid_mean(obs$response, obs$response$linkinv(eta))
  if (is_valid) deviances else rep(Inf, length(eta))
}

describe_dispersion <- function(response) {
  shown <- format(response$fitted_dispersion, digits = 4)
  paste0(describe_family(response), ", dispersion ", shown)
}

response_law <- function(response) response_method(response, "law")(response)

quasi_response_methods <- list(
  parent = "glm", shown = c("r.squared", "rmse", "deviance", "sigma"),
  start = own_start, deviances = checked_deviances, null = newton_null_state,
  combines_steps = TRUE, penalised_likelihood = penalised_by_aic,
  details = describe_dispersion, law = matching_law,
  read = function(problem, name) with_traits(read_column(problem, name), name),
  # A start near zero may have a weight that would leave the system no ridge.
  linearise = function(obs, eta) {
    local <- fisher_linearisation(obs, eta)
    most <- 1e10 * link_units(obs$response)$weight * obs$w
    replace(local, "weights", list(pmin(local$weights, most)))
  },
  range = function(response) response$traits$range,
  units = function(response) response$traits,
  dispersion = stated_dispersion,
  counts_dispersion = function(response) anyNA(response[["dispersion"]]),
  centre = function(obs) {
    mu <- obs$response$linkinv(first_guess(obs))
    obs$response$linkfun(stats::weighted.mean(mu, obs$w)) - mean(obs$offset)
  },
  # Families of one name differ in their parameters.
  identity = function(response) {
    mu <- c(0.2, 0.7)
    list(response$family, response$link, response$dev.resids(rev(mu), mu, 1))
  },
  lattice = function(response, w) {
    if (identical(response_law(response), count_law)) 1
  },
  below = function(response, q, mu, w) {
    response_law(response)$below(q, mu, noise_sd(response, mu, w)^2)
  },
  draw = function(response, mu, w) {
    response_law(response)$draw(mu, noise_sd(response, mu, w)^2)
  }
)
