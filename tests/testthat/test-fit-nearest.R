rough <- kernel_matern(1, 1.5)

expect_alike <- function(fits, of, tolerance) {
  found <- lapply(fits, function(fit) unlist(of(fit)))
  testthat::expect_lt(
    max(abs(found$near - found$exact)) / max(abs(found$exact)), tolerance
  )
}

test_that("with all rows as neighbours, it is the dense posterior", {
  set.seed(1)
  x <- random_matrix(150, 3)
  x[1:20, ] <- x[21:40, ]
  z <- rbind(random_matrix(10, 3), x[1, ])
  y <- rnorm(150)
  w <- runif(150, 0.5, 2)
  fit <- krr_fit(x, y, rough, 0.1, w, "nearest",
    scale = FALSE, intercept = FALSE, neighbours = 150
  )
  k <- kernel_matrix(x, z, rough)
  weights <- solve(kernel_matrix(x, kernel = rough) + diag(0.1 / w), k)
  found <- predict(fit, z, se.fit = TRUE)
  expect_close(found$fit, c(crossprod(weights, y)), 1e-6)
  expect_close(
    found$se.fit / sigma(fit), sqrt((1 - colSums(k * weights)) / 0.1), 1e-6
  )
})

test_that("and its methods give what those of the exact fit do", {
  set.seed(2)
  d <- nearest_data(160)
  d[1:30, c("a", "b")] <- d[31:60, c("a", "b")]
  new <- transform(d[c(1, 100:105), ], a = c(a[1:2], runif(5)))
  plain <- list(
    both_fits(krr_fit(y ~ a + b, d, rough, 0.1), neighbours = 160),
    both_fits(
      krr_fit(cbind(y, count) ~ a + b, d, rough, 0.1, w, linear = ~t),
      neighbours = 160
    ),
    both_fits(
      krr_fit(count ~ a + b + offset(log(w)), d, rough, 1, family = poisson()),
      neighbours = 160
    ),
    both_fits(
      krr_fit(y ~ a + b, d, rough, 0.1, linear = ~t, family = krr_student()),
      neighbours = 160
    )
  )
  for (fits in plain) {
    for (of in list(
      function(fit) predict(fit, new, "link", se.fit = TRUE)[1:2],
      function(fit) predict(fit, new, "terms", se.fit = TRUE)[1:2],
      function(fit) krr_effects(fit, new, se = TRUE)[c("pointwise", "se")],
      function(fit) predict(krr_add(fit, d[1:5, ]), new),
      function(fit) residuals(fit, "loo"), function(fit) summary(fit)$held_out,
      fitted, sigma, hatvalues, rstandard
    )) {
      expect_alike(fits, of, 2e-3)
    }
  }
  expect_alike(plain[[2]], vcov, 1e-6)
  expect_alike(plain[[2]], function(fit) coef(fit, "linear"), 1e-6)
})

test_that("groups are solved for, with their errors", {
  set.seed(3)
  d <- nearest_data(200)
  new <- transform(d[1:12, ], g = replace(as.character(g), 1, "new"))
  for (fits in list(
    both_fits(
      krr_fit(grouped ~ a + b + (t | g), d, rough, 0.1, linear = ~t),
      neighbours = 200
    ),
    both_fits(
      krr_fit(count ~ a + b + (1 | g), d, rough, 1,
        linear = ~t, family = poisson()
      ),
      neighbours = 200
    )
  )) {
    at <- function(fit, ...) {
      predict(fit, new, "link", TRUE, allow.new.levels = TRUE, ...)
    }
    expect_alike(fits, function(fit) at(fit)$fit, 1e-3)
    expect_alike(fits, function(fit) at(fit)$se.fit, 2e-3)
    expect_alike(fits, function(fit) at(fit, re.form = NA)[1:2], 2e-3)
    expect_alike(fits, function(fit) list(fixef(fit), vcov(fit)), 2e-3)
    expect_alike(fits, function(fit) as.data.frame(ranef(fit))$condval, 1e-3)
    expect_alike(fits, function(fit) as.data.frame(ranef(fit))$condsd, 2e-3)
    expect_alike(fits, function(fit) residuals(fit, "loo"), 0.1)
  }
})

test_that("draws vary as the standard errors say", {
  set.seed(4)
  d <- nearest_data(1200)
  fit <- krr_fit(grouped ~ a + b + (1 | g), d, rough, 0.1,
    linear = ~t, method = "nearest"
  )
  new <- transform(d[1:6, ], a = c(a[1:5], 1.5), g = c("new", g[-1]))
  for (re.form in list(NULL, NA)) {
    draws <- simulate(fit, 600,
      newdata = new, allow.new.levels = TRUE, re.form = re.form
    )
    found <- predict(fit, new,
      se.fit = TRUE, allow.new.levels = TRUE, re.form = re.form
    )
    groups <- if (!is.null(re.form)) VarCorr(fit)$g else 0
    ratios <- apply(draws, 1, sd) / sqrt(found$se.fit^2 + c(groups))
    expect_lt(max(abs(ratios - 1)), 0.2)
  }
})

test_that("draws for new groups leave out the curves of the old ones", {
  set.seed(12)
  d <- transform(nearest_data(400), g = gl(8, 50))
  kernel <- kernel_matern(1, on = ~ a + b) +
    4 * kernel_matern(0.3, 0.5, on = ~a) * kernel_group(~g)
  fits <- both_fits(krr_fit(y ~ a + b + g, d, kernel, 0.1), neighbours = 400)
  sds <- lapply(fits, function(fit) {
    draws <- simulate(fit, 1000, newdata = d[1:6, ], re.form = NA)
    apply(draws, 1, sd)
  })
  expect_lt(max(abs(sds$near / sds$exact - 1)), 0.12)
})

test_that("by default it predicts as well as the exact fit, and covers", {
  set.seed(5)
  d <- nearest_data(6000)
  new <- d[1:1000, ]
  d <- d[-(1:1000), ]
  error <- function(fit) sqrt(mean((predict(fit, new) - new$y)^2))
  fits <- both_fits(krr_learn(y ~ a + b + t, d, members = 2))
  expect_lt(fits$near$nearest$neighbours, 400)
  expect_alike(fits, error, 0.01)
  limits <- predict(fits$near, new, interval = "prediction")
  covered <- mean(new$y > limits[, "lwr"] & new$y < limits[, "upr"])
  expect_lt(abs(covered - 0.95), 0.02)
  expect_output(print(fits$near), "approximate, from the \\d+ nearest rows")
  expect_output(print(summary(fits$near)), "More neighbours would lower")
})

test_that("classes get the exact fit's probabilities", {
  set.seed(6)
  d <- nearest_data(2200)
  for (family in list(NULL, krr_multinomial())) {
    fits <- both_fits(
      krr_fit(class ~ a + b, d, rough, 2, linear = ~t, family = family)
    )
    expect_alike(fits, function(fit) predict(fit, d[1:50, ], "prob"), 0.04)
  }
  expect_alike(fits, function(fit) sqrt(diag(vcov(fit))), 0.03)
  expect_alike(fits, function(fit) {
    predict(fit, d[1:20, ], "prob", se.fit = TRUE)$se.fit
  }, 0.05)
  expect_fault(krr_effects(fits$near, d[1:5, ], se = TRUE), "the exact fit")
})

test_that("it warns where neighbours are not enough", {
  set.seed(7)
  x <- random_matrix(3000, 6)
  y <- sin(rowSums(x[, 1:3])) * cos(rowSums(x[, 4:6]))
  expect_warning(
    fit <- krr_fit(x, y, kernel_gaussian(2), 1e-6,
      method = "nearest", neighbours = 50
    ),
    "method = \"auto\"",
    class = "scrcd_warning_approximate"
  )
  expect_gt(summary(fit)$gain, 0.1)
})

test_that("a prediction does not jump, and depends on no other point", {
  set.seed(8)
  d <- nearest_data(1500)
  fit <- suppressWarnings(krr_fit(y ~ a + b, d, rough, 0.5,
    method = "nearest", neighbours = 20, rank = 0
  ))
  line <- data.frame(a = seq(0.4, 0.41, length.out = 2001), b = 0.5)
  found <- predict(fit, line)
  expect_lt(max(abs(diff(found))), diff(range(found)) / 50)
  expect_equal(predict(fit, line[7, ]), found[7])
  expect_equal(predict(fit, d[1:9, ]), fitted(fit)[1:9])
  one <- solver_control(threads = 1)
  copy <- unserialize(serialize(fit, NULL))
  expect_identical(predict(copy, line, control = one), found)
})

test_that("many copies of few sites lose nothing", {
  set.seed(9)
  d <- data.frame(a = sample(30, 3000, TRUE), t = rnorm(3000))
  d$y <- sin(d$a / 4) + d$t + rnorm(3000)
  fits <- both_fits(krr_fit(y ~ a, d, rough, 1, linear = ~t))
  at <- function(fit) predict(fit, d[1:9, ], se.fit = TRUE)[1:2]
  expect_alike(fits, at, 1e-5)
  expect_alike(fits, function(fit) residuals(fit, "loo"), 1e-4)
})

test_that("the rows to choose on keep whole levels, and every class", {
  set.seed(10)
  d <- data.frame(x = runif(3000), g = gl(600, 5)[sample(3000)], y = "common")
  d$y[17] <- "rare"
  fit <- krr_fit(y ~ x + g, d, kernel_matern(on = ~x) + kernel_group(~g), 1)
  rows <- choosing_rows(fit_posterior(fit), fit$kernel, 500)
  expect_true(17 %in% rows)
  expect_lt(length(rows), 510)
  expect_gte(sum(table(d$g[rows]) == 5), 100)
})

test_that("what it cannot take or give is refused by name", {
  near <- function(...) krr_fit(mpg ~ wt, mtcars, ..., method = "nearest")
  expect_fault(coef(near()), "coef.*the exact fit")
  expect_fault(AIC(near()), "likelihood.*the exact fit")
  expect_fault(near(x0 = 1), "x0")
  expect_fault(near(neighbours = 0), "neighbours")
  expect_fault(near(kernel = kernel_custom(tcrossprod)), "custom")
  expect_fault(near(control = solver_control(callback = c)), "callback")
  expect_fault(krr_tune(mpg ~ wt, mtcars, method = "nearest"), "method")
  groups <- krr_fit(weight ~ (1 | Chick), ChickWeight, method = "nearest")
  expect_true(is.finite(AIC(groups)))
})

test_that("an exact fit that will take long says so, once", {
  set.seed(11)
  d <- nearest_data(300)
  obs <- fit_posterior(krr_fit(y ~ a + b, d, rough, 0.1))
  forecast <- function() fit_forecast(obs, obs$kernel, solver_arguments("auto"))
  expect_silent(forecast()(1e11))
  tell <- forecast()
  expect_message(tell(1e18), "hours.*nearest", class = "scrcd_message_slow")
  expect_silent(tell(1e18))
  told <- NULL
  solver <- solver_arguments("auto")
  solver$forecast <- function(cost) told <<- cost
  solve_psd(posterior_operator(obs), d$y, solver)
  expect_close(told, 300^3 / 6, 5)
})

test_that("an intercept that trades places with the kernel is no error", {
  set.seed(12)
  d <- nearest_data(5000)
  kernel <- 50 * kernel_matern(6, on = ~ a + b) + 0.25 * kernel_group(~g)
  fit <- expect_silent(
    krr_fit(grouped ~ a + b + g, d, kernel, 0.09, NULL, "nearest", linear = ~t)
  )
  expect_lt(summary(fit)$gain, 0.003)
})

test_that("emmeans gets the exact fit's errors", {
  skip_if_not_installed("emmeans")
  set.seed(13)
  d <- nearest_data(1200)
  for (linear in list(NULL, ~t)) {
    fits <- both_fits(krr_fit(y ~ a + b, d, rough, 1, linear = linear))
    expect_alike(fits, function(fit) {
      summary(emmeans::emmeans(fit, ~a, at = list(a = c(0.2, 0.7))))$SE
    }, 0.05)
  }
  expect_alike(fits, function(fit) summary(emmeans::emmeans(fit, ~a))$SE, 0.05)
})

test_that("a cluster gives the same predictions", {
  skip_on_cran()
  set.seed(14)
  d <- nearest_data(1200)
  fit <- krr_fit(y ~ a + b, d, rough, 1, method = "nearest")
  control <- solver_control(cluster = local_cluster("psock", 2))
  expect_equal(
    predict(fit, d[1:30, ], se.fit = TRUE, control = control),
    predict(fit, d[1:30, ], se.fit = TRUE)
  )
})

test_that("fitted values that were not stored are the same, in every row", {
  set.seed(15)
  d <- transform(nearest_data(400), w = replace(w, 1:3, 0))
  d$h <- c("unseen", rep(c("p", "q", "r"), 133))
  fit <- krr_learn(y ~ a + b + t + h, d,
    weights = w, method = "nearest", members = 2
  )
  late <- fit
  late$scores <- NULL
  expect_equal(fitted(late), fitted(fit))
  expect_equal(residuals(late), residuals(fit))
})
