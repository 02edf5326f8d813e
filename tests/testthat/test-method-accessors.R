test_that("the model frame and the terms are those of lm()", {
  frame <- transform(mtcars, hp = replace(hp, 3, NA))
  formula <- log(mpg) ~ hp * factor(cyl) + offset(am)
  fit <- krr_fit(formula, frame, weights = wt, offset = vs, subset = gear > 3)
  model <- lm(formula, frame, weights = wt, offset = vs, subset = gear > 3)
  expect_equal(model.frame(fit), model.frame(model), ignore_attr = "terms")
  expect_equal(model.offset(model.frame(fit)), model$offset)
  expect_equal(
    terms(fit), terms(model), ignore_attr = c("dataClasses", ".Environment")
  )
  expect_identical(labels(fit), attr(terms(model), "term.labels"))
  expect_identical(case.names(fit), case.names(model))
  expect_identical(weights(fit), weights(model))
  expect_identical(variable.names(fit), colnames(model.matrix(fit)))
})

test_that("they hold the linear terms, and no subtracted variable", {
  fit <- krr_fit(Volume ~ . - Height, trees, linear = ~ log(Height))
  frame <- model.frame(fit)
  expect_named(frame, c("Volume", "Girth", "log(Height)"))
  expect_equal(model.matrix(terms(frame), frame), model.matrix(~Girth, trees))
  expect_equal(model.matrix(fit, "linear")[, 2], log(trees$Height))
})

test_that("a fit without a formula or weights gives no NULL", {
  fit <- krr_fit(trees[1:2], trees$Volume)
  expect_equal(model.frame(fit), cbind(y = trees$Volume, trees[1:2]))
  expect_identical(weights(fit), rep(1, 31))
  expect_identical(labels(fit), c("Girth", "Height"))
  expect_fault(terms(fit), "formula")
})

test_that("the terms of a wide fit have their table", {
  set.seed(1)
  frame <- as.data.frame(random_matrix(5, 510))
  expect_identical(
    attr(terms(krr_fit(V1 ~ ., frame)), "factors"),
    attr(terms(V1 ~ ., data = frame), "factors")
  )
})

test_that("update() finds the variables of the function that calls it", {
  refit <- function() {
    y <- mtcars$mpg
    a <- mtcars$wt
    b <- mtcars$hp
    w <- mtcars$gear
    v <- mtcars$carb
    wider <- update(krr_fit(y ~ a, weights = w), . ~ . + b)
    list(update(wider, lambda = 1), update(wider, lambda = 1, weights = v))
  }
  fits <- refit()
  expected <- krr_fit(mpg ~ wt + hp, mtcars, lambda = 1, weights = gear)
  expect_equal(fitted(fits[[1]]), fitted(expected))
  expect_equal(fitted(fits[[2]]), fitted(update(expected, weights = carb)))
})

test_that("a summary says in which units each bandwidth is", {
  fit <- krr_fit(weight ~ Time + (1 | Diet), ChickWeight[1:100 * 5, ])
  expect_output(
    print(summary(fit)), "standard deviations.*Components:.*own units"
  )
  table <- krr_components(fit)
  expect_equal(
    table$estimate[table$parameter == "bandwidth"],
    main_kernel(fit$kernel)$bandwidth * sd(fit$data$Time)
  )
})
