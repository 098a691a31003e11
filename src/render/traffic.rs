//! Making and filling a device's buffers and textures, and counting the bytes.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::RwLock;
use wgpu::BufferUsages;

use super::gpu::Gpu;
use super::textures::Texels;

#[derive(Default)]
pub struct Traffic {
    uploaded_bytes: AtomicUsize,
    allocated_bytes: AtomicUsize,
    /// As a pass is submitted, wgpu zeroes what was never written of the buffers and arrays that it
    /// uses. That would wipe out a worker's write at the same moment, so a submission excludes them.
    submission: RwLock<()>,
}

/// Counts as the device's memory until it is dropped.
pub struct Allocated {
    traffic: Arc<Traffic>,
    bytes: usize,
}

impl Drop for Allocated {
    fn drop(&mut self) {
        self.traffic.allocated_bytes.fetch_sub(self.bytes, Relaxed);
    }
}

impl Gpu {
    pub fn allocated(&self, bytes: usize) -> Allocated {
        self.traffic.allocated_bytes.fetch_add(bytes, Relaxed);
        Allocated {
            traffic: self.traffic.clone(),
            bytes,
        }
    }

    pub fn allocated_bytes(&self) -> usize {
        self.traffic.allocated_bytes.load(Relaxed)
    }

    pub fn count_upload(&self, bytes: usize) {
        self.traffic.uploaded_bytes.fetch_add(bytes, Relaxed);
    }

    /// Since this was last asked.
    pub fn take_uploaded_bytes(&self) -> usize {
        self.traffic.uploaded_bytes.swap(0, Relaxed)
    }

    /// It is filled through the queue, since mapping a buffer that could not be allocated would panic.
    pub fn buffer(&self, bytes: usize, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("terrain"),
            size: bytes as u64,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }

    pub fn uniform(&self, bytes: &[u8]) -> wgpu::Buffer {
        let buffer = self.buffer(bytes.len(), BufferUsages::UNIFORM);
        self.write_buffer(&buffer, 0, bytes);
        buffer
    }

    pub fn write_buffer(&self, buffer: &wgpu::Buffer, offset: u64, bytes: &[u8]) {
        let _writing = self.traffic.submission.read();
        self.count_upload(bytes.len());
        self.queue.write_buffer(buffer, offset, bytes);
    }

    /// Into this layer of the texture.
    pub fn write_texels(&self, texture: &wgpu::Texture, layer: u32, texels: &Texels) {
        let format = texels.format;
        self.count_upload(texels.bytes());
        for (bytes, mip_level) in texels.levels.iter().zip(0..) {
            let whole = texture
                .size()
                .mip_level_size(mip_level, wgpu::TextureDimension::D2)
                .physical_size(format);
            let blocks_across = whole.width / format.block_dimensions().0;
            let bytes_per_row = format
                .block_copy_size(None)
                .map(|bytes| blocks_across * bytes);
            let origin = wgpu::Origin3d {
                x: 0,
                y: 0,
                z: layer,
            };
            let _writing = self.traffic.submission.read();
            self.queue.write_texture(
                wgpu::TexelCopyTextureInfo {
                    mip_level,
                    origin,
                    ..texture.as_image_copy()
                },
                bytes,
                wgpu::TexelCopyBufferLayout {
                    bytes_per_row,
                    ..Default::default()
                },
                wgpu::Extent3d {
                    depth_or_array_layers: 1,
                    ..whole
                },
            );
        }
    }

    pub fn submit_drawing(&self, encoder: wgpu::CommandEncoder) {
        let commands = encoder.finish();
        let _submitting = self.traffic.submission.write();
        self.queue.submit([commands]);
    }
}
