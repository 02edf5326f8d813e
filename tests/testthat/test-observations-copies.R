test_that("identical rows, and only those, share a label", {
  set.seed(1)
  x <- matrix(sample(c(0, -0, 1, 1 + 2^-52, 1e300), 1500, TRUE), ncol = 3)
  text <- apply(x + 0, 1, function(row) toString(sprintf("%a", row)))
  expect_identical(copy_groups(x), match(text, unique(text)))
  expect_identical(copy_groups(matrix(1, 1, 4)), 1L)
})

test_that("copied rows act as weights", {
  a <- quakes[1:300, ]
  features <- scale(a[1:4])
  set.seed(2)
  for (rows in list(rep(1:300, 2), sample(300, replace = TRUE))) {
    kernel <- kernel_gaussian(1.3)
    counts <- tabulate(rows, 300)
    copied <- krr_fit(features[rows, ], a$stations[rows], kernel, scale = FALSE)
    weighted <- krr_fit(features, a$stations, kernel, NULL, counts,
      scale = FALSE
    )
    expect_equal(copied$lambda, weighted$lambda)
    expect_equal(residuals(copied, "loo"), residuals(weighted, "loo")[rows])
  }
  test <- quakes[301:1000, ]
  for (verb in list(krr_fit, krr_tune)) {
    errors <- predict(verb(stations ~ ., rbind(a, a)), test) - test$stations
    expect_lt(sqrt(mean(errors^2)), 14)
  }
})

test_that("an up-sampled class is held out with its copies", {
  set.seed(3)
  rows <- c(1:100, sample(101:110, 90, TRUE))
  x <- random_matrix(110, 2)[rows, ]
  ties <- row_ties(x, cbind(as.double(rows > 100)))
  expect_true(ties$are_copies)
  expect_identical(ties$cells, match(rows, unique(rows)))
})

test_that("honest replicates are held out one by one", {
  fit <- krr_fit(dist ~ speed, cars)
  expect_equal(residuals(fit, "loo"), dense_loo(fit, cars$dist))
  set.seed(4)
  dose <- rep(1:8, each = 30)
  for (y in list(rbinom(240, 1, dose / 9), rpois(240, dose))) {
    expect_false(row_ties(dose, y)$are_copies)
  }
  flowers <- data.matrix(iris)
  expect_false(row_ties(flowers[, -5], flowers[, 5])$are_copies)
  twice <- rbind(cars, cars)
  ties <- row_ties(twice$speed, twice$dist)
  expect_true(ties$are_copies)
  expect_identical(max(ties$cells), 49L)
})

test_that("wide rows get the same copies and distances as base R finds", {
  set.seed(1)
  x <- matrix(rbinom(6e5, 1, 0.002), 300)[sample(300, replace = TRUE), ]
  keys <- apply(x, 1, paste, collapse = "")
  expect_identical(copy_groups(x), match(keys, unique(keys)))
  distances <- dist(x)
  expect_equal(median_distance(x + 1e8), median(distances[distances > 0]))
})
