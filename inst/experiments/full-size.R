# Runs an experiment at the paper's size, and writes its tables:
#
#   Rscript inst/experiments/full-size.R NAME [data=FILE] [n=] [epochs=]
#     [repeats=3] [out=FOLDER] [runs=FOLDER]
#
# NAME is "synthetic" or "synthetic_text" (Figure 4.1), "synthetic_sweeps"
# (Figure 4.2), or a data set of the table below. Its `data` is a LIBSVM file, a
# CSV file with a header and the response last, or a folder with such a file
# whose name starts with NAME. Each finished run is stored under `runs`, so the
# same command resumes after an interruption.

script <- sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))
parts <- new.env()
for (file in c("data.R", "experiments.R")) {
  sys.source(file.path(dirname(script), file), parts)
}

# All have a Gaussian kernel of bandwidth 3, and rank = block size = 1,000.
appendix <- list(n = 20000, ridge = 1e-8, epochs = 300)
paper_settings <- list(
  synthetic = list(n = 8192, epochs = 300),
  synthetic_text = list(n = 8192, epochs = 300),
  synthetic_sweeps = list(n = 8192, epochs = 200),
  hls4ml = list(n = 100000, ridge = 1e-9, epochs = 100),
  sensorless = list(n = 20000, ridge = 1e-7, epochs = 300),
  acsincome = appendix, airlines = appendix, cod_rna = appendix,
  diamonds = appendix, covtype = appendix, creditcard = appendix,
  higgs = appendix, sensit = appendix
)

arguments <- commandArgs(trailingOnly = TRUE)
name <- match.arg(arguments[1], names(paper_settings))
given <- lapply(sub("^[^=]*=", "", arguments[-1]), type.convert, as.is = TRUE)
names(given) <- sub("=.*", "", arguments[-1])
stopifnot(names(given) %in% c("data", "n", "epochs", "repeats", "out", "runs"))
settings <- modifyList(c(paper_settings[[name]], list(
  repeats = 3, out = file.path(dirname(script), "results"),
  runs = tools::R_user_dir("scrcd", "cache")
)), given)
for (folder in settings[c("out", "runs")]) {
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
}

# `run` is evaluated only if it is not stored yet.
keeper <- function(experiment) {
  function(label, run) {
    label <- make.names(paste(experiment, settings$n, settings$checksum, label))
    path <- file.path(settings$runs, paste0(label, ".rds"))
    if (!file.exists(path)) {
      message(label)
      saveRDS(run, paste0(path, ".part"))
      file.rename(paste0(path, ".part"), path)
    }
    readRDS(path)
  }
}

# Seconds are left out: they belong to the machine, and to the benchmarks.
write_table <- function(table, experiment) {
  table$seconds <- NULL
  is_number <- vapply(table, is.numeric, NA)
  table[is_number] <- signif(table[is_number], 4)
  path <- file.path(settings$out, paste0(experiment, ".csv"))
  write.csv(table, path, row.names = FALSE)
}

run <- function(experiment, how, ...) {
  write_table(
    how(..., settings$epochs, settings$repeats, keeper(experiment)), experiment
  )
}

# Most runs end at their limit of epochs, which is no news here.
options(warn = -1)
if (startsWith(name, "synthetic")) {
  scaled <- function(sizes) round(sizes * settings$n / 8192)
  form <- if (name == "synthetic_text") "text" else "scripts"
  set.seed(1)
  system <- scrcd::psd_test_system(
    parts$synthetic_spectrum(settings$n, scaled(400), form)
  )
  approx <- scrcd::rpcholesky(system$A, scaled(500))
  if (name == "synthetic_sweeps") {
    sizes <- scaled(c(100, 300, 500, 700))
    run("synthetic_blocks", parts$by_block_size, system, approx, sizes)
    run("synthetic_ranks", parts$by_rank, system, sizes, scaled(c(50, 500)))
  } else {
    run(
      name, parts$compare, parts$synthetic_methods(system, approx, scaled(500))
    )
  }
} else {
  data <- parts$split_table(parts$load_table(name, settings$data), settings$n)
  # Keeps the stored runs of different files apart.
  settings$checksum <- signif(sum(data$x * data$y), 10)
  A <- scrcd::kernel_operator(
    data$x, scrcd::kernel_gaussian(3), settings$ridge * settings$n
  )
  run(name, parts$compare, parts$krr_methods(A, data$y, 1000))
}
