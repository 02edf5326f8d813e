# The folds of the sites. Each has the `rows` to learn on and those `held_out`,
# its `features`, its `block_size`, and the `bandwidths` at parameters of 0.

# Sites that have folds already, in another coding, keep their judge.
with_folds <- function(sites, search) {
  folds <- learning_folds(nrow(sites$x))
  size <- max(160, round(whole_block_size / sqrt(length(folds))))
  settings <- c(search$settings, list(control = search$control))
  label <- length(search$tried)
  sites$judge <- sites[["judge"]] %||% site_judge(sites, folds, label)
  sites$folds <- lapply(folds, prepare_fold, sites, settings, size)
  sites
}

# Few sites are all held out in turn; of many, one share is enough for a score.
learning_folds <- function(n) {
  size <- min(n / 5, most_held_out)
  lapply(seq_len(min(5, ceiling(2000 / size))), function(k) {
    held_out <- (round((k - 1) * size) + 1):round(k * size)
    list(rows = seq_len(n)[-held_out], held_out = held_out)
  })
}

most_held_out <- 4000

# Of one fold. Several have smaller ones, to take about the same time.
whole_block_size <- 320

prepare_fold <- function(fold, sites, settings, block_size) {
  fold$features <- fold_features(sites, fold$rows, settings)
  fold$block_size <- block_size
  fold$bandwidths <- start_bandwidths(fold, sites, settings)
  if (allows_ranked(sites, fold$features, settings)) {
    fold$bandwidths$ranked <- ranked_bandwidths(fold$features, fold$rows)
  }
  fold
}

# All the folds have features of the same kinds.
first_features <- function(candidate) candidate$sites$folds[[1]]$features
