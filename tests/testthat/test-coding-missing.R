holey_frame <- function(n = 120) {
  frame <- data.frame(
    a = stats::rnorm(n), b = stats::runif(n), t = stats::rnorm(n),
    day = as.Date("2020-01-01") + sample(300, n, TRUE),
    kind = sample(c("p", "q", "r"), n, TRUE), id = rep_len(1:12, n),
    grade = ordered(sample(3, n, TRUE)), is_on = stats::runif(n) < 0.4
  )
  frame$y <- sin(frame$a) + frame$t + 2 * (seq_len(n) <= 20) +
    stats::rnorm(n, sd = 0.2)
  frame$a[1:20] <- NA
  for (name in c("t", "day", "kind", "id", "grade", "is_on")) {
    frame[[name]][sample(n, 8)] <- NA
  }
  frame
}

by_median <- function(x, training = x) {
  replace(as.double(x), is.na(x), stats::median(as.double(training), TRUE))
}

test_that("na.pass gives the dense fit on medians and flags, for any column", {
  set.seed(1)
  frame <- holey_frame()
  numbers <- c("a", "b", "day", "grade", "is_on")
  features <- function(rows) {
    filled <- mapply(by_median, rows[numbers], frame[numbers])
    own <- sapply(frame[numbers], by_median)
    cbind(
      scale(filled, colMeans(own), apply(own, 2, sd)),
      sapply(c("p", "q", "r"), function(level) rows$kind %in% level),
      is.na(rows[c("a", "day", "grade", "is_on", "kind")])
    )
  }
  new <- holey_frame(30)
  new$b[1:3] <- NA
  kernel <- kernel_gaussian(2)
  expected <- dense_krr(features(frame), frame$y, kernel, 0.1, features(new))
  inputs <- c(numbers, "kind")
  fits <- list(
    krr_fit(y ~ ., frame[c(inputs, "y")], kernel, 0.1, na.action = na.pass),
    krr_fit(frame[inputs], frame$y, kernel, 0.1, na.action = "na.pass")
  )
  for (fit in fits) {
    expect_identical(nobs(fit), 120L)
    expect_close(predict(fit, new), expected, 1e-6)
    expect_equal(predict(fit, frame), fitted(fit), ignore_attr = TRUE)
    expect_equal(predict(fit, new[2, ]), predict(fit, new)[2])
    expect_false(anyNA(predict(fit, new, interval = "prediction")))
    expect_setequal(names(model.frame(fit)), c(inputs, "y"))
  }
  blank <- data.frame(
    a = NA, b = NA, day = NA, grade = NA, is_on = NA, kind = NA
  )
  expect_true(is.finite(predict(fits[[1]], blank)))
})

test_that("all verbs learn that a missing value carries signal", {
  set.seed(2)
  frame <- holey_frame()
  new <- data.frame(a = c(NA, median(frame$a, TRUE)), t = 0)
  for (verb in c(krr_fit, krr_tune, krr_learn)) {
    fit <- verb(y ~ a + t, frame, na.action = na.pass)
    expect_equal(-diff(predict(fit, new)), 2, tolerance = 0.25)
  }
  expect_named(fit$relevance, c("a", "t"))
  expect_output(print(summary(fit)), "Variables")
})

test_that("a complete column may be missing later, with na.pass only", {
  new <- data.frame(wt = c(NA, median(mtcars$wt)), hp = 100)
  fit <- krr_fit(mpg ~ wt + hp, mtcars, na.action = na.pass)
  expect_equal(predict(fit, new)[1], predict(fit, new)[2])
  plain <- krr_fit(mpg ~ wt + hp, mtcars)
  expect_identical(fit$x, plain$x)
  expect_identical(is.na(predict(plain, new)), c(TRUE, FALSE))
})

test_that("linear terms with holes are those of lm() with indicators", {
  set.seed(3)
  frame <- holey_frame()
  fit <- krr_fit(y ~ b, frame,
    lambda = 1e9, linear = ~ t + kind, na.action = na.pass
  )
  peer <- lm(y ~ by_median(t) + replace(kind, is.na(kind), "p") + is.na(t) +
    is.na(kind), frame)
  expect_close(predict(fit, frame), fitted(peer), 1e-6)
  expect_close(confint(fit)[2:4, ], confint.default(peer)[2:4, ], 0.02)
  terms <- predict(fit, frame, type = "terms")
  expect_close(rowSums(terms) + attr(terms, "constant"), fitted(peer), 1e-6)
  expect_named(model.frame(fit), c("y", "b", "t", "kind"))
})

test_that("a number's effect is the average over the rows that have it", {
  set.seed(5)
  frame <- holey_frame()
  fit <- krr_fit(y ~ a + b + kind + is_on, frame, na.action = na.pass)
  effects <- expect_silent(krr_effects(fit, se = TRUE))
  expect_identical(is.na(effects$pointwise[, "a"]), is.na(frame$a))
  expect_false(anyNA(effects$pointwise[, -1]))
  known <- frame[!is.na(frame$a), ]
  at <- function(step) predict(fit, transform(known, a = a + step))
  expect_equal(effects$average[["a"]], mean(at(1e-5) - at(-1e-5)) / 2e-5,
    tolerance = 1e-5
  )
  expect_equal(effects$se[["a"]], krr_effects(fit, known, TRUE)$se[["a"]],
    tolerance = 1e-4
  )
})

test_that("empty points, matrices and empty columns are filled too", {
  set.seed(6)
  frame <- holey_frame()[c("b", "y")]
  plain <- fitted(krr_fit(y ~ ., frame))
  for (empty in list(NA, NA_character_, factor(NA), as.Date(NA))) {
    frame$empty <- empty
    expect_message(
      fit <- krr_fit(y ~ ., frame, na.action = na.pass), "`empty` is missing"
    )
    expect_equal(fitted(fit), plain)
  }
  frame$pair <- replace(random_matrix(120, 2), c(1:5, 124:130), NA)
  fit <- krr_fit(y ~ pair, frame, na.action = na.pass)
  expect_equal(fit$x[, 3], rep(1:0, c(10, 110)))

  skip_if_not_installed("sf")
  frame$place <- sf::st_sfc(lapply(1:120, function(k) {
    if (k <= 20) sf::st_point() else sf::st_point(runif(2))
  }), crs = 4326)
  fit <- krr_fit(y ~ place, frame, na.action = na.pass)
  expect_equal(predict(fit, frame), fitted(fit), ignore_attr = TRUE)
  expect_equal(mean(fitted(fit)[1:20]), mean(frame$y[1:20]), tolerance = 0.3)
})

test_that("a row that has a response needs its weight and its offset", {
  set.seed(7)
  frame <- holey_frame()
  fit <- function(formula) krr_fit(formula, frame, na.action = na.pass)
  expect_fault(fit(y ~ b + offset(t)), "`offset.*has missing values")
  expect_fault(fit(y ~ I(a - mean(a))), "na.rm = TRUE")
  expect_fault(
    krr_fit(y ~ b, frame, weights = t^2, na.action = na.pass), "weights"
  )
  frame$a <- NA
  expect_fault(krr_fit(y ~ a + b, frame), "no complete rows.*na.pass")
})

test_that("a message says when many rows are dropped that need not be", {
  expect_message(
    krr_fit(Temp ~ Ozone + Wind, airquality), "37 of the 153 rows.*na.pass",
    class = "scrcd_message_missing"
  )
  expect_silent(krr_fit(Ozone ~ Wind, airquality))
  expect_silent(krr_fit(Temp ~ Solar.R + Wind, airquality))
})

test_that("a row without a response has no influence, and a fitted value", {
  set.seed(1)
  d <- model_frame(60)
  d$class <- factor(d$event)
  d[1:3, c("y", "count", "event", "class")] <- NA
  d[61, ] <- NA
  calls <- alist(
    krr_fit(y ~ a + g, d, weights = b), krr_tune(class ~ a, d),
    krr_learn(y ~ a, d, metric = "isotropic", transform = "none"),
    krr_fit(count ~ a + offset(log(e)), d, linear = ~t, family = poisson()),
    krr_fit(cbind(event, 1 - event) ~ a + (1 | g), d, family = binomial()),
    krr_fit(class ~ a, d, family = krr_multinomial())
  )
  for (call in calls) {
    call$na.action <- na.pass
    fits <- lapply(list(d, d[4:60, ]), function(d) {
      withr::with_seed(2, eval(call))
    })
    expected <- predict(fits[[2]], d, "raw", se.fit = TRUE)
    expect_equal(predict(fits[[1]], NULL, "raw", se.fit = TRUE), expected,
      tolerance = 1e-5
    )
    expect_identical(nobs(fits[[1]]), 57L)
    expect_equal(cbind(residuals(fits[[1]], "deviance"))[4:60],
      cbind(residuals(fits[[2]], "deviance"))[1:57],
      tolerance = 1e-5
    )
    expect_true(all(is.na(cbind(residuals(fits[[1]]))[1:3, ])))
    expect_equal(summary(fits[[1]])$rmse, summary(fits[[2]])$rmse)
  }
  expect_fault(krr_fit(y ~ a, d[1:3, ], na.action = na.pass), "every row")
})

test_that("each row of an unknown group is a group of its own", {
  set.seed(1)
  d <- data.frame(g = rep(1:12, each = 8))
  d$y <- rnorm(12, sd = 3)[d$g] + rnorm(96, sd = 0.3)
  d$g[seq(1, 96, by = 4)] <- NA
  d$own <- ifelse(is.na(d$g), -seq_len(96), d$g)
  unknown <- krr_fit(y ~ (1 | g), d[1:80, ], na.action = na.pass)
  labelled <- krr_fit(y ~ (1 | own), d[1:80, ])
  expect_equal(sigma(unknown), sigma(labelled), tolerance = 1e-6)
  fits <- lapply(list(unknown, labelled), krr_add, d[81:96, ])
  found <- lapply(fits, predict, data.frame(g = c(NA, 2), own = c(0, 2)),
    interval = "prediction", allow.new.levels = TRUE
  )
  expect_equal(found[[1]], found[[2]], tolerance = 1e-6)
  expect_equal(fitted(fits[[1]]), fitted(fits[[2]]), tolerance = 1e-6)
})

test_that("the level that addNA() makes is a level", {
  set.seed(1)
  d <- example_frame(45)
  d$gap <- factor(d$g, c("u", "v"))
  d$explicit <- addNA(d$gap)
  pairs <- list(
    c(y ~ (1 | addNA(gap)), y ~ (1 | g)), c(y ~ (1 | explicit), y ~ (1 | g)),
    c(y ~ a + addNA(gap), y ~ a + g), c(y ~ a + explicit, y ~ a + g)
  )
  for (pair in pairs) {
    fits <- lapply(pair, krr_fit, d)
    new <- transform(d, explicit = gap)
    expect_equal(predict(fits[[1]], new), fitted(fits[[2]]), tolerance = 1e-6)
  }
  expect_equal(
    unname(coef(krr_fit(y ~ a, d, linear = ~explicit), "linear")),
    unname(coef(krr_fit(y ~ a, d, linear = ~g), "linear"))
  )
  expect_identical(levels(krr_fit(explicit ~ y, d)$y), c("u", "v", "<NA>"))
})
