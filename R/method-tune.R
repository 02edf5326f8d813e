# What krr_tune() prints and draws.

describe_tuning <- function(fit) {
  paste0(
    "Best of ", nrow(fit$tuning), " settings, with a cross-validated ",
    error_name(fit), " of ", format(chosen_error(fit), digits = 4)
  )
}

chosen_error <- function(fit) {
  sort(fit$tuning$error[fit$tuning$lambda == fit$lambda])[1]
}

#' @export
print.scrcd_tune <- function(x, ...) {
  NextMethod()
  writeLines(describe_tuning(x))
  invisible(x)
}

#' @rdname krr_tune
#' @export
plot.scrcd_tune <- function(x, ...) {
  if ("which" %in% ...names()) {
    return(NextMethod())
  }
  tuning <- check_has_errors(check_fit(x, "x")$tuning)
  tuning <- tuning[!is.na(tuning$error), ]
  curves <- split(tuning, addNA(factor(tuning$bandwidth), ifany = TRUE))
  styles <- line_styles(names(curves))
  ends <- range(tuning$error)
  is_log <- ends[1] > 0
  # Room for the legend.
  if (is_log) ends[2] <- ends[2] * (ends[2] / ends[1])^0.25
  draw_with(graphics::plot, list(
    x = range(tuning$lambda), y = ends, type = "n",
    log = if (is_log) "xy" else "x",
    xlab = "Lambda", ylab = paste("Cross-validated", error_name(x))
  ), ...)
  for (k in seq_along(curves)) {
    graphics::lines(error ~ lambda, curves[[k]],
      type = "o", pch = k, col = styles$col[k], lty = styles$lty[k], lwd = 2
    )
  }
  graphics::points(x$lambda, chosen_error(x), cex = 2.5)
  if (!anyNA(tuning$bandwidth)) {
    labels <- vapply(unique(tuning$bandwidth), format, "", digits = 3)
    draw_legend(paste(labels, " "), styles, "top",
      title = "Bandwidth", pch = seq_along(curves),
      ncol = ceiling(length(curves) / 2)
    )
  }
  invisible(x)
}
