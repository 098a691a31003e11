//! Choosing an adapter and opening it.

use std::sync::{Arc, Mutex};

use wgpu::{Adapter, Backend, Backends, DeviceType, Features};

use crate::error::{Context, Error, Result, fail, lock};

const NO_ADAPTER: &str = "no graphics adapter was found. Install your GPU's Vulkan driver or, on a machine without a GPU, \
    Mesa's software driver: `apt install mesa-vulkan-drivers libvulkan1` (Debian, Ubuntu), \
    `dnf install mesa-vulkan-drivers vulkan-loader` (Fedora) or `pacman -S vulkan-swrast` (Arch)";

/// The user's wishes. Without any, the most capable adapter is taken.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GpuChoice {
    pub backends: Option<Backends>,
    /// Part of the adapter's name.
    pub adapter: Option<String>,
}

#[derive(Clone)]
pub struct Gpu {
    pub adapter: Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub(super) is_software: bool,
    faults: Arc<Mutex<Faults>>,
}

/// What leaves a device unfit for use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Breakdown {
    Lost,
    OutOfMemory,
}

#[derive(Default)]
struct Faults {
    /// The first since it was last asked for; a broken frame would repeat it for ever.
    unreported: Option<String>,
    breakdown: Option<Breakdown>,
}

impl Faults {
    fn note(&mut self, error: &wgpu::Error) {
        if let wgpu::Error::OutOfMemory { .. } = error {
            self.breakdown = Some(Breakdown::OutOfMemory);
            self.unreported = Some("it ran out of memory; try a lower --gpu-memory, --detail or --size".to_owned());
        }
        self.unreported.get_or_insert(error.to_string());
    }
}

impl Gpu {
    pub fn headless(choice: &GpuChoice) -> Result<Self> {
        Self::search(choice, |backends| Ok((Self::instance(backends, None), None))).map(|(gpu, _)| gpu)
    }

    /// In the order in which they are tried.
    pub fn adapters() -> Result<Vec<wgpu::AdapterInfo>> {
        let adapters = [Backends::PRIMARY, Backends::GL]
            .into_iter()
            .flat_map(|backends| ranked_adapters(&Self::instance(backends, None), backends));
        Some(adapters.map(|adapter| adapter.get_info()).collect::<Vec<_>>())
            .filter(|all| !all.is_empty())
            .ok_or_else(|| Error::new(NO_ADAPTER))
    }

    pub fn instance(backends: Backends, display: Option<Box<dyn wgpu::wgt::WgpuHasDisplayHandle>>) -> wgpu::Instance {
        let flags = wgpu::InstanceFlags::empty().with_env();
        wgpu::Instance::new(wgpu::InstanceDescriptor {
            backends,
            flags,
            display,
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        })
    }

    /// Tries the native back ends before OpenGL, which is slow to start. `connect` makes an instance and, for a
    /// window, its surface.
    pub fn search<'w>(
        choice: &GpuChoice,
        connect: impl Fn(Backends) -> Result<(wgpu::Instance, Option<wgpu::Surface<'w>>)>,
    ) -> Result<(Self, Option<wgpu::Surface<'w>>)> {
        let mut seen: Vec<String> = Vec::new();
        for backends in choice
            .backends
            .or_else(Backends::from_env)
            .map_or(vec![Backends::PRIMARY, Backends::GL], |chosen| vec![chosen])
        {
            let Ok((instance, surface)) = connect(backends) else { continue };
            let mut adapters = ranked_adapters(&instance, backends);
            adapters.retain(|adapter| surface.as_ref().is_none_or(|surface| adapter.is_surface_supported(surface)));
            seen.extend(adapters.iter().map(|adapter| describe(&adapter.get_info())));
            let named = |adapter: &Adapter| {
                choice
                    .adapter
                    .as_ref()
                    .is_none_or(|part| adapter.get_info().name.to_lowercase().contains(&part.to_lowercase()))
            };
            if let Some(adapter) = adapters.into_iter().find(named) {
                return Ok((Self::open(adapter)?, surface));
            }
        }
        match &choice.adapter {
            Some(part) if !seen.is_empty() => {
                fail!("no adapter's name contains '{part}'; there are: {}", seen.join(", "))
            }
            _ => fail!("{NO_ADAPTER}"),
        }
    }

    fn open(adapter: Adapter) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & Features::TEXTURE_COMPRESSION_BC,
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&descriptor)).at(describe(&adapter.get_info()))?;
        let faults: Arc<Mutex<Faults>> = Arc::default();
        let (on_error, on_loss) = (faults.clone(), faults.clone());
        device.on_uncaptured_error(Arc::new(move |error| lock(&on_error).note(&error)));
        device.set_device_lost_callback(move |_, reason| {
            let mut faults = lock(&on_loss);
            faults.unreported = Some(format!("the device was lost: {reason}"));
            faults.breakdown.get_or_insert(Breakdown::Lost);
        });
        Ok(Self { is_software: adapter.get_info().device_type == DeviceType::Cpu, adapter, device, queue, faults })
    }

    pub fn breakdown(&self) -> Option<Breakdown> {
        lock(&self.faults).breakdown
    }

    pub fn name(&self) -> String {
        describe(&self.adapter.get_info())
    }

    /// Whether surfaces are drawn in a pass of their own, which encodes sRGB in the shader.
    pub fn shaders_encode(&self) -> bool {
        self.is_software && self.adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::VIEW_FORMATS)
    }

    /// wgpu leaves primitive restart off on desktop OpenGL, which joins every strip to the next.
    pub fn restarts_strips(&self) -> bool {
        self.adapter.get_info().backend != Backend::Gl
    }

    /// Fails if the GPU has reported a fault since the last call.
    pub fn take_fault(&self) -> Result<()> {
        lock(&self.faults).unreported.take().map_or(Ok(()), |fault| Err(Error::at("the GPU failed", fault)))
    }

    /// Waits for all that was submitted.
    pub fn finish(&self) -> Result<()> {
        let timeout = Some(std::time::Duration::from_secs(600));
        self.device.poll(wgpu::PollType::Wait { submission_index: None, timeout }).at("the GPU failed")?;
        self.take_fault()
    }
}

fn ranked_adapters(instance: &wgpu::Instance, backends: Backends) -> Vec<Adapter> {
    let mut adapters = pollster::block_on(instance.enumerate_adapters(backends));
    adapters.sort_by_key(|adapter| {
        let info = adapter.get_info();
        let order = [
            DeviceType::DiscreteGpu,
            DeviceType::IntegratedGpu,
            DeviceType::VirtualGpu,
            DeviceType::Other,
            DeviceType::Cpu,
        ];
        (order.iter().position(|&kind| kind == info.device_type), info.backend == Backend::Gl)
    });
    adapters
}

fn describe(info: &wgpu::AdapterInfo) -> String {
    format!("{} on {:?}", info.name, info.backend)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_device_and_a_full_one_are_told_apart_and_say_so() {
        let [lost, full] = [0; 2].map(|_| Gpu::headless(&GpuChoice::default()).unwrap());
        lost.device.destroy();
        assert!(lost.finish().unwrap_err().to_string().contains("lost"));
        lock(&full.faults).note(&wgpu::Error::OutOfMemory { source: Box::new(std::fmt::Error) });
        assert!(full.finish().unwrap_err().to_string().contains("--gpu-memory"));
        assert_eq!([lost.breakdown(), full.breakdown()], [Some(Breakdown::Lost), Some(Breakdown::OutOfMemory)]);
    }
}
