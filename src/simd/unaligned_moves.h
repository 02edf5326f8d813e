// GCC on Windows spills AVX registers with aligned moves to a stack that it has
// not aligned (GCC bug 54412). These assembler macros make each such move an
// unaligned one, which is as fast where the address is aligned after all.
#pragma once

#if (defined(_WIN32) || defined(__CYGWIN__)) && !defined(__clang__)
#define SCRCD_REPLACE(aligned, unaligned)                    \
  __asm__(".macro " #aligned " operands:vararg\n" #unaligned \
          " \\operands\n.endm")
SCRCD_REPLACE(vmovapd, vmovupd);
SCRCD_REPLACE(vmovaps, vmovups);
SCRCD_REPLACE(vmovdqa, vmovdqu);
SCRCD_REPLACE(vmovdqa32, vmovdqu32);
SCRCD_REPLACE(vmovdqa64, vmovdqu64);
#endif
