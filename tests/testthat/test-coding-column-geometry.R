skip_if_not_installed("sf")

as_points <- function(frame, crs) {
  sf::st_as_sf(frame, coords = c("long", "lat"), crs = crs, na.fail = FALSE)
}

fiji <- quakes[1:80, ]
fiji$long <- ifelse(fiji$long > 180, fiji$long - 360, fiji$long)
globe <- as_points(fiji, 4326)
plane <- sf::st_transform(globe, 3460)

test_that("the geometry is left out unless it is asked for", {
  expected <- fitted(krr_fit(depth ~ mag + stations, fiji))
  for (data in list(globe, sf::st_buffer(plane, 10))) {
    fits <- list(
      krr_fit(depth ~ ., data), krr_fit(depth ~ . - geometry, data),
      krr_fit(data[c("mag", "stations")], data$depth)
    )
    for (fit in fits) expect_equal(predict(fit, data), expected)
  }
})

test_that("projected coordinates keep a common scale", {
  xy <- unname(sf::st_coordinates(plane))
  x <- cbind(xy / sqrt(mean(diag(var(xy)))), scale(fiji$mag))
  kernel <- kernel_matern(1, 1.5)
  fit <- krr_fit(depth ~ geometry + mag, plane, kernel, 0.1)
  expect_close(fitted(fit), dense_krr(x, fiji$depth, kernel, 0.1), 1e-9)
  expect_identical(
    feature_roles(fit$blueprint), c("geometry", "geometry", "number")
  )
  alone <- krr_fit(sf::st_geometry(plane), plane$depth, kernel, 0.1)
  expect_close(
    predict(alone, globe), dense_krr(x[, 1:2], fiji$depth, kernel, 0.1), 1e-6
  )
  east <- function(metres) {
    moved <- sf::st_geometry(plane) + c(metres, 0)
    predict(alone, sf::st_set_crs(moved, 3460))
  }
  expect_equal(
    krr_effects(alone)$pointwise[, 1], (east(10) - east(-10)) / 20,
    tolerance = 1e-4, ignore_attr = TRUE
  )
})

test_that("longitude and latitude have chordal distances", {
  fit <- krr_fit(depth ~ geometry, globe, scale = FALSE)
  arcs <- matrix(as.double(sf::st_distance(globe)), 80)
  chords <- 2 * 6371010 * sin(arcs / (2 * 6371010))
  expect_close(unname(as.matrix(dist(fit$x))), chords, 1e-5)

  # Neither the date line nor a pole is special.
  turned <- as_points(transform(fiji, long = long %% 360 - 100), 4326)
  tune <- function(data) krr_tune(depth ~ geometry, data, folds = 1:80 %% 3)
  expect_equal(fitted(tune(turned)), fitted(tune(globe)), tolerance = 1e-6)
  pole <- predict(fit, as_points(data.frame(long = c(0, 120), lat = 90), 4326))
  expect_equal(pole[1], pole[2])
})

test_that("new data are transformed, and empty points are missing", {
  fit <- krr_fit(depth ~ geometry + ., globe)
  renamed <- sf::st_set_geometry(plane, "geom")
  expect_equal(predict(fit, renamed), fitted(fit), tolerance = 1e-6)
  expect_equal(predict(fit, globe[2, ]), fitted(fit)[2])
  expect_identical(predict(fit, globe[0, ]), double())
  holed <- globe
  holed$geometry[3] <- sf::st_point()
  expect_identical(which(is.na(predict(fit, holed))), 3L)
  expect_equal(
    fitted(update(fit, data = holed)), fitted(update(fit, data = globe[-3, ]))
  )
  north <- krr_fit(depth ~ sf::st_coordinates(geometry)[, 2], globe)
  expect_equal(
    predict(north, plane), fitted(krr_fit(depth ~ lat, fiji)), tolerance = 1e-6
  )
})

test_that("other geometry and unknown reference systems are errors", {
  discs <- sf::st_buffer(plane, 10)
  fit <- krr_fit(depth ~ geometry, plane)
  expect_fault(krr_fit(depth ~ geometry, discs), "`geometry` holds POLYGON")
  expect_fault(krr_fit(discs$geometry, discs$depth), "POLYGON", "column")
  lines <- sf::st_cast(discs$geometry, "LINESTRING")
  expect_fault(predict(fit, lines), "LINESTRING", "column")
  expect_fault(predict(fit, sf::st_set_crs(plane, NA)), "reference system")
  expect_fault(predict(fit, data.frame(geometry = 1)), "was geometry")
  swapped <- as_points(transform(fiji, long = lat, lat = long), 4326)
  expect_fault(suppressWarnings(krr_fit(depth ~ geometry, swapped)), "latitude")
})

test_that("a formula may make the points itself", {
  discs <- sf::st_buffer(plane, 10)
  fit <- krr_fit(depth ~ sf::st_centroid(geometry), discs, lambda = 0.1)
  expected <- fitted(krr_fit(depth ~ geometry, plane, lambda = 0.1))
  expect_equal(predict(fit, discs[1:5, ]), expected[1:5], tolerance = 1e-6)
  expect_fault(krr_effects(fit), "`geometry`")
  expect_fault(krr_fit(geometry ~ depth, plane), "response")
})

test_that("the authority's order of the axes is followed", {
  fit_on <- function(data) krr_fit(depth ~ geometry, data, lambda = 0.1)
  # New Zealand's grid has the northing first.
  fits <- list(fit_on(globe), fit_on(sf::st_transform(globe, 2193)))
  before <- sf::st_axis_order(TRUE)
  withr::defer(sf::st_axis_order(before))
  for (crs in c("EPSG:4326", "EPSG:4326+5773")) {
    turned <- sf::st_as_sf(fiji, coords = c("lat", "long"), crs = crs)
    expect_equal(fitted(fit_on(turned)), fitted(fits[[1]]))
  }
  turned <- sf::st_as_sf(fiji, coords = c("lat", "long"), crs = 4326)
  for (fit in fits) {
    for (crs in c("EPSG:4326", "EPSG:32760", "OGC:CRS84")) {
      data <- sf::st_transform(turned, crs)
      expect_equal(predict(fit, data), fitted(fit), tolerance = 1e-6)
    }
  }
  south <- krr_fit(depth ~ sf::st_coordinates(geometry)[, 1], turned)
  expect_equal(fitted(south), fitted(krr_fit(depth ~ lat, fiji)))
})

test_that("a linear trend on the globe has no seam", {
  east <- as_points(quakes[1:80, ], 4326)
  angles <- fiji[c("long", "lat")] * pi / 180
  fiji$space <- 6371008.8 * with(angles, {
    cbind(cos(lat) * cos(long), cos(lat) * sin(long), sin(lat))
  })
  globe$space <- fiji$space
  pairs <- list(
    c(~geometry, ~space), c(~ geometry * mag, ~ space * mag),
    c(~ sf::st_centroid(geometry):mag, ~ space:mag)
  )
  for (pair in pairs) {
    fit <- krr_fit(depth ~ stations, east, lambda = 1, linear = pair[[1]])
    plain <- krr_fit(depth ~ stations, fiji, lambda = 1, linear = pair[[2]])
    expect_equal(unname(coef(fit, "linear")), unname(coef(plain, "linear")))
    for (data in list(globe, plane)) {
      expect_equal(predict(fit, data), fitted(plain), tolerance = 1e-6)
    }
  }
  raw <- krr_fit(depth ~ sf::st_coordinates(geometry), east)
  expected <- fitted(krr_fit(depth ~ long + lat, quakes[1:80, ]))
  expect_equal(predict(raw, plane), expected, tolerance = 1e-6)
})

test_that("a linear trend follows a height, and the axes of a plane", {
  deep <- sf::st_as_sf(fiji, coords = c("long", "lat", "depth"), crs = 4326)
  fit <- krr_fit(2 * fiji$depth ~ mag, deep, lambda = 1, linear = ~geometry)
  expect_equal(coef(fit, "linear")[["geometryHeight"]], 2)
  xy <- sf::st_coordinates(plane)
  fit <- krr_fit(xy %*% 2:3 ~ mag, plane, lambda = 1, linear = ~geometry)
  expect_equal(coef(fit, "linear")[-1], c(geometryX = 2, geometryY = 3))
})

test_that("the geometry does not come along with any other argument", {
  fit_on <- function(cut) {
    krr_fit(cut("stations"), cut("depth"),
      weights = cut("mag"), linear = cut("mag"), offset = cut("stations")
    )
  }
  band <- function(fit, cut) {
    predict(fit, cut("stations"),
      interval = "prediction", weights = cut("mag"), linear = cut("mag"),
      offset = cut("stations")
    )
  }
  from_sf <- function(name) globe[name]
  from_plain <- function(name) fiji[[name]]
  plain <- fit_on(from_plain)
  expect_equal(band(fit_on(from_sf), from_sf), band(plain, from_plain))
  expect_equal(band(plain, from_sf), band(plain, from_plain))
  by_formula <- krr_fit(depth ~ stations, globe,
    weights = globe["mag"], linear = ~mag, offset = globe["stations"]
  )
  expect_equal(fitted(by_formula), fitted(plain))
  expect_equal(
    fitted(krr_fit(fiji$mag, globe[c("depth", "stations")])),
    fitted(krr_fit(fiji$mag, fiji[c("depth", "stations")]))
  )
  trend <- krr_fit(fiji$mag, fiji$depth, linear = plane["geometry"])
  expect_equal(
    predict(trend, fiji$mag, linear = globe["geometry"]), fitted(trend),
    tolerance = 1e-6
  )
  expect_fault(krr_fit(fiji$mag, globe["geometry"]), "`y`")
})

test_that("a bandwidth with units is a distance on the map", {
  kernel <- kernel_gaussian(units::as_units(200, "km"))
  feet <- sf::st_transform(globe, "+proj=utm +zone=60 +south +units=us-ft")
  for (case in list(list(globe, 1), list(plane, 1), list(feet, 3937 / 1200))) {
    fit_with <- function(...) krr_fit(depth ~ geometry, case[[1]], ..., 0.1)
    plain <- kernel_gaussian(2e5 * case[[2]])
    expected <- fitted(fit_with(plain, scale = FALSE))
    expect_equal(fitted(fit_with(kernel)), expected)
    expect_equal(fitted(fit_with(kernel, scale = FALSE)), expected)
  }
  expect_fault(krr_fit(depth ~ geometry + mag, globe, kernel), "`mag`")
  unknown <- sf::st_set_crs(plane, NA)
  expect_fault(krr_fit(depth ~ geometry, unknown, kernel), "no units")
})
