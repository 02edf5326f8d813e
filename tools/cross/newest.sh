# The newest R and GCC, from conda-forge, with CRAN's current packages.

newest_prefix="$cache/newest"

in_newest() {
  SCRCD_ECOSYSTEM_LIBRARY="$newest_prefix/lib/R/library" \
    micromamba run -p "$newest_prefix" "$@"
}

make_newest() {
  tools/setup check
  [ -d "$newest_prefix" ] ||
    micromamba create -q -y -p "$newest_prefix" -c conda-forge r-base cmake \
      pkg-config libgdal-core proj geos udunits2 libabseil nlopt libuv zlib \
      liblzma-devel expat
  R_MAKEVARS_USER=$(quick_makevars) in_newest Rscript tools/install-cran.R "" \
    "${demo_packages[@]}" "${test_packages[@]}" "${check_packages[@]}" \
    "${ecosystem_packages[@]}"
}
