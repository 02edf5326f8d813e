skip_if_not_installed("sf")

rectangle <- function(x, y) cbind(x[c(1, 2, 2, 1, 1)], y[c(1, 1, 2, 2, 1)])

set.seed(1)
field <- data.frame(x = runif(120), y = runif(120), t = rnorm(120))
field$eta <- sin(5 * field$x) + field$y^2
field$z <- field$eta + field$t + rnorm(120, sd = 0.2)
field$count <- rpois(120, exp(1 + field$eta))
field$class <- cut(field$eta + rlogis(120) / 3, 3, letters[1:3])
square <- sf::st_sfc(sf::st_polygon(list(rectangle(c(0.2, 0.6), c(0.5, 0.9)))))
# The midpoints of its cells.
cells <- expand.grid(x = 0.2 + (1:24 - 0.5) / 60, y = 0.5 + (1:24 - 0.5) / 60)

test_that("nodes integrate over holes, islands and slivers", {
  plane <- list(is_longlat = FALSE, is_north_first = FALSE)
  shapes <- list(
    sf::st_polygon(list(rectangle(0:1, 0:1), rectangle(1:2 / 4, 1:2 / 3))),
    sf::st_multipolygon(list(
      list(rectangle(0:1, 0:1)), list(rectangle(c(100, 100.1), c(7, 7.1)))
    )),
    sf::st_polygon(list(cbind(c(0, 9, 9.001, 0), c(0, 9, 9, 0)))),
    sf::st_polygon(list(cbind(c(0, 9, 9, 0), c(0, 0, 0.001, 0))))
  )
  for (shape in shapes) {
    nodes <- area_nodes(shape, 4000, plane)
    centre <- c(sf::st_coordinates(sf::st_centroid(shape)))
    expect_close(colSums(nodes[, 1:2] * nodes[, 3]), centre, 2e-3)
    expect_lt(nrow(nodes), 9000)
  }
  globe <- list(is_longlat = TRUE, is_north_first = FALSE)
  across <- sf::st_polygon(list(rectangle(c(170, -170), c(0, 90))))
  nodes <- area_nodes(across, 4000, globe)
  expected <- c(180, 90 - 180 / pi)
  expect_close(colSums(nodes[, 1:2] * nodes[, 3]), expected, 1e-3)
})

test_that("areas are kriged as by gstat", {
  skip_if_not_installed("gstat")
  d <- get(utils::data("meuse", package = "sp", envir = environment()))
  points <- sf::st_as_sf(d, coords = c("x", "y"), crs = 28992)
  areas <- sf::st_buffer(points[c(10, 60, 130), "dist"], c(60, 200, 500))
  fit <- krr_fit(log(zinc) ~ geometry, points, kernel_laplace(400), 0.1,
    linear = ~1, scale = FALSE
  )
  sill <- sigma(fit)^2 / 0.1
  model <- gstat::vgm(sill, "Exp", 400, Err = 0.1 * sill)
  peer <- gstat::gstat(formula = log(zinc) ~ 1, data = points, model = model)
  peer <- predict(peer, areas,
    debug.level = 0,
    sps.args = list(n = 3000, type = "regular", offset = c(0.5, 0.5))
  )
  found <- predict(fit, areas, se.fit = TRUE)
  expect_close(found$fit, peer$var1.pred, 1e-3)
  expect_close(found$se.fit / sqrt(peer$var1.var), rep(1, 3), 0.02)
  expect_identical(predict(fit, areas), found$fit)
  moved <- sf::st_transform(areas, 4326)
  expect_close(predict(fit, moved), found$fit, 1e-3)
})

test_that("the mean of an area is that of its points, for every kind of fit", {
  field$u <- replace(-field$z, 1:60, NA) + rnorm(120, sd = 0.2)
  area <- sf::st_sf(t = 0.5, geometry = square)
  cells$t <- 0.5
  for (fit in list(
    krr_fit(z ~ x + y, field, linear = ~t),
    krr_learn(z ~ x + y + t, field, members = 2),
    krr_fit(z ~ x + y + t, field, method = "nearest"),
    krr_fit(cbind(z, eta) ~ x + y + t, field, lambda = 0.1),
    krr_fit(cbind(z, u) ~ x + y + t, field,
      correlated = TRUE, na.action = na.pass
    ),
    krr_fit(count ~ x + y + offset(t / 9), field, family = poisson())
  )) {
    found <- predict(fit, area, se.fit = TRUE, noise = "constant")
    means <- cbind(predict(fit, cells))
    expect_close(c(found$fit), unname(colMeans(means)), 2e-3)
    V <- vcov(fit, newdata = cells, noise = "constant")
    slopes <- if (is.null(fit$family)) 1 else c(means)
    W <- slopes * diag(ncol(means)) %x% rep(1 / 576, 576)
    expect_close(c(found$se.fit), sqrt(diag(t(W) %*% V %*% W)), 0.02)
  }
  limits <- predict(fit, area, interval = "confidence")
  expect_close(
    log(limits[2:3] / limits[1]),
    c(-1, 1) * qnorm(0.975) * found$se.fit / found$fit, 1e-6
  )
})

test_that("classes get their mean probabilities", {
  for (family in list(krr_multinomial(), krr_ordinal())) {
    fit <- krr_fit(class ~ x + y, field, family = family)
    found <- predict(fit, square, "prob", se.fit = TRUE)
    expect_close(c(found$fit), colMeans(predict(fit, cells, "prob")), 2e-3)
    # The delta method, by finite differences.
    scores <- cbind(predict(fit, cells, "link"))
    chances <- function(scores) scores_as(new_response(fit), scores, "prob")
    slopes <- do.call(rbind, lapply(seq_len(ncol(scores)), function(k) {
      (chances(scores + 1e-6 * (col(scores) == k)) - chances(scores)) / 576e-6
    }))
    V <- t(slopes) %*% vcov(fit, newdata = cells) %*% slopes
    expect_close(c(found$se.fit), unname(sqrt(diag(V))), 0.02)
    expect_equal(as.integer(predict(fit, square)), which.max(found$fit))
  }
})

test_that("areas without a mean are NA, and wrong requests are named", {
  fit <- krr_fit(z ~ x + y + t, field)
  areas <- sf::st_sf(
    t = c(0, NA, 0), geometry = c(square, square, sf::st_sfc(sf::st_polygon()))
  )
  limits <- predict(fit, areas, interval = "confidence")
  expect_equal(is.na(limits[, "lwr"]), c(FALSE, TRUE, TRUE))
  expect_fault(predict(fit, areas, interval = "prediction"), "mean of an area")
  expect_fault(predict(fit, areas, coords = c("x", "q")), "`coords`")
  expect_fault(predict(fit, field, coords = c("x", "y")), "is for polygons")
  renamed <- krr_fit(z ~ p + q + t, transform(field, p = x, q = y))
  expect_equal(predict(renamed, areas, coords = c("p", "q")), limits[, "fit"])
  # Polygons that bring the coordinates along are rows like any other.
  areas[c("x", "y")] <- 0.5
  expect_equal(predict(fit, areas), predict(fit, as.data.frame(areas)))
  narrow <- krr_fit(z ~ x + y, field, kernel_gaussian(0.003), 0.01)
  wide <- sf::st_sfc(sf::st_polygon(list(rectangle(0:1, 0:1))))
  expect_unconverged(
    predict(narrow, wide, control = solver_control(max_seconds = 1e-6)),
    "did not settle"
  )
})
