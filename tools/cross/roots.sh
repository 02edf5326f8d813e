# Other systems, each in a folder of its own: a Debian release, and the same
# release's R for arm64. They are kept between runs.

suite=${SCRCD_SUITE:-trixie}
debian_root="$cache/roots/$suite"
arm64_root="$cache/roots/$suite-arm64"

# make_root FOLDER OPTION ..., from the mirror that this machine's apt uses.
make_root() {
  [ ! -d "$1" ] || return 0
  install_debian mmdebstrap
  local mirror
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  rm -rf "$1.partial"
  mkdir -p "$1.partial"
  mmdebstrap --quiet "${@:2}" "$suite" "$1.partial" "$mirror"
  mv "$1.partial" "$1"
}

joined() { tr -s ' \n' , <<<"$*"; }

make_debian_root() {
  make_root "$debian_root" --variant=apt --include="$(
    joined r-base-dev clang libc++-dev libc++abi-dev g++-aarch64-linux-gnu \
      qemu-user procps ccache $(debian_names "${demo_packages[@]}" "${test_packages[@]}" |
        grep -v gstat) # which Debian 13 lacks
  )"
}

# Only unpacked, since its programs cannot run here unaided. R starts through a
# script, so one wrapper puts all of it under the emulator, and the compiler and
# the shell stay native.
make_arm64_root() {
  make_root "$arm64_root" --variant=extract --architectures=arm64 --include="$(
    joined r-base-core libblas3 liblapack3 $(debian_names Rcpp RcppEigen \
      RcppParallel ps testthat withr callr Matrix MASS nlme mgcv nnet mlbench \
      kernlab statmod)
  )"
  cp "$arm64_root/usr/lib/R/etc/Renviron.ucf" "$arm64_root/etc/R/Renviron"
  local program libraries=/usr/lib/aarch64-linux-gnu
  for program in exec/R Rscript; do
    local path=/usr/lib/R/bin/$program moved=/usr/lib/R/emulated-${program#*/}
    [ ! -e "$arm64_root$moved" ] || continue
    mv "$arm64_root$path" "$arm64_root$moved"
    printf '#!/bin/sh\nexec qemu-aarch64 -E LD_LIBRARY_PATH=%s %s "$@"\n' \
      "/usr/lib/R/lib:$libraries:$libraries/blas:$libraries/lapack" \
      "$libraries/ld-linux-aarch64.so.1 $moved" >"$arm64_root$path"
    chmod +x "$arm64_root$path"
  done
}

# Runs a command in the Debian root, in this project's folder. `mounts` may name
# further pairs of a folder and its place there. They all end with the command.
in_debian() {
  make_debian_root
  unshare --mount bash -ec '
    root=$1
    set -- /dev /dev /proc /proc /sys /sys "$PWD" /project $2 -- "${@:3}"
    while [ "$1" != -- ]; do
      mkdir -p "$root$2"
      mount --rbind "$1" "$root$2"
      shift 2
    done
    exec chroot "$root" env -i -C /project HOME=/root LANG=C.UTF-8 TZ=UTC \
      PATH=/usr/lib/R/bin:/usr/bin:/usr/sbin "${@:2}"
  ' - "$debian_root" "$scratch $scratch ${mounts:-}" "$@"
}

# The same, with arm64's R in place of the native one. Compiling R code would take
# the emulator longer than running it. Large tests are skipped, as on CRAN.
in_arm64() {
  make_arm64_root
  local folder mounts="$arm64_root /arm64"
  for folder in /usr/lib/R /usr/share/R /etc/R /usr/lib/aarch64-linux-gnu; do
    mounts+=" $arm64_root$folder $folder"
  done
  in_debian DEB_HOST_MULTIARCH=aarch64-linux-gnu R_ENABLE_JIT=0 NOT_CRAN=false "$@"
}
