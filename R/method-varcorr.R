#' @rdname krr_ranef
#' @export
VarCorr.scrcd_krr <- function(x, sigma = 1, ...) {
  check_no_dots(...)
  fit <- check_fit(x, "x")
  if (!isTRUE(sigma == 1)) abort_argument("sigma", "1", sigma)
  terms <- group_terms(fit)
  each <- Map(function(sd, noise) {
    blocks <- lapply(terms, function(term) {
      covariance <- sd^2 * tcrossprod(term$root)
      dimnames(covariance) <- list(term$effects, term$effects)
      sds <- sqrt(diag(covariance))
      structure(covariance,
        stddev = sds, correlation = covariance / outer(sds, sds)
      )
    })
    structure(blocks,
      names = make.unique(vapply(terms, `[[`, "", "group")), sc = noise,
      useSc = has_residual_variance(fit),
      class = c("scrcd_varcorr", "VarCorr.merMod")
    )
  }, fit$signal_sd, unname(stats::sigma(fit)))
  if (length(each) == 1) {
    return(each[[1]])
  }
  stats::setNames(each, response_names(fit$coefficients))
}

has_residual_variance <- function(fit) {
  response <- new_response(fit)
  !identical(known_dispersion(response), 1) || is_least_squares(response)
}

#' @rdname krr_ranef
#' @export
as.data.frame.scrcd_varcorr <- function(x, ...) {
  rows <- Map(function(block, group) {
    own <- seq_len(nrow(block))
    pairs <- which(lower.tri(block), TRUE)
    data.frame(
      grp = group, var1 = rownames(block)[c(own, pairs[, 2])],
      var2 = rownames(block)[c(NA * own, pairs[, 1])],
      vcov = unname(c(diag(block), block[pairs])),
      sdcor = c(sqrt(block[cbind(own, own)]), attr(block, "correlation")[pairs])
    )
  }, x, names(x))
  noise <- if (attr(x, "useSc")) {
    list("Residual", NA, NA, attr(x, "sc")^2, attr(x, "sc"))
  }
  do.call(rbind, c(unname(rows), list(noise)))
}

#' @export
print.scrcd_varcorr <- function(x, digits = max(3, getOption("digits") - 2),
                                ...) {
  rows <- Map(function(block, group) {
    correlations <- format(round(attr(block, "correlation"), 3), nsmall = 3)
    correlations[upper.tri(block, TRUE)] <- ""
    data.frame(
      Groups = c(group, character(nrow(block) - 1)), Name = rownames(block),
      Std.Dev. = attr(block, "stddev"),
      Corr = apply(correlations, 1, paste, collapse = " ")
    )
  }, x, names(x))
  noise <- if (attr(x, "useSc")) list("Residual", "", attr(x, "sc"), "")
  table <- do.call(rbind, c(unname(rows), list(noise)))
  if (all(vapply(x, nrow, 0) == 1)) table$Corr <- NULL
  print(table, digits = digits, row.names = FALSE, right = FALSE)
  invisible(x)
}
