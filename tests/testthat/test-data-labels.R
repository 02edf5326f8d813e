test_that("labels that are nearly the same get a warning that names them", {
  pairs <- list(
    c("Oslo", "Oslo "), c("Oslo", "oslo"), c("New York", "New  York"),
    c("Oslo", "\tOslo")
  )
  for (pair in pairs) {
    for (make in list(identity, factor, ordered)) {
      frame <- data.frame(town = make(c(pair, "Bern")), y = 1:12)
      shown <- encodeString(pair[2], quote = "\"")
      expect_warning(krr_fit(y ~ town, frame), shown, fixed = TRUE)
      expect_warning(
        krr_fit(frame$y, frame$town), class = "scrcd_warning_labels"
      )
    }
  }
  expect_silent(krr_fit(c("A+", "A-", "a1"), 1:3))
})

test_that("so do those that differ in Unicode form, but not in an accent", {
  skip_if_not_installed("utf8")
  fit <- function(...) krr_fit(data.frame(town = c(..., "Bern")), 1:3)
  expect_warning(fit("Gen\u00e8ve", "Gene\u0300ve"), "Gene<U\\+0300>ve")
  expect_warning(fit("Oslo", "Oslo\u00a0"), "`town`.*Oslo<U\\+00A0>")
  expect_warning(fit("\u00c5s", "\u00e5s"), "`town`")
  expect_silent(fit("Gen\u00e8ve", "Geneve"))
})

test_that("an unseen level or a missing column names its near match", {
  fit <- krr_fit(y ~ town, data.frame(town = c("Oslo", "Bern"), y = 1:4))
  expect_fault(
    predict(fit, data.frame(town = "oslo ")), "They had \"Oslo\"", "column"
  )
  expect_fault(predict(fit, data.frame(town = "Rome")), "not have\\. `predict")
  expect_fault(predict(fit, data.frame(Town = "Oslo")), "It has \"Town\"")
  expect_fault(krr_fit(dist ~ Speed, cars), "It has \"speed\"")
})
