//! KTX2 with Basis Universal data, which is how glTF holds compressed images.

use basisu::{DecodeFlags, TargetFormat, Transcoder};

use super::{check_expansion, check_size};
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::model::{BlockFormat, Blocks, Image, UniversalImage};

const MAGIC: &[u8] = b"\xabKTX 20\xbb";

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

fn fault(cause: basisu::Error) -> Error {
    let text = match cause {
        basisu::Error::Truncated => "it is cut short",
        basisu::Error::InvalidData => "it is damaged, or is not Basis Universal",
        _ => "it holds a kind of image that is not read",
    };
    Error::new(ErrorKind::Malformed, text).at("cannot decode the KTX2")
}

pub struct Ktx2 {
    bytes: Vec<u8>,
    size: [u32; 2],
    has_alpha: bool,
    level_count: u32,
}

impl Ktx2 {
    pub fn open(bytes: &[u8]) -> Result<Self> {
        let transcoder = Transcoder::new(bytes).map_err(fault)?;
        let (width, height) = transcoder.base_dimensions();
        check_size(width as usize, height as usize)?;
        check_expansion(
            width as usize * height as usize * size_of::<[u8; 4]>(),
            bytes.len(),
        )?;
        Ok(Self {
            bytes: bytes.to_vec(),
            size: [width, height],
            has_alpha: transcoder.has_alpha(),
            level_count: transcoder
                .level_count()
                .min(width.max(height).max(1).ilog2() + 1),
        })
    }

    /// The first so many. `bytes_of` gives the length of a level of some size.
    fn levels(
        &self,
        count: u32,
        target: TargetFormat,
        bytes_of: impl Fn([u32; 2]) -> usize,
    ) -> Result<Vec<Vec<u8>>> {
        let transcoder = Transcoder::new(&self.bytes).map_err(fault)?;
        let level = |level: u32| {
            let bytes = transcoder
                .transcode(level, target, DecodeFlags::NONE)
                .map_err(fault)?;
            if bytes.len() != bytes_of(self.size.map(|side| (side >> level).max(1))) {
                fail!(
                    Malformed,
                    "level {level} of the KTX2 is not of the size that it states"
                );
            }
            Ok(bytes)
        };
        (0..count).map(level).collect()
    }
}

impl UniversalImage for Ktx2 {
    fn size(&self) -> [u32; 2] {
        self.size
    }

    fn has_alpha(&self) -> bool {
        self.has_alpha
    }

    fn has_mip_levels(&self) -> bool {
        self.level_count > 1
    }

    fn pixels(&self) -> Result<Image> {
        let bytes_of =
            |[width, height]: [u32; 2]| width as usize * height as usize * size_of::<[u8; 4]>();
        let levels = self.levels(1, TargetFormat::Rgba32, bytes_of)?;
        Ok(Image::colour(
            self.size[0],
            self.size[1],
            levels[0].as_chunks().0.to_vec(),
        ))
    }

    fn blocks(&self) -> Result<Blocks> {
        let format = BlockFormat::Bc7;
        let bytes_of = |[width, height]: [u32; 2]| format.bytes(width, height);
        Ok(Blocks {
            width: self.size[0],
            height: self.size[1],
            format,
            levels: self.levels(self.level_count, TargetFormat::Bc7Rgba, bytes_of)?,
        })
    }
}
