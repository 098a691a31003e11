//! Large buffers that many patches share, so that drawing them needs no change of buffer.

use std::ops::Range;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use range_alloc::RangeAllocator;

use crate::render::gpu::Gpu;
use crate::render::traffic::Allocated;

/// A page is as large as all before it together, within these.
const PAGE_BYTES: [usize; 2] = [1 << 20, 32 << 20];

pub struct Page {
    pub buffer: wgpu::Buffer,
    element_bytes: usize,
    free: Mutex<RangeAllocator<u32>>,
    _allocated: Allocated,
}

/// It is freed when dropped, and a page goes with its last one.
pub struct Allocation {
    pub page: Arc<Page>,
    pub elements: Range<u32>,
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.page.free.lock().free_range(self.elements.clone());
    }
}

pub struct Arena {
    usage: wgpu::BufferUsages,
    /// If not, each allocation has a buffer of its own.
    is_shared: bool,
    pages: Mutex<Vec<Weak<Page>>>,
}

impl Arena {
    pub fn new(usage: wgpu::BufferUsages, is_shared: bool) -> Self {
        Self {
            usage,
            is_shared,
            pages: Mutex::default(),
        }
    }

    /// A page has elements of one size, since a draw call counts in those.
    pub fn store(&self, gpu: &Gpu, element_bytes: usize, bytes: &[u8]) -> Allocation {
        let count = (bytes.len() / element_bytes).max(1) as u32;
        let allocation = self.allocate(gpu, element_bytes, count);
        let offset = u64::from(allocation.elements.start) * element_bytes as u64;
        gpu.write_buffer(&allocation.page.buffer, offset, bytes);
        allocation
    }

    fn allocate(&self, gpu: &Gpu, element_bytes: usize, count: u32) -> Allocation {
        let mut pages = self.pages.lock();
        pages.retain(|page| page.strong_count() > 0);
        let mut bytes_so_far: usize = 0;
        for page in pages
            .iter()
            .filter_map(Weak::upgrade)
            .filter(|page| page.element_bytes == element_bytes)
        {
            let found = page.free.lock().allocate_range(count);
            if let Ok(elements) = found {
                return Allocation { page, elements };
            }
            bytes_so_far += page.buffer.size() as usize;
        }

        let usual_bytes = if self.is_shared {
            bytes_so_far.clamp(PAGE_BYTES[0], PAGE_BYTES[1])
        } else {
            0
        };
        let capacity = count.max((usual_bytes / element_bytes) as u32);
        let mut free = RangeAllocator::new(0..capacity);
        let elements = free
            .allocate_range(count)
            .expect("the page was made large enough");
        let bytes = capacity as usize * element_bytes;
        let page = Arc::new(Page {
            buffer: gpu.buffer(bytes, self.usage),
            element_bytes,
            free: Mutex::new(free),
            _allocated: gpu.allocated(bytes),
        });
        pages.extend(self.is_shared.then(|| Arc::downgrade(&page)));
        Allocation { page, elements }
    }
}
