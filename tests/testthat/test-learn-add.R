added_frame <- function(n) {
  d <- data.frame(
    a = stats::runif(n, -2, 2), t = stats::rnorm(n), w = stats::runif(n, 1, 2),
    f = sample(c("p", "q"), n, TRUE), g = factor(sample(8, n, TRUE))
  )
  d$y <- stats::rnorm(n, sin(2 * d$a) + d$t / 2 + as.integer(d$g) / 8, 0.2)
  d
}

# Unscaled, a new fit has the coding of the first one.
expect_as_refit <- function(formula, d, first, ..., tolerance = 1e-5) {
  fit_to <- function(rows, ...) krr_fit(formula, d[rows, ], scale = FALSE, ...)
  whole <- fit_to(seq_len(nrow(d)), ...)
  added <- krr_add(fit_to(seq_len(first), ...), d[-seq_len(first), ])
  same <- function(of) {
    testthat::expect_equal(of(added), of(whole), tolerance = tolerance)
  }
  same(stats::fitted)
  same(stats::sigma)
  same(stats::nobs)
  same(stats::weights)
  type <- if (is.factor(whole$y)) "raw" else "response"
  same(function(fit) stats::predict(fit, d[1:5, ], type, se.fit = TRUE))
  same(function(fit) krr_effects(fit)$average)
  same(function(fit) format(stats::model.frame(fit)))
  invisible(added)
}

test_that("added rows give the dense solution of all rows", {
  set.seed(1)
  x <- random_matrix(60, 3)
  y <- cbind(u = x[, 1], v = x[, 2]^2) + stats::rnorm(120)
  fit <- krr_fit(x[1:40, ], y[1:40, ], kernel_matern(2), 0.1)
  for (row in 41:45) fit <- krr_add(fit, x[row, ], y[row, ])
  expect_match(fit$solution$stages$reason, "earlier solve")
  fit <- krr_add(fit, x = x[46:60, ], y = y[46:60, 2:1])
  z <- scale(x, colMeans(x[1:40, ]), apply(x[1:40, ], 2, stats::sd))
  A <- plain_kernel(kernel_matern(2), z) + diag(0.1, 60)
  expect_close(coef(fit), solve(A, scale(y, scale = FALSE)), 1e-9)
  expect_equal(fit$added, 20)
  expect_output(print(fit), "60 rows \\(20 of them added\\)")
})

test_that("added rows equal a refit with linear terms, offsets and weights", {
  set.seed(2)
  d <- added_frame(90)
  kernel <- kernel_matern(1.5)
  expect_as_refit(exp(y) ~ a + f, d, 60, kernel, 0.1, linear = ~t)
  expect_as_refit(y ~ a + offset(t / 2), d, 89, kernel, 0.1)
  d$w[c(3, 80)] <- 0
  whole <- krr_fit(y ~ a, d, kernel, 0.1, weights = w, scale = FALSE)
  added <- krr_add(update(whole, data = d[1:60, ]), d[61:90, ])
  expect_equal(fitted(added), fitted(whole))
  expect_equal(nobs(added), 88)
  whole <- krr_fit(d["a"], d$y, kernel, 0.1, scale = FALSE, offset = d$t)
  first <- update(whole, x = d[1:60, ]["a"], y = d$y[1:60], offset = d$t[1:60])
  added <- krr_add(first, d[61:90, ]["a"], d$y[61:90], offset = d$t[61:90])
  expect_equal(fitted(added), fitted(whole))
  expect_equal(krr_effects(added)$average, krr_effects(whole)$average)
})

test_that("rows of weight 0 alone are added, and change nothing", {
  set.seed(2)
  d <- added_frame(62)
  fit <- krr_fit(y ~ a, d[1:60, ], kernel_matern(1.5), 0.1)
  added <- krr_add(fit, d[61, ], weights = 0)
  expect_equal(fitted(added), predict(fit, d[1:61, ]))
  expect_equal(
    predict(krr_add(added, d[62, ]), d, se.fit = TRUE),
    predict(krr_add(fit, d[62, ]), d, se.fit = TRUE)
  )
})

test_that("added rows equal a refit for every kind of response", {
  kernel <- kernel_gaussian(1)
  responses <- c(all_responses, list(
    list(family = krr_multinomial(), draw = function(eta) {
      cut(eta + stats::rlogis(length(eta)) / 3, c(-Inf, -0.3, 0.3, Inf))
    }),
    list(family = stats::binomial(), draw = function(eta) {
      factor(eta > stats::rlogis(length(eta)))
    })
  ))
  for (response in responses) {
    set.seed(3)
    d <- family_frame(response, 80)
    suppressMessages(expect_as_refit(y ~ a + t, d, 70, kernel, 0.5,
      family = response$family, tolerance = 2e-3
    ))
  }
  d$s <- stats::rbinom(80, 5, stats::plogis(d$eta))
  expect_as_refit(cbind(s, 5 - s) ~ a, d, 79, kernel, 0.5, family = "binomial")
})

test_that("new groups get effects, and factors levels on request", {
  set.seed(4)
  d <- added_frame(120)
  d <- d[order(d$g %in% 7:8), ]
  first <- sum(!d$g %in% 7:8)
  d$g <- letters[d$g]
  rownames(d) <- NULL
  kernel <- kernel_matern(1, on = ~a) + 0.3 * kernel_group(~g)
  expect_as_refit(y ~ a, d, first, kernel, 0.1)

  mixed <- krr_learn(y ~ a + (1 | g), d[1:first, ], linear = ~t)
  added <- krr_add(mixed, d[-(1:first), ])
  expect_s3_class(added, "scrcd_learn")
  effects <- predict(added, d[match(c("a", "g", "h"), d$g), ], "terms")
  expect_gt(min(effects[2:3, "(1 | g)"]), effects[1, "(1 | g)"] + 0.4)
  expect_no_error(summary(added))
  expect_error(predict(added, transform(d, g = "z")), class = "scrcd_error")

  fit <- krr_fit(y ~ a + g, d[1:first, ], kernel_matern(2), 0.1, scale = FALSE)
  expect_error(krr_add(fit, d[-(1:first), ]), "allow.new.levels")
  added <- krr_add(fit, d[-(1:first), ], allow.new.levels = TRUE)
  whole <- update(fit, data = d)
  expect_equal(predict(added, d), predict(whole, d))
  expect_setequal(colnames(added$x), colnames(whole$x))
  expect_error(predict(added, transform(d, g = "z")), "allow.new.levels")
})

test_that("missing values are dropped or filled as in the fit", {
  set.seed(5)
  d <- added_frame(60)
  d$a[c(2, 50)] <- NA
  d$y[55] <- NA
  whole <- krr_fit(y ~ a, d, kernel_matern(1), 0.1,
    scale = FALSE, na.action = na.exclude
  )
  first <- update(whole, data = d[1:40, ])
  expect_message(added <- krr_add(first, d[41:60, ]), "drop 2 of the 20")
  expect_equal(residuals(added), residuals(whole))
  filled <- update(whole, data = d[1:40, ], na.action = na.pass)
  expect_equal(nobs(krr_add(filled, d[41:60, ])), 59)
  expect_error(krr_add(added, d[55, ]), "missing value")
  expect_identical(krr_add(added, d[0, ]), added)
})

test_that("a large fit goes on from its solution and its preconditioner", {
  set.seed(6)
  x <- `colnames<-`(random_matrix(5100, 5), letters[1:5])
  y <- sin(x[, 1]) + x[, 2] + stats::rnorm(5100, sd = 0.1)
  fit_to <- function(rows) {
    krr_fit(x[rows, ], y[rows], kernel_matern(3), 0.01,
      scale = FALSE, linear = ~b, method = "pcg", neighbours = 60
    )
  }
  added <- krr_add(fit_to(1:5000), x[5001:5060, ], y[5001:5060])
  added <- krr_add(added, x[5061:5100, ], y[5061:5100])
  whole <- fit_to(1:5100)
  expect_close(fitted(added), fitted(whole), 1e-5)
  expect_match(added$solution$stages$reason, "earlier solve")
  expect_lte(added$solution$epochs, whole$solution$epochs)
  se <- function(fit) predict(fit, x[5096:5100, ], se.fit = TRUE)$se.fit
  expect_close(se(added), se(whole), 2e-5)
})

test_that("rows that cannot be added are refused with their cause", {
  set.seed(7)
  d <- added_frame(30)
  fit <- krr_fit(y ~ a, d)
  y <- d$y
  expect_error(krr_add(fit), "`newdata` must")
  expect_error(krr_add(fit, d["a"]), "`y`", class = "scrcd_error_column")
  expect_error(krr_add(fit, d["a"], y[1:3]), "30 rows and 1 column")
  expect_error(krr_add(fit, d["a"], d$f), "must be numbers")
  expect_error(krr_add(fit, d["a"], y / 0), class = "scrcd_error_not_finite")
  expect_error(krr_add(fit, d, weights = -1), "negative")
  expect_error(krr_add(fit, d, lambda = 1), "lambda")
  expect_error(krr_add(krr_fit(d["a"], y), d["a"]), "`y` must give")
  expect_error(krr_add(krr_fit(d["a"], y, weights = d$w), d, y), "weighted")
  expect_error(krr_add(krr_fit(f ~ a, d), d, toupper(d$f)), "new class")
  expect_error(update(krr_add(fit, d), lambda = 1), "lacks the rows")
  gram <- krr_fit(tcrossprod(d$a), y, kernel_precomputed())
  expect_error(krr_add(gram, d["a"], y), "precomputed")
})

test_that("a response and features with units are converted", {
  skip_if_not_installed("units")
  set.seed(8)
  d <- added_frame(40)
  in_units <- function(d, unit) {
    for (name in c("a", "y")) {
      d[[name]] <- units::set_units(units::as_units(d[[name]], "m"), unit,
        mode = "standard"
      )
    }
    d
  }
  fit <- krr_fit(y ~ a, in_units(d[1:30, ], "m"))
  expect_equal(
    fitted(krr_add(fit, in_units(d[31:40, ], "km"))),
    fitted(krr_add(fit, in_units(d[31:40, ], "m")))
  )
})

test_that("a variable that was constant counts as soon as it varies", {
  set.seed(1)
  d <- data.frame(x = runif(120), z = runif(120), site = gl(2, 60))
  d$y <- sin(6 * d$x) + 5 * (d$site == 2) + rnorm(120, 0, 0.1)
  d <- transform(d,
    text = letters[site], number = 100 * (site == 2) + 7, flag = site == 2,
    late = ifelse(site == 2, runif(120), NA)
  )
  new <- transform(d[c(1, 120), ], x = 0.5, z = 0.5)
  fits <- alist(
    krr_fit(y ~ x + site, first), krr_fit(y ~ x * text, first),
    krr_tune(y ~ x + flag, first), krr_learn(y ~ x + z + number, first),
    krr_fit(y ~ x + late, first, na.action = na.pass),
    krr_fit(y ~ x, first, linear = ~late, na.action = na.pass),
    krr_fit(y ~ x, first, kernel_matern(on = ~x) + kernel_matern(on = ~number))
  )
  first <- d[1:60, ]
  add <- function(fit, rows) krr_add(fit, d[rows, ], allow.new.levels = TRUE)
  for (call in fits) {
    fit <- suppressMessages(eval(call))
    at_once <- add(fit, 61:120)
    expect_lt(max(abs(predict(at_once, new) - sin(3) - c(0, 5))), 0.2)
    in_steps <- Reduce(add, list(61, 62:65, 66:120), fit)
    expect_lt(max(abs(predict(in_steps, new) - sin(3) - c(0, 5))), 0.2)
    # A given lambda is never chosen again.
    fit <- heaviest(fit)
    fit[c("selection", "tuning")] <- NULL
    class(fit) <- "scrcd_krr"
    in_steps <- Reduce(add, list(61, 62:65, 66:120), fit)
    expect_close(predict(in_steps, d), fitted(add(fit, 61:120)), 1e-5)
  }
})

test_that("summaries in the response and the weights keep their first value", {
  set.seed(1)
  d <- added_frame(32)
  fit <- krr_fit(I(y - mean(y)) ~ a, d[1:30, ], weights = w / sum(w))
  added <- krr_add(krr_add(fit, d[31, ]), d[32, ])
  expect_equal(added$y, d$y - mean(d$y[1:30]))
  expect_equal(weights(added), d$w / sum(d$w[1:30]))
  expect_fault(krr_add(krr_fit(rank(y) ~ a, d), d[1, ]), "other rows.*`y`")
  # An earlier release kept only the call.
  fit$blueprint$weights <- NULL
  fit$format_version <- 3L
  expect_fault(krr_add(fit, d[31, ]), "sum\\(w\\).*`weights`")
})

test_that("added rows with missing values follow the fit's na.action", {
  set.seed(1)
  d <- added_frame(33)
  d$a[31] <- d$y[32] <- NA
  add_to <- function(action) {
    krr_add(krr_fit(y ~ a, d[1:30, ], na.action = action), d[31:33, ])
  }
  expect_fault(add_to(na.fail), "row 1 .*na.fail", "not_finite")
  expect_message(omitted <- add_to(na.omit), "drop 2 of the 3 new rows")
  expect_length(fitted(omitted), 31)
  expect_message(excluded <- add_to("na.exclude"), "drop 2")
  expect_identical(which(is.na(fitted(excluded))), 31:32)
  passed <- add_to(na.pass)
  expect_identical(c(nobs(passed), sum(!is.na(fitted(passed)))), c(32L, 33L))
})

test_that("it learns again when new rows contradict the fit, and only then", {
  set.seed(9)
  d <- uniform_frame(400, 1, sin(6 * V1), sd = 0.1)
  # A finer scale, where the first rows had none.
  later <- uniform_frame(100, 1, sin(6 + 40 * V1), sd = 0.1)
  later$V1 <- later$V1 + 1
  for (verb in list(krr_fit, krr_learn)) {
    fit <- verb(y ~ V1, d[1:300, ])
    same <- krr_add(fit, d[301:400, ])
    expect_identical(same[c("kernel", "lambda")], fit[c("kernel", "lambda")])
    expect_length(same$members, length(fit$members))
    expect_equal(fitted(same), predict(same, d), tolerance = 1e-5)
    other <- suppressMessages(krr_add(same, later))
    expect_false(other$lambda == fit$lambda)
    expect_identical(c(class(other), other$added), c(class(fit), "200"))
  }
  expect_lt(test_rmse(other, later), 0.15)
  given <- krr_fit(y ~ V1, d, kernel_gaussian(1), 0.1)
  expect_identical(krr_add(given, later)$lambda, 0.1)
})

test_that("a loop finds the minimum of Branin's function from eight runs", {
  skip_on_cran()
  grid <- expand.grid(a = seq(-5, 10, 0.5), b = seq(0, 15, 0.5))
  grid$y <- with(grid, 10 + 10 * (1 - 1 / (8 * pi)) * cos(a) +
    (b - 5.1 * a^2 / (4 * pi^2) + 5 * a / pi - 6)^2)
  set.seed(1)
  fit <- krr_learn(y ~ a + b, grid[sample(nrow(grid), 8), ], sigma = 0)
  for (step in 1:22) {
    found <- predict(fit, grid, se.fit = TRUE)
    z <- (min(fit$y) - found$fit) / found$se.fit
    gains <- found$se.fit * (z * pnorm(z) + dnorm(z))
    fit <- krr_add(fit, grid[which.max(gains), ])
  }
  expect_lt(min(fit$y), 1)
})
