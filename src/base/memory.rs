//! Hints that spare the kernel's page faults, which otherwise take a third of the time of loading.
//! Only Linux takes them; elsewhere these are plain allocations.

/// On huge pages, if it is large.
pub fn zeroed<T: bytemuck::Zeroable>(count: usize) -> Vec<T> {
    on_huge_pages(bytemuck::zeroed_vec(count))
}

fn on_huge_pages<T>(values: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start: *const u8 = values.as_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let bytes = values.capacity() * size_of::<T>();
        if bytes > 2 * HUGE_PAGE {
            // SAFETY: the range lies within the vector's block, and the advice changes no content.
            unsafe {
                libc::madvise(
                    start.add(skipped) as _,
                    (bytes - skipped) / HUGE_PAGE * HUGE_PAGE,
                    libc::MADV_HUGEPAGE,
                )
            };
        }
    }
    values
}

/// Lets the allocator reuse the blocks of decoded images and meshes, instead of giving each back at
/// once.
pub fn keep_freed_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only set thresholds, and may be set at any time.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 20 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 48 << 20);
    }
}

/// Lets one pool of threads reuse what another has freed. It is not for the window, whose thread could
/// then wait on a worker's lock.
pub fn share_freed_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        // SAFETY: this only sets a limit, and may be set at any time.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, cores as libc::c_int) };
    }
}
