new_history <- function(columns, label) {
  structure(
    list2DF(columns),
    label = label, class = c("scrcd_history", "data.frame")
  )
}

#' @export
print.scrcd_history <- function(x, ..., digits = 3) {
  rows <- evenly_spaced(nrow(x), 20)
  print(as.data.frame(x)[rows, , drop = FALSE], ..., digits = digits)
  if (length(rows) < nrow(x)) {
    cat("20 of", nrow(x), "rows; as.data.frame() shows all.\n")
  }
  invisible(x)
}

#' Plot convergence histories
#'
#' Draws the residual or the error on a log scale. `plot_history()` overlays
#' several solvers with a legend, and `lines()` adds one to an open plot. A
#' method has the same colour and line type in every plot, and the colours suit
#' colour-blind readers.
#'
#' The error is known if the solver had a `solution` in [solver_control()]. For
#' SC-RCD and RCD as published, with `sampling = "diagonal"`, a thin line then
#' shows the bound of Theorem 3.2 in Lok and Rebrova (2025). It bounds the root
#' mean square over runs, so a single run may cross it. Beyond 2,000 rows it
#' needs the `lambda` of a [kernel_operator()], which stands in for the least
#' eigenvalue.
#'
#' @param ... For `plot_history()`, results of solvers, their histories or fits
#'   of [krr_fit()], or one list of these; names label the lines. For `plot()`
#'   and `lines()`, graphical parameters.
#' @param x A solver's result or its history.
#' @param against The horizontal axis: `"epoch"`, `"seconds"` or `"iteration"`.
#' @param parameters A list of graphical parameters for [plot()].
#' @param measure `"residual"` or `"error"`. `NULL` takes the error if all the
#'   histories have it.
#' @return Invisibly, a data frame of the histories with a column `label`.
#' @examples
#' A <- kernel_operator(scale(quakes[1:4]), kernel_gaussian(2), lambda = 0.01)
#' b <- quakes$stations
#' cg <- cg_solve(A, b)
#' plot(cg, against = "seconds")
#' plot_history(cg, pcg_solve(A, b, rank = 50), scrcd_solve(A, b, 50, 100))
#'
#' known <- solver_control(solution = psd_solve(A, b, tol = 1e-12)$x)
#' plot(scrcd_solve(A, b, 150, 100, sampling = "diagonal", control = known))
#' @export
plot_history <- function(..., against = c("epoch", "seconds", "iteration"),
                         parameters = list(), measure = NULL) {
  against <- check_axis(against)
  histories <- collect_histories(list(...))
  styles <- line_styles(names(histories))
  measure <- check_measure(measure, histories)
  columns <- unique(unlist(lapply(histories, names)))
  all <- do.call(rbind, unname(Map(function(history, label) {
    history <- as.data.frame(history)
    history[setdiff(columns, names(history))] <- list(NA * history$epoch)
    data.frame(label = rep(label, nrow(history)), history[columns])
  }, histories, names(histories))))
  shown <- all[[measure]][is.finite(all[[measure]]) & all[[measure]] > 0]
  titles <- c(epoch = "Epochs", seconds = "Seconds", iteration = "Steps")
  frame <- list(
    x = range(0, all[[against]]), y = range(shown, if (!length(shown)) 1),
    type = "n", log = "y", xlab = titles[[against]],
    ylab = paste("Relative", sub("error", "error in the norm of A", measure))
  )
  do.call(graphics::plot, utils::modifyList(frame, parameters))
  for (name in intersect(names(parameters), names(styles))) {
    styles[[name]] <- rep_len(parameters[[name]], nrow(styles))
  }
  for (k in seq_along(histories)) {
    draw_history(histories[[k]], against, as.list(styles[k, ]), measure)
  }
  bounded <- which(measure == "error" & has_column(histories, "bound"))
  labels <- c(names(histories), sprintf("Bound for %s", names(bounded)))
  for (k in bounded) {
    thin <- replace(styles[k, ], c("lty", "lwd"), list("solid", 0.7))
    draw_history(histories[[k]], against, as.list(thin), "bound")
    styles <- rbind(styles, thin)
  }
  draw_legend(labels, styles, "bottomleft")
  invisible(all)
}

draw_legend <- function(labels, styles, place, ...) {
  graphics::legend(place,
    legend = labels, col = styles$col, lty = styles$lty, lwd = styles$lwd,
    box.lty = 0, bg = "#FFFFFFC0", inset = 0.01, seg.len = 2.5, cex = 0.85, ...
  )
}

check_axis <- function(against) {
  check_choice(against, "against", c("epoch", "seconds", "iteration"))
}

has_column <- function(histories, name) {
  vapply(histories, function(history) !all(is.na(history[[name]])), NA)
}

check_measure <- function(measure, histories) {
  has_errors <- all(has_column(histories, "error"))
  choices <- c("residual", "error")
  if (is.null(measure)) measure <- choices[1 + has_errors]
  measure <- check_choice(measure, "measure", choices)
  if (measure == "error" && !has_errors) {
    abort("argument", "An error needs a `solution` in `solver_control()`.")
  }
  measure
}

as_history <- function(x) {
  if (inherits(x, "scrcd_krr")) x <- x$solution
  if (inherits(x, "scrcd_solution")) x <- check_solution(x)$history
  check_class(x, "...", "scrcd_history", "solutions, histories or fits")
}

collect_histories <- function(items) {
  if (length(items) == 1 && identical(class(items[[1]]), "list")) {
    items <- items[[1]]
  }
  if (!length(items)) abort("argument", "`...` must hold a history to plot.")
  histories <- lapply(items, as_history)
  own <- vapply(histories, function(x) attr(x, "label") %||% "Solver", "")
  given <- names(items) %||% character(length(items))
  stats::setNames(histories, ifelse(nzchar(given), given, own))
}

draw_history <- function(history, against, style, measure) {
  # An exact solve has a residual of 0, which a log scale cannot show.
  values <- pmax(history[[measure]], 10^graphics::par("usr")[3])
  points <- list(
    x = history[[against]], y = values,
    type = if (nrow(history) > 1) "l" else "p"
  )
  do.call(graphics::lines, utils::modifyList(points, style))
}

# Okabe and Ito's colours. Other labels take the styles that are left, in an
# order that gives the first six a line type each.
line_styles <- function(labels) {
  styles <- data.frame(
    label = c(
      "SC-RCD (local)", "PCG", "RCD (diagonal)", "SC-RCD (uniform)", "CD++",
      "CG", "SC-RCD (diagonal)"
    ),
    col = c(
      "#000000", "#D55E00", "#009E73", "#56B4E9", "#CC79A7", "#E69F00",
      "#0072B2"
    ),
    lty = c("solid", "44", "1343", "72", "2262", "13", "solid"),
    lwd = 2
  )
  rows <- match(labels, styles$label)
  rows[duplicated(rows)] <- NA
  spare <- c(setdiff(seq_len(nrow(styles)), rows), seq_len(nrow(styles)))
  rows[is.na(rows)] <- rep_len(spare, sum(is.na(rows)))
  styles[rows, -1]
}

#' @rdname plot_history
#' @export
plot.scrcd_history <- function(x, against = "epoch", ..., measure = NULL) {
  plot_history(x, against = against, parameters = list(...), measure = measure)
}

#' @rdname plot_history
#' @export
plot.scrcd_solution <- plot.scrcd_history

#' @rdname plot_history
#' @importFrom graphics lines
#' @export
lines.scrcd_history <- function(x, against = "epoch", ..., measure = NULL) {
  histories <- collect_histories(list(x))
  style <- utils::modifyList(as.list(line_styles(names(histories))), list(...))
  measure <- check_measure(measure, histories)
  draw_history(histories[[1]], check_axis(against), style, measure)
  invisible(histories[[1]])
}

#' @rdname plot_history
#' @export
lines.scrcd_solution <- lines.scrcd_history
