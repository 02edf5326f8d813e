test_that("formulas code factors, transformations and interactions", {
  set.seed(1)
  frame <- example_frame()
  kernel <- kernel_gaussian(2)
  dummies <- model.matrix(~ g - 1, frame)
  x <- cbind(scale(log(frame$b)), dummies, scale(frame$a * dummies))
  fit <- krr_fit(y ~ log(b) + g + a:g, frame, kernel, 0.1)
  expect_close(fitted(fit), dense_krr(x, frame$y, kernel, 0.1), 1e-10)

  curved <- krr_fit(y ~ poly(a, 2) + scale(b), frame)
  expect_equal(predict(curved, frame[3, ]), fitted(curved)[3])
  expect_identical(krr_fit(y ~ a - 1, frame)$intercept, 0)
  expect_equal(
    fitted(krr_fit(frame$y ~ frame$a)),
    fitted(krr_fit(data = frame, formula = y ~ a))
  )
})

test_that("subset, weights, update and formula work as for lm()", {
  set.seed(2)
  frame <- example_frame()
  fit <- krr_fit(y ~ ., frame, subset = g != "w", weights = b)
  rows <- frame[frame$g != "w", ]
  expect_equal(
    fitted(fit), fitted(krr_fit(rows[1:3], rows$y, weights = rows$b))
  )
  expect_equal(formula(fit), y ~ a + b + g, ignore_attr = TRUE)
  expect_identical(nobs(fit), nrow(rows))
  expect_identical(update(fit, lambda = 2)$lambda, 2)
  expect_identical(colnames(update(fit, . ~ . - g)$x), c("a", "b"))
  frame$id <- paste0("row", 1:80)
  expect_length(predict(krr_fit(y ~ . - id, frame), frame[1:3]), 80)
})

test_that("all containers equal the plain numeric form", {
  skip_if_not_installed("tibble")
  skip_if_not_installed("data.table")
  set.seed(3)
  x <- matrix(
    rbinom(120, 1, 0.5) + 0, 40, dimnames = list(NULL, c("p", "q", "r"))
  )
  y <- rnorm(40)
  expected <- fitted(krr_fit(x, y))
  forms <- list(
    x == 1, `storage.mode<-`(x, "integer"), unname(x), as.data.frame(x),
    tibble::as_tibble(x), data.table::as.data.table(x)
  )
  for (form in forms) {
    expect_equal(predict(krr_fit(form, y), form), expected)
    if (is.data.frame(form)) {
      expect_equal(predict(krr_fit(y ~ p + q + r, form), form), expected)
    }
  }
  fit <- krr_fit(x, y)
  expect_equal(predict(fit, x[, 3:1]), expected)
  expect_equal(predict(fit, x[2, ]), expected[2])
  expect_equal(predict(krr_fit(y, y), y), fitted(krr_fit(cbind(y), y)))
})

test_that("missing values follow na.action, and stay in place in new data", {
  set.seed(4)
  frame <- example_frame()
  frame$a[3] <- frame$y[7] <- frame$g[9] <- NA
  clean <- fitted(krr_fit(y ~ ., na.omit(frame)))
  fits <- list(
    function(...) krr_fit(y ~ ., frame, ...),
    function(...) krr_fit(frame[1:3], frame$y, ...)
  )
  for (fit in fits) {
    expect_equal(fitted(fit()), clean)
    padded <- fit(na.action = na.exclude)
    expect_identical(which(is.na(residuals(padded))), c(3L, 7L, 9L))
    expect_equal(fitted(padded)[-c(3, 7, 9)], clean)
    expect_error(fit(na.action = na.fail), "missing values")
    expect_identical(nobs(fit(na.action = na.pass)), nrow(frame) - 1L)
    band <- predict(padded, frame, interval = "prediction")
    expect_identical(which(is.na(band[, "upr"])), c(3L, 9L))
    expect_identical(
      predict(padded, data.frame(a = NA, b = 1, g = "u")), NA_real_
    )
  }
  frame$empty <- NA
  expect_fault(krr_fit(y ~ ., frame), "`empty`")
})

test_that("new data may be one row, none, or have text for factors", {
  set.seed(5)
  frame <- example_frame()
  fit <- krr_fit(y ~ ., frame)
  row <- data.frame(g = "v", b = frame$b[2], a = frame$a[2])
  expect_equal(predict(fit, row), fitted(fit)[2])
  expect_identical(predict(fit, frame[0, ]), double())
  expect_identical(dim(predict(fit, frame[0, ], interval = "conf")), c(0L, 3L))
  expect_fault(predict(fit, replace(row, "g", "z")), "`g`.*\"z\"", "column")
  expect_fault(predict(fit, row[-2]), "`b`", "column")
  expect_fault(predict(fit, replace(row, "a", "1")), "`a`", "column")
  expect_fault(predict(fit, replace(row, "a", Inf)), "`a`", "not_finite")
  expect_fault(krr_fit(y ~ a + nothing, frame), "`nothing`", "column")
})

test_that("dates, times, durations and ordered factors are numbers", {
  set.seed(6)
  numbers <- as.data.frame(matrix(sample(4, 160, TRUE), 40))
  y <- rnorm(40)
  grades <- c("poor", "fair", "good", "best")
  frame <- data.frame(
    day = as.Date("2020-01-01") + numbers$V1,
    time = as.POSIXct("2020-01-01", "UTC") + numbers$V2,
    wait = as.difftime(numbers$V3, units = "hours"),
    grade = ordered(grades[numbers$V4], grades)
  )
  other <- frame[1:5, ]
  units(other$wait) <- "mins"
  other$grade <- as.character(other$grade)
  attr(other$time, "tzone") <- "Asia/Tokyo"
  expected <- fitted(krr_fit(numbers, y))[1:5]
  for (fit in list(krr_fit(frame, y), krr_fit(y ~ ., cbind(frame, y)))) {
    expect_equal(predict(fit, other), expected, tolerance = 1e-6)
    expect_fault(predict(fit, replace(other, "day", other["time"])), "`day`")
  }
})

test_that("numbers read as text are an error that names the column", {
  misread <- list(
    paste0(1:30, ",5"), paste0("$1,", 201:230), c(1:29, "n/a"),
    paste0(1:3, "%"),
    paste0("2024-01-", 10:12), paste(1:3, "Jan 2024"), paste(1:30, "kg"),
    factor(c(1:29 + 0.5, "n/a")), c("1,5E-03", "2,5E-03")
  )
  for (values in misread) {
    frame <- data.frame(price = values, y = 1:30)
    expect_fault(krr_fit(y ~ ., frame), "`price`", "column")
    expect_fault(krr_fit(frame[1], frame$y), "`price`", "column")
    expect_fault(krr_fit(price ~ y, frame), "`price`", "column")
  }
  labels <- list(c("18-24", "25-34", "65+"), factor(1:30), c("A1", "B2"))
  for (values in labels) {
    fit <- krr_fit(y ~ ., data.frame(group = values, y = 1:30))
    expect_identical(ncol(fit$x), length(unique(values)))
  }
})

test_that("names with spaces and accents work in both interfaces", {
  set.seed(7)
  frame <- example_frame()
  expected <- fitted(krr_fit(y ~ ., frame))
  names(frame) <- c("body mass", "gr\u00f6\u00dfe", "a-b", "y value")
  expect_equal(predict(krr_fit(frame[1:3], frame[[4]]), frame), expected)
  skip_if_not(l10n_info()$`UTF-8`)
  expect_equal(predict(krr_fit(`y value` ~ ., frame), frame), expected)
})

test_that("a CSV file gives the clean result or names its column", {
  clean <- c(
    "size,town,price",
    paste0(1:12, ".5,", c("Bern", "Gen\u00e8ve"), ",", (1:12)^2)
  )
  fit_file <- function(lines, encoding = "UTF-8", ...) {
    file <- withr::local_tempfile()
    text <- paste0(lines, "\r\n", collapse = "")
    writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], file)
    fitted(krr_fit(price ~ ., read.csv(file, ...)))
  }
  expected <- fit_file(clean)
  expect_equal(fit_file(clean, "latin1"), expected)
  expect_equal(fit_file(c(clean[1:4], "", ",,", clean[-(1:4)], ",,")), expected)
  commas <- chartr(",.", ";,", clean)
  expect_equal(fit_file(commas, sep = ";", dec = ","), expected)
  expect_fault(fit_file(commas, sep = ";"), "`size`", "column")
})

test_that("the advice on labels that look like numbers works", {
  set.seed(1)
  y <- rnorm(84)
  z <- runif(84)
  fitters <- list(
    function(x) fitted(krr_fit(y ~ x, lambda = 1)),
    function(x) fitted(krr_fit(y ~ z, lambda = 1, linear = ~x)),
    function(x) dim(predict(krr_fit(z, x, lambda = 1), type = "prob"))
  )
  classes <- c("<1", 2:20, ">20")
  labels <- list(
    classes, c(1:11, "12+", "unknown"), c("1,5", "2,5", "3,5"),
    sprintf("2024-%02d", 1:12), paste0(1:14, "%")
  )
  for (x in lapply(labels, rep_len, 84)) {
    for (fit_on in fitters) {
      said <- conditionMessage(expect_fault(fit_on(x), "labels", "column"))
      advice <- str2lang(sub(".*`(.*)`[.]$", "\\1", said))
      expect_equal(fit_on(eval(advice)), fit_on(factor(match(x, x))))
    }
  }
  x <- rep_len(classes, 84)
  expect_equal(fitters[[1]](factor(x)), fitters[[1]](factor(match(x, x))))
  expect_fault(fitters[[1]](factor(c("<0.1", z[-1]))), "as text", "column")
})
