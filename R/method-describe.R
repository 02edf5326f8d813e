# A fit in words and figures.

describe_fit <- function(fit) c(describe_data(fit), describe_model(fit))

format_rows <- function(count) {
  paste(format_count(count), ngettext(count, "row", "rows"))
}

describe_data <- function(fit) {
  response <- new_response(fit)
  task <- response_method(response, "task")(response, NCOL(fit$y))
  call <- deparse(fit$call, width.cutoff = 70, nlines = 4)
  c(
    paste0(
      "Kernel ridge ", task, " on ", format_rows(nrow(fit$x)),
      if (!is.null(fit[["added"]])) {
        paste0(" (", format_count(fit$added), " of them added)")
      },
      if (has_features(fit$kernel)) {
        paste0(" and ", ncol(fit$x), " feature", if (ncol(fit$x) > 1) "s")
      }
    ),
    if (length(fit$na.action)) paste0("(", stats::naprint(fit$na.action), ")"),
    paste0(c("Call:   ", rep("", length(call) - 1)), call)
  )
}

describe_model <- function(fit) {
  response <- new_response(fit)
  c(
    if (is_average(fit)) {
      paste("An average of", length(fit$members), "fits. The heaviest has:")
    },
    paste("Kernel:", format(fit$kernel)), describe_scaled_bandwidths(fit),
    response_method(response, "details")(response),
    if (!is.null(fit[["parts"]]$linear)) {
      paste("Linear:", toString(colnames(fit$design), width = 70))
    },
    describe_lambda(fit), paste("Solver:", describe_solver(fit))
  )
}

describe_solver <- function(fit) {
  nearest <- fit[["nearest"]]
  if (is.null(nearest)) {
    return(describe_solution(fit$solution))
  }
  paste0(
    "approximate, from the ", nearest$neighbours, " nearest rows and ",
    length(nearest$pivots), " pivots, ",
    format(solution_seconds(fit$solution), digits = 2), " s"
  )
}

describe_lambda <- function(fit) {
  paste0(
    "Lambda: ", format(fit$lambda, digits = 3),
    if (!is.null(fit[["sigma"]])) {
      paste(", for a known sigma of", format(fit$sigma))
    } else if (!is.null(fit$selection)) {
      ", by leave-one-out error"
    }
  )
}

describe_scaled_bandwidths <- function(fit) {
  radial <- Filter(has_bandwidth, fit$kernel[["factors"]] %||% list(fit$kernel))
  has_on <- lengths(lapply(radial, `[[`, "on")) > 0
  if (fit$blueprint$is_scaled && !all(has_on)) {
    paste(
      "        Bandwidths", if (any(has_on)) "without `on`" else "here",
      "are in standard deviations of the features."
    )
  }
}

#' @rdname krr_methods
#' @export
print.scrcd_krr <- function(x, ...) {
  writeLines(describe_fit(check_fit(x)))
  invisible(x)
}

#' @rdname krr_methods
#' @export
summary.scrcd_krr <- function(object, ...) {
  check_no_dots(...)
  fit <- with_rough_scores(check_fit(object))
  obs <- new_observations(fit)
  residuals <- used_rows(fit, fit_residuals(fit))
  quality <- response_method(obs$response, "quality")
  quality <- quality(obs, used_rows(fit, fit_scores(fit)))
  if (!is.null(quality$discounted)) {
    quality$discounted <- stats::case.names(fit)[quality$discounted]
  }
  structure(
    list(
      description = describe_fit(fit), stages = fit$solution$stages,
      held_out = held_out_quality(fit, start_clock(solver_control())),
      gain = fit[["nearest"]]$gain,
      lambda = fit$lambda,
      rmse = quality[["rmse"]] %||% sqrt(weighted_means(residuals^2, obs$w)),
      r.squared = quality$r.squared,
      coefficients = if (has_linear_table(fit)) linear_table(fit),
      deviance = quality$deviance, sigma = stats::sigma(fit),
      accuracy = quality$accuracy, discounted = quality$discounted,
      components = if (has_components(fit)) krr_components(fit),
      quartiles = t(apply(residuals, 2, stats::quantile, names = FALSE))
    ),
    class = "summary.scrcd_krr"
  )
}

# The intercepts of classes are not worth the solves for their errors.
has_linear_table <- function(fit) {
  !is.null(if (is_coupled_fit(fit)) fit[["parts"]]$linear else fit[["linear"]])
}

own_units_note <- "Bandwidths here are in the variables' own units.\n"

#' @export
print.summary.scrcd_krr <- function(x, ...) {
  writeLines(c(x$description, ""))
  show <- function(title, table, labels = colnames(table)) {
    dimnames(table) <- list(names(x$sigma) %||% rep("", nrow(table)), labels)
    cat(title, "\n", sep = "")
    print(table, digits = 4)
  }
  held_out <- x$held_out
  if (is.null(held_out[["accuracy"]])) {
    show("On held-out rows:", cbind(
      RMSE = held_out$rmse, `Within 95% limits` = held_out$coverage
    ))
  } else {
    writeLines(paste("Held-out accuracy:", signif(held_out$accuracy, 4)))
  }
  if (!is.null(x[["gain"]])) {
    cat(sprintf(
      "More neighbours would lower the error by about %.1f%%.\n", 100 * x$gain
    ))
  }
  cat("\n")
  if (NROW(x[["coefficients"]])) {
    cat("Linear terms:\n")
    stats::printCoefmat(x$coefficients, digits = 4, na.print = "NA")
    cat("\n")
  }
  if (!is.null(x[["components"]])) {
    cat("Components:\n")
    print(x$components, digits = 4, row.names = FALSE)
    if (any(grepl("bandwidth", x$components$parameter))) cat(own_units_note)
    cat("\n")
  }
  if (!is.null(x$accuracy)) {
    cat("Training accuracy: ", format(x$accuracy, digits = 4), "\n", sep = "")
    if (!is.null(x[["deviance"]])) {
      cat("Training deviance: ", format(x$deviance, digits = 4), "\n", sep = "")
    }
    return(invisible(x))
  }
  show("Residuals:", x$quartiles, c("Min", "1Q", "Median", "3Q", "Max"))
  quality <- if (is.null(x[["deviance"]])) {
    cbind(RMSE = x$rmse, `R-squared` = x$r.squared, `Noise SD` = x$sigma)
  } else {
    cbind(RMSE = x$rmse, Deviance = x$deviance, Explained = x$r.squared)
  }
  show("\nOn the training data:", quality)
  if (!is.null(x[["discounted"]])) writeLines(describe_discounted(x$discounted))
  invisible(x)
}

describe_discounted <- function(rows) {
  c("", paste0(
    "Discounted to less than a tenth: ", format_rows(length(rows)),
    if (length(rows)) paste0(" (", first_names(rows), ")")
  ))
}
