use serde_json::{Value, json};

use super::output::{CommandOutput, Run};
use crate::base::error::Result;
use crate::render::Gpu;

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: Arguments, _: &mut Run) -> Result<CommandOutput> {
    let adapters = Gpu::adapters()?;
    let object = |info: &wgpu::AdapterInfo| {
        let kind = format!("{:?}", info.device_type).to_lowercase();
        json!({ "name": info.name, "backend": info.backend.to_str(), "type": kind, "driver": format!("{} {}", info.driver, info.driver_info).trim() })
    };
    let line = |info: &wgpu::AdapterInfo| {
        format!(
            "{:7} {} ({:?}, {})\n",
            info.backend.to_str(),
            info.name,
            info.device_type,
            info.driver_info
        )
    };
    Ok(CommandOutput::new(
        json!({ "adapters": adapters.iter().map(object).collect::<Vec<Value>>() }),
        adapters.iter().map(line).collect::<String>(),
    ))
}
