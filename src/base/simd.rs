//! Loops that use the widest vector instructions of the processor that runs them.
//!
//! Rust never fuses or reorders float arithmetic, so the result is the same on every processor.

/// Only what is inlined into `work` gains, so mark it and its callees `#[inline(always)]`.
#[inline(always)]
pub fn with_widest_vectors<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl")]
        fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        #[target_feature(enable = "avx2")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        let has_avx512 = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        if has_avx512 {
            // SAFETY: the processor has these instructions.
            return unsafe { with_avx512(work) };
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: likewise.
            return unsafe { with_avx2(work) };
        }
    }
    work()
}

/// As `value as i32`, but in a form that the compiler can vectorise. NaN gives the least.
#[inline(always)]
pub fn truncated(value: f32) -> i32 {
    const LIMIT: f32 = (i32::MAX as f32).next_down();
    let raised = if value > -LIMIT { value } else { -LIMIT };
    let within = if raised < LIMIT { raised } else { LIMIT };
    // SAFETY: it is not NaN, and within the range of the type.
    unsafe { within.to_int_unchecked() }
}
