# From the scores of classes to their probabilities.

class_scores <- function(scores) {
  if (ncol(scores) == 1) cbind(-scores, scores) else scores
}

top_classes <- function(scores) max.col(class_scores(scores), "first")

log_softmax <- function(scores) {
  top <- cbind(seq_len(nrow(scores)), max.col(scores, "first"))
  scores <- scores - scores[top]
  others <- rowSums(exp(replace(scores, stats::na.omit(top), -Inf)))
  scores - log1p(others)
}

softmax <- function(scores) exp(log_softmax(scores))

# Of each class against all others.
class_log_odds <- function(scores) {
  logs <- log_softmax(scores)
  logs - log(pmax(-expm1(logs), 1e-300))
}

# For each row's log odds of its own class against all others: their working
# `weight`, and their slope in the scores, as `direction`.
own_class <- function(y, weights) {
  own <- cbind(seq_len(nrow(y)), top_classes(y))
  others <- replace(weights, own, 0)
  list(
    weight = weights[own] * rowSums(others) / rowSums(weights),
    direction = replace(-others / rowSums(others), own, 1)
  )
}
