# The variables that the size of the noise may follow: the mean, the features
# and the linear terms. Each has its `columns` among those. One that `is_label`
# enters as a number, by the `values` of its `levels`.

# New levels add columns to the `features`, of which a row shows the fit's own.
noise_columns <- function(points, scores, features) {
  x <- points$x
  if (ncol(x) > ncol(features)) x <- x[, colnames(features), drop = FALSE]
  cbind(scores, x, points$design)
}

noise_variables <- function(fit) {
  roles <- feature_roles(fit$blueprint)
  widths <- term_widths(fit$blueprint)
  is_label <- roles %in% c(level_roles, "code")
  owners <- ifelse(is_label, -rep(seq_along(widths), widths), seq_along(roles))
  features <- unname(split(seq_along(roles), match(owners, unique(owners))))
  if (!has_features(fit$kernel)) features <- list()
  linear <- ncol(fit$x) + seq_len(ncol(training_parts(fit)$design))
  lapply(c(0, features, linear), function(own) {
    list(columns = own + 1, is_label = isTRUE(is_label[own[1]]))
  })
}

# A number, or a label as one.
plain_values <- function(variable, columns) {
  own <- variable$columns
  drop(columns[, own, drop = FALSE] %*% seq_along(own))
}

variable_values <- function(variable, columns) {
  values <- plain_values(variable, columns)
  if (!variable$is_label) {
    return(values)
  }
  c(0, variable$values)[match(values, variable$levels, 0) + 1]
}

# A level of few rows says little.
with_level_values <- function(variable, columns, logs) {
  if (variable$is_label) {
    labels <- plain_values(variable, columns)
    variable$levels <- unique(labels)
    levels <- match(labels, variable$levels)
    variable$values <- c(rowsum(logs - mean(logs), levels)) /
      (tabulate(levels) + 5)
  }
  variable
}

# At the training rows, each of which must not help to set its level's value.
held_out_values <- function(variable, columns, logs) {
  if (!variable$is_label) {
    return(variable_values(variable, columns))
  }
  columns <- columns[, variable$columns, drop = FALSE]
  variable$columns <- seq_len(ncol(columns))
  folds <- fifths(length(logs))
  unsplit(lapply(split(seq_along(logs), folds), function(rows) {
    others <- with_level_values(variable, rows_of(columns, -rows), logs[-rows])
    variable_values(others, rows_of(columns, rows))
  }), folds)
}

# The mean, and those that go most with the `sizes`; none unless one clearly
# does. Of very many, only the most correlated are tested.
telling_variables <- function(variables, columns, sizes, is_forced) {
  ranks <- rank(sizes)
  count <- length(variables)
  if (count > 200) {
    first <- vapply(variables, function(variable) variable$columns[1], 0)
    links <- abs(suppressWarnings(stats::cor(columns, ranks)))[first]
    variables <- variables[union(1, order(-links)[1:200])]
  }
  chances <- vapply(variables, function(variable) {
    values <- plain_values(variable, columns)
    independence_chance(values, variable$is_label, ranks)
  }, double(1))
  if (is_forced || min(chances) < log(noise_level / count)) {
    kept <- intersect(union(1, order(chances)), which(chances < 0))
    variables[utils::head(kept, most_noise_variables)]
  }
}

# The logarithm of a p-value: Kruskal and Wallis's among labels or bins, and for
# a number Spearman's too. It is 0 only for a constant.
independence_chance <- function(values, is_label, ranks) {
  n <- length(ranks)
  centred <- (ranks - (n + 1) / 2) / sqrt(n * (n + 1) / 12)
  chance <- function(statistic, df) {
    stats::pchisq(statistic, max(df, 1), lower.tail = FALSE, log.p = TRUE)
  }
  places <- rank(values)
  bins <- if (is_label) places else ceiling(round(n^(1 / 3)) * places / n)
  bins <- match(bins, unique(bins))
  if (max(bins) == 1) {
    return(0)
  }
  among <- chance(sum(rowsum(centred, bins)^2 / tabulate(bins)), max(bins) - 1)
  if (is_label) {
    return(among)
  }
  places <- places - mean(places)
  along <- chance(sum(places * centred)^2 / sum(places^2), 1)
  min(log(2) + c(among, along), -1e-9)
}
