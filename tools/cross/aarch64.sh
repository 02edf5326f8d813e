# The NEON loops are read for their speed, since emulated times mean nothing.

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
  install_debian g++-aarch64-linux-gnu
  aarch64-linux-gnu-g++ $(cross_flags) -O2 -c src/simd/neon.cpp -o "$scratch/neon.o"
  if neon_faults "$scratch/neon.o" | grep .; then
    fail "The NEON loops are not as they should be."
  fi
  echo "The NEON loops keep their sums in registers, and make no scalar call."
}
