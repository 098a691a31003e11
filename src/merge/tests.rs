//! Virtual scans of made-up surfaces.
