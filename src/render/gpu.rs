//! Choosing an adapter and opening it.

use super::traffic::Traffic;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use wgpu::DownlevelFlags;
use wgpu::{Adapter, Backend, Backends, DeviceType, Features};

use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::base::panics::catch_quietly;

pub(super) const NO_ADAPTER: &str = "no graphics adapter was found. Install your GPU's Vulkan driver or, on a machine without a GPU, \
    Mesa's software driver: `apt install mesa-vulkan-drivers libvulkan1` (Debian, Ubuntu), \
    `dnf install mesa-vulkan-drivers vulkan-loader` (Fedora) or `pacman -S vulkan-swrast` (Arch)";

/// OpenGL is slow to start, so it is tried only if the native back ends have no GPU.
pub(super) const SEARCH_ORDER: [Backends; 2] = [Backends::PRIMARY, Backends::GL];
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// The user's wishes. Without any, the most capable adapter is taken.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GpuChoice {
    pub backends: Option<Backends>,
    /// Part of the adapter's name.
    pub adapter: Option<String>,
    pub rasteriser: Rasteriser,
}

/// What turns triangles into pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Rasteriser {
    /// eyepoint's own in place of a software driver's, and else the driver's
    #[default]
    Auto,
    /// The driver's, even if it is software
    Driver,
}

impl GpuChoice {
    /// `backend` is named as on the command line: vulkan, gl, metal or dx12.
    pub fn named(backend: Option<&str>, adapter: Option<String>, rasteriser: Rasteriser) -> Self {
        Self {
            backends: backend.map(Backends::from_comma_list),
            adapter,
            rasteriser,
        }
    }
}

#[derive(Clone)]
pub struct Gpu {
    pub adapter: Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub is_software: bool,
    pub rasteriser: Rasteriser,
    backend: Backend,
    abilities: DownlevelFlags,
    pub(super) traffic: Arc<Traffic>,
    faults: Arc<Mutex<Faults>>,
}

/// What leaves a device unfit for use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DeviceError {
    Lost,
    OutOfMemory,
}

#[derive(Default)]
struct Faults {
    /// The first since it was last asked for; a broken frame would repeat it for ever.
    unreported: Option<String>,
    device_error: Option<DeviceError>,
}

impl Faults {
    fn note(&mut self, error: &wgpu::Error) {
        if let wgpu::Error::OutOfMemory { .. } = error {
            self.device_error = Some(DeviceError::OutOfMemory);
            self.unreported = Some(
                "it ran out of memory; try a lower --gpu-memory, --detail or --size".to_owned(),
            );
        }
        self.unreported.get_or_insert(error.to_string());
    }
}

impl Gpu {
    pub fn headless(choice: &GpuChoice) -> Result<Self> {
        Self::search(choice, |backends| {
            Ok((Self::instance(backends, None), None))
        })
        .map(|(gpu, _)| gpu)
    }

    pub fn instance(
        backends: Backends,
        display: Option<Box<dyn wgpu::wgt::WgpuHasDisplayHandle>>,
    ) -> wgpu::Instance {
        let flags = wgpu::InstanceFlags::empty().with_env();
        wgpu::Instance::new(wgpu::InstanceDescriptor {
            backends,
            flags,
            display,
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        })
    }

    /// Opens the best adapter that will open. `connect` makes an instance and, for a window, its
    /// surface.
    pub fn search<'w>(
        choice: &GpuChoice,
        connect: impl Fn(Backends) -> Result<(wgpu::Instance, Option<wgpu::Surface<'w>>)>,
    ) -> Result<(Self, Option<wgpu::Surface<'w>>)> {
        let groups = choice
            .backends
            .or_else(Backends::from_env)
            .map_or(SEARCH_ORDER.to_vec(), |chosen| vec![chosen]);
        let wanted_name = choice.adapter.as_deref().unwrap_or_default().to_lowercase();
        let mut seen: Vec<String> = Vec::new();
        let mut surfaces: Vec<Option<wgpu::Surface>> = Vec::new();
        // Each with the index of its surface.
        let mut candidates: Vec<(Adapter, usize)> = Vec::new();
        let mut refusal: Option<Error> = None;
        for (index, &backends) in groups.iter().enumerate() {
            if let Ok((instance, surface)) = connect(backends) {
                let mut adapters = pollster::block_on(instance.enumerate_adapters(backends));
                adapters.retain(|adapter| {
                    surface
                        .as_ref()
                        .is_none_or(|surface| adapter.is_surface_supported(surface))
                });
                seen.extend(adapters.iter().map(|adapter| describe(&adapter.get_info())));
                adapters.retain(|adapter| {
                    adapter
                        .get_info()
                        .name
                        .to_lowercase()
                        .contains(&wanted_name)
                });
                candidates.extend(
                    adapters
                        .into_iter()
                        .map(|adapter| (adapter, surfaces.len())),
                );
                surfaces.push(surface);
            }
            candidates.sort_by_key(|(adapter, _)| {
                rank(adapter.get_info().device_type, adapter.get_info().backend)
            });
            let may_find_hardware = index + 1 < groups.len() && machine_may_have_a_gpu();
            let is_worth_opening =
                |(adapter, _): &mut (Adapter, usize)| !is_software(adapter) || !may_find_hardware;
            for (adapter, surface) in candidates.extract_if(.., is_worth_opening) {
                match Self::open(adapter, choice.rasteriser) {
                    Ok(gpu) => return Ok((gpu, surfaces.swap_remove(surface))),
                    Err(cause) => refusal = refusal.or(Some(cause)),
                }
            }
        }
        match (refusal, &choice.adapter) {
            (Some(cause), _) => Err(cause),
            (None, Some(part)) if !seen.is_empty() => {
                fail!(
                    Device,
                    "no adapter's name contains '{part}'; there are: {}",
                    seen.join(", ")
                )
            }
            _ => fail!(Device, "{NO_ADAPTER}"),
        }
    }

    fn open(adapter: Adapter, rasteriser: Rasteriser) -> Result<Self> {
        let welcome = Features::TEXTURE_COMPRESSION_BC
            | Features::INDIRECT_FIRST_INSTANCE
            | Features::PIPELINE_CACHE;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & welcome,
            required_limits: adapter.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .at(describe(&adapter.get_info()))?;
        log::info!("drawing with {}", describe(&adapter.get_info()));
        let faults: Arc<Mutex<Faults>> = Arc::default();
        let on_error = faults.clone();
        let on_loss = faults.clone();
        device.on_uncaptured_error(Arc::new(move |error| on_error.lock().note(&error)));
        device.set_device_lost_callback(move |_, reason| {
            let mut faults = on_loss.lock();
            faults.unreported = Some(format!("the device was lost: {reason}"));
            faults.device_error.get_or_insert(DeviceError::Lost);
        });
        Ok(Self {
            is_software: is_software(&adapter),
            rasteriser,
            traffic: Arc::default(),
            backend: adapter.get_info().backend,
            abilities: adapter.get_downlevel_capabilities().flags,
            adapter,
            device,
            queue,
            faults,
        })
    }

    pub fn device_error(&self) -> Option<DeviceError> {
        self.faults.lock().device_error
    }

    pub fn name(&self) -> String {
        describe(&self.adapter.get_info())
    }

    /// Its name and version.
    pub fn driver(&self) -> String {
        super::adapters::driver_of(&self.adapter.get_info())
    }

    pub fn uses_own_rasteriser(&self) -> bool {
        self.is_software && self.rasteriser == Rasteriser::Auto
    }

    /// This goes into JSON and into pictures.
    pub fn rasteriser_name(&self) -> &'static str {
        if self.uses_own_rasteriser() {
            "own"
        } else {
            "driver"
        }
    }

    /// Whether patches share buffers and textures. On OpenGL, wgpu cannot see one layer as an array.
    pub fn batches_draws(&self) -> bool {
        let needed = DownlevelFlags::VERTEX_STORAGE
            | DownlevelFlags::INDIRECT_EXECUTION
            | DownlevelFlags::BASE_VERTEX;
        !self.uses_own_rasteriser()
            && self.backend != Backend::Gl
            && self.abilities.contains(needed)
            && self
                .device
                .features()
                .contains(Features::INDIRECT_FIRST_INSTANCE)
    }

    /// Whether surfaces are drawn in a pass of their own, which encodes sRGB in the shader.
    pub fn shaders_encode(&self) -> bool {
        self.is_software && self.abilities.contains(DownlevelFlags::VIEW_FORMATS)
    }

    /// wgpu leaves primitive restart off on desktop OpenGL, which joins every strip to the next.
    pub fn restarts_strips(&self) -> bool {
        self.uses_own_rasteriser() || self.backend != Backend::Gl
    }

    /// The next `take_fault` gives it.
    pub fn report(&self, fault: &Error) {
        self.faults
            .lock()
            .unreported
            .get_or_insert(fault.to_string());
    }

    /// Fails if the GPU has reported a fault since the last call.
    pub fn take_fault(&self) -> Result<()> {
        self.faults
            .lock()
            .unreported
            .take()
            .map_or(Ok(()), |fault| {
                Err(Error::new(ErrorKind::Device, fault).at("the GPU failed"))
            })
    }

    /// Waits for all that was submitted.
    pub fn finish(&self) -> Result<()> {
        self.poll(wgpu::PollType::Wait {
            submission_index: None,
            timeout: Some(LONGEST_WAIT),
        })?;
        self.take_fault()
    }

    /// Runs the callbacks of whatever the GPU has finished.
    pub fn poll(&self, kind: wgpu::PollType) -> Result<()> {
        self.guard(|| self.device.poll(kind))?
            .map(drop)
            .at("the GPU failed")
    }

    /// For calls that panic when the driver loses the device under them, as `Device::poll` and
    /// egui's painter do.
    pub fn guard<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        catch_quietly(work).map_err(|message| {
            let mut faults = self.faults.lock();
            faults.device_error.get_or_insert(DeviceError::Lost);
            Error::new(ErrorKind::Device, faults.unreported.get_or_insert(message))
                .at("the GPU failed")
        })
    }
}

fn is_software(adapter: &Adapter) -> bool {
    adapter.get_info().device_type == DeviceType::Cpu
}

/// The lower the better. Any GPU goes before any software driver, whatever its back end.
pub(super) fn rank(kind: DeviceType, backend: Backend) -> (bool, bool, Option<usize>) {
    let kinds = [
        DeviceType::DiscreteGpu,
        DeviceType::IntegratedGpu,
        DeviceType::VirtualGpu,
        DeviceType::Other,
    ];
    (
        kind == DeviceType::Cpu,
        backend == Backend::Gl,
        kinds.iter().position(|&known| known == kind),
    )
}

/// On Linux a GPU needs a device file. With none, as in most CI, starting OpenGL to look for one
/// would be time lost.
fn machine_may_have_a_gpu() -> bool {
    const DEVICE_FILES: [&str; 6] = [
        "/dev/dri",
        "/dev/nvidiactl",
        "/dev/dxg",
        "/dev/mali0",
        "/dev/kgsl-3d0",
        "/dev/nvhost-gpu",
    ];
    !cfg!(target_os = "linux")
        || DEVICE_FILES
            .iter()
            .any(|file| std::path::Path::new(file).exists())
}

/// This goes into JSON and into pictures, so the names are ours and not wgpu's.
fn describe(info: &wgpu::AdapterInfo) -> String {
    let backend = match info.backend {
        Backend::Vulkan => "Vulkan",
        Backend::Metal => "Metal",
        Backend::Dx12 => "Dx12",
        Backend::Gl => "Gl",
        other => other.to_str(),
    };
    format!("{} on {backend}", info.name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_gpu_ranks_before_a_software_driver() {
        let best_first = [
            (DeviceType::DiscreteGpu, Backend::Vulkan),
            (DeviceType::IntegratedGpu, Backend::Dx12),
            (DeviceType::Other, Backend::Gl),
            (DeviceType::Cpu, Backend::Vulkan),
            (DeviceType::Cpu, Backend::Gl),
        ];
        assert!(
            best_first
                .map(|(kind, backend)| rank(kind, backend))
                .is_sorted_by(|a, b| a < b)
        );
    }

    #[test]
    fn a_lost_device_and_a_full_one_are_told_apart_and_say_so() {
        let [lost, full] = [0; 2].map(|_| Gpu::headless(&GpuChoice::default()).unwrap());
        lost.device.destroy();
        assert!(lost.finish().unwrap_err().to_string().contains("lost"));
        full.faults.lock().note(&wgpu::Error::OutOfMemory {
            source: Box::new(std::fmt::Error),
        });
        assert!(
            full.finish()
                .unwrap_err()
                .to_string()
                .contains("--gpu-memory")
        );
        assert_eq!(
            [lost.device_error(), full.device_error()],
            [Some(DeviceError::Lost), Some(DeviceError::OutOfMemory)]
        );
    }
}
