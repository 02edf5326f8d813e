# What a user would write by hand.
refits <- function(fit_to, data, folds, ...) {
  found <- matrix(NA_real_, nrow(data), 3)
  for (fold in unique(folds)) {
    is_held <- folds == fold
    found[is_held, ] <- predict(fit_to(data[!is_held, ]), data[is_held, ],
      interval = "prediction", allow.new.levels = TRUE, ...
    )
  }
  found
}

limits_of <- function(cv) unname(as.matrix(cv[c("fit", "lwr", "upr")]))

test_that("each fold is predicted as by a new fit to the others", {
  set.seed(1)
  d <- model_frame(60)
  d$id <- gl(12, 5)
  d$fold <- rep_len(1:3, 60)
  d$inner <- rep_len(1:2, 60)
  d$b[7] <- 90
  for (fit_to in list(
    function(d) krr_fit(y ~ a + log(b) + g, d),
    function(d) krr_fit(y ~ a + b, d, kernel_matern(), linear = ~t),
    function(d) krr_fit(y ~ a + (1 | id), d),
    function(d) krr_fit(d[c("a", "t")], d$y, lambda = 0.3, scale = FALSE),
    function(d) krr_fit(count ~ a + offset(log(e)), d, family = krr_negbin()),
    function(d) krr_tune(y ~ a + t, d, folds = d$inner),
    function(d) krr_learn(y ~ a + t, d, kernel_matern() + kernel_linear())
  )) {
    cv <- suppressMessages(krr_cv(fit_to(d), d$fold, 0.8))
    expected <- suppressMessages(refits(fit_to, d, d$fold, level = 0.8))
    expect_close(limits_of(cv), expected, 1e-3)
    expect_equal(cv$fold, d$fold)
  }
})

test_that("nothing of a held-out response reaches its prediction", {
  set.seed(2)
  d <- example_frame(40)
  folds <- rep_len(1:2, 40)
  run <- function(d) {
    fit <- krr_learn(y ~ ., d, members = 2)
    set.seed(1)
    limits_of(krr_cv(fit, folds))
  }
  first <- run(d)
  d$y[folds == 1] <- rnorm(20, d$b[folds == 1]^2)
  expect_equal(run(d)[folds == 1, ], first[folds == 1, ])
})

test_that("the figures are the error, the coverage and the interval score", {
  set.seed(3)
  fit <- krr_fit(Ozone ~ Wind + Temp, airquality, weights = Month)
  cv <- krr_cv(fit, 4, level = 0.8)
  d <- airquality[!is.na(airquality$Ozone), ]
  expect_named(cv, c("fold", "observed", "fit", "lwr", "upr", "weight"))
  expect_equal(rownames(cv), rownames(d))
  copies <- split(cv$fold, d[c("Ozone", "Wind", "Temp")], drop = TRUE)
  expect_equal(max(lengths(copies)), 2)
  expect_true(all(lengths(lapply(copies, unique)) == 1))
  misses <- with(cv, pmax(lwr - d$Ozone, d$Ozone - upr, 0))
  expect_equal(as.list(summary(cv)), list(
    rows = 116, rmse = sqrt(weighted.mean((cv$fit - d$Ozone)^2, d$Month)),
    coverage = mean(misses == 0),
    interval_score = mean(cv$upr - cv$lwr + 10 * misses)
  ))
  expect_output(print(cv), "4 random folds, with 80% prediction intervals")
  expect_s3_class(head(cv), "data.frame", exact = TRUE)
  expect_true(all(c("Held-out rows", "Coverage") %in% drawn_text(plot(cv))))
  shown <- solver_control(progress = TRUE)
  expect_match(capture_messages(krr_cv(fit, 2, control = shown))[2], "2 of 2")
})

test_that("a formula holds out groups, the future or blocks", {
  set.seed(4)
  d <- data.frame(x = runif(90), y = runif(90), id = rep(1:15, 6))
  d$day <- as.Date("2020-01-01") + rep(1:30, 3)
  d$z <- sin(4 * d$x) + rnorm(90, sd = 0.1)
  d$z[5] <- NA
  fit_to <- function(d) krr_fit(z ~ x + y + day, d, lambda = 0.1)
  fit <- fit_to(d)
  kept <- d[-5, ]
  groups <- krr_cv(fit, 3 ~ id)
  expect_equal(lengths(tapply(groups$fold, kept$id, unique)), rep(1, 15),
    ignore_attr = TRUE
  )
  expect_output(print(groups), "3 folds of whole groups of id")
  future <- krr_cv(fit, 3 ~ day)
  days <- as.double(kept$day - min(kept$day))
  expect_equal(future$fold, ifelse(days < 15, NA, days %/% 5 - 2))
  expect_close(
    future$fit[future$fold %in% 2],
    predict(fit_to(kept[days < 20, ]), kept[days %in% 20:24, ]), 1e-6
  )
  blocks <- krr_cv(fit, 4 ~ x + y)$fold
  expect_lte(diff(range(table(blocks))), 1)
  for (own in split(kept, blocks)) {
    is_inside <- with(kept, {
      x >= min(own$x) & x <= max(own$x) & y >= min(own$y) & y <= max(own$y)
    })
    expect_equal(sum(is_inside), nrow(own))
  }
  given <- krr_cv(fit, d$id)
  expect_equal(given$fold, kept$id)
  tune_by <- function(folds) krr_tune(z ~ x, d, bandwidth = 1, folds = folds)
  expect_equal(
    tune_by(4 ~ x + y)$tuning, tune_by(append(blocks, 1, 4))$tuning
  )
  tuned <- krr_tune(z ~ x, kept, kernel_matern(1), 0.1,
    scale = FALSE, folds = 3 ~ day
  )
  errors <- unlist(lapply(c(15, 20, 25), function(first) {
    is_new <- (days - first) %in% 0:4
    x <- cbind(kept$x)
    kept$z[is_new] - dense_krr(
      rows_of(x, days < first), kept$z[days < first], kernel_matern(1), 0.1,
      rows_of(x, is_new)
    )
  }))
  expect_close(tuned$tuning$error, mean(errors^2), 1e-3)
  expect_fault(krr_cv(fit, ~nothing), "`nothing`")
  expect_fault(krr_cv(fit, ~ format(day)), "read as text")
  d$site <- rep(c("Mill", "Mill ", "Pond"), 30)
  expect_warning(krr_cv(fit, ~site), class = "scrcd_warning_labels")
  expect_fault(krr_cv(fit, ~id, data = d[90:1, ]), "not what it was")
  expect_fault(krr_cv(fit, 1), "`folds`")
  expect_fault(krr_cv(fit, 1:7), "`folds`")
  expect_fault(krr_cv(fit, rep(1, 90)), "at least two folds")
})

test_that("a geometry gives the blocks of its coordinates", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(quakes[1:80, ], coords = c("long", "lat"))
  plain <- krr_cv(krr_fit(depth ~ long + lat, quakes[1:80, ]), 3 ~ long + lat)
  for (formula in list(depth ~ geometry, depth ~ mag)) {
    fit <- krr_fit(formula, points)
    expect_equal(krr_cv(fit, 3 ~ geometry)$fold, plain$fold)
  }
})

test_that("classes get their error rate and their log loss", {
  set.seed(5)
  d <- latent_frame(90)
  d$kind <- factor(d$class, ordered = FALSE)
  folds <- rep_len(1:3, 90)
  for (fit_to in list(
    function(d) krr_fit(kind ~ a + t, d),
    function(d) krr_fit(kind ~ a + t, d, family = krr_multinomial()),
    function(d) krr_fit(class ~ a + t, d, family = krr_ordinal())
  )) {
    cv <- krr_cv(fit_to(d), folds)
    chances <- predict(fit_to(d[folds != 1, ]), d[folds == 1, ], "prob")
    own <- chances[cbind(1:30, d$class[folds == 1])]
    expect_close(cv$probability[folds == 1], own, 1e-4)
    expect_equal(summary(cv)$error_rate, mean(cv$fit != cv$observed))
    expect_true("Log loss" %in% drawn_text(plot(cv)))
  }
  expect_gt(summary(cv)$coverage, 0.9)
  rare <- droplevels(iris[c(1:20, 51:70, 101), ])
  cv <- krr_cv(krr_fit(Species ~ ., rare), 2)
  expect_equal(c(table(cv$fold[1:20])), c(10, 10), ignore_attr = TRUE)
  expect_equal(cv$probability[41], 0)
})

test_that("censored, several and precomputed responses are held out", {
  skip_if_not_installed("survival")
  set.seed(6)
  d <- latent_frame(60)
  folds <- rep_len(1:2, 60)
  fit_to <- function(d) krr_fit(censored ~ a + t, d)
  cv <- krr_cv(fit_to(d), folds)
  expect_close(limits_of(cv), refits(fit_to, d, folds), 1e-3)
  expect_equal(cv$least == -Inf, d$z <= -0.3)
  d$f[1:20] <- NA
  for (correlated in c(FALSE, TRUE)) {
    fit_to <- function(d) {
      krr_fit(cbind(f, z) ~ a + t, d,
        na.action = na.pass, correlated = correlated
      )
    }
    cv <- krr_cv(fit_to(d), folds)
    expected <- predict(fit_to(d[folds == 1, ]), d[folds == 2, ])
    expect_close(cv$fit[cv$fold == 2], c(expected), 1e-3)
    expect_equal(summary(cv)[1:2], data.frame(
      response = c("f", "z"), rows = c(40, 60)
    ))
  }
  K <- plain_kernel(kernel_matern(1), cbind(d$a))
  cv <- krr_cv(krr_fit(K, d$z, kernel_precomputed(), 0.1), folds)
  x <- cbind(d$a)
  expect_close(cv$fit[folds == 1], dense_krr(
    rows_of(x, folds == 2), d$z[folds == 2], kernel_matern(1), 0.1,
    rows_of(x, folds == 1)
  ), 1e-6)
})

test_that("the fit needs no workspace, and may have added rows", {
  set.seed(7)
  d <- example_frame(60)
  fits <- lapply(1:2, function(ridge) krr_fit(y ~ a + g, d, lambda = ridge))
  added <- krr_add(krr_fit(y ~ a + g, d[1:40, ], lambda = 1), d[41:60, ])
  stored <- unserialize(serialize(fits[[1]], NULL))
  folds <- rep_len(1:2, 60)
  expected <- refits(function(d) krr_fit(y ~ a + g, d, lambda = 1), d, folds)
  expect_close(limits_of(krr_cv(stored, folds)), expected, 1e-6)
  expect_close(limits_of(krr_cv(added, folds)), expected, 1e-6)
  stored$recipe <- NULL
  expect_fault(krr_cv(stored), "Fit it again")
})

test_that("a cluster gives the same result", {
  skip_on_cran()
  set.seed(8)
  fit <- krr_learn(y ~ ., example_frame(40), members = 1)
  run <- function(...) {
    set.seed(1)
    krr_cv(fit, 3, control = solver_control(...))
  }
  expect_equal(run(cluster = local_cluster("psock", 2)), run())
})
