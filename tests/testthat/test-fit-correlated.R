fit_both <- function(data, ..., formula = cbind(u, v) ~ a + b, verb = krr_fit) {
  verb(formula, data, ..., correlated = TRUE, na.action = na.pass)
}

rmse <- function(errors) sqrt(mean(errors^2))

test_that("correlated responses are co-kriged as dense algebra does it", {
  set.seed(1)
  d <- correlated_frame(90)
  d$w <- runif(90, 0.5, 2)
  d$v <- d$v + d$t
  d[81:90, c("u", "v")] <- NA
  fit <- krr_fit(cbind(u, v) ~ a + b + offset(t), d[1:80, ], kernel_matern(2),
    linear = ~b, weights = w, correlated = TRUE, na.action = na.pass,
    tol = 1e-10
  )
  x <- scale(d[1:2], fit$blueprint$centre, fit$blueprint$scale)
  fields <- dense_fields(subfits_of(fit)[[1]], x, plain_kernel, d$w)
  dense <- dense_cokriging(fields, cbind(d$u, d$v) - d$t, cbind(1, d$b))
  found <- predict(fit, d[81:90, ], se.fit = TRUE, noise = "constant")
  expect_close(found$fit, (dense$mean + d$t)[81:90, ], 1e-7)
  sd <- matrix(sqrt(diag(dense$covariance)), 90)
  expect_close(found$se.fit / sd[81:90, ], matrix(1, 10, 2), 1e-4)
  expect_close(unname(coef(fit, "linear")), dense$beta, 1e-7)
  expect_close(unname(vcov(fit)) / dense$V, matrix(1, 4, 4), 1e-5)
  expect_close(sigma(fit), sqrt(diag(fields$noise) * d$w)[c(1, 91)], 1e-8)
  draws <- simulate(fit, 2000, 1, d[81, ], type = "link")
  draws <- t(matrix(unlist(draws), 2))
  expected <- dense$covariance[c(81, 171), c(81, 171)]
  expect_lt(abs(cor(draws)[1, 2] - cov2cor(expected)[1, 2]), 0.06)
})

test_that("the loadings and the noises maximise the restricted likelihood", {
  set.seed(2)
  d <- correlated_frame(80)
  fit <- fit_both(d, kernel_matern(2))
  member <- subfits_of(fit)[[1]]
  loss <- function(member) {
    dense <- dense_cokriging(dense_fields(member, fit$x, plain_kernel), fit$y)
    dense$deviance + dense$volume
  }
  size <- length(member$joint[[1]]$roots[[1]])
  best <- optim(double(size + 2), function(step) {
    joint <- member$joint[[1]]
    joint$roots[[1]] <- joint$roots[[1]] + step[-(1:2)]
    joint$scales <- joint$scales * exp(step[1:2])
    loss(replace(member, "joint", list(list(joint))))
  }, method = "BFGS")
  expect_lt(loss(member) - best$value, 0.1)
  table <- krr_components(fit)
  correlation <- table[table$parameter == "correlation (u, v)", ]
  expect_lt(correlation$estimate[1], -0.9)
  expect_output(print(fit), "Correlations of the signal: .u, v. -")
})

test_that("the likelihood is that of all the observed values", {
  set.seed(3)
  d <- correlated_frame(80)
  fit <- fit_both(d, kernel_matern(2))
  fields <- dense_fields(subfits_of(fit)[[1]], fit$x, plain_kernel)
  dense <- dense_cokriging(fields, fit$y)
  count <- sum(!is.na(fit$y))
  # The fit's variance is the restricted one, which has two observations less.
  deviance <- dense$deviance + count * log(2 * pi * (count - 2) / count) + 2
  expect_close(c(logLik(fit)), -deviance / 2, 1e-6)
  apart <- krr_fit(cbind(u, v) ~ a + b, d, kernel_matern(2),
    na.action = na.pass
  )
  expect_lt(AIC(fit), AIC(apart) - 10)
})

test_that("a response gains from another of either sign, in any units", {
  for (verb in list(krr_fit, krr_learn)) {
    set.seed(4)
    d <- correlated_frame(200, 0.15)
    set.seed(1)
    fit <- fit_both(d, verb = verb)
    alone <- verb(u ~ a + b, d[1:30, ])
    expect_lt(
      rmse(predict(fit, d)[, "u"] - d$true_u),
      0.7 * rmse(predict(alone, d) - d$true_u)
    )
    set.seed(1)
    turned <- fit_both(transform(d, v = 5 - 1000 * v), verb = verb)
    expect_close(predict(turned, d)[, "u"], predict(fit, d)[, "u"], 1e-3)
  }
})

test_that("shared noise fills a row's gap, and leaves new points alone", {
  set.seed(5)
  d <- correlated_frame(150, 0.6, 0.9)
  fit <- fit_both(d, kernel_matern(2), tol = 1e-10)
  table <- krr_components(fit)
  noise <- table[table$term == "noise" & is.na(table$response), ]
  expect_lt(abs(noise$estimate - 0.9), 3 * noise$std.error)
  fields <- dense_fields(subfits_of(fit)[[1]], fit$x, plain_kernel)
  whole <- dense_cokriging(fields, fit$y, of = fields$signal + fields$noise)
  gaps <- which(is.na(d$u))
  found <- predict(fit, interval = "prediction", noise = "constant")[, , "u"]
  expect_close(found[gaps, "fit"], whole$mean[gaps, 1], 1e-6)
  reach <- (found[gaps, "upr"] - found[gaps, "fit"]) /
    sqrt(diag(whole$covariance)[gaps])
  expect_close(reach, rep(1.98, length(gaps)), 0.02)
  expect_equal(predict(fit, d)[gaps, "u"], found[gaps, "fit"],
    ignore_attr = TRUE
  )
  beside <- predict(fit, transform(d, a = a + 1e-9))
  expect_close(beside, dense_cokriging(fields, fit$y)$mean, 1e-6)
  noises <- matrix(unlist(simulate(fit, 1, 1, d[rep(1, 2000), ],
    noise = TRUE
  )), ncol = 2)
  expect_lt(abs(cor(noises)[1, 2] - noise$estimate), 0.05)
})

test_that("a precomputed kernel predicts several traits", {
  set.seed(6)
  markers <- scale(matrix(rbinom(150 * 60, 2, 0.4), 150))
  G <- tcrossprod(markers) / 60
  effects <- matrix(rnorm(120), 60) %*% chol(matrix(c(1, -0.9, -0.9, 1), 2))
  truth <- markers %*% effects / sqrt(60)
  y <- truth + rnorm(300, sd = 0.5)
  y[41:150, 1] <- NA
  y[141:150, 2] <- NA
  fit <- krr_fit(G[1:140, 1:140], y[1:140, ], kernel_precomputed(),
    correlated = TRUE, na.action = na.pass, tol = 1e-10
  )
  member <- replace(subfits_of(fit)[[1]], "kernel", list(kernel_linear()))
  dense <- dense_cokriging(dense_fields(member, markers, function(...) G), y)
  found <- predict(fit, G[141:150, 1:140],
    se.fit = TRUE, among = G[141:150, 141:150], noise = "constant"
  )
  expect_close(found$fit, dense$mean[141:150, ], 1e-6)
  sd <- matrix(sqrt(diag(dense$covariance)), 150)
  expect_close(found$se.fit, sd[141:150, ], 1e-4)
  alone <- krr_fit(G[1:40, 1:40], y[1:40, 1], kernel_precomputed())
  expect_lt(
    rmse(fitted(fit)[41:140, 1] - truth[41:140, 1]),
    0.8 * rmse(predict(alone, G[41:140, 1:40]) - truth[41:140, 1])
  )
})

test_that("groups alone give lme4's bivariate mixed model", {
  skip_if_not_installed("lme4")
  set.seed(7)
  d <- data.frame(g = gl(40, 6))
  effects <- matrix(rnorm(80), 40) %*% chol(matrix(c(1, -0.6, -0.6, 2), 2))
  d[c("u", "v")] <- effects[d$g, ] + rnorm(480, sd = rep(1:2, each = 240))
  # No row has both, so no noise is shared.
  d$u[c(TRUE, FALSE)] <- d$v[c(FALSE, TRUE)] <- NA
  fit <- fit_both(d, formula = cbind(u, v) ~ (1 | g))
  long <- data.frame(
    g = d$g, y = pmin(d$u, d$v, na.rm = TRUE), k = factor(is.na(d$u))
  )
  peer <- lme4::lmer(y ~ 0 + k + (0 + k | g), long,
    weights = sigma(fit)[long$k]^-2
  )
  expect_close(sigma(peer), 1, 0.01)
  table <- krr_components(fit)
  expect_close(
    table$estimate[is.na(table$response)],
    attr(lme4::VarCorr(peer)$g, "correlation")[1, 2], 0.02
  )
  expect_close(as.matrix(ranef(fit)$g), as.matrix(lme4::ranef(peer)$g), 0.02)
})

test_that("gstat co-krigs zinc on the Meuse alike, with the same model", {
  skip_if_not_installed("gstat")
  d <- get(utils::data("meuse", package = "sp", envir = environment()))
  seen <- seq(1, 155, by = 4)
  d <- transform(d, u = replace(log(zinc), -seen, NA), v = -log(lead))
  fit <- fit_both(d, kernel_laplace(500),
    formula = cbind(u, v) ~ x + y, scale = FALSE, tol = 1e-10
  )
  one_site <- fit$x[1, , drop = FALSE]
  sills <- dense_fields(subfits_of(fit)[[1]], one_site, plain_kernel)
  model <- function(i, j) {
    gstat::vgm(sills$signal[i, j], "Exp", 500, sills$noise[i, j])
  }
  place <- ~ x + y
  peer <- gstat::gstat(NULL, "u", u ~ 1, place, d[seen, ], model(1, 1)) |>
    gstat::gstat("v", v ~ 1, place, d, model(2, 2)) |>
    gstat::gstat(c("u", "v"), model = model(1, 2), set = list(nocheck = 1))
  for (new in list(d[-seen, ], transform(d, x = x + 30))) {
    expected <- predict(peer, new, debug.level = 0)
    found <- predict(fit, new, interval = "prediction", noise = "constant")
    expect_close(found[, "fit", "u"], expected$u.pred, 1e-6)
    sd <- (found[, "upr", "u"] - found[, "fit", "u"]) / qnorm(0.975)
    expect_close(sd, sqrt(expected$u.var), 1e-3)
  }
})

test_that("many values are fitted from blocks, and by neighbours", {
  skip_on_cran()
  set.seed(8)
  d <- correlated_frame(2500, 0.1)
  new <- correlated_frame(300)
  fit <- fit_both(d)
  limits <- predict(fit, new, interval = "prediction")
  expect_covers(limits[, , "u"], new$whole_u, 0.04)
  expect_covers(limits[, , "v"], new$v, 0.04)
  expect_close(sigma(fit) / c(6, 0.15), c(1, 1), 0.15)
  alone <- predict(krr_fit(u ~ a + b, d[1:250, ]), new)
  error <- rmse(limits[, "fit", "u"] - new$true_u)
  expect_lt(error, 0.8 * rmse(alone - new$true_u))
  shared <- krr_components(fit_both(correlated_frame(1500, 0.3, 0.5)))
  is_noise <- is.na(shared$response) & shared$term == "noise"
  expect_close(shared$estimate[is_noise], 0.5, 0.25)
  near <- predict(fit_both(d, method = "nearest"), new)
  expect_lt(rmse(near[, "u"] - new$true_u), 1.25 * error)
})

test_that("rows can be added, and a stored fit predicts as it did", {
  set.seed(9)
  d <- correlated_frame(120, 0.5)[sample(120), ]
  fit <- fit_both(d[1:80, ])
  whole <- fit_both(d)
  expect_close(predict(krr_add(fit, d[81:120, ]), d), predict(whole, d), 1e-3)
  stored <- unserialize(serialize(fit, NULL))
  expect_equal(predict(stored, se.fit = TRUE), predict(fit, se.fit = TRUE))
})

test_that("few rows, copies, equal responses and custom kernels are fitted", {
  set.seed(10)
  d <- correlated_frame(60, 0.5)
  for (verb in list(krr_fit, krr_learn)) {
    few <- fit_both(d[c(1:4, 31:34), ], verb = verb)
    expect_true(all(is.finite(predict(few, d, interval = "prediction"))))
  }
  fit <- fit_both(d, kernel_gaussian(1))
  custom <- fit_both(d, kernel_custom(function(x, z) {
    exp(-plain_distances(x, z, 1)^2 / 2)
  }))
  expect_close(predict(custom, d), predict(fit, d), 1e-4)
  twice <- fit_both(rbind(d, d), kernel_gaussian(1))
  expect_close(sigma(twice) / sigma(fit), c(1, 1), 0.5)
  equal <- fit_both(transform(d, u = ifelse(is.na(u), NA, 2 * v)))
  expect_close(fitted(equal)[1:30, "u"], 2 * fitted(equal)[1:30, "v"], 0.02)
})

test_that("what has no correlation is refused by name", {
  set.seed(11)
  d <- correlated_frame(30)
  expect_fault(fit_both(d, formula = v ~ a), "2 to 20 numeric responses")
  expect_fault(fit_both(d, lambda = 1), "no `lambda`")
  expect_fault(fit_both(d, sigma = 1), "or `sigma`")
  expect_fault(fit_both(transform(d, u = 1)), "`u` is constant")
  expect_fault(fit_both(transform(d, u = NA_real_)), "`u` is never observed")
  expect_fault(krr_fit(v ~ a, d, correlated = NA), "`correlated`")
})
