# The data sets of the benchmarks and the experiments.

# Rows of "label index:value index:value ...", with the label moved last.
read_libsvm <- function(path) {
  fields <- strsplit(trimws(readLines(path)), "[[:space:]]+")
  fields <- fields[lengths(fields) > 0]
  pairs <- unlist(lapply(fields, `[`, -1))
  columns <- as.integer(sub(":.*", "", pairs))
  x <- matrix(0, length(fields), max(columns))
  rows <- rep(seq_along(fields), lengths(fields) - 1)
  x[cbind(rows, columns)] <- as.double(sub(".*:", "", pairs))
  cbind(x, as.double(vapply(fields, `[`, "", 1)))
}

# A CSV file has a header and the response last. Either kind may be compressed.
read_table <- function(path) {
  if (!grepl(",", readLines(path, n = 1))) {
    return(read_libsvm(path))
  }
  data.matrix(utils::read.csv(path, stringsAsFactors = TRUE))
}

# A numeric matrix with the response last and the rows shuffled. Two data sets
# come with R packages; for any other, `path` is its file, or a folder with a
# file whose name starts with `name`.
load_table <- function(name, path = NULL) {
  if (name == "diamonds") {
    table <- data.matrix(ggplot2::diamonds)[, c(1:6, 8:10, 7)]
  } else if (name == "letter") {
    store <- new.env()
    utils::data("LetterRecognition", package = "mlbench", envir = store)
    table <- data.matrix(store$LetterRecognition)[, c(2:17, 1)]
  } else {
    if (isTRUE(dir.exists(path %||% ""))) {
      path <- list.files(path, paste0("^", name), full.names = TRUE)[1]
    }
    if (!isTRUE(file.exists(path %||% ""))) stop("No file for ", name, ".")
    table <- read_table(path)
  }
  set.seed(1)
  unname(table[sample(nrow(table)), ])
}

# The first n rows with standardised features, and the other rows for testing.
split_table <- function(table, n) {
  stopifnot(n <= nrow(table))
  train <- seq_len(n)
  x <- table[, -ncol(table), drop = FALSE]
  spread <- apply(x[train, , drop = FALSE], 2, stats::sd)
  x <- scale(x, colMeans(x[train, , drop = FALSE]), replace(spread, !spread, 1))
  y <- as.double(table[, ncol(table)])
  list(
    x = x[train, , drop = FALSE], y = y[train],
    x_test = x[-train, , drop = FALSE], y_test = y[-train]
  )
}

`%||%` <- function(value, default) if (is.null(value)) default else value
