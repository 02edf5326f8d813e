# Limits and standard errors, in the shapes that predict() gives.

# Limits are the lower ones and then the upper ones.
confidence_limits <- function(posterior, at, request) {
  half <- interval_reach(posterior, request$level) * at$sd
  ends <- list(at$scores - half, at$scores + half)
  if (request$type == "mean") {
    # The inverse of a power link turns, or has its pole, at 0.
    nearest_zero <- pmin(pmax(ends[[1]], 0), ends[[2]])
    ends <- c(ends, list(nearest_zero))
    ends <- lapply(ends, inverse_link, response = posterior$response)
  }
  c(do.call(pmin, ends), do.call(pmax, ends))
}

interval_table <- function(values, shape, responses) {
  labels <- c("fit", "lwr", "upr")
  if (shape[2] == 1) {
    return(matrix(values, ncol = 3, dimnames = list(NULL, labels)))
  }
  aperm(array(values, c(shape, 3), list(NULL, responses, labels)), c(1, 3, 2))
}

# What predict() returns of the `fit`, its `se`, its `limits`, and the `error`
# of an approximation.
uncertain_result <- function(posterior, request, found) {
  response <- posterior$response
  result <- found$fit
  if (request$interval != "none") {
    values <- c(result, found$limits)
    result <- interval_table(values, dim(found$se), response$labels)
  }
  if (request$se.fit) {
    result <- list(
      fit = result, se.fit = scores_as(response, found$se, "raw"),
      df = posterior$df, residual.scale = posterior_sigma(posterior)
    )
  }
  structure(result, se_error = found$error)
}
