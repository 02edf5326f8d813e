# Test errors and times of krr_learn() and its rivals, all with no tuning.

# Sets that come with R packages: the package, the response, and the share of
# rows to test on.
packaged_sets <- list(
  diamonds = list("ggplot2", "price", 0.1),
  LetterRecognition = list("mlbench", "lettr", 0.12),
  Boston = list("MASS", "medv", 0.25),
  airquality = list("datasets", "Ozone", 0.25),
  quakes = list("datasets", "stations", 0.25),
  birthwt = list("MASS", "bwt", 0.25, "low"),
  Sonar = list("mlbench", "Class", 0.25),
  Glass = list("mlbench", "Type", 0.25),
  spam = list("kernlab", "type", 0.25)
)

packaged_set <- function(name) {
  about <- packaged_sets[[name]]
  store <- new.env()
  utils::data(list = name, package = about[[1]], envir = store)
  data <- stats::na.omit(as.data.frame(store[[name]]))
  features <- data[setdiff(names(data), unlist(about[c(2, 4)]))]
  names(features) <- paste0("x", seq_along(features))
  is_test <- stats::runif(nrow(data)) < about[[3]]
  cbind(test = is_test, features, y = data[[about[[2]]]])
}

# A list of the `train` and `test` rows, with the response `y`.
accuracy_split <- function(name, folder, seed = 1) {
  read <- function(...) {
    utils::read.csv(file.path(folder, ...), stringsAsFactors = TRUE)
  }
  set.seed(seed)
  if (name %in% names(packaged_sets)) {
    data <- packaged_set(name)
  } else if (name == "covtype") {
    data <- read("covtype_120k.csv.gz")[sample(120000, 22000), ]
    data <- cbind(test = seq_len(22000) > 17600, data)
    data$y <- factor(data$y)
  } else {
    data <- read("splits", paste0(sub(",.*", "", name), ".csv.gz"))
  }
  split <- list(train = data[!data$test, -1], test = data[data$test == 1, -1])
  if (name == "flights, a part") {
    split$train <- split$train[sample(nrow(split$train), 100000), ]
    split$test <- split$test[seq(1, nrow(split$test), 4), ]
  }
  split
}

# The error rate, or the RMSE in standard deviations (degrees for temperatures).
test_error <- function(predictions, split, name) {
  y <- split$test$y
  if (is.factor(y)) {
    return(mean(as.character(predictions) != y))
  }
  unit <- if (name == "satellite_temperature") 1 else stats::sd(split$train$y)
  sqrt(mean((predictions - y)^2)) / unit
}

# The mean of 8 LightGBM models, each stopped early on its own eighth of the
# training rows: numbers, or a column of probabilities for each class.
boosted <- function(split, threads = 2) {
  y <- split$train$y
  features <- split$train[names(split$train) != "y"]
  is_label <- vapply(features, function(x) is.factor(x) && !is.ordered(x), NA)
  x <- data.matrix(features)
  new <- data.matrix(split$test[names(features)])
  settings <- list(learning_rate = 0.05, num_threads = threads, verbose = -1)
  settings$objective <- c("regression", "", "binary", "multiclass")[
    1 + min(nlevels(y), 3)
  ]
  if (nlevels(y) > 2) settings$num_class <- nlevels(y)
  rows_of <- function(rows) {
    lightgbm::lgb.Dataset(x[rows, , drop = FALSE],
      label = as.double(y[rows]) - is.factor(y),
      categorical_feature = if (any(is_label)) names(features)[is_label]
    )
  }
  eighths <- sample(rep_len(1:8, length(y)))
  found <- Reduce(`+`, lapply(1:8, function(k) {
    model <- lightgbm::lgb.train(settings, rows_of(eighths != k), 10000,
      list(held_out = rows_of(eighths == k)),
      early_stopping_rounds = 100, verbose = -1
    )
    stats::predict(model, new, params = list(num_threads = threads)) / 8
  }))
  if (nlevels(y) == 2) cbind(1 - found, found) else found
}

contenders <- list(
  krr_learn = function(split, bench) {
    stats::predict(scrcd::krr_learn(y ~ ., split$train), split$test)
  },
  krr_fit = function(split, bench) {
    fit <- suppressMessages(scrcd::krr_fit(y ~ ., split$train))
    stats::predict(fit, split$test)
  },
  ranger = function(split, bench) {
    forest <- ranger::ranger(y ~ ., split$train, 200,
      num.threads = 2, verbose = FALSE
    )
    stats::predict(forest, split$test, num.threads = 2)$predictions
  },
  LightGBM = function(split, bench) {
    found <- boosted(split)
    if (is.matrix(found)) levels(split$train$y)[max.col(found)] else found
  }
)

# The means over the seeds' splits.
compare_accuracy <- function(bench, name, seeds, chosen = names(contenders)) {
  splits <- lapply(seeds, bench$split, name = name)
  withr::local_options(scrcd.threads = 2)
  for (contender in chosen) {
    runs <- vapply(splits, function(split) {
      set.seed(1)
      time <- system.time(found <- contenders[[contender]](split, bench))
      c(test_error(found, split, name), time[[3]])
    }, double(2))
    bench$record(name, contender, list(
      rows = nrow(splits[[1]]$train), error = mean(runs[1, ]),
      seconds = mean(runs[2, ])
    ))
  }
}

large_sets <- c(
  "pol", "elevators", "kin40k", "protein", "california", "diamonds",
  "satellite_temperature", "flights, a part", "covtype", "LetterRecognition"
)

# The section `seeds` has krr_learn() on these.
sections$accuracy <- function(bench) {
  rivals <- setdiff(names(contenders), "krr_learn")
  for (name in large_sets) compare_accuracy(bench, name, 1, rivals)
}

sections$tables <- function(bench) {
  for (name in names(packaged_sets)[-(1:2)]) {
    compare_accuracy(bench, name, if (name == "spam") 1 else 1:5)
  }
}

# The learner is random. On one split each, how far does its seed matter?
sections$seeds <- function(bench) {
  withr::local_options(scrcd.threads = 2)
  for (name in large_sets) {
    split <- bench$split(name)
    runs <- vapply(1:5, function(seed) {
      set.seed(seed)
      time <- system.time(
        found <- suppressMessages(contenders$krr_learn(split))
      )
      c(test_error(found, split, name), time[[3]])
    }, double(2))
    bench$record(name, "five seeds", list(
      error = stats::median(runs[1, ]), least_error = min(runs[1, ]),
      largest_error = max(runs[1, ]), seconds = stats::median(runs[2, ])
    ))
  }
}
