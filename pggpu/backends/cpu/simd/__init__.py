"""Inner loops as LLVM vector code, which compiles to AVX-512, AVX2 or NEON."""
