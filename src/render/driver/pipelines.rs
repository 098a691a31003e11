//! A driver's pipelines, each made when it is first needed. Where the driver allows it, what it
//! compiled is kept in the cache folder for the next run.

use std::collections::HashMap;
use std::path::PathBuf;

use wgpu::{BindGroupLayout, CompareFunction};

use super::layouts::Layouts;
use crate::render::gpu::Gpu;
use crate::render::pipeline_state::{Blend, DepthTest, PipelineState, STEP_BACK, Shader};
use crate::render::target::DEPTH_FORMAT;
use crate::store::{cache_folder, write_file};

const FOLDER: &str = "pipelines";
const EXTENSION: &str = "compiled";

/// One for each adapter that has been used.
pub fn cached_pipelines() -> Vec<PathBuf> {
    let entries = std::fs::read_dir(cache_folder().join(FOLDER))
        .into_iter()
        .flatten()
        .flatten();
    let is_ours = |path: &PathBuf| {
        path.extension()
            .is_some_and(|extension| extension == EXTENSION)
    };
    entries.map(|entry| entry.path()).filter(is_ours).collect()
}

pub struct Pipelines {
    gpu: Gpu,
    made: HashMap<Shader, wgpu::RenderPipeline>,
    cache: Option<(wgpu::PipelineCache, PathBuf)>,
    is_saved: bool,
}

fn open_cache(gpu: &Gpu) -> Option<(wgpu::PipelineCache, PathBuf)> {
    let key = wgpu::util::pipeline_cache_key(&gpu.adapter.get_info()).filter(|_| {
        gpu.device
            .features()
            .contains(wgpu::Features::PIPELINE_CACHE)
    })?;
    let path = cache_folder()
        .join(FOLDER)
        .join(format!("{key}.{EXTENSION}"));
    let stored = std::fs::read(&path).ok();
    let descriptor = wgpu::PipelineCacheDescriptor {
        label: None,
        data: stored.as_deref(),
        fallback: true,
    };
    // SAFETY: only `save` writes the file, and whole. wgpu drops data that is damaged, or is for another
    // driver.
    Some((
        unsafe { gpu.device.create_pipeline_cache(&descriptor) },
        path,
    ))
}

impl Pipelines {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            gpu: gpu.clone(),
            made: HashMap::new(),
            cache: open_cache(gpu),
            is_saved: true,
        }
    }

    pub fn get(&mut self, shader: Shader, layouts: &Layouts) -> wgpu::RenderPipeline {
        if let Some(known) = self.made.get(&shader) {
            return known.clone();
        }
        log::debug!("making a pipeline for {shader:?}");
        let device = &self.gpu.device;
        let of_groups = |bind_group_layouts: &[Option<&BindGroupLayout>]| {
            device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                bind_group_layouts,
                ..Default::default()
            })
        };
        let layout = match shader {
            Shader::Terrain(variant) => {
                let material = layouts.material(device, &variant.features);
                Some(of_groups(&[
                    Some(&layouts.frame),
                    Some(&layouts.draws),
                    Some(&material),
                ]))
            }
            Shader::Splats { .. } => Some(of_groups(&[None, Some(&layouts.draws)])),
            _ => None,
        };
        let pipeline = self.create(shader.state(), layout.as_ref());
        self.made.insert(shader, pipeline.clone());
        self.is_saved = false;
        pipeline
    }

    /// A cache that cannot be written costs only time.
    pub fn save(&mut self) {
        if !std::mem::replace(&mut self.is_saved, true)
            && let Some((cache, path)) = &self.cache
            && let Some(data) = cache.get_data()
            && let Err(cause) = write_file(path, &data)
        {
            log::warn!("{cause}");
        }
    }

    /// With no layout, the shader's own is taken.
    fn create(
        &self,
        state: PipelineState,
        layout: Option<&wgpu::PipelineLayout>,
    ) -> wgpu::RenderPipeline {
        let device = &self.gpu.device;
        let label = Some(state.label);
        let source = wgpu::ShaderSource::Wgsl(state.source.as_str().into());
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
        let vertices = [Some(wgpu::VertexBufferLayout {
            array_stride: (state.words_per_vertex * size_of::<u32>()) as u64,
            step_mode: if state.is_instanced {
                wgpu::VertexStepMode::Instance
            } else {
                wgpu::VertexStepMode::Vertex
            },
            attributes: &state.attributes,
        })];
        device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label,
            layout,
            vertex: wgpu::VertexState {
                module: &module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: if state.attributes.is_empty() {
                    &[]
                } else {
                    &vertices
                },
            },
            primitive: wgpu::PrimitiveState {
                topology: state.topology,
                strip_index_format: state.strip_index_format,
                ..Default::default()
            },
            depth_stencil: depth_state(&state),
            multisample: wgpu::MultisampleState {
                count: state.samples,
                ..Default::default()
            },
            fragment: Some(wgpu::FragmentState {
                module: &module,
                entry_point: Some(state.fragment_entry),
                compilation_options: Default::default(),
                targets: &[Some(colour_state(&state))],
            }),
            multiview_mask: None,
            cache: self.cache.as_ref().map(|(cache, _)| cache),
        })
    }
}

fn depth_state(state: &PipelineState) -> Option<wgpu::DepthStencilState> {
    // Depth is reversed.
    let compare = match state.depth_test {
        DepthTest::NoBuffer => return None,
        DepthTest::Ignored => CompareFunction::Always,
        DepthTest::Nearer => CompareFunction::Greater,
        DepthTest::NearerOrEqual => CompareFunction::GreaterEqual,
    };
    Some(wgpu::DepthStencilState {
        format: DEPTH_FORMAT,
        depth_write_enabled: Some(state.depth_test.is_made()),
        depth_compare: Some(compare),
        stencil: Default::default(),
        bias: if state.steps_back {
            STEP_BACK
        } else {
            Default::default()
        },
    })
}

fn colour_state(state: &PipelineState) -> wgpu::ColorTargetState {
    let multiply = wgpu::BlendComponent {
        src_factor: wgpu::BlendFactor::Zero,
        dst_factor: wgpu::BlendFactor::Src,
        ..Default::default()
    };
    wgpu::ColorTargetState {
        format: state.format,
        blend: match state.blend {
            Blend::Nothing | Blend::Replace => None,
            Blend::Over => Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING),
            Blend::Multiply => Some(wgpu::BlendState {
                color: multiply,
                alpha: multiply,
            }),
        },
        write_mask: if state.blend == Blend::Nothing {
            wgpu::ColorWrites::empty()
        } else {
            wgpu::ColorWrites::ALL
        },
    }
}
