//! Small OPCs, laid out from the specification.

use glam::DVec3;

use crate::program::Folder;

pub fn aara(kind: &str, sizes: &[usize], values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    let mut bytes = [&[kind.len() as u8], kind.as_bytes(), &[sizes.len() as u8]].concat();
    bytes.extend(sizes.iter().flat_map(|&size| (size as u32).to_le_bytes()));
    for value in values {
        match kind {
            "int" => bytes.extend((value as i32).to_le_bytes()),
            "double" | "V3d" => bytes.extend(value.to_le_bytes()),
            "C3b" => bytes.push(value as u8),
            _ => bytes.extend((value as f32).to_le_bytes()),
        }
    }
    bytes
}

/// Positions through `point(column, row)`, with the last size as the row's length.
pub fn grid(columns: usize, rows: usize, point: impl Fn(f64, f64) -> DVec3) -> Vec<u8> {
    aara(
        "V3d",
        &[rows, columns],
        (0..columns * rows)
            .flat_map(|i| point((i % columns) as f64, (i / columns) as f64).to_array()),
    )
}

/// From 0,4 to 4,0 at this height, with its front up.
pub fn square(height: f64) -> Vec<u8> {
    grid(2, 2, |x, y| DVec3::new(4.0 * x, 4.0 - 4.0 * y, height))
}

impl Folder {
    /// `body` goes into the patch's XML beside its positions.
    pub fn patch(&self, folder: &str, positions: Vec<u8>, body: &str) {
        self.write(&format!("{folder}/p.aara"), positions);
        self.write(
            &format!("{folder}/patch.xml"),
            format!("<Aardvark><Patch><Positions>p.aara</Positions>{body}</Patch></Aardvark>"),
        );
    }

    pub fn hierarchy(&self, opc: &str, body: &str) {
        let text = format!(
            "<Aardvark><PatchHierarchy><RootPatch>top</RootPatch>{body}</PatchHierarchy></Aardvark>"
        );
        self.write(&format!("{opc}/patches/patchhierarchy.xml"), text);
    }

    /// An OPC of one patch, whose folder is `NAME/patches/top`.
    pub fn opc(self, name: &str, positions: Vec<u8>, body: &str) -> Self {
        self.hierarchy(name, "");
        self.patch(&format!("{name}/patches/top"), positions, body);
        self
    }
}

/// One texture, with coordinates from corner to corner.
pub fn textured(number: usize, image: &str) -> [String; 2] {
    [
        format!("<DiffuseColor{number}Texture>{image}</DiffuseColor{number}Texture>"),
        format!("<DiffuseColor{number}Coordinates>uv.aara</DiffuseColor{number}Coordinates>"),
    ]
}

pub fn corner_coordinates() -> Vec<u8> {
    aara("V2f", &[2, 2], [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0])
}
