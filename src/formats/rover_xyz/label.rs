//! What a rover product's label says, whether it is PDS3 or VICAR. Keys recur in many groups, so
//! each is read from its own.

use std::sync::Arc;

use glam::{DAffine3, DQuat, DVec2, DVec3, DVec4};

use crate::base::error::{Result, fail};
use crate::formats::Input;
use crate::formats::rasters::label::{Object, is_vicar};
use crate::formats::rasters::pds3;
use crate::formats::rasters::raw::{Interleave, Layout};
use crate::geometry::{CameraModel, Fisheye, Lens};
use crate::model::FramedModel;
use crate::raster::SampleType;
use crate::store::{ByteOrder, ByteSource};

const CAMERA_GROUP: &str = "GEOMETRIC_CAMERA_MODEL";
const DERIVED_GROUP: &str = "DERIVED_IMAGE";
const FRAME_KEY: &str = "REFERENCE_COORD_SYSTEM_NAME";

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Xyz,
    /// Three float bands that mean something else, with their type.
    Derived(String),
    CameraImage,
}

#[derive(Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum StoredFrame {
    Site,
    Rover,
    LocalLevel,
}

pub struct Label {
    root: Object,
    is_vicar: bool,
}

/// `None` for anything that is no product of a rover's camera.
pub fn kind_of(start: &[u8]) -> Option<Kind> {
    if !is_vicar(start) && !pds3::recognises(start) {
        return None;
    }
    Label {
        root: Object::at_start(start).ok()?,
        is_vicar: is_vicar(start),
    }
    .kind()
}

impl Label {
    pub fn read(source: &dyn ByteSource, start: &[u8]) -> Result<Self> {
        let is_vicar = is_vicar(start);
        Ok(Self {
            root: if is_vicar {
                Object::read_vicar(source)?
            } else {
                Object::read(source)?
            },
            is_vicar,
        })
    }

    fn group(&self, name: &str) -> Option<&Object> {
        self.root
            .find(&|object| object.name.strip_suffix("_PARMS").unwrap_or(&object.name) == name)
    }

    /// The keys that name the product.
    pub fn identification(&self) -> &Object {
        self.group("IDENTIFICATION")
            .filter(|_| self.is_vicar)
            .unwrap_or(&self.root)
    }

    pub fn kind(&self) -> Option<Kind> {
        let has_three_floats = match self.root.named("IMAGE") {
            Some(image) => {
                image.number("BANDS") == Some(3.0) && image.text("SAMPLE_TYPE").ends_with("REAL")
            }
            None => self.root.number("NB") == Some(3.0) && self.root.text("FORMAT") == "REAL",
        };
        let stated = self
            .group(DERIVED_GROUP)
            .map(|group| group.text("DERIVED_IMAGE_TYPE"))
            .unwrap_or_default();
        let is_map = self.root.named(pds3::MAP_OBJECT).is_some();
        match &*stated {
            "XYZ_MAP" if has_three_floats || !is_map => Some(Kind::Xyz),
            _ if is_map => None,
            _ if has_three_floats && !matches!(&*stated, "" | "IMAGE") => {
                Some(Kind::Derived(stated))
            }
            _ => self.group(CAMERA_GROUP).map(|_| Kind::CameraImage),
        }
    }

    /// The first two numbers of the rover's motion counter.
    pub fn site_and_position(&self) -> [Option<u32>; 2] {
        let counter = self.identification().value("ROVER_MOTION_COUNTER");
        [0, 1].map(|place| counter?.words.get(place)?.parse().ok())
    }

    fn frame_of(group: Option<&Object>) -> Result<StoredFrame> {
        Ok(
            match &*group.map(|group| group.text(FRAME_KEY)).unwrap_or_default() {
                "" | "SITE_FRAME" => StoredFrame::Site,
                "ROVER_FRAME" | "ROVER_NAV_FRAME" => StoredFrame::Rover,
                "LOCAL_LEVEL_FRAME" => StoredFrame::LocalLevel,
                other => fail!(Unsupported, "the frame {other} is not one that is read"),
            },
        )
    }

    pub fn point_frame(&self) -> Result<StoredFrame> {
        Self::frame_of(self.group(DERIVED_GROUP))
    }

    pub fn site_from(&self, frame: StoredFrame) -> Result<DAffine3> {
        let rover = self.group("ROVER_COORDINATE_SYSTEM");
        let offset = rover
            .and_then(|group| group.numbers("ORIGIN_OFFSET_VECTOR"))
            .map(DVec3::from);
        // The scalar comes first.
        let parts = rover.and_then(|group| group.numbers("ORIGIN_ROTATION_QUATERNION"));
        let rotation = parts
            .and_then(|[w, x, y, z]| DVec4::new(x, y, z, w).try_normalize())
            .map(DQuat::from_vec4);
        match (frame, offset, rotation) {
            (StoredFrame::Site, ..) => Ok(DAffine3::IDENTITY),
            (StoredFrame::LocalLevel, Some(offset), _) => Ok(DAffine3::from_translation(offset)),
            (StoredFrame::Rover, Some(offset), Some(rotation)) => {
                Ok(DAffine3::from_rotation_translation(rotation, offset))
            }
            _ => fail!(
                Malformed,
                "its label does not say where the rover stood in the site (ROVER_COORDINATE_SYSTEM)"
            ),
        }
    }

    fn stored_model(group: &Object) -> Option<CameraModel> {
        let vector = |number: usize| {
            group
                .numbers(&format!("MODEL_COMPONENT_{number}"))
                .map(DVec3::from)
        };
        let linearity = || match group.number("MODEL_COMPONENT_8")? {
            1.0 => Some(1.0),
            2.0 => Some(0.0),
            3.0 => group.number("MODEL_COMPONENT_9"),
            _ => None,
        };
        let lens = |fisheye: Option<Fisheye>| {
            Some(Lens {
                o: vector(5)?.try_normalize()?,
                r: vector(6)?,
                fisheye,
            })
        };
        let lens = match &*group.text("MODEL_TYPE") {
            "CAHV" => None,
            "CAHVOR" => Some(lens(None)?),
            "CAHVORE" => Some(lens(Some(Fisheye {
                e: vector(7)?,
                linearity: linearity()?,
            }))?),
            _ => return None,
        };
        let model = CameraModel {
            c: vector(1)?,
            a: vector(2)?,
            h: vector(3)?,
            v: vector(4)?,
            lens,
        };
        model
            .h
            .cross(model.v)
            .dot(model.a)
            .is_normal()
            .then_some(model)
    }

    fn size(&self) -> Result<[usize; 2]> {
        Ok(match self.root.named("IMAGE") {
            Some(image) => [image.count("LINE_SAMPLES")?, image.count("LINES")?],
            None => [self.root.count("NS")?, self.root.count("NL")?],
        })
    }

    /// In the site's frame. `None` if the label has none.
    pub fn camera(&self) -> Result<Option<FramedModel>> {
        let Some(group) = self.group(CAMERA_GROUP) else {
            return Ok(None);
        };
        let Some(stored) = Self::stored_model(group) else {
            fail!(
                Malformed,
                "its camera model is no whole CAHV, CAHVOR or CAHVORE"
            );
        };
        let site_from_camera = self.site_from(Self::frame_of(Some(group))?)?;
        Ok(Some(FramedModel {
            model: stored.moved(&site_from_camera),
            size: DVec2::from(self.size()?.map(|side| side as f64)),
        }))
    }

    fn vicar_layout(&self) -> Result<Layout> {
        let system = &self.root;
        let order = match (&*system.text("FORMAT"), &*system.text("REALFMT")) {
            ("REAL", "IEEE") => ByteOrder::Big,
            ("REAL", "RIEEE") => ByteOrder::Little,
            (format, real) => fail!(
                Unsupported,
                "its samples are {format} ({real}), and not IEEE floats"
            ),
        };
        let binary_header = system
            .count("NLB")
            .unwrap_or(0)
            .saturating_mul(system.count("RECSIZE").unwrap_or(0));
        let prefix = system.count("NBB").unwrap_or(0);
        let interleave = match &*system.text("ORG") {
            "BIL" | "BIP" if prefix > 0 => fail!(
                Unsupported,
                "interleaved bands with binary prefixes are not read"
            ),
            "BIL" => Interleave::Line,
            "BIP" => Interleave::Sample,
            _ => Interleave::Band,
        };
        let start = system.count("LBLSIZE")?.saturating_add(binary_header);
        Ok(Layout {
            bands: system.count("NB")?,
            interleave,
            margins: [prefix, 0],
            ..Layout::plain(start as u64, self.size()?, SampleType::F32, order)
        })
    }

    /// `input` is the label's own file.
    pub fn samples(&self, input: &Input) -> Result<(Arc<dyn ByteSource>, Layout)> {
        if self.is_vicar {
            return Ok((input.source.clone(), self.vicar_layout()?));
        }
        let Some(image) = self.root.named("IMAGE") else {
            fail!(Unsupported, "its label describes no IMAGE");
        };
        let (source, start) = pds3::pointer(input, &self.root)?;
        Ok((source, pds3::layout(image, start)?))
    }
}
