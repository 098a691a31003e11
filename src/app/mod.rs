pub fn run(
    _: Vec<std::path::PathBuf>,
    _: crate::scene::Settings,
    _: crate::render::GpuChoice,
) -> crate::error::Result<()> {
    Ok(())
}
