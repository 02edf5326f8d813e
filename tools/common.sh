# Shared by the scripts in this folder, which source it from the project's root.

cache="$HOME/.cache/scrcd"
ecosystem_library="${SCRCD_ECOSYSTEM_LIBRARY:-$cache/ecosystem}"
cores="$(getconf _NPROCESSORS_ONLN)"
export MAKEFLAGS="${MAKEFLAGS:--j$cores}"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT

# The R packages that each task needs.
demo_packages=(Rcpp RcppEigen RcppParallel ps nlme ggplot2)
test_packages=(testthat withr callr Matrix mlbench kernlab CVST caret data.table
  generics rlang tibble bit64 units sf utf8 fields mgcv lme4 lmtest car
  multcomp boot MASS nnet statmod emmeans lubridate survival metafor glmmTMB
  ordinal gstat sp terra stars)
check_packages=(knitr rmarkdown lintr roxygen2 remotes sf sp)
ecosystem_packages=(parsnip workflows tune rsample mirai marginaleffects ggplot2
  kernelshap)

debian_names() { printf 'r-cran-%s\n' "$@" | tr '[:upper:]' '[:lower:]'; }

# Installs those of these Debian packages that exist and are missing.
install_debian() {
  command -v apt-get >/dev/null && [ "$(id -u)" = 0 ] || return 0
  local name missing=() offered=()
  for name in "$@"; do
    dpkg-query -W -f '${Status}' "$name" 2>/dev/null | grep -q 'ok installed' ||
      missing+=("$name")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  apt-get update -qq
  for name in "${missing[@]}"; do
    if apt-cache show "$name" >/dev/null 2>&1; then offered+=("$name"); fi
  done
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
    --no-install-recommends ${offered[@]+"${offered[@]}"} >/dev/null
}

# For packages in which nothing is timed: they build far sooner without
# optimisation.
quick_makevars() {
  printf '%sFLAGS = -O0\n' C CXX CXX11 CXX14 CXX17 CXX20 >"$scratch/Makevars.quick"
  echo "$scratch/Makevars.quick"
}

# Runs a command with a library in front of the others.
with_library() { R_LIBS="$1${R_LIBS:+:$R_LIBS}" "${@:2}"; }
with_ecosystem() { with_library "$ecosystem_library" "$@"; }

# The headers of R and of the packages that we link to, as system headers.
system_includes() {
  Rscript -e 'linked <- c("Rcpp", "RcppEigen", "RcppParallel")' \
    -e 'folders <- c(R.home("include"), file.path(find.package(linked), "include"))' \
    -e 'cat(paste0("-isystem", folders))'
}

# Installs the package from a copy, which keeps object files out of the
# checkout. The arguments are for R CMD INSTALL.
install_package() {
  rm -rf "$scratch/scrcd"
  mkdir "$scratch/scrcd"
  cp -R DESCRIPTION NAMESPACE LICENSE R src inst man "$scratch/scrcd"
  R CMD INSTALL --preclean "$@" "$scratch/scrcd" >"$scratch/install.log" 2>&1 ||
    { cat "$scratch/install.log" >&2; return 1; }
}

# Adds up the lines that tools/test.R wrote to this file.
print_counts() {
  awk '{ passed += $1; failed += $2 }
    END { print passed " passed, " failed " failed" }' "$1"
}
