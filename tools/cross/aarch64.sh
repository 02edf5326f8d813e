# The NEON loops: run under qemu, and read, since emulated times mean nothing.

# Prints each scalar root and call of the maths library, and each spill in the
# four loops that hold a register tile of 24 fused multiply-adds.
neon_faults() {
  aarch64-linux-gnu-objdump -drC --no-show-raw-insn "$1" | awk '
    function judge(  i) {
      for (i = count; i > 0 && place[i] != goal; i--) {
        if (text[i] ~ /^(b|ret|cb|tb)/ && i < count) return
        fused += text[i] ~ /^fmla\tv/
        spilled += text[i] ~ /^(ld|st).*\t[qd][0-9].*\[sp/
      }
      if (i > 0 && fused >= 24 && name ~ /panel_product|kernel_tile/) {
        tiles++
        if (spilled) print "spills its register tile: " name
      }
    }
    />:$/ { name = $0; count = 0; next }
    /R_AARCH64_(CALL|JUMP)26/ && $NF !~ /^(mem|__cxa|__stack|scrcd|[.]text)/ {
      print "calls " $NF ": " name
    }
    $2 ~ /^fsqrt/ && $3 !~ /^v/ { print "takes a scalar root: " name }
    $1 ~ /:$/ {
      place[++count] = $1
      text[count] = $2 "\t" $3 $4 $5
      if ($2 ~ /^b[.]/) { goal = $3 ":"; fused = spilled = 0; judge() }
    }
    END { if (tiles < 4) print "lacks a loop of 24 fused multiply-adds" }'
}

check_neon() {
  local compiler=aarch64-linux-gnu-g++ objects="$scratch/neon"
  mkdir -p "$objects"
  printf '%s\n' tools/cross/compare_loops.cpp src/simd/*.cpp \
    src/kernels/{kernel,kernel_products,packed_points}.cpp \
    src/linalg/{operand,product}.cpp src/runtime/{executor,memory,scratch}.cpp |
    sed "s|\(.*/\)\(.*\)[.]cpp|& -o $objects/\2.o|" |
    xargs -P "$cores" -L 1 $compiler $(cross_flags) -O2 \
      -DRCPP_PARALLEL_USE_TBB=0 -c
  $compiler -static -pthread "$objects"/*.o -o "$objects/compare"
  qemu-aarch64 "$objects/compare" | tee "$objects/report"
  grep -q '^neon:' "$objects/report" || fail "The NEON loops were not chosen."
  if neon_faults "$objects/neon.o" | grep .; then
    fail "The NEON loops are not as they should be."
  fi
  echo "The NEON loops keep their sums in registers, and make no scalar call."
}

# The cross compiler has no TBB, so this takes RcppParallel's other backend.
check_aarch64() {
  check_neon
  compile_core aarch64-linux-gnu-g++ -DRCPP_PARALLEL_USE_TBB=0
  echo "The core compiles for aarch64."
}
