# Rscript tools/layers.R
# Fails if a file of R/ uses a name from a layer above its own, if a name is
# defined twice, if more than a handful of files use each other in a ring, or if
# a method of a fit goes round the posterior's interface. CONTRIBUTING.md's
# table of R/ lists the layers from the top, each by the prefixes of its files.

largest_ring <- 5

posterior_interface <- paste0("posterior-", c(
  "generics", "functionals", "terms", "intervals", "locate", "population",
  "sums"
), ".R")

layer_depths <- function(path = "CONTRIBUTING.md") {
  rows <- grep("^[|] `[[:alpha:]]+-`", readLines(path), value = TRUE)
  cells <- sub("^[|]([^|]*)[|].*", "\\1", rows)
  prefixes <- regmatches(cells, gregexpr("[[:alpha:]]+", cells))
  depths <- rep(seq_along(prefixes), lengths(prefixes))
  c(stats::setNames(depths, unlist(prefixes)), RcppExports = Inf)
}

# The names that a file `defines` at its top level, and those that it `uses`.
file_names <- function(path) {
  code <- as.list(parse(path, keep.source = FALSE))
  defines <- character()
  uses <- lapply(code, function(piece) {
    while (is.call(piece) && identical(piece[[1]], quote(`<-`))) {
      defines <<- c(defines, as.character(piece[[2]]))
      piece <- piece[[3]]
    }
    suppressWarnings(codetools::findGlobals(as.function(list(piece))))
  })
  list(defines = defines, uses = unique(unlist(uses)))
}

# A row for each `name` that a file takes `from` another.
file_links <- function(files, found) {
  defined <- lapply(found, `[[`, "defines")
  owners <- stats::setNames(rep(files, lengths(defined)), unlist(defined))
  links <- do.call(rbind, Map(function(file, own) {
    name <- intersect(own$uses, names(owners))
    data.frame(file = rep(file, length(name)), name, from = owners[name])
  }, files, found))
  links[links$file != links$from, ]
}

# The sets of files that all reach each other.
rings_of <- function(links, files) {
  reaches <- table(factor(links$file, files), factor(links$from, files)) > 0
  for (step in seq_len(ceiling(log2(length(files))))) {
    reaches <- reaches | reaches %*% reaches > 0
  }
  both <- reaches & t(reaches)
  unique(lapply(which(diag(both)), function(k) files[both[k, ]]))
}

files <- list.files("R")
depths <- layer_depths()
depth_of <- function(file) depths[sub("[-.].*", "", file)]
found <- lapply(file.path("R", files), file_names)
links <- file_links(files, found)
defined <- unlist(lapply(found, `[[`, "defines"))
upwards <- links[which(depth_of(links$from) < depth_of(links$file)), ]
is_round <- grepl("^(ecosystem|cv|method|effects|map)-", links$file) &
  grepl("posterior", links$from) & !links$from %in% posterior_interface
rings <- rings_of(links, files)
faults <- c(
  sprintf("R/: %s is defined twice", defined[duplicated(defined)]),
  sprintf("R/%s: no layer has this prefix", files[is.na(depth_of(files))]),
  with(upwards, sprintf("R/%s: uses %s of %s, above it", file, name, from)),
  with(links[is_round, ], sprintf("R/%s: uses %s of %s", file, name, from)),
  sprintf("A ring: %s", lapply(rings[lengths(rings) > largest_ring], toString))
)
writeLines(faults)
cat("The largest ring in R/ has", max(0, lengths(rings)), "files.\n")
quit(status = length(faults) > 0)
