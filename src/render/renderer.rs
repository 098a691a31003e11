//! The one drawing path. A pass is planned once, and then drawn by the driver or by our own rasteriser.

use std::sync::Arc;

use glam::DVec2;

use super::counts::FrameCounts;
use super::depth_edges::DepthEdges;
use super::draw_list::DrawList;
use super::driver::Driver;
use super::gpu::{Gpu, Rasteriser};
use super::on_cpu::OnCpu;
use super::plan::PassPlan;
use super::settings::RenderSettings;
use super::target::{COLOUR_FORMAT, Target};
use super::textures::Texels;
use super::upload::Uploader;
use crate::base::cache::Cache;
use crate::base::error::{Error, Result};
use crate::base::parallel;
use crate::geometry::View;
use crate::stream::{LayerSet, LoadedTile, select_loaded};

/// What one picture is made of.
#[derive(Clone, Copy)]
pub struct FrameInput<'a> {
    pub list: &'a DrawList,
    pub layer_set: &'a LayerSet,
    pub view: &'a View,
    pub render_settings: &'a RenderSettings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pass {
    Colour,
    DepthMap,
}

enum BackEnd {
    Driver(Box<Driver>),
    OnCpu(Box<OnCpu>),
}

pub struct Renderer {
    pub uploader: Arc<Uploader>,
    back_end: BackEnd,
    /// Kept between pictures of one size.
    spare_target: Option<Target>,
    driver_twin: Option<Box<Renderer>>,
}

impl Renderer {
    pub fn new(gpu: Gpu, budget: usize) -> Self {
        let uploader = Arc::new(Uploader::new(gpu, budget));
        let back_end = match &uploader.storage {
            Some(storage) => BackEnd::Driver(Driver::new(&uploader.gpu, storage.clone()).into()),
            None => BackEnd::OnCpu(OnCpu::new().into()),
        };
        Self {
            uploader,
            back_end,
            spare_target: None,
            driver_twin: None,
        }
    }

    /// One that leaves the drawing to the driver. `None` if this one does.
    pub fn driver_twin(&mut self) -> Option<&mut Self> {
        let Uploader { gpu, cache, .. } = &*self.uploader;
        let create = || {
            let mut gpu = gpu.clone();
            gpu.rasteriser = Rasteriser::Driver;
            Self::new(gpu, cache.budget()).into()
        };
        gpu.uses_own_rasteriser()
            .then(|| &mut **self.driver_twin.get_or_insert_with(create))
    }

    /// The twin, if one was made.
    pub fn into_driver_twin(mut self) -> Self {
        self.driver_twin.take().map_or(self, |twin| *twin)
    }

    pub fn gpu(&self) -> &Gpu {
        &self.uploader.gpu
    }

    pub fn cache(&self) -> &Arc<Cache> {
        &self.uploader.cache
    }

    /// Loads and uploads all that the view needs. The result depends on nothing but the data and
    /// the arguments.
    pub fn prepare(
        &self,
        layer_set: &LayerSet,
        view: &View,
        render_settings: &RenderSettings,
    ) -> Result<DrawList> {
        let selection = select_loaded(layer_set, view);
        let remote = selection.drawn.iter().any(LoadedTile::has_remote_images);
        if selection.root_count > 0 && selection.failed_roots == selection.root_count {
            return Err(Error::joining(&selection.failures));
        }
        let uploader = &self.uploader;
        let upload = |tile: &LoadedTile| {
            let gpu_tile = uploader.upload(layer_set, render_settings, tile)?;
            // This frees the staging copies, so that the next upload reuses their memory instead of
            // faulting in more.
            if uploader.storage.is_some() {
                uploader.gpu.queue.submit([]);
            }
            Ok((tile.clone(), gpu_tile))
        };
        let tiles = parallel::map(&selection.drawn, remote, upload)
            .into_iter()
            .collect::<Result<_>>()?;
        Ok(DrawList::new(tiles, selection.failures, view))
    }

    /// Since they were last taken.
    pub fn take_counts(&mut self) -> FrameCounts {
        let (counts, memory_bytes) = match &mut self.back_end {
            BackEnd::Driver(driver) => (&mut driver.counts, self.uploader.gpu.allocated_bytes()),
            BackEnd::OnCpu(on_cpu) => (&mut on_cpu.counts, self.uploader.cache.bytes()),
        };
        FrameCounts {
            uploaded_bytes: self.uploader.gpu.take_uploaded_bytes(),
            memory_bytes,
            ..std::mem::take(counts)
        }
    }

    /// Submits one frame, and does not wait for a driver to draw it.
    pub fn draw(&mut self, frame_input: FrameInput, target: &Target) {
        let gpu = &self.uploader.gpu;
        let part = Part {
            gpu,
            frame_input,
            size: target.size,
            corner: DVec2::ZERO,
        };
        match &mut self.back_end {
            BackEnd::Driver(driver) => part.submit(driver, Pass::Colour, target),
            BackEnd::OnCpu(on_cpu) => match part.rasterise(on_cpu, Pass::Colour) {
                Ok(pixels) => {
                    let texels =
                        Texels::of_one_level(target.size, COLOUR_FORMAT, pixels.as_flattened());
                    gpu.write_texels(&target.colour.texture, 0, &texels);
                    gpu.queue.submit([]);
                }
                Err(cause) => gpu.report(&cause),
            },
        }
    }

    /// The rows of a part of the view, which has this size and begins at the pixel `corner`.
    pub(super) fn pixels(
        &mut self,
        frame_input: FrameInput,
        size: [u32; 2],
        corner: DVec2,
        pass: Pass,
    ) -> Result<Vec<[u8; 4]>> {
        let gpu = &self.uploader.gpu;
        let part = Part {
            gpu,
            frame_input,
            size,
            corner,
        };
        match &mut self.back_end {
            BackEnd::OnCpu(on_cpu) => part.rasterise(on_cpu, pass),
            BackEnd::Driver(driver) => {
                self.spare_target.take_if(|target| target.size != size);
                let target = self
                    .spare_target
                    .get_or_insert_with(|| Target::new(gpu, size));
                part.submit(driver, pass, target);
                target.read(gpu, pass)
            }
        }
    }
}

/// A rectangle of a frame.
struct Part<'a> {
    gpu: &'a Gpu,
    frame_input: FrameInput<'a>,
    size: [u32; 2],
    corner: DVec2,
}

impl Part<'_> {
    fn plan(&self, pass: Pass) -> PassPlan<'_> {
        PassPlan::new(self.gpu, self.frame_input, self.size, self.corner, pass)
    }

    fn depth_edges(&self, pass: Pass) -> Option<DepthEdges> {
        DepthEdges::of(self.frame_input).filter(|_| pass == Pass::Colour)
    }

    fn submit(&self, driver: &mut Driver, pass: Pass, target: &Target) {
        driver.draw(&self.plan(pass), target);
        if let Some(edges) = self.depth_edges(pass) {
            driver.draw(&self.plan(Pass::DepthMap), target);
            driver.darken(&edges, target);
        }
    }

    fn rasterise(&self, on_cpu: &mut OnCpu, pass: Pass) -> Result<Vec<[u8; 4]>> {
        let pixels = on_cpu.draw(&self.plan(pass))?;
        let Some(edges) = self.depth_edges(pass) else {
            return Ok(pixels);
        };
        let depths = on_cpu.draw(&self.plan(Pass::DepthMap))?;
        on_cpu.darken(&edges, self.size, &pixels, &depths)
    }
}
