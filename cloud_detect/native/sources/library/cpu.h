/* What this CPU can do, and the state of its floating-point unit. */
#pragma once
#include <stdbool.h>

#ifdef __x86_64__
#include <xmmintrin.h>

/* Older compilers do not know the levels by name. Every CPU with these features has the rest of its level. */
static inline bool is_x86_64_v3(void) {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("fma");
}

static inline bool is_x86_64_v4(void) {
    return is_x86_64_v3() && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512cd");
}

/* Models often trap on NaN or flush small numbers to zero, but the kernels need IEEE's defaults. They use only SSE,
 * whose register is much quicker to save than the whole environment. */
typedef unsigned FloatState;

static inline FloatState use_default_arithmetic(void) {
    FloatState saved = _mm_getcsr();
    _mm_setcsr(_MM_MASK_MASK | (saved & _MM_EXCEPT_MASK));
    return saved;
}

static inline void restore_arithmetic(FloatState saved) {
    _mm_setcsr(saved);
}
#else
#include <fenv.h>

typedef fenv_t FloatState;

static inline FloatState use_default_arithmetic(void) {
    FloatState saved;
    fegetenv(&saved);
    fesetenv(FE_DFL_ENV);
    return saved;
}

static inline void restore_arithmetic(FloatState saved) {
    fesetenv(&saved);
}
#endif
