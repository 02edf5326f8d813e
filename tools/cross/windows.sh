# The AVX loops for Windows. A misaligned stack crashes only now and then, so a
# clean run would prove nothing: the disassembly must.

mingw=x86_64-w64-mingw32
avx_objects=(simd/avx2.o simd/avx512.o)

count_in() { $mingw-objdump -d "${@:2}" | grep -cE "$1" || true; }
aligned_wide_moves() { count_in '\svmov(ap[sd]|dqa|nt).*%[yz]mm' "$@"; }

# Builds them in a new folder through Makevars.win and R's own rules, for a user
# who asks for link-time optimisation.
make_for_windows() {
  local home
  home=$(R RHOME)
  mkdir "$scratch/$1"
  cp -R src/Makevars* "$scratch/$1"
  mkdir "$scratch/$1/simd"
  cp src/simd/*.{h,cpp} "$scratch/$1/simd"
  R_HOME="$home" R_SHARE_DIR=$(Rscript -e 'cat(R.home("share"))') \
    make -s -C "$scratch/$1" -f Makevars.win -f "$home/etc/Makeconf" \
    CXX="$2" CXXFLAGS="$(cross_flags) -O2 -flto" "${avx_objects[@]}"
}

# Debian patches its compiler to avoid aligned moves, and Rtools' may not. This
# prints a compiler that makes each wide move on the stack an aligned one, as an
# unpatched GCC would spill.
unpatched_compiler() {
  cat >"$scratch/unpatched" <<SCRIPT
#!/usr/bin/env bash
if [[ \$1 = *as ]]; then
  sed -i -E '/%[yz]mm/ { /[(]%r[sb]p/ { s/vmovup/vmovap/; s/vmovdqu(32|64|\t)/vmovdqa\1/ } }' "\${@: -1}"
fi
exec "\$@"
SCRIPT
  chmod +x "$scratch/unpatched"
  echo "$mingw-g++-posix -wrapper $scratch/unpatched"
}

check_avx() {
  local unpatched
  unpatched=$(unpatched_compiler)

  # The control: without the assembler's macros, the fault is there to find.
  grep -v unaligned_moves src/simd/avx2.cpp >"$scratch/control.cpp"
  $unpatched $(cross_flags) -O2 -c "$scratch/control.cpp" -o "$scratch/control.o"
  local found
  found=$(aligned_wide_moves "$scratch/control.o")
  [ "$found" -gt 0 ] || fail "The control has no aligned wide move."

  make_for_windows mended "$unpatched"
  local mended="$scratch/mended/simd"
  [ "$(count_in %ymm "$mended/avx2.o")" -gt 0 ] &&
    [ "$(count_in %zmm "$mended/avx512.o")" -gt 0 ] ||
    fail "The AVX loops are missing."
  [ "$(aligned_wide_moves "$mended"/*.o)" = 0 ] ||
    fail "An aligned wide move is left."
  echo "No aligned wide move is left in the AVX loops (control: $found)."
}

check_windows() {
  install_debian g++-mingw-w64-x86-64-posix
  check_avx
  # Only the bindings need Windows' own R.
  ls src/units/*.cpp src/simd/{baseline,dispatch}.cpp | grep -v bindings |
    sed "s|.*/\(.*\)|& -o $scratch/\1.o|" | xargs -P "$cores" -L 1 \
    $mingw-g++-posix $(cross_flags) -DRCPP_PARALLEL_USE_TBB=1 -Wa,-mbig-obj -c
  echo "The core compiles for Windows."
}
