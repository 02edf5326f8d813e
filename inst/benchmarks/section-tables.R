# Tables as people have them, with missing values and many levels: the errors of
# krr_learn() over those of LightGBM.

numeric_tables <- c(
  "airfoil", "energy_efficiency", "fiat500", "food_delivery", "insurance",
  "moneyball", "wine_quality"
)
class_tables <- c(
  "amazon_access", "credit_g", "hr_analytics", "maternal_health",
  "polish_bankruptcy", "qsar_biodeg", "splice"
)

# A small table is tested on each of its folds, and a large one on the first.
table_splits <- function(name, folder) {
  data <- utils::read.csv(
    file.path(folder, "tables", paste0(name, ".csv.gz")),
    na.strings = "", stringsAsFactors = TRUE
  )
  if (name %in% class_tables) data$y <- factor(data$y)
  lapply(if (nrow(data) < 3500) 1:3 else 1, function(k) {
    list(train = data[data$fold != k, -1], test = data[data$fold == k, -1])
  })
}

# The RMSE, 1 - AUC for two classes, or the log loss for more.
table_error <- function(found, y) {
  if (!is.factor(y)) {
    return(sqrt(mean((found - y)^2)))
  }
  if (nlevels(y) > 2) {
    return(-mean(log(found[cbind(seq_along(y), y)])))
  }
  is_second <- y == levels(y)[2]
  ranks <- rank(found[, 2])[is_second]
  1 - (mean(ranks) - (sum(is_second) + 1) / 2) / sum(!is_second)
}

# The mean error and seconds of `predict(split)`.
over_splits <- function(splits, predict, seed) {
  rowMeans(vapply(splits, function(split) {
    set.seed(seed)
    time <- system.time(found <- suppressMessages(predict(split)))
    c(error = table_error(found, split$test$y), seconds = time[[3]])
  }, double(2)))
}

learned_table <- function(split, family) {
  fit <- scrcd::krr_learn(y ~ ., split$train,
    na.action = stats::na.pass, family = family
  )
  stats::predict(fit, split$test, if (is.factor(fit$y)) "prob" else "response")
}

spread_of <- function(errors) {
  list(
    error = stats::median(errors), least_error = min(errors),
    largest_error = max(errors)
  )
}

# Five seeds' errors over LightGBM's, and their geometric means over the tables.
compare_tables <- function(bench, names, case, family, peers) {
  ratios <- vapply(names, function(name) {
    splits <- table_splits(name, bench$data_folder)
    ratios <- vapply(1:5, function(seed) {
      over_splits(splits, function(own) learned_table(own, family), seed)[[1]]
    }, double(1)) / peers[[name]]
    bench$record(name, case, spread_of(ratios))
    ratios
  }, double(5))
  bench$record("geometric mean", case, spread_of(exp(rowMeans(log(ratios)))))
}

sections$raw <- function(bench) {
  withr::local_options(scrcd.threads = 2)
  peers <- vapply(c(numeric_tables, class_tables), function(name) {
    splits <- table_splits(name, bench$data_folder)
    error <- over_splits(splits, bench$boosted, 1)[["error"]]
    rows <- nrow(splits[[1]]$train)
    bench$record(name, "LightGBM", list(rows = rows, error = error))
    error
  }, double(1))
  compare_tables(bench, numeric_tables, "numbers", NULL, peers)
  softmax <- scrcd::krr_multinomial()
  compare_tables(bench, class_tables, "multinomial", softmax, peers)
  compare_tables(bench, class_tables, "no family", NULL, peers)
}

# What factors of many levels cost. The two fits take turns.
sections$levels <- function(bench) {
  withr::local_options(scrcd.threads = 2)
  compare <- function(name, case, own, other) {
    splits <- table_splits(name, bench$data_folder)
    times <- vapply(1:3, function(seed) {
      vapply(list(own, other), function(predict) {
        over_splits(splits, predict, seed)[["seconds"]]
      }, double(1))
    }, double(2))
    bench$record(name, case, list(
      seconds = stats::median(times[1, ]),
      time_ratio = stats::median(times[1, ] / times[2, ])
    ))
  }
  compare(
    "amazon_access", "over LightGBM on one thread",
    function(split) learned_table(split, scrcd::krr_multinomial()),
    bench$boosted
  )
  compare(
    "food_delivery", "over the same without its largest factor",
    function(split) learned_table(split, NULL), function(split) {
      largest <- which.max(vapply(split$train, nlevels, 0))
      learned_table(lapply(split, `[`, -largest), NULL)
    }
  )
}
