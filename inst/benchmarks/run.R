# Runs the benchmarks on Linux, in several hours on two cores:
#
#   Rscript inst/benchmarks/run.R DATA_FOLDER [SECTION ...]
#
# DATA_FOLDER holds the files that DATA.md, beside this script, describes. The
# peers need Debian's libopenblas0-pthread, python3-sklearn, r-cran-kernlab,
# r-cran-ranger, r-cran-lme4, r-cran-gstat and r-cran-forecast, and CRAN's
# GpGp, gpboost and lightgbm. Each section that runs replaces its rows in
# results.csv, beside this script.

script <- sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- normalizePath(dirname(script))
arguments <- commandArgs(trailingOnly = TRUE)
if (!length(arguments)) stop("Give the folder of the data files.")
parts <- new.env()
sys.source(file.path(folder, "..", "experiments", "data.R"), parts)
for (file in c("sections.R", list.files(folder, "^section-"))) {
  sys.source(file.path(folder, file), parts)
}

widest_instructions <- function() {
  utils::getFromNamespace("cpp_instruction_sets", "scrcd")()[1]
}

# On a processor newer than itself, OpenBLAS falls back to its oldest loops.
# That would flatter every ratio to it, so there it is told which to take.
openblas_core <- function(preload) {
  report <- system2("env", c(
    "-u OPENBLAS_CORETYPE OPENBLAS_VERBOSE=2",
    paste0("LD_PRELOAD=", preload), "true"
  ), stdout = TRUE, stderr = TRUE)
  if (!any(grepl("Core: Prescott", report, fixed = TRUE))) {
    return(NA)
  }
  unname(c(avx512 = "SkylakeX", avx2 = "Haswell")[widest_instructions()])
}

# Preloading picks the BLAS for one process, whatever the system's default is.
blas_environment <- function(blas) {
  places <- switch(blas,
    openblas = c("openblas-pthread", "openblas-pthread"),
    reference = c("blas", "lapack")
  )
  files <- Sys.glob(
    file.path("/usr/lib/*", places, c("libblas.so.3", "liblapack.so.3"))
  )
  if (length(files) != 2) stop("The ", blas, " BLAS is not installed.")
  preload <- paste(files, collapse = ":")
  c(
    LD_PRELOAD = preload, OPENBLAS_NUM_THREADS = 2,
    OPENBLAS_CORETYPE = openblas_core(preload), OPENBLAS_L2_SIZE = NA
  )
}

tables <- new.env()
data_set <- function(name, n) {
  if (is.null(tables[[name]])) {
    tables[[name]] <- parts$load_table(name, arguments[1])
  }
  parts$split_table(tables[[name]], n)
}

child <- function(measure, name, n, ..., blas = "reference") {
  run <- function(file, measure, arguments) {
    source(file, local = TRUE)
    loadNamespace("scrcd")
    options(scrcd.threads = 2)
    set.seed(1)
    do.call(measure, arguments)
  }
  withr::with_envvar(blas_environment(blas), callr::r(run, list(
    file.path(folder, "measures.R"), measure, list(data_set(name, n), ...)
  )))
}

# A unit of time for large n: the seconds in which OpenBLAS, just now, does the
# operations of one product on n points in 9 dimensions.
blas_pass <- function(n) {
  rate <- child("measure_gemm", "diamonds", 10, blas = "openblas")$gflops
  n^2 / 2 * (2 * 9 + 24) / (rate * 1e9)
}

hardware <- function() {
  model <- grep("^model name", readLines("/proc/cpuinfo"), value = TRUE)[1]
  simd <- toupper(widest_instructions())
  paste0(sub(".*: ", "", model), ", 2 threads, ", simd)
}

run_section <- function(section) {
  rows <- NULL
  record <- function(data, case, figures) {
    figures <- Filter(function(x) is.numeric(x) && !is.na(x), figures)
    message(data, " | ", case, " | ", toString(
      paste(names(figures), signif(unlist(figures), 3))
    ))
    rows <<- rbind(rows, data.frame(
      section, data, case,
      figure = names(figures), value = signif(unlist(figures), 3),
      hardware = hardware()
    ))
  }
  parts$sections[[section]](list(
    child = child, record = record, data = data_set, folder = folder,
    environment = blas_environment, data_folder = arguments[1],
    blas_pass = blas_pass, tolerances = parts$tolerances,
    boosted = function(split) parts$boosted(split, threads = 1),
    test_error = parts$test_error, split = function(name, seed = 1) {
      parts$accuracy_split(name, arguments[1], seed)
    }
  ))
  file <- file.path(folder, "results.csv")
  earlier <- if (file.exists(file)) utils::read.csv(file)
  rows <- rbind(earlier[earlier$section != section, ], rows)
  utils::write.csv(rows, file, row.names = FALSE)
}

chosen <- if (length(arguments) > 1) arguments[-1] else names(parts$sections)
for (section in match.arg(chosen, names(parts$sections), TRUE)) {
  run_section(section)
}
