for (package in c("sf", "terra", "stars")) skip_if_not_installed(package)

set.seed(1)
sites <- data.frame(lon = runif(80, 5, 6), lat = runif(80, 50, 51))
sites$height <- rnorm(80)
sites$soil <- factor(sample(c("clay", "sand"), 80, TRUE))
sites$z <- with(sites, sin(5 * lon) + lat + height + (soil == "sand")) +
  rnorm(80, sd = 0.2)
points <- sf::st_as_sf(sites, coords = 1:2, crs = 4326)

# In metres, with a row of masked cells.
grid <- terra::rast(
  xmin = 65e4, xmax = 71e4, ymin = 555e4, ymax = 564e4, nrows = 6, ncols = 5,
  crs = "EPSG:32631", nlyrs = 2, names = c("height", "soil"),
  vals = cbind(c(rep(NA, 5), rnorm(25)), c(rep(NA, 5), rep_len(2:1, 25)))
)
soil <- grid[[2]]
levels(soil) <- data.frame(id = 1:2, soil = c("sand", "clay"))
grid <- c(grid[[1]], soil)
cells <- as.data.frame(grid, xy = TRUE, na.rm = FALSE)
centres <- sf::st_as_sf(cells, coords = c("x", "y"), crs = 32631)

test_that("a raster gets the predictions at its centres, in any system", {
  fit <- krr_fit(z ~ geometry + height + soil, points)
  expected <- predict(fit, centres, se.fit = TRUE, interval = "prediction")
  expected <- cbind(expected$fit, se.fit = expected$se.fit)
  found <- predict(fit, grid, se.fit = TRUE, interval = "prediction")
  expect_true(terra::compareGeom(found, grid))
  expect_equal(terra::values(found), expected)
  layers <- c(stars::st_as_stars(grid[[1]]), stars::st_as_stars(grid[[2]]))
  found <- predict(fit, layers, se.fit = TRUE, interval = "prediction")
  expect_equal(sf::st_bbox(found), sf::st_bbox(layers))
  expect_equal(as.matrix(as.data.frame(found)[-(1:2)]), expected)
})

test_that("coordinates are found by their names, and any layer is a mask", {
  fit <- krr_fit(z ~ lon + lat, sites)
  degrees <- sf::st_coordinates(sf::st_transform(centres, 4326))
  expected <- predict(fit, data.frame(lon = degrees[, 1], lat = degrees[, 2]))
  expect_equal(c(terra::values(predict(fit, terra::rast(grid)))), expected)
  masked <- predict(fit, grid)
  expect_equal(c(terra::values(masked)), replace(expected, 1:5, NA))
  expect_named(masked, "fit")
  expect_true(all(is.na(terra::values(predict(fit, grid[[1]] * NA)))))
  plain <- data.frame(p = cells$x, q = cells$y, z = expected)
  fit <- krr_fit(z ~ p + q, plain)
  found <- predict(fit, terra::rast(grid), coords = c("p", "q"))
  expect_equal(c(terra::values(found)), unname(fitted(fit)))
  expect_fault(predict(fit, grid), "`p`")
  bare <- krr_fit(z ~ geometry, sf::st_set_crs(points, NA))
  expect_fault(predict(bare, grid), "reference system")
})

test_that("classes, several responses and quantiles have their layers", {
  fit <- krr_fit(soil ~ geometry + z, points)
  names(grid)[1] <- names(centres)[1] <- "z"
  expected <- predict(fit, centres)
  found <- as.data.frame(predict(fit, grid), na.rm = FALSE)
  expect_equal(as.character(found[[1]]), as.character(expected))
  found <- predict(fit, stars::st_as_stars(grid[[1]]))
  expect_equal(as.data.frame(found)$fit, expected)
  expect_named(predict(fit, grid, "prob"), c("clay", "sand"))
  points$height[1:9] <- NA
  both <- krr_fit(cbind(z, height) ~ geometry, points, na.action = na.pass)
  found <- predict(both, terra::rast(grid), "quantile", p = c(0.1, 0.9))
  expected <- predict(both, centres, "quantile", p = c(0.1, 0.9))
  expect_equal(c(terra::values(found)), c(expected))
  expect_named(predict(both, grid, se.fit = TRUE), c(
    "z", "height", "se.fit_z", "se.fit_height"
  ))
})

test_that("a large raster goes in chunks, and stars may have a time", {
  fit <- krr_fit(z ~ lon + lat, sites)
  fine <- terra::rast(terra::ext(5, 6, 50, 51), nrows = 300, ncols = 250)
  xy <- `colnames<-`(terra::xyFromCell(fine, 1:75000), c("lon", "lat"))
  expect_close(c(terra::values(predict(fit, fine))), predict(fit, xy), 1e-5)
  sites$day <- as.Date("2020-01-01") + 1:80 %% 3
  fit <- krr_fit(z ~ lon + lat + day, sites)
  cube <- stars::st_as_stars(
    list(mask = array(1, c(2, 3, 3))),
    dimensions = stars::st_dimensions(
      lon = c(5.2, 5.4), lat = c(50.1, 50.3, 50.5), day = sites$day[3:5],
      .raster = c("lon", "lat")
    )
  )
  found <- as.data.frame(predict(fit, cube), center = NA)
  expect_equal(found$fit, predict(fit, found))
})
