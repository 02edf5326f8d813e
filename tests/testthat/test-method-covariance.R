test_that("the covariance of predictions is that of dense kriging", {
  set.seed(1)
  d <- model_frame(66)
  new <- d[61:66, ]
  new$a[2] <- NA
  fit <- krr_fit(y ~ a + b, d[1:60, ], kernel_matern(2), 0.1,
    linear = ~t, scale = FALSE
  )
  dense <- dense_kriging(fit, cbind(1, d$t[1:60]), d$y[1:60])
  at <- dense$at(as.matrix(new[-2, c("a", "b")]), cbind(1, new$t[-2]))
  V <- vcov(fit, newdata = new)
  expect_close(V[-2, -2], dense$s2 * at$covariance, 1e-6)
  expect_true(all(is.na(V[2, ])))
  expect_equal(rownames(V), rownames(new))
  expect_fault(vcov(fit, newdata = new, level = 1), "`level`")
})

test_that("its diagonal has the squares of se.fit, for every kind of fit", {
  set.seed(2)
  d <- model_frame(150)
  d$wide <- d$y + rnorm(150, sd = exp(d$a))
  d$gappy <- replace(d$y, 1:30, NA)
  d$id <- gl(15, 10)
  new <- transform(d[1:4, ], id = c("1", "new", "new", "other"), a = a + 0.1)
  for (fit in list(
    krr_fit(wide ~ a + t, d), krr_learn(y ~ a + b + t, d, members = 2),
    krr_fit(y ~ a + t + (1 | id), d), krr_fit(cbind(y, t) ~ a, d, lambda = 1),
    krr_fit(cbind(gappy, t) ~ a, d, na.action = na.pass),
    krr_fit(count ~ a + offset(log(e)), d, family = poisson()),
    krr_fit(g ~ a, d, lambda = 1, family = krr_multinomial()),
    krr_fit(g ~ a, d, lambda = 1), krr_fit(y ~ a + t, d, method = "nearest")
  )) {
    V <- vcov(fit, newdata = new, allow.new.levels = TRUE)
    se <- predict(fit, new, "link", TRUE, allow.new.levels = TRUE)$se.fit
    expect_close(sqrt(diag(V)), c(se), 1e-3)
    expect_gt(min(eigen(V)$values), -1e-8 * max(V))
  }
})

test_that("ranges, angles and ratios describe the kernel's ellipse", {
  set.seed(3)
  d <- data.frame(x = runif(300, 0, 1000), y = runif(300, 0, 2000))
  # The long axis points 30 degrees east of north.
  along <- with(d, cbind(x / 2 + y * sqrt(0.75), x * sqrt(0.75) - y / 2))
  d$z <- process_draw(kernel_matern(c(500, 125), 2.5), along) +
    rnorm(300, sd = 0.1)
  fit <- krr_learn(z ~ x + y, d, kernel_matern(nu = 2.5),
    metric = "full", transform = "none"
  )
  table <- krr_components(fit)
  found <- as.list(stats::setNames(table$estimate, table$parameter))
  expect_false(anyNA(table$estimate))
  expect_lt(abs(found$angle - 30), 5)
  expect_lt(abs(found$ratio - 0.25), 0.08)
  correlation <- function(angle, distance) {
    step <- distance * c(sinpi(angle / 180), cospi(angle / 180))
    c(plain_kernel(fit$kernel, t(step / fit$blueprint$scale), cbind(0, 0)))
  }
  expect_close(correlation(found$angle, found$range), 0.05, 1e-6)
  short <- found$ratio * found$range
  expect_close(correlation(found$angle + 90, short), 0.05, 1e-6)
  one <- c(plain_kernel(kernel_matern(1, 2.5), cbind(0), cbind(1)))
  expect_close(correlation(90, found$`bandwidth (x)`), one, 1e-6)
})

test_that("a geometry has one range, also on the globe", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(quakes[1:50, ], coords = c("long", "lat"), crs = 4326)
  table <- krr_components(krr_fit(depth ~ geometry, points, kernel_laplace()))
  expect_equal(table$parameter, c("variance", "bandwidth", "range", "variance"))
  expect_close(table$estimate[3], log(20) * table$estimate[2], 1e-8)
  # Stripes from west to east, which the learner fits in plain degrees.
  set.seed(1)
  d <- data.frame(lon = runif(150, 0, 8), lat = runif(150, 58, 62))
  d$z <- sin(3 * d$lat) + sin(d$lon / 2) + rnorm(150, sd = 0.1)
  points <- sf::st_as_sf(d, coords = 1:2, crs = 4326)
  fit <- krr_learn(z ~ geometry, points, kernel_gaussian(),
    metric = "diagonal", transform = "none"
  )
  found <- krr_components(fit)$estimate
  metres <- found[2:3] * c(55600, 111200) * sqrt(2 * log(20))
  expected <- c(metres[1], 90, metres[2] / metres[1])
  expect_close(found[4:6] / expected, c(1, 1, 1), 0.01)
  expect_false("range" %in% krr_components(krr_fit(mpg ~ ., mtcars))$parameter)
})
