# The estimates and their errors, against a `peer` from lme4 or glmmTMB.
expect_as_peer <- function(fit, peer, tolerance = 2e-3, errors = 0.02) {
  first <- function(part) if (inherits(peer, "glmmTMB")) part$cond else part
  variances <- function(blocks) sort(unlist(lapply(blocks, diag), FALSE, FALSE))
  se <- sqrt(diag(as.matrix(first(stats::vcov(peer)))))
  testthat::expect_lt(max(abs(fixef(fit) - first(fixef(peer))) / se), 0.02)
  testthat::expect_lt(max(abs(sqrt(diag(stats::vcov(fit))) / se - 1)), errors)
  expected <- variances(first(VarCorr(peer)))
  ratios <- variances(VarCorr(fit)) / expected
  testthat::expect_lt(max(abs(ratios - 1)), tolerance)
}

small_groups <- function(size, count = 200) {
  d <- data.frame(g = gl(count, size), x = stats::rnorm(count * size))
  d$eta <- d$x + stats::rnorm(count, sd = 2)[d$g]
  transform(d, y = stats::rbinom(count * size, 1, stats::plogis(d$eta)))
}

test_that("events in small groups have the estimates of glmer()'s quadrature", {
  skip_if_not_installed("lme4")
  for (size in 2:4) {
    set.seed(size)
    d <- small_groups(size)
    family <- binomial(c("logit", "probit", "logit")[size - 1])
    fit <- krr_fit(y ~ (1 | g), d, linear = ~x, family = family)
    peer <- lme4::glmer(y ~ x + (1 | g), d, family, nAGQ = 25)
    expect_as_peer(fit, peer)
    expect_lt(abs(logLik(fit) - logLik(peer)), 0.01)
    expect_close(fitted(fit), unname(fitted(peer)), 2e-3)
  }
  again <- krr_fit(y ~ (1 | g), d, fit$kernel, fit$lambda,
    linear = ~x, family = binomial()
  )
  expect_close(fitted(again), fitted(fit), 1e-3)
  new <- data.frame(x = c(-2, 2))
  draws <- simulate(fit, 4000, 1, cbind(new, g = 1), "link")
  errors <- predict(fit, cbind(new, g = 1), "link", se.fit = TRUE)$se.fit
  expect_close(apply(draws, 1, sd), errors, 0.05)
})

test_that("their intervals for a slope cover", {
  skip_on_cran()
  found <- vapply(1:40, function(seed) {
    set.seed(seed)
    d <- small_groups(3, 120)
    fit <- krr_fit(y ~ (1 | g), d, linear = ~x, family = binomial())
    c(fixef(fit)[2], confint(fit, "x"), VarCorr(fit)$g)
  }, double(4))
  expect_lt(abs(mean(found[1, ]) - 1), 0.1)
  expect_gte(mean(found[2, ] < 1 & found[3, ] > 1), 0.9)
  expect_close(mean(found[3, ] - found[2, ]) / 3.92, sd(found[1, ]), 0.3)
  expect_close(median(found[4, ]), 4, 0.15)
})

test_that("slopes and crossed groups have glmmTMB's estimates, in any family", {
  skip_if_not_installed("glmmTMB")
  set.seed(1)
  d <- data.frame(g = gl(60, 10), h = gl(15, 1, 600), x = rnorm(600))
  d$e <- runif(600, 0.5, 2)
  eta <- with(d, rnorm(60, sd = 0.7)[g] + rnorm(15, sd = 0.5)[h] +
    (0.5 + rnorm(60, sd = 0.6)[g]) * x + log(e))
  events <- rbinom(600, 3, plogis(eta))
  cases <- list(
    list(binomial(), binomial(), cbind(events, 3 - events)),
    list(poisson(), poisson(), rpois(600, exp(eta))),
    list(krr_negbin(), glmmTMB::nbinom2(), rnbinom(600, 2, mu = exp(eta))),
    list(Gamma("log"), Gamma("log"), rgamma(600, 4, 4 / exp(eta)))
  )
  for (case in cases) {
    d$y <- case[[3]]
    formula <- y ~ offset(log(e)) + (x | g) + (1 | h)
    fit <- krr_fit(formula, d, linear = ~x, family = case[[1]])
    peer <- glmmTMB::glmmTMB(update(formula, ~ . + x), d, case[[2]])
    expect_as_peer(fit, peer, 0.02)
    if (case[[1]]$family == "krr_negbin") {
      expect_close(family(fit)$theta, sigma(peer), 2e-3)
      expect_lt(abs(AIC(fit) - AIC(peer)), 0.02)
    }
  }
})

test_that("counts in one group maximise their integrated likelihood", {
  set.seed(2)
  d <- data.frame(g = gl(40, 3))
  d$y <- rnbinom(120, 1.5, mu = exp(rnorm(40)[d$g]))
  fit <- krr_fit(y ~ (1 | g), d, family = krr_negbin())
  likelihood <- function(p) {
    u <- seq(-8, 8, 0.05)
    logs <- outer(d$y, exp(p[1] + p[2] * u), function(y, mu) {
      dnbinom(y, p[3], mu = mu, log = TRUE)
    })
    sum(log(exp(rowsum(logs, d$g)) %*% dnorm(u) * 0.05))
  }
  found <- unname(c(fixef(fit), sqrt(VarCorr(fit)$g), family(fit)$theta))
  expect_close(c(logLik(fit)), likelihood(found), 1e-6)
  best <- optim(found, likelihood, control = list(fnscale = -1, reltol = 1e-12))
  expect_close(found, best$par, 5e-3)
})

test_that("so do numbers with Student's noise", {
  set.seed(3)
  d <- data.frame(g = gl(80, 3))
  d$y <- 5 + rnorm(80, sd = 1.5)[d$g] + 0.8 * rt(240, 3)
  fit <- krr_fit(y ~ (1 | g), d, family = krr_student())
  likelihood <- function(p) {
    u <- seq(-8, 8, 0.02)
    logs <- dt(outer(d$y, p[1] + p[2] * u, `-`) / p[3], p[4], log = TRUE)
    sum(log(exp(rowsum(logs - log(p[3]), d$g)) %*% dnorm(u) * 0.02))
  }
  found <- unname(c(
    fixef(fit), sqrt(VarCorr(fit)$g), sigma(fit), family(fit)$df
  ))
  expect_lt(abs(logLik(fit) - likelihood(found)), 0.05)
  best <- optim(found, likelihood, control = list(fnscale = -1, reltol = 1e-10))
  expect_close(found / best$par, rep(1, 4), 0.01)
})

test_that("with Student's noise, random slopes are glmmTMB's", {
  skip_if_not_installed("glmmTMB")
  set.seed(4)
  d <- data.frame(g = gl(80, 10), x = rnorm(800))
  d$y <- with(d, rnorm(80)[g] + (1 + rnorm(80, sd = 0.7)[g]) * x + rt(800, 4))
  fit <- krr_fit(y ~ (x | g), d, linear = ~x, family = krr_student())
  peer <- glmmTMB::glmmTMB(y ~ x + (x | g), d, glmmTMB::t_family())
  expect_close(c(VarCorr(fit)$g), c(VarCorr(peer)$cond$g), 0.02)
  expect_close(fixef(fit), fixef(peer)$cond, 0.02)
  expect_close(sigma(fit), sigma(peer), 0.02)
})

test_that("the slopes of the likelihood are its differences, beside a kernel", {
  set.seed(3)
  d <- small_groups(4, 20)
  d <- transform(d, z = runif(80), count = rnbinom(80, 2, mu = exp(eta / 3)))
  d$class <- cut(d$eta + rlogis(80), c(-Inf, -1, 1, Inf))
  d$wild <- d$eta + rt(80, 3)
  fits <- list(
    krr_fit(y ~ z + (1 | g), d, linear = ~x, family = binomial("cloglog")),
    krr_fit(count ~ z + (1 | g), d, linear = ~x, family = krr_negbin()),
    krr_fit(wild ~ z + (1 | g), d, linear = ~x, family = krr_student()),
    krr_fit(wild ~ (1 | g), d, linear = ~x, family = krr_student()),
    krr_fit(class ~ z + (1 | g), d, linear = ~x, family = krr_multinomial()),
    krr_fit(class ~ (z | g), d, linear = ~x, family = krr_multinomial())
  )
  control <- start_clock(solver_control())
  for (fit in fits) {
    kernel <- with_variances(fit$kernel, 0.5)
    space <- reml_space(kernel, seq_along(kernel$terms), FALSE, "isotropic")
    likelihood <- laplace_likelihood(new_observations(fit), space, list(
      eta = drop(fit$scores), coefficients = fit$marginal$estimates$coefficients
    ), control)
    values <- runif(length(likelihood$bounds), -0.3, 0.3)
    gradient <- likelihood$slopes(values, NULL)$gradient
    expected <- vapply(seq_along(values), function(j) {
      step <- 1e-3 * (seq_along(values) == j)
      (likelihood$loss(values + step) - likelihood$loss(values - step)) / 2e-3
    }, double(1))
    expect_close(gradient, expected, 1e-3)
  }
})

test_that("a kernel that is not needed leaves glmer()'s slope and variance", {
  skip_if_not_installed("lme4")
  skip_on_cran()
  for (count in c(150, 700)) {
    set.seed(4)
    d <- transform(small_groups(3, count), z = rnorm(3 * count))
    fit <- krr_fit(y ~ z + (1 | g), d, kernel_linear(),
      linear = ~ x + z, family = binomial(), lambda = 1
    )
    peer <- lme4::glmer(y ~ x + z + (1 | g), d, binomial)
    se <- sqrt(diag(vcov(fit)))
    expect_lt(abs(fixef(fit) - fixef(peer))[2] / se[2], 0.5)
    expect_close(se[[2]], sqrt(vcov(peer)[2, 2]), 0.15)
    expect_close(c(VarCorr(fit)$g), c(VarCorr(peer)$g), 0.15)
  }
})

test_that("a stated sum estimates its theta by the same likelihood", {
  set.seed(5)
  d <- data.frame(g = gl(30, 8))
  d$y <- rnbinom(240, 4, mu = exp(2 + rnorm(30, sd = 0.5)[d$g]))
  bars <- krr_fit(y ~ (1 | g), d, family = krr_negbin())
  stated <- krr_learn(y ~ 1, d, kernel_group(~g), family = krr_negbin())
  expect_close(family(stated)$theta, family(bars)$theta, 1e-3)
  expect_equal(VarCorr(stated), VarCorr(bars), tolerance = 1e-3)
})
