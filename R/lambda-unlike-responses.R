# Several responses share one kernel and one lambda. These functions notice when
# that costs one of them much, and give the numbers of such responses.

note_unlike_responses <- function(unlike, y) {
  if (length(unlike) && is.matrix(y)) {
    inform(
      "responses", "The responses share one kernel and one `lambda`, which ",
      "do not suit ", backticked(utils::head(response_names(y)[unlike], 5)),
      ". Fit them apart for better predictions and intervals."
    )
  }
}

# Those for which the error and the likelihood agree on another lambda.
unlike_in_noise <- function(grid, power) {
  own <- grid$at(power)
  if (length(own[["each"]]$score) < 2) {
    return(NULL)
  }
  for (other in power + c(-1, 1)) {
    if (other >= grid$lowest && !grid$is_late()) grid$at(other)
  }
  which(Reduce(`|`, lapply(grid$results(), function(other) {
    other$each$evidence > own$each$evidence + 5 &
      other$each$score < 0.97 * own$each$score - 1e-8
  })))
}
