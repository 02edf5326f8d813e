test_that("the fit is at the optimum, with the Laplace approximation", {
  set.seed(1)
  d <- model_frame(200)
  new <- model_frame(6)
  cases <- list(list(count ~ a + b, poisson()), list(event ~ a + b, binomial()))
  for (case in cases) {
    for (method in c("direct", "pcg")) {
      family <- case[[2]]
      fit <- expect_silent(krr_fit(case[[1]], d, kernel_matern(1), 0.3,
        method = method, scale = FALSE,
        linear = ~t, family = family, offset = log(e)
      ))
      X <- model.matrix(~t, d)
      eta <- log(d$e) + unname(drop(X %*% coef(fit, "linear") +
        plain_kernel(fit$kernel, fit$x) %*% coef(fit)))
      expect_equal(predict(fit, type = "link"), eta)
      expect_equal(fitted(fit), family$linkinv(eta))
      expect_close(residuals(fit), 0.3 * coef(fit), 1e-7)
      expect_lt(max(abs(crossprod(X, coef(fit)))), 1e-8)
    }
    dense <- dense_kriging(fit, X, eta, family$mu.eta(eta))
    expect_equal(vcov(fit), dense$V / 0.3, tolerance = 1e-5)
    at <- dense$at(as.matrix(new[1:2]), model.matrix(~t, new))
    link <- predict(fit, new, "link", se.fit = TRUE, interval = "confidence")
    expect_equal(link$se.fit^2, diag(at$covariance) / 0.3, tolerance = 1e-5)
    mean <- predict(fit, new, se.fit = TRUE, interval = "confidence")
    expect_equal(c(mean$fit), family$linkinv(c(link$fit)))
    expect_equal(mean$se.fit, link$se.fit * family$mu.eta(link$fit[, "fit"]))
  }
  expect_output(print(summary(fit)), "binomial, logit link.*Deviance")
})

test_that("responses and families are taken as glm() takes them", {
  set.seed(2)
  d <- model_frame(60)
  d$trials <- c(0, rpois(59, 4))
  d$wins <- rbinom(60, d$trials, plogis(d$t))
  cases <- list(
    list(cbind(wins, trials - wins) ~ t, binomial), list(g ~ t, "binomial"),
    list(event == 1 ~ t, binomial("probit")), list(count ~ t, poisson("sqrt")),
    list(count ~ t + offset(log(e)), "poisson")
  )
  for (case in cases) {
    fit <- krr_fit(case[[1]], d, lambda = 1e10, linear = ~t, family = case[[2]])
    other <- glm(case[[1]], case[[2]], d, epsilon = 1e-14, maxit = 100)
    expect_equal(summary(fit)$coefficients, coef(summary(other)),
      tolerance = 1e-5
    )
    expect_equal(summary(fit)$deviance, deviance(other))
    for (type in c("response", "deviance", "pearson")) {
      expect_close(residuals(fit, type), residuals(other, type), 1e-6)
    }
  }
  shares <- krr_fit(wins / pmax(trials, 1) ~ t, d,
    weights = trials, family = binomial
  )
  expect_equal(
    fitted(shares), fitted(krr_fit(cases[[1]][[1]], d, family = binomial))
  )
  expect_equal(
    coef(krr_fit(y ~ a, d, family = gaussian)), coef(krr_fit(y ~ a, d))
  )
  expect_fault(krr_fit(y ~ a, d, family = poisson), "`y`.*negative")
  expect_fault(krr_fit(count ~ a, d, family = binomial), "from 0 to 1")
  expect_fault(krr_fit(count ~ a, d, lambda = 0, family = poisson), "`lambda`")
  expect_warning(krr_fit(e ~ a, d, family = poisson), "whole numbers")
})

test_that("it equals mgcv's fit with the same penalty", {
  skip_if_not_installed("mgcv")
  set.seed(3)
  d <- model_frame(80)
  fit <- krr_fit(count ~ a, d, kernel_gaussian(1), 0.5, family = poisson())
  parts <- eigen(plain_kernel(fit$kernel, fit$x), TRUE)
  d$B <- parts$vectors[, 1:18] %*% diag(sqrt(abs(parts$values[1:18])))
  other <- mgcv::gam(count ~ B, poisson(), d,
    paraPen = list(B = list(diag(18), sp = 0.5))
  )
  expect_equal(
    predict(fit, type = "link", se.fit = TRUE)[1:2],
    lapply(predict(other, se.fit = TRUE), as.vector),
    tolerance = 1e-5
  )
})

test_that("the default lambda and the folds follow the held-out deviance", {
  set.seed(4)
  d <- model_frame(40)
  refit <- function(rows, lambda, verb = krr_fit, ...) {
    verb(count ~ a, d[rows, ], kernel_gaussian(1), lambda,
      scale = FALSE, family = poisson, offset = log(e), ...
    )
  }
  fit <- refit(1:40, NULL)
  mu <- sapply(1:40, function(i) predict(refit(-i, fit$lambda), d[i, ]))
  deviance <- mean(poisson()$dev.resids(d$count, mu, 1))
  expect_close(residuals(fit, "loo"), d$count - mu, 0.03)
  expect_close(min(fit$selection$error), deviance, 0.03)
  tuned <- refit(1:40, fit$lambda * c(1, 10), krr_tune, folds = 40)
  expect_close(tuned$tuning$error[1], deviance, 1e-3)
  expect_output(print(tuned), "mean deviance")
})

test_that("hard responses converge or warn", {
  set.seed(5)
  x <- rnorm(150)
  fit <- function(y, family, ...) krr_fit(x, y, ..., family = family)
  for (lambda in list(NULL, 1e-6)) {
    split <- expect_silent(fit(x > 0, binomial, lambda = lambda))
    expect_identical(fitted(split) > 0.5, x > 0)
  }
  rare <- expect_silent(fit(1:150 == 9, binomial))
  expect_equal(sum(fitted(rare)), 1)
  huge <- rpois(150, exp(8 + 3 * x))
  expect_close(fitted(expect_silent(fit(huge, poisson))), huge, 0.01)
  expect_separated <- function(expr) {
    expect_warning(expr, class = "scrcd_warning_separated")
  }
  expect_separated(none <- fit(double(150), poisson))
  expect_lt(max(fitted(none)), 1e-6)
  expect_separated(fit(x > 0, binomial, linear = x))
  expect_separated(fit(rpois(150, 3) * (x > 0), poisson, linear = x > 0))
  expect_equal(fitted(fit(rep(3, 150), poisson)), rep(3, 150))
})

test_that("the steps can be stopped and resumed", {
  set.seed(6)
  d <- model_frame(100)
  fit <- function(..., x0 = NULL) {
    krr_fit(count ~ a + t, d,
      lambda = 0.1, family = poisson, x0 = x0, control = solver_control(...)
    )
  }
  whole <- fit()
  path <- withr::local_tempfile()
  expect_unconverged(fit(callback = function(state) FALSE, checkpoint = path))
  expect_equal(coef(fit(checkpoint = path)), coef(whole))
  expect_error(fit(callback = function(state) stop("enough")), "enough")
  expect_equal(coef(fit(x0 = last_solution())), coef(whole))
  expect_lt(fit(x0 = whole)$solution$epochs, whole$solution$epochs)
  expect_unconverged(fit(max_seconds = 1e-9))
})

test_that("intervals for the mean and for new counts cover", {
  set.seed(7)
  kernel <- kernel_gaussian(1)
  runs <- replicate(30, simplify = FALSE, {
    x <- random_matrix(140, 2)
    eta <- process_draw(kernel, x) / 2
    lapply(list(poisson(), binomial()), function(family) {
      trials <- if (family$family == "poisson") 1 else 60
      mu <- family$linkinv(eta + 3 * (trials == 1))
      y <- if (trials == 1) rpois(140, mu) else rbinom(140, 60, mu) / 60
      fit <- krr_fit(x[1:100, ], y[1:100], kernel, 4, rep(trials, 100),
        scale = FALSE, family = family
      )
      band <- function(interval) {
        predict(fit, x[101:140, ], interval = interval, weights = trials)
      }
      cbind(band("confidence") - mu[101:140], band("prediction") - y[101:140])
    })
  })
  for (k in 1:2) {
    limits <- do.call(rbind, lapply(runs, `[[`, k))
    expect_covers(limits[, 1:3], 0)
    expect_covers(limits[, 4:6], 0)
  }
})

test_that("limits and draws are valid means under every link", {
  set.seed(11)
  d <- data.frame(x = runif(200))
  d$count <- rpois(200, 2 + 6 * d$x)
  d$event <- rbinom(200, 1, 0.3 + 0.3 * d$x)
  new <- data.frame(x = seq(-4, 4, by = 0.1))
  families <- list(
    poisson("sqrt"), poisson("identity"), poisson(make.link("inverse")),
    binomial("log"), binomial(make.link("identity"))
  )
  for (family in families) {
    most <- if (family$family == "poisson") Inf else 1
    d$y <- if (most == 1) d$event else d$count
    fit <- krr_fit(y ~ x, d, lambda = 1e4, linear = ~x, family = family)
    link <- predict(fit, new, "link", interval = "confidence")
    band <- predict(fit, new, interval = "confidence")
    ranges <- t(apply(link, 1, function(ends) {
      range(family$linkinv(seq(ends[2], ends[3], length.out = 2001)))
    }))
    is_inside <- ranges[, 1] >= 0 & ranges[, 2] <= most
    expect_close(band[is_inside, -1], ranges[is_inside, ], 1e-6)
    expect_true(any(is_inside) && any(band[, -1] %in% c(0, most)))
    expect_true(all(band[, 2] <= band[, 1] & band[, 1] <= band[, 3]))
    counts <- predict(fit, new, interval = "prediction")
    values <- c(band, counts, unlist(simulate(fit, 5, newdata = new)))
    expect_true(all(values >= 0 & values <= most))
  }
})

test_that("a linear predictor of -Inf is a mean of 0, with no doubt", {
  for (family in list(poisson(), poisson("sqrt"), binomial("cloglog"))) {
    response <- new_response(list(family = family))
    posterior <- list(response = response, df = Inf)
    at <- list(scores = cbind(-Inf), sd = 1, weights = 1)
    request <- list(type = "mean", level = 0.95)
    expect_identical(confidence_limits(posterior, at, request), c(0, 0))
    new <- family_distribution(posterior, at)
    expect_identical(c(new$quantile(0.025), new$quantile(0.975)), c(0, 0))
    expect_identical(link_slope(response, c(-Inf, NA)), c(0, NA))
  }
})
