# Rscript tools/calibration.R DATA_FOLDER [SEEDS] [PART ...]
# How well the default intervals of the installed krr_learn() cover. The parts
# are "simulated", for the cells of calibration-cells.csv, and "tables", for the
# benchmarks' real tables beside ranger's quantile forest. Each writes its
# figures to inst/benchmarks/calibration-PART.csv. With 20 seeds, the two take
# half an hour on two cores.

arguments <- commandArgs(trailingOnly = TRUE)
if (!length(arguments)) stop("Give the folder of the benchmarks' data files.")
seeds <- seq_len(as.integer(c(arguments[-1], 20)[1]))
options(scrcd.threads = 1)
simulated <- new.env()
sys.source("tests/testthat/helper-calibration.R", simulated)

over_seeds <- function(seeds, run) {
  found <- parallel::mclapply(seeds, run, mc.cores = parallel::detectCores())
  vapply(found, identity, found[[1]])
}

simulated_part <- function() {
  cells <- utils::read.csv("tools/calibration-cells.csv")
  do.call(rbind, lapply(split(cells, seq_len(nrow(cells))), function(cell) {
    runs <- over_seeds(seeds, function(seed) {
      simulated$calibration_run(cell, seed)
    })
    worst <- apply(runs[grep("coverage|sigma", rownames(runs)), ], 1, min)
    cbind(cell, seeds = length(seeds), t(rowMeans(runs)), least = t(worst))
  }))
}

read_table <- function(name) {
  if (name == "diamonds") {
    data <- as.data.frame(ggplot2::diamonds)
    names(data)[match(c("y", "price"), names(data))] <- c("width", "y")
    return(data)
  }
  if (name == "mcycle") {
    return(stats::setNames(MASS::mcycle, c("times", "y")))
  }
  folders <- file.path(arguments[1], c("tables", "splits"))
  files <- file.path(folders, paste0(name, ".csv.gz"))
  utils::read.csv(
    Find(file.exists, files),
    na.strings = "", stringsAsFactors = TRUE
  )[-1]
}

probabilities <- c(0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)

# A column of quantiles for each of the probabilities, from each method.
table_quantiles <- function(train, test) {
  fit <- suppressMessages(
    scrcd::krr_learn(y ~ ., train, na.action = stats::na.pass)
  )
  quantiles <- function(noise) {
    stats::predict(fit, test, "quantile",
      p = probabilities, noise = noise, allow.new.levels = TRUE
    )
  }
  as_numbers <- function(data) {
    x <- data.matrix(data[names(data) != "y"])
    replace(x, is.na(x), -1e9)
  }
  forest <- ranger::ranger(
    x = as_numbers(train), y = train$y, quantreg = TRUE, num.trees = 300,
    mtry = ceiling((ncol(train) - 1) / 3), num.threads = 1
  )
  cbind(
    quantiles("auto"), quantiles("constant"),
    stats::predict(forest, as_numbers(test),
      type = "quantiles", quantiles = probabilities, num.threads = 1
    )$predictions
  )
}

# Of at most 4,500 rows, a third is held out; of few rows, each third in turn.
table_run <- function(data, seed) {
  set.seed(seed)
  data <- data[sample(nrow(data), min(nrow(data), 4500)), ]
  folds <- rep_len(1:3, nrow(data))
  turns <- if (nrow(data) < 2000) 1:3 else 1
  found <- do.call(rbind, lapply(turns, function(k) {
    test <- data[folds == k, ]
    cbind(test$y, table_quantiles(data[folds != k, ], test))
  }))
  y <- found[, 1]
  own <- found[, 2:8]
  gaps <- y - found[, -1]
  losses <- gaps * (rep(probabilities, each = length(y)) - (gaps < 0))
  pinball <- colMeans(matrix(colMeans(losses), 7))
  is_inside <- y >= own[, 1] & y <= own[, 7]
  fifths <- cut(rank(found[, 12], ties.method = "first"), 5)
  c(
    coverage = mean(is_inside),
    worst_fifth = min(tapply(is_inside, fifths, mean)),
    half_coverage = mean(y >= own[, 3] & y <= own[, 5]),
    over_constant = pinball[1] / pinball[2],
    over_forest = pinball[1] / pinball[3],
    negative = if (min(y) >= 0) mean(own[, 1] < 0) else NA
  )
}

tables_part <- function() {
  names <- c(
    "airfoil", "california", "diamonds", "energy_efficiency", "fiat500",
    "food_delivery", "insurance", "mcycle", "moneyball", "protein",
    "wine_quality"
  )
  do.call(rbind, lapply(names, function(name) {
    data <- read_table(name)
    runs <- over_seeds(1:5, function(seed) table_run(data, seed))
    data.frame(table = name, t(apply(runs, 1, stats::median)))
  }))
}

parts <- list(simulated = simulated_part, tables = tables_part)
for (name in if (length(arguments) > 2) arguments[-(1:2)] else names(parts)) {
  figures <- parts[[name]]()
  is_figure <- vapply(figures, is.double, NA)
  figures[is_figure] <- lapply(figures[is_figure], signif, 3)
  print(figures, row.names = FALSE)
  file <- paste0("inst/benchmarks/calibration-", name, ".csv")
  utils::write.csv(figures, file, row.names = FALSE)
}
