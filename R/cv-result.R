# The result of krr_cv(), and its methods.

# `found` has each fold's predictions, by `row` and `column` of the response.
new_cv <- function(fit, folds, level, found) {
  y <- fit$y
  found <- do.call(rbind, found)
  places <- match(seq_along(y), found$row + NROW(y) * (found$column - 1))
  result <- data.frame(
    fold = rep(replace(folds$labels, !fit$used, NA), NCOL(y)),
    observed = unname(c(y)), found[places, -(1:2)], row.names = NULL
  )
  if (is.factor(y)) {
    own <- c("fit", "lwr", "upr")
    result[own] <- lapply(result[own], function(codes) {
      factor(levels(y)[codes], levels(y), ordered = is.ordered(y))
    })
  }
  if (!is.null(fit[["spans"]])) {
    result[c("least", "most")] <- as.data.frame(spans_as_bounds(y, fit$spans))
  }
  if (any(used_rows(fit, all_weights(fit)) != 1)) {
    result$weight <- rep(all_weights(fit), NCOL(y))
  }
  if (is.matrix(y)) {
    result$response <- rep(response_names(y), each = nrow(y))
  } else {
    row.names(result) <- row_names_of(fit$data)
  }
  structure(result,
    level = level, scheme = describe_folds(folds),
    class = c("scrcd_cv", "data.frame")
  )
}

describe_folds <- function(folds) {
  count <- sum(!is.na(unique(folds$labels)))
  paste(c(count, switch(folds$scheme,
    random = "random folds", given = "given folds",
    groups = "folds of whole groups of", forecasts = "forecasts along",
    blocks = "blocks of"
  ), folds[["by"]]), collapse = " ")
}

# A part is a plain data frame, so that head() shows rows.
#' @export
`[.scrcd_cv` <- function(x, ...) {
  attributes(x)[c("level", "scheme", "class")] <- list(NULL, NULL, "data.frame")
  x[...]
}

scored_rows <- function(cv) {
  as.data.frame(cv)[!is.na(cv$fit) & !is.na(cv$observed), ]
}

# A list of figures, for some scored_rows().
cv_figures <- function(rows, level) {
  weights <- rows[["weight"]] %||% rep(1, nrow(rows))
  mean_of <- function(values) sum(weights * values) / sum(weights)
  least <- as.double(rows[["least"]] %||% rows$observed)
  most <- as.double(rows[["most"]] %||% rows$observed)
  beyond <- function(low, high) pmax(least - high, low - most, 0)
  limits <- lapply(rows[c("lwr", "upr")], as.double)
  # Shares of whole counts may differ by their rounding.
  misses <- beyond(limits$lwr, limits$upr)
  misses[misses < 1e-9 * abs(as.double(rows$observed))] <- 0
  c(
    list(rows = nrow(rows)),
    if (is.factor(rows$fit)) {
      list(
        error_rate = mean_of(rows$fit != rows$observed),
        log_loss = -mean_of(log(rows$probability))
      )
    } else {
      errors <- sqrt(weights / mean(weights)) * beyond(rows$fit, rows$fit)
      list(rmse = root_mean_square(errors))
    },
    if (!is.factor(rows$fit) || is.ordered(rows$fit)) {
      scores <- limits$upr - limits$lwr + 2 / (1 - level) * misses
      list(coverage = mean(misses == 0), interval_score = mean(scores))
    }
  )
}

# A row for each value of the column `by`, which may be absent.
figures_by <- function(rows, by, level) {
  labels <- rows[[by]] %||% rep(1, nrow(rows))
  sets <- split(rows, match(labels, unique(labels)))
  figures <- do.call(rbind, lapply(unname(sets), function(own) {
    label <- lapply(own[intersect(by, names(own))], `[`, 1)
    list2DF(c(label, cv_figures(own, level)))
  }))
  figures %||% data.frame(rows = 0)
}

#' @rdname krr_cv
#' @export
summary.scrcd_cv <- function(object, ...) {
  check_no_dots(...)
  figures_by(scored_rows(object), "response", attr(object, "level"))
}

#' @rdname krr_cv
#' @export
print.scrcd_cv <- function(x, ...) {
  figures <- summary(x)
  cat("Cross-validation by ", attr(x, "scheme"), sep = "")
  if (length(figures[["coverage"]])) {
    cat(", with ", 100 * attr(x, "level"), "% prediction intervals", sep = "")
  }
  cat("\n")
  print(figures, digits = 3, row.names = FALSE)
  lost <- sum(!is.na(x$fold) & !is.na(x$observed) & is.na(x$fit))
  if (lost > 0) cat(format_rows(lost), "could not be predicted.\n")
  invisible(x)
}

#' @rdname krr_cv
#' @param response The number of the response to plot, if there are several.
#' @export
plot.scrcd_cv <- function(x, response = 1, ...) {
  rows <- scored_rows(x)
  names <- unique(rows[["response"]])
  check_count(response, "response")
  check_indices(response, "response", max(1, length(names)))
  if (length(names)) rows <- rows[rows$response == names[response], ]
  level <- attr(x, "level")
  whole <- cv_figures(rows, level)[-1]
  each <- figures_by(rows[order(rows$fold), ], "fold", level)
  titles <- c(
    rmse = "RMSE", error_rate = "Error rate", log_loss = "Log loss",
    coverage = "Coverage", interval_score = "Interval score"
  )
  with_panels(length(whole) + !is.factor(rows$fit), {
    if (!is.factor(rows$fit)) plot_held_out(rows, ...)
    for (name in names(whole)) {
      line <- if (name == "coverage") level else whole[[name]]
      shown <- c(each[[name]], line, if (name == "coverage") 1 else 0)
      draw_with(graphics::plot, list(
        x = each[[name]], ylim = range(shown, finite = TRUE),
        pch = 16, col = main_colour(), xaxt = "n", xlab = "Fold",
        ylab = titles[[name]],
        main = paste(titles[[name]], format(whole[[name]], digits = 3))
      ), ...)
      graphics::axis(1, seq_len(nrow(each)), as.character(each$fold))
      graphics::abline(h = line, lty = 2)
    }
  })
  invisible(x)
}

# Rows outside their intervals are drawn as crosses.
plot_held_out <- function(rows, ...) {
  style <- point_style(nrow(rows))
  is_out <- (rows[["most"]] %||% rows$observed) < rows$lwr |
    (rows[["least"]] %||% rows$observed) > rows$upr
  draw_with(graphics::plot, list(
    x = rows$fit, y = rows$observed, pch = ifelse(is_out, 4, 16), cex = 0.6,
    col = ifelse(is_out, "#D55E00", style$col), xlab = "Predicted",
    ylab = "Observed", main = "Held-out rows"
  ), ...)
  graphics::abline(0, 1, lty = 2)
}
