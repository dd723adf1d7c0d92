#ifdef __x86_64__
#define WINDROW_DENSE_AVX2
// Another name, so that the linker cannot take one build's templates for the other's.
#define Eigen EigenAvx2
#include "windrow/programs/gnn/dense.cpp"
#endif
