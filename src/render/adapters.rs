//! The list of graphics adapters, in plain terms, so that no caller needs wgpu.

use serde::Serialize;
use wgpu::{AdapterInfo, DeviceType};

use crate::base::error::{Result, fail};

use super::gpu::{Gpu, NO_ADAPTER, SEARCH_ORDER, rank};

#[derive(Serialize)]
pub struct AdapterSummary {
    pub name: String,
    pub backend: &'static str,
    #[serde(rename = "type")]
    pub kind: AdapterKind,
    /// Its name and version.
    pub driver: String,
    #[serde(skip)]
    pub driver_version: String,
}

#[derive(Clone, Copy, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
pub enum AdapterKind {
    DiscreteGpu,
    IntegratedGpu,
    VirtualGpu,
    Cpu,
    Other,
}

/// Best first.
pub fn adapters() -> Result<Vec<AdapterSummary>> {
    let mut found: Vec<AdapterInfo> = Vec::new();
    for backends in SEARCH_ORDER {
        let instance = Gpu::instance(backends, None);
        let adapters = pollster::block_on(instance.enumerate_adapters(backends));
        found.extend(adapters.iter().map(wgpu::Adapter::get_info));
    }
    if found.is_empty() {
        fail!(Device, "{NO_ADAPTER}");
    }
    found.sort_by_key(|info| rank(info.device_type, info.backend));
    Ok(found.into_iter().map(summary).collect())
}

pub(super) fn driver_of(info: &AdapterInfo) -> String {
    format!("{} {}", info.driver, info.driver_info)
        .trim()
        .to_owned()
}

fn summary(info: AdapterInfo) -> AdapterSummary {
    let driver = driver_of(&info);
    let kind = match info.device_type {
        DeviceType::DiscreteGpu => AdapterKind::DiscreteGpu,
        DeviceType::IntegratedGpu => AdapterKind::IntegratedGpu,
        DeviceType::VirtualGpu => AdapterKind::VirtualGpu,
        DeviceType::Cpu => AdapterKind::Cpu,
        DeviceType::Other => AdapterKind::Other,
    };
    AdapterSummary {
        name: info.name,
        backend: info.backend.to_str(),
        kind,
        driver,
        driver_version: info.driver_info,
    }
}
