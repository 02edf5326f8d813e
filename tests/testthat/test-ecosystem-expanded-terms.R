test_that("caret refuses a bar term, and takes a group in the kernel", {
  withr::local_envvar(TZ = "UTC")
  skip_if_not_installed("caret")
  train <- function(..., learn = FALSE) {
    suppressPackageStartupMessages(caret::train(...,
      method = krr_caret(learn), trControl = caret::trainControl("none"),
      tuneLength = 1
    ))
  }
  for (formula in c(mpg ~ wt + (1 | cyl), mpg ~ hp * (wt | cyl))) {
    expect_fault(train(formula, mtcars), "cyl` for a logical or")
    expect_fault(train(formula, mtcars, learn = TRUE), "kernel_group")
  }
  either <- train(mpg ~ wt + I(am | vs), mtcars)
  expect_identical(ncol(either$finalModel$x), 2L)
  odd <- stats::setNames(mtcars[c("wt", "am")], c("wt", "am | vs"))
  expect_identical(ncol(train(odd, mtcars$mpg)$finalModel$x), 2L)
  grouped <- train(mtcars[c("wt", "cyl")], mtcars$mpg,
    learn = TRUE, kernel = kernel_matern() + kernel_group(~cyl)
  )
  expect_length(grouped$finalModel$kernel$terms, 2)
})

test_that("parsnip and workflows refuse a bar term and an offset", {
  skip_if_not_installed("parsnip", "1.0.0")
  skip_if_not_installed("workflows")
  model <- krr_reg("regression", 0.1)
  bars <- c(
    mpg ~ wt + (1 | cyl), mpg ~ (wt || cyl), mpg ~ diag(1 + wt | factor(cyl))
  )
  for (formula in bars) {
    expect_fault(parsnip::fit(model, formula, mtcars), "for a logical or")
  }
  flow <- workflows::workflow(bars[[1]], model)
  expect_fault(parsnip::fit(flow, mtcars), "`1 \\| cyl` for a logical or")
  expect_fault(parsnip::fit(model, mpg ~ wt + offset(hp), mtcars), "offset")

  kernel <- kernel_matern(1) + kernel_group(~cyl)
  model <- parsnip::set_engine(model, "scrcd", kernel = kernel)
  expect_equal(
    predict(parsnip::fit(model, mpg ~ wt + cyl, mtcars), mtcars)$.pred,
    fitted(krr_fit(mpg ~ wt + cyl, mtcars, kernel, 0.1))
  )
})
