# A response of this family, as a fit with this dispersion would hold it.
response_with <- function(family, dispersion, y, weights = NULL) {
  problem <- read_response(list(y = y, weights = weights, y_name = "y"), family)
  new_response(c(problem, lambda = 1, signal_sd = sqrt(dispersion)))
}

test_that("each distribution has its family's moments, and draws follow it", {
  set.seed(1)
  shares <- c(0.25, 0.5)
  # The response, a mean and a weight.
  cases <- list(
    list(response_with(quasipoisson(), 3, 0:5), 6, 2),
    list(response_with(quasipoisson(), 0.5, 0:5), 6, 1),
    list(response_with(quasipoisson(), 3, shares), 6, 1),
    list(response_with(quasibinomial(), 0.1, shares), 0.3, 1),
    list(response_with(quasibinomial(), 3, shares, c(4, 4)), 0.7, 12),
    list(response_with(quasibinomial(), 3, shares, c(4, 4)), 0.4, 500),
    list(response_with(Gamma(), 0.5, 1:5), 6, 2),
    list(response_with(inverse.gaussian(), 0.2, 1:5), 2, 2),
    list(response_with(gaussian("log"), 9, 1:5), 2, 2),
    list(response_with(plain_tweedie(), 2, 1:5), 2, 1),
    list(response_with(plain_tweedie(), 2, 1:5), 2, 30),
    list(response_with(krr_negbin(2), 1, 1:5), 6, 2),
    list(response_with(poisson(), 1, 1:5), 6, 2),
    list(response_with(binomial(), 1, 0:1), 0.3, 9)
  )
  for (case in cases) {
    response <- case[[1]]
    label <- paste(response$family, case[[2]], case[[3]])
    mu <- rep(case[[2]], 40000)
    w <- rep(case[[3]], 40000)
    y <- family_draws(
      list(response = response),
      list(scores = response$linkfun(mu), weights = w), 0
    )
    variance <- response$fitted_dispersion * response$variance(mu[1]) / w[1]
    expect_close(c(mean(y) / mu[1], var(y) / variance), c(1, 1), 0.05, label)
    lattice <- response_lattice(response, w[1])
    if (length(lattice)) y <- round(y * lattice)
    q <- quantile(y, c(0.025, 0.5, 0.975), type = 1, names = FALSE)
    chances <- chance_below(response, q, mu[1:3], w[1:3])
    expect_close(chances, ecdf(y)(q), 0.01, label)
  }
})

test_that("limits are quantiles of the noise and the doubt together", {
  response <- response_with(Gamma("log"), 0.1, 1:5)
  sd <- c(0, 0.05, 0.3, 2, NA)
  new <- family_distribution(
    list(response = response),
    list(scores = cbind(rep(1, 5)), sd = sd, weights = 2)
  )
  limits <- c(new$quantile(0.05), new$quantile(0.95))
  expect_identical(which(is.na(limits)), c(5L, 10L))
  chances <- mapply(function(q, sd) {
    integrate(function(z) dnorm(z) * pgamma(q, 20, 20 / exp(1 + sd * z)), -8, 8)
  }, limits[-c(5, 10)], sd[-5])["value", ]
  expect_close(unlist(chances), rep(c(0.05, 0.95), each = 4), 1e-4)
})

for (kind in names(noisy_families)) {
  test_that(paste(kind, "has intervals, residuals and draws that fit"), {
    set.seed(2)
    response <- noisy_families[[kind]]
    d <- family_frame(response, 800)
    fit <- krr_fit(y ~ a, d[1:500, ], linear = ~t, family = response$family)
    new <- d[501:800, ]
    expect_covers(predict(fit, new, interval = "prediction"), new$y, 0.04)
    expect_gt(ks.test(residuals(fit, "quantile"), pnorm)$p.value, 0.01)
    draws <- simulate(fit, 10, 1, noise = TRUE)
    spread <- function(y) mean(abs(y - fitted(fit)))
    expect_close(spread(as.matrix(draws)), spread(d$y[1:500]), 0.12)
    expect_true("Noise model" %in% drawn_text(plot(fit)))
  })
}

test_that("the released families draw noise, and plot it only if asked", {
  set.seed(3)
  d <- model_frame(200)
  d$e[1] <- 0
  d$a[2] <- NA
  plain <- krr_fit(cbind(y, t) ~ a, d, weights = e, na.action = na.exclude)
  draws <- simulate(plain, 50, 1, noise = TRUE)
  expect_identical(unname(which(is.na(draws$sim_1[, 1]))), 1:2)
  squares <- sapply(draws, function(y) {
    colMeans(d$e * (y - fitted(plain))^2, na.rm = TRUE)
  })
  expected <- 1 + mean(hatvalues(plain))
  expect_close(rowMeans(squares) / sigma(plain)^2, rep(expected, 2), 0.06)
  expect_warning(simulate(plain, newdata = d, noise = TRUE), "these draws")
  expect_fault(simulate(plain, weights = 2), "needs `noise = TRUE`")
  expect_fault(simulate(plain, noise = NA), "`noise`")

  d$wins <- rbinom(200, 7, plogis(d$t))
  shares <- krr_fit(cbind(wins, 7 - wins) ~ t, d, family = binomial)
  expect_setequal(round(7 * simulate(shares, noise = TRUE)$sim_1, 9), 0:7)
  events <- simulate(shares, 1, 1, d, weights = 1, noise = TRUE)
  expect_setequal(events$sim_1, 0:1)
  expect_fault(simulate(shares, type = "link", noise = TRUE), "\"response\"")
  expect_gt(ks.test(residuals(shares, "quantile"), pnorm)$p.value, 0.01)
  expect_false("Noise model" %in% drawn_text(plot(shares)))
  expect_true("Noise model" %in% drawn_text(plot(shares, 6)))

  classes <- krr_fit(factor(event) ~ t, d)
  drawn <- simulate(classes, 2000, 1, d[1:3, ], noise = TRUE)
  chances <- predict(classes, d[1:3, ], "prob")[, 2]
  expect_lt(max(abs(rowMeans(drawn == "1") - chances)), 0.04)
  expect_fault(residuals(classes, "quantile"), "no quantiles")
})
