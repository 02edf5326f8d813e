# What all plots share.

# Calls `draw` with defaults that the user's parameters override.
draw_with <- function(draw, defaults, ...) {
  do.call(draw, utils::modifyList(defaults, list(...)))
}

# Many points are drawn fainter.
point_style <- function(count) {
  list(pch = 16, cex = 0.6, col = main_colour(min(0.8, 15 / sqrt(count))))
}

main_colour <- function(opacity = 1) grDevices::adjustcolor("#0072B2", opacity)

with_panels <- function(count, expr) {
  if (count > 1) {
    columns <- ceiling(sqrt(count))
    old <- graphics::par(
      mfrow = c(ceiling(count / columns), columns), mar = c(4, 4, 2, 1)
    )
    on.exit(graphics::par(old))
  }
  expr
}
