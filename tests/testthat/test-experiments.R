experiment_file <- function(name) {
  system.file("experiments", name, package = "scrcd", mustWork = TRUE)
}

write_libsvm <- function(table, path) {
  lines <- apply(table, 1, function(row) {
    kept <- which(utils::head(row, -1) != 0)
    pairs <- sprintf("%d:%s", kept, row[kept])
    paste(c(row[length(row)], pairs), collapse = " ")
  })
  writeLines(lines, path)
}

test_that("CSV and LIBSVM files give the same table", {
  parts <- new.env()
  sys.source(experiment_file("data.R"), parts)
  table <- cbind(c(0, 0, -2.5, 1e-7), c(0, 1, 0, 3), c(1, -1, 1, -1))
  files <- withr::local_tempfile(fileext = c(".csv", ".txt.gz"))
  write.csv(table, files[1], row.names = FALSE)
  withr::with_connection(list(to = gzfile(files[2], "w")), {
    write_libsvm(table, to)
  })
  for (file in files) expect_identical(unname(parts$read_table(file)), table)
})

test_that("the full-size script resumes, but not from another file's runs", {
  skip_on_cran()
  skip_if_not_installed("callr")
  folder <- withr::local_tempdir()
  data <- file.path(folder, "hls4ml.txt")
  run <- function() {
    started <- callr::rscript(experiment_file("full-size.R"), c(
      "hls4ml", "n=60", "epochs=2", "repeats=1",
      paste0(c("data=", "out=", "runs="), c(data, folder, folder))
    ), show = FALSE)$stderr
    list(
      started = lengths(gregexpr("hls4ml", started)),
      table = read.csv(file.path(folder, "hls4ml.csv"))
    )
  }
  set.seed(1)
  write_libsvm(random_matrix(70, 4), data)
  first <- run()
  expect_identical(first$started, 6L)
  file.remove(list.files(folder, "PCG", full.names = TRUE))
  expect_identical(run(), list(started = 1L, table = first$table))
  write_libsvm(random_matrix(70, 4), data)
  expect_identical(run()$started, 6L)
})
