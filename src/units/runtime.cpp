#include "runtime/executor.cpp"
#include "runtime/memory.cpp"
#include "runtime/random.cpp"
#include "runtime/scratch.cpp"
