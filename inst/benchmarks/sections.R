# The sections of the benchmark. Each gets a `bench` with
#   child(measure, data set, n, ..., blas)  runs a measure in a new process
#   record(data set, case, figures)         adds the figures to the table

tolerances <- c(
  diamonds = 1e-8, cod_rna = 1e-8, kin40k = 1e-8, covtype = 1e-6, letter = 1e-6
)

run_python <- function(bench, name) {
  data <- bench$data(name, 20000)
  files <- c(tempfile(), tempfile())
  utils::write.table(
    cbind(data$x, data$y), files[1],
    sep = ",", row.names = FALSE, col.names = FALSE
  )
  output <- withr::with_envvar(bench$environment("openblas"), system2(
    Sys.getenv("PYTHON", "/usr/bin/python3"),
    c(file.path(bench$folder, "kernel_ridge.py"), files, 3, 2e-4),
    stdout = TRUE
  ))
  figures <- scan(text = output, quiet = TRUE)
  x <- scan(files[2], quiet = TRUE)
  list(
    seconds = figures[1], peak_gb = figures[2],
    residual = bench$child("residual_of", name, 20000, x = x)
  )
}

# The settings that the automatic choice is held against.
rivals <- function(stage) {
  pcg <- function(rank, neighbours = 0) {
    list(method = "pcg", rank = round(rank), neighbours = round(neighbours))
  }
  scrcd <- list(method = "scrcd", rank = 500, block_size = 1000)
  if (stage$neighbours == 0) {
    return(c(lapply(stage$rank * c(0.5, 0.75, 1.3), pcg), list(scrcd)))
  }
  c(Map(pcg, stage$rank * c(0.5, 1.5), stage$neighbours * c(1.4, 0.7)), list(
    scrcd
  ))
}

# A rival is stopped once it is slower than the automatic choice.
best_rival <- function(bench, name, auto) {
  limit <- scrcd::solver_control(max_seconds = auto$seconds)
  times <- vapply(rivals(auto$stage), function(rival) {
    run <- do.call(bench$child, c(
      list("measure_solver", name, 20000), rival,
      list(tol = tolerances[[name]], control = limit)
    ))
    if (run$converged) run$seconds else Inf
  }, double(1))
  min(times, auto$seconds)
}

section_peers <- function(bench) {
  gemm <- bench$child("measure_gemm", "diamonds", 10, blas = "openblas")
  bench$record("", "OpenBLAS GEMM", gemm)
  for (name in names(tolerances)) {
    dense <- bench$child("measure_dense", name, 20000, blas = "openblas")
    record <- function(case, run) {
      run$speedup <- dense$seconds / run$seconds
      if (!is.null(run$gflops)) run$gemm_share <- run$gflops / gemm$gflops
      bench$record(name, case, c(run, run$stage))
    }
    record("base R chol()", dense)
    tol <- tolerances[[name]]
    for (blas in c("openblas", "reference")) {
      auto <- bench$child("measure_solver", name, 20000,
        tol = tol, repeats = if (tol < 1e-7) 3 else 1, blas = blas
      )
      record(paste0("scrcd, ", blas), auto)
    }
    bench$record(name, "auto against search", list(
      time_ratio = auto$seconds / best_rival(bench, name, auto)
    ))
    if (name == "diamonds") record("scikit-learn", run_python(bench, name))
  }
  bench$record("diamonds", "kernlab, n = 3,000", bench$child(
    "measure_kernlab", "diamonds", 3000,
    blas = "openblas"
  ))
}

section_headline <- function(bench) {
  dense <- bench$child("measure_dense", "diamonds", 20000, blas = "openblas")
  run <- bench$child("measure_solver", "diamonds", 20000, 5, tol = 1e-8)
  bench$record("diamonds", "headline: against chol()", list(
    seconds = run$seconds, speedup = dense$seconds / run$seconds
  ))
}

section_published <- function(bench) {
  dense <- bench$child("measure_dense", "diamonds", 20000, blas = "openblas")
  run <- bench$child("measure_solver", "diamonds", 20000,
    method = "scrcd", rank = 1000, block_size = 1000, sampling = "diagonal"
  )
  bench$record("diamonds", "published SC-RCD", list(
    epoch_seconds = run$epoch_seconds,
    speedup = dense$seconds / run$epoch_seconds,
    epochs_to_1e3 = min(run$history$epoch[run$history$residual <= 1e-3]),
    epochs_to_1e6 = run$epochs
  ))
  bench$record("diamonds", "published PCG", bench$child(
    "measure_solver", "diamonds", 20000,
    method = "pcg", rank = 1000, tol = 1e-8
  )["epochs"])
}

section_product <- function(bench) {
  bench$record("diamonds", "product, n = 40,000", bench$child(
    "measure_product", "diamonds", 40000,
    source = file.path(bench$folder, "scalar_product.cpp")
  ))
}

section_matern <- function(bench) {
  for (p in c(2, 9, 26)) {
    ratios <- bench$child("measure_matern", "diamonds", 20000, p)
    for (nu in names(ratios)) {
      bench$record("normal", paste0("Matern ", nu, ", p = ", p), ratios[[nu]])
    }
  }
}

section_small <- function(bench) {
  for (n in c(200, 500, 1000, 2000, 5000)) {
    dense <- bench$child("measure_dense", "letter", n, 5, blas = "openblas")
    auto <- bench$child("measure_solver", "letter", n, 5)
    bench$record("letter", paste("n =", n), list(
      seconds = auto$seconds, dense_seconds = dense$seconds
    ))
  }
}

section_sharing <- function(bench) {
  for (name in c("diamonds", "covtype")) {
    measure <- function(what, ...) {
      bench$child(what, name, 20000, ..., tol = tolerances[[name]])
    }
    repeats <- if (name == "diamonds") 5 else 1
    bench$record(name, "1 thread", measure("measure_threads", repeats))
    one <- measure("measure_solver", repeats)$seconds
    ten <- measure("measure_solver", repeats, columns = 10)$seconds
    bench$record(
      name, "10 right-hand sides", list(seconds = ten, time_ratio = ten / one)
    )
    path <- bench$child("measure_path", name, 20000)
    bench$record(name, "10 values of lambda", path)
  }
}

section_large <- function(bench) {
  for (n in c(10000, 30000, 100000)) {
    bench$record("covtype", paste("SC-RCD, n =", as.integer(n)), bench$child(
      "measure_solver", "covtype", n,
      method = "scrcd", rank = 500, block_size = 1000, max_epochs = 2
    )[c("epoch_seconds", "peak_gb")])
  }
}

section_model <- function(bench) {
  for (name in c("diamonds", "kin40k", "cod_rna")) {
    default <- bench$child("measure_default_lambda", name, 20000)
    bench$record(name, "default lambda", default)
  }
  bench$record("diamonds", "standard errors", bench$child(
    "measure_standard_errors", "diamonds", 20000,
    lambda = 0.05
  ))
}

section_cluster <- function(bench) {
  measure <- function(...) {
    bench$child("measure_cluster", "covtype", 100000, ...)
  }
  bench$record("covtype", "cluster, PCG", measure(method = "pcg", rank = 1000))
  bench$record("covtype", "cluster, SC-RCD", measure(
    method = "scrcd", rank = 500, block_size = 1000
  ))
}

sections <- list(
  product = section_product, peers = section_peers, small = section_small,
  sharing = section_sharing, model = section_model, large = section_large,
  published = section_published, cluster = section_cluster,
  matern = section_matern, headline = section_headline
)
