withr::local_envvar(TZ = "UTC")
skip_if_not_installed("parsnip", "1.2.0")

test_that("a parsnip fit equals krr_fit()", {
  model <- update(
    krr_reg("regression", penalty = 1, rbf_sigma = 0.125), penalty = 0.1
  )
  expect_output(print(model), "Kernel Ridge Regression")
  fit <- parsnip::fit(model, Sepal.Length ~ ., iris)
  own <- krr_fit(Sepal.Length ~ ., iris, kernel_gaussian(2), 0.1)
  expect_equal(predict(fit, iris)$.pred, fitted(own))
  expect_equal(
    predict(fit, iris, "pred_int", level = 0.8)$.pred_upper,
    predict(own, interval = "prediction", level = 0.8)[, "upr"]
  )
  weights <- parsnip::importance_weights(iris$Petal.Width)
  weighted <- parsnip::fit(
    model, Sepal.Length ~ ., iris, case_weights = weights
  )
  expect_equal(
    predict(weighted, iris)$.pred, fitted(update(own, weights = Petal.Width))
  )
})

test_that("it classifies with the defaults", {
  fit <- parsnip::fit(krr_reg("classification"), Species ~ ., iris)
  own <- krr_fit(Species ~ ., iris)
  expect_identical(predict(fit, iris)$.pred_class, fitted(own))
  expect_equal(
    predict(fit, iris, "prob")$.pred_setosa, predict(own, type = "prob")[, 1]
  )
})

test_that("it works in a workflow under tune_grid()", {
  for (package in c("tune", "workflows", "rsample")) {
    skip_if_not_installed(package)
  }
  set.seed(1)
  tune <- tune::tune
  model <- krr_reg("regression", penalty = tune(), rbf_sigma = tune())
  flow <- workflows::workflow(mpg ~ wt + hp, model)
  folds <- rsample::vfold_cv(mtcars, 3)
  grid <- expand.grid(penalty = c(0.1, 100), rbf_sigma = c(0.125, 2))
  tuned <- suppressPackageStartupMessages(
    tune::tune_grid(flow, folds, grid = grid)
  )
  best <- tune::show_best(tuned, metric = "rmse", n = 1)
  errors <- vapply(folds$splits, function(split) {
    kernel <- kernel_gaussian(sqrt(0.5 / best$rbf_sigma))
    fit <- krr_fit(
      mpg ~ wt + hp, rsample::analysis(split), kernel, best$penalty
    )
    held_out <- rsample::assessment(split)
    sqrt(mean((predict(fit, held_out) - held_out$mpg)^2))
  }, 0)
  expect_equal(best$mean, mean(errors))
  expect_identical(best$penalty, 0.1)
  automatic <- tune::tune_grid(flow, folds, grid = 3)
  expect_identical(nrow(tune::show_best(automatic, metric = "rmse")), 3L)
})

test_that("intervals have standard errors, and serve several outcomes", {
  fit <- parsnip::fit(krr_reg("regression"), mpg ~ wt, mtcars)
  own <- predict(krr_fit(mpg ~ wt, mtcars), se.fit = TRUE)
  band <- predict(fit, mtcars, "conf_int", std_error = TRUE)
  expect_named(band, c(".pred_lower", ".pred_upper", ".std_error"))
  expect_equal(band$.std_error, own$se.fit)

  both <- parsnip::fit(krr_reg("regression"), cbind(mpg, hp) ~ wt, mtcars)
  own <- predict(krr_fit(cbind(mpg, hp) ~ wt, mtcars), interval = "confidence")
  band <- predict(both, mtcars, "conf_int")
  expect_equal(band$.pred_upper_hp, own[, "upr", "hp"])
  expect_equal(predict(both, mtcars[1, ], "conf_int"), band[1, ])
})

test_that("an argument that holds NULL means the default", {
  none <- NULL
  model <- krr_reg("regression", penalty = none, rbf_sigma = none)
  expect_equal(
    predict(parsnip::fit(model, mpg ~ wt, mtcars), mtcars)$.pred,
    fitted(krr_fit(mpg ~ wt, mtcars))
  )
  model <- krr_reg("regression", rbf_sigma = -1)
  expect_fault(parsnip::fit(model, mpg ~ wt, mtcars), "`rbf_sigma`")
})

test_that("every point of the default grid beats the mean", {
  skip_if_not_installed("tune")
  model <- krr_reg("regression", tune::tune(), tune::tune())
  ranges <- tune::extract_parameter_set_dials(model)
  grid <- dials::grid_regular(ranges, levels = 3)
  errors <- mapply(function(penalty, rbf_sigma) {
    kernel <- kernel_gaussian(sqrt(0.5 / rbf_sigma))
    sqrt(mean(residuals(krr_fit(mpg ~ ., mtcars, kernel, penalty), "loo")^2))
  }, grid$penalty, grid$rbf_sigma)
  expect_lt(max(errors), 0.8 * sd(mtcars$mpg))
})

test_that("the engine \"learn\" is krr_learn(), with nothing to tune", {
  seeded <- function(code) withr::with_seed(1, code)
  model <- krr_reg("regression", engine = "learn")
  own <- seeded(krr_learn(trees[1:2], trees$Volume, metric = "diagonal"))
  fit <- seeded(parsnip::fit(
    parsnip::set_engine(model, "learn", metric = "diagonal"), Volume ~ ., trees
  ))
  expect_equal(predict(fit, trees)$.pred, fitted(own))
  expect_equal(
    predict(fit, trees, "pred_int")$.pred_lower,
    predict(own, interval = "prediction")[, "lwr"]
  )
  expect_fault(
    parsnip::fit(update(model, penalty = 1), Volume ~ ., trees), "`penalty`"
  )

  for (package in c("tune", "workflows", "rsample")) {
    skip_if_not_installed(package)
  }
  set.seed(2)
  flow <- workflows::workflow(
    Species ~ ., parsnip::set_engine(krr_reg("classification"), "learn")
  )
  expect_identical(nrow(tune::extract_parameter_set_dials(flow)), 0L)
  scores <- tune::collect_metrics(
    tune::fit_resamples(flow, rsample::vfold_cv(iris, 2))
  )
  expect_gt(min(scores$mean[scores$.metric != "brier_class"]), 0.9)
})

test_that("a binomial fit gives classes and their probabilities", {
  flowers <- droplevels(iris[51:150, ])
  model <- parsnip::set_engine(
    krr_reg("classification"), "scrcd", family = binomial()
  )
  fit <- parsnip::fit(model, Species ~ ., flowers)
  own <- fitted(krr_fit(Species ~ ., flowers, family = binomial()))
  expect_equal(predict(fit, flowers, "prob")$.pred_virginica, own)
  expect_identical(predict(fit, flowers)$.pred_class == "virginica", own > 0.5)
})

test_that("a family that estimates its noise gives its intervals", {
  set.seed(1)
  d <- family_frame(all_responses$negbin, 80)
  model <- krr_reg("regression")
  model <- parsnip::set_engine(model, "scrcd", family = krr_negbin())
  limits <- predict(parsnip::fit(model, y ~ a + t, d), d, "pred_int")
  own <- krr_fit(y ~ a + t, d, family = krr_negbin())
  expect_equal(limits$.pred_upper, predict(own, interval = "prediction")[, 3])
})

test_that("parsnip passes a sum of kernels on", {
  set.seed(1)
  frame <- grouped_frame()
  kernel <- 2 * kernel_gaussian(1.5, on = ~a) + 0.3 * kernel_group(~g)
  entries <- with(frame, 2 * plain_gaussian(a, a, 1.5) + 0.3 * same_level(g))
  model <- krr_reg("regression", penalty = 1)
  model <- parsnip::set_engine(model, "scrcd", kernel = !!kernel)
  fit <- parsnip::fit(model, y ~ ., frame[1:60, ])
  new <- frame[61:72, ]
  expect_posterior(fit$fit, entries, frame$y[1:60], new)
  expect_equal(predict(fit, new)$.pred, predict(fit$fit, new))
})

test_that("parsnip passes missing predictors on, if the engine takes them", {
  skip_if_not_installed("workflows")
  model <- parsnip::set_engine(
    krr_reg("regression", penalty = 0.1), "scrcd",
    na.action = na.pass
  )
  own <- krr_fit(Temp ~ ., airquality, lambda = 0.1, na.action = na.pass)
  flow <- workflows::add_variables(
    workflows::workflow(spec = model), Temp, c(Ozone:Wind, Month, Day)
  )
  fits <- list(
    parsnip::fit(flow, airquality),
    parsnip::fit_xy(model, airquality[-4], airquality$Temp)
  )
  for (fit in fits) {
    expect_close(predict(fit, airquality)$.pred, fitted(own), 1e-6)
  }
})

test_that("parsnip predicts for a new label", {
  frame <- transform(ToothGrowth, supp = as.character(supp))
  fit <- parsnip::fit_xy(krr_reg("regression", 0.1), frame[-1], frame$len)
  own <- krr_fit(len ~ ., frame, lambda = 0.1)
  new <- data.frame(supp = "none", dose = 1)
  expect_equal(
    predict(fit, new)$.pred, unname(predict(own, new, allow.new.levels = TRUE))
  )
})

test_that("parsnip gives the softmax's classes and probabilities", {
  skip_if_not_installed("parsnip")
  family <- krr_multinomial()
  model <- krr_reg("classification", penalty = 0.1)
  model <- parsnip::set_engine(model, "scrcd", family = !!family)
  fit <- parsnip::fit(model, Species ~ ., iris)
  own <- krr_fit(Species ~ ., iris, lambda = 0.1, family = family)
  expect_identical(predict(fit, iris)$.pred_class, predict(own, iris))
  expect_close(
    as.matrix(predict(fit, iris, "prob")), predict(own, iris, "prob"), 1e-6
  )
})

test_that("parsnip gives quantiles, in either mode", {
  skip_if_not_installed("parsnip", "1.3.0")
  own <- krr_fit(cars["speed"], cars$dist)
  expected <- unname(predict(own, cars, "quantile", p = c(0.1, 0.9)))
  model <- parsnip::set_mode(krr_reg(), "quantile regression", c(0.1, 0.9))
  found <- predict(parsnip::fit(model, dist ~ speed, cars), cars)
  expect_equal(as.matrix(found$.pred_quantile), expected, ignore_attr = TRUE)
  fit <- parsnip::fit(krr_reg("regression"), dist ~ speed, cars)
  found <- predict(fit, cars, "quantile", quantile_levels = c(0.1, 0.9))
  expect_equal(as.matrix(found$.pred_quantile), expected, ignore_attr = TRUE)
  chances <- predict(fit, cars, "raw", opts = list(type = "cdf", q = 40))
  expect_equal(chances, predict(own, cars, "cdf", q = 40))
})
