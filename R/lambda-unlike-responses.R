# Responses share one kernel and one lambda, unless that costs one of them much.

# Tells over_like_responses() to start again with these `sets` of the responses,
# if there are any. Nothing else listens.
signal_unlike <- function(sets) {
  if (length(sets) > 1) {
    classes <- c("scrcd_unlike", "condition")
    signalCondition(structure(list(sets = sets), class = classes))
  }
}

# The sets of those for which the error and the likelihood agree on a smaller
# lambda, on a larger one, or on no other.
unlike_in_noise <- function(grid, power) {
  own <- grid$at(power)
  if (length(own[["each"]]$score) < 2) {
    return(NULL)
  }
  for (other in power + c(-1, 1)) {
    if (other >= grid$lowest && !grid$is_late()) grid$at(other)
  }
  sides <- Reduce(`+`, lapply(grid$results(), function(other) {
    gains <- other$each$evidence > own$each$evidence + 5 &
      other$each$score < 0.97 * own$each$score - 1e-8
    sign(other$power - power) * (gains %in% TRUE)
  }))
  unname(split(seq_along(sides), sign(sides)))
}
