//! The headings under which help lists the settings.

pub const SHOWN: &str = "What is shown";
pub const DESIGN: &str = "A tunnel's design";
pub const CAMERA: &str = "Camera";
pub const PICTURE: &str = "Picture";
pub const RESOURCES: &str = "Memory and network";
