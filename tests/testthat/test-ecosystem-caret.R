test_that("tidy, glance and augment describe the fit", {
  skip_if_not_installed("generics")
  fit <- krr_fit(Ozone ~ Wind + Temp, airquality)
  expect_equal(generics::tidy(fit)$estimate, unname(krr_effects(fit)$average))
  expect_equal(
    as.list(generics::glance(fit)[c("nobs", "lambda", "rmse")]),
    list(nobs = 116L, lambda = fit$lambda, rmse = sqrt(mean(residuals(fit)^2)))
  )
  expect_identical(generics::tidy(fit, conf.int = FALSE), generics::tidy(fit))
  expect_fault(generics::tidy(fit, confint = TRUE), "`confint`")
  expect_fault(generics::glance(fit, sigma = TRUE), "`sigma`")
  rows <- generics::augment(fit)
  expect_equal(rows$.fitted + rows$.resid, rows$Ozone)
  expect_identical(nrow(generics::augment(fit, airquality)), 116L)
  padded <- generics::augment(update(fit, na.action = na.exclude), airquality)
  expect_identical(is.na(padded$.resid), is.na(airquality$Ozone))
  new <- generics::augment(fit,
    newdata = airquality, se_fit = TRUE, interval = "confidence"
  )
  expect_equal(new$.upper, new$.fitted + qnorm(0.975) * new$.se.fit)

  classes <- generics::augment(krr_fit(Species ~ ., iris))
  expect_gt(mean(classes$.prob_setosa[1:50]), 0.9)
  both <- krr_fit(cbind(mpg, hp) ~ wt, mtcars)
  expect_identical(generics::glance(both)$response, c("mpg", "hp"))
  wide <- generics::augment(both, interval = "prediction")
  expect_true(all(wide$.lower_hp < wide$.fitted_hp))
})

test_that("autoplot draws the values", {
  skip_if_not_installed("ggplot2")
  set.seed(1)
  shown <- function(object) ggplot2::layer_data(ggplot2::autoplot(object))$y
  fit <- krr_fit(Volume ~ ., trees)
  tuned <- krr_tune(Volume ~ ., trees)
  expect_equal(shown(fit), residuals(fit))
  expect_equal(shown(krr_effects(fit)), c(krr_effects(fit)$pointwise))
  expect_equal(sort(10^shown(tuned)), sort(tuned$tuning$error))
  expect_equal(10^shown(fit$solution), fit$solution$history$residual)
  boxes <- ggplot2::layer_data(ggplot2::autoplot(krr_fit(Species ~ ., iris)))
  expect_identical(nrow(boxes), 3L)
})

test_that("caret tunes, refits and predicts", {
  # caret's dependencies warn where the system cannot name its time zone.
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("caret")
  set.seed(2)
  train <- function(formula, data, ...) {
    folds <- caret::trainControl("cv", number = 3, ...)
    suppressPackageStartupMessages(
      caret::train(formula, data, method = krr_caret(), trControl = folds)
    )
  }
  model <- train(Volume ~ ., trees)
  best <- model$bestTune
  own <- krr_fit(
    Volume ~ ., trees, kernel_gaussian(best$bandwidth), best$lambda
  )
  expect_equal(unname(predict(model, trees)), fitted(own))

  model <- train(Species ~ ., iris, classProbs = TRUE)
  expect_gt(max(model$results$Accuracy), 0.9)
  expect_named(predict(model, iris, type = "prob"), levels(iris$Species))
})

test_that("caret's grid follows the arguments that the fit gets", {
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("caret")
  train <- function(...) {
    set.seed(3)
    suppressPackageStartupMessages(caret::train(mtcars[3:4], mtcars$mpg,
      method = krr_caret(), trControl = caret::trainControl("cv", 3), ...
    ))
  }
  unscaled <- train(scale = FALSE)
  expect_equal(
    min(unscaled$results$bandwidth),
    krr_fit(mpg ~ disp + hp, mtcars, scale = FALSE)$kernel$bandwidth
  )
  expect_lt(min(unscaled$results$RMSE), 3)
  light <- train(weights = rep(1e-3, 32))
  expect_equal(light$results$RMSE, train()$results$RMSE)
  expect_identical(train(kernel = kernel_matern())$finalModel$kernel$nu, 2.5)
})

test_that("caret runs krr_learn() with nothing to tune", {
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("caret")
  set.seed(4)
  model <- suppressPackageStartupMessages(caret::train(Species ~ ., iris,
    method = krr_caret(learn = TRUE), metric = "Kappa", transform = "none",
    trControl = caret::trainControl("cv", 2, classProbs = TRUE)
  ))
  expect_gt(model$results$Kappa, 0.85)
  own <- krr_fit(
    Species ~ ., iris, model$finalModel$kernel, model$finalModel$lambda
  )
  expect_equal(
    predict(model, iris, "prob")$setosa, predict(own, type = "prob")[, 1],
    tolerance = 1e-3
  )
  importance <- caret::varImp(model)$importance
  expect_match(rownames(importance)[which.max(importance$Overall)], "Petal")
})

test_that("tidy gives intervals, linear terms and what was learned", {
  skip_if_not_installed("generics")
  fit <- krr_fit(mpg ~ wt + hp, mtcars)
  rows <- generics::tidy(fit, conf.int = TRUE, conf.level = 0.9)
  se <- unname(krr_effects(fit, se = TRUE)$se)
  expect_equal(rows$conf.high, rows$estimate + qnorm(0.95) * se)

  counts <- krr_fit(carb ~ hp, mtcars, linear = ~am, family = poisson())
  rows <- generics::tidy(counts, conf.int = TRUE, exponentiate = TRUE)
  expect_identical(rows$term, c("(Intercept)", "am", "hp"))
  expect_identical(rows$component, c("linear", "linear", "effect"))
  expect_equal(rows$conf.low[1:2], unname(exp(confint(counts)[, 1])))
  expect_identical(is.na(generics::tidy(counts)$p.value), c(FALSE, FALSE, TRUE))
  expect_equal(
    generics::glance(counts)$deviance,
    sum(poisson()$dev.resids(mtcars$carb, fitted(counts), 1))
  )

  set.seed(1)
  learned <- krr_learn(Volume ~ ., trees, metric = "diagonal")
  expect_equal(generics::tidy(learned)$relevance, unname(learned$relevance))
  expect_identical(
    as.list(generics::glance(learned)[c("metric", "bandwidth")]),
    list(metric = "diagonal", bandwidth = NA_real_)
  )
})

test_that("caret's grid follows the units of a family", {
  skip_if_not_installed("caret")
  set.seed(1)
  d <- family_frame(all_responses$gamma, 150)
  d$y <- 1e6 * rgamma(150, 30, 30 * (2 + sin(2 * d$a)))
  model <- caret::train(d["a"], d$y, krr_caret(),
    family = Gamma(), trControl = caret::trainControl("cv", number = 2)
  )
  expect_close(1e6 / predict(model, d), 2 + sin(2 * d$a), 0.1)
  expect_close(median(model$results$lambda), mean(d$y)^2 / 10, 0.01)
})

test_that("caret tunes with missing predictors", {
  skip_if_not_installed("caret")
  set.seed(1)
  tuned <- caret::train(airquality[-4], airquality$Temp,
    method = krr_caret(), tuneLength = 2, na.action = na.pass,
    trControl = caret::trainControl("cv", number = 2)
  )
  expect_identical(nobs(tuned$finalModel), 153L)
  expect_false(anyNA(predict(tuned, airquality[-4])))
})

test_that("caret gives the softmax's probabilities", {
  skip_if_not_installed("caret")
  set.seed(1)
  model <- caret::train(iris[1:4], iris$Species,
    method = krr_caret(), family = krr_multinomial(), tuneLength = 2,
    trControl = caret::trainControl("cv", 2, classProbs = TRUE)
  )
  own <- krr_fit(iris[1:4], iris$Species,
    kernel_gaussian(model$bestTune$bandwidth), model$bestTune$lambda,
    family = krr_multinomial()
  )
  expect_close(
    as.matrix(predict(model, iris, "prob")), predict(own, iris, "prob"), 1e-6
  )
})

test_that("caret takes missing predictors and new labels unasked", {
  skip_if_not_installed("caret")
  frame <- transform(ToothGrowth, supp = as.character(supp))
  frame$dose[1:5] <- NA
  model <- caret::train(frame[-1], frame$len,
    method = krr_caret(), tuneGrid = data.frame(lambda = 0.1, bandwidth = 2),
    trControl = caret::trainControl("none")
  )
  own <- krr_fit(len ~ ., frame, kernel_gaussian(2), 0.1, na.action = na.pass)
  new <- data.frame(supp = c("none", "VC"), dose = c(1, NA))
  expect_close(
    predict(model, new), predict(own, new, allow.new.levels = TRUE), 1e-6
  )
})
