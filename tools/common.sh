# Shared by the scripts in this folder, which source it from the project's root.

ecosystem_library="${SCRCD_ECOSYSTEM_LIBRARY:-$HOME/.cache/scrcd/ecosystem}"
cores="$(getconf _NPROCESSORS_ONLN)"
export MAKEFLAGS="${MAKEFLAGS:--j$cores}"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT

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
