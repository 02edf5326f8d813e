// The two back ends of RcppParallel. Its main header would also bring RMatrix,
// which is of no use here, and which in 5.1.6 draws a deprecation warning.
#pragma once

#include <RcppParallel/TinyThread.h>

// As RcppParallel.h decides it. Makevars.win says whether Windows has TBB.
#ifndef RCPP_PARALLEL_USE_TBB
#if defined(__APPLE__) || defined(__linux__)
#define RCPP_PARALLEL_USE_TBB 1
#else
#define RCPP_PARALLEL_USE_TBB 0
#endif
#endif

#if RCPP_PARALLEL_USE_TBB
// Older versions of TBB hide global_control otherwise.
#define TBB_PREVIEW_GLOBAL_CONTROL 1
#include <tbb/global_control.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#endif
