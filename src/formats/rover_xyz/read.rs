//! Opening a product as a mesh in its site's frame.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use serde_json::{Value, json};

use super::grid::StereoGrid;
use super::label::{Kind, Label};
use super::names::ProductName;
use super::{image, mesh};
use crate::base::diagnostics::Diagnostics;
use crate::base::error::{Result, fail};
use crate::base::limits::STEREO_SAMPLES;
use crate::formats::mer::{ImageSearch, ProductId};
use crate::formats::rasters::raw::read_band;
use crate::formats::{Input, Opener};
use crate::lod::mesh::is_usable;
use crate::lod::mesh_source::{MeshSource, framing_step};
use crate::model::{FramedModel, Layer, StereoCamera, Survey, parse_time};
use crate::raster::SampleType;
use crate::store::{ByteOrder, Location};

const BANDS: usize = 3;

struct Samples {
    size: [usize; 2],
    order: ByteOrder,
    /// NaN where there is none.
    points: Vec<DVec3>,
}

fn read_samples(label: &Label, input: &Input, scene_from_stored: DAffine3) -> Result<Samples> {
    let (source, layout) = label.samples(input)?;
    let (size, order) = (layout.size, layout.order);
    if layout.bands != BANDS || !matches!(layout.sample_type, SampleType::F32 | SampleType::F64) {
        fail!(
            Unsupported,
            "an XYZ product has {BANDS} bands of floats, and this does not"
        );
    } else if size[0].saturating_mul(size[1]) > STEREO_SAMPLES {
        fail!(
            OverLimit,
            "{} × {} samples are more than the limit of {STEREO_SAMPLES}",
            size[0],
            size[1]
        );
    } else if size[0].min(size[1]) < 2 {
        fail!(
            Malformed,
            "{} × {} samples give no triangle",
            size[0],
            size[1]
        );
    }
    let raster = layout.into_raster(&input.location, source, "pds-xyz")?;
    let [xs, ys, zs] = [
        read_band(&raster, 0)?,
        read_band(&raster, 1)?,
        read_band(&raster, 2)?,
    ];
    let point = |sample: usize| {
        let stored = DVec3::new(xs[sample].into(), ys[sample].into(), zs[sample].into());
        if stored != DVec3::ZERO && is_usable(stored) {
            scene_from_stored.transform_point3(stored)
        } else {
            DVec3::NAN
        }
    };
    Ok(Samples {
        size,
        order,
        points: (0..xs.len()).map(point).collect(),
    })
}

fn usual_range(points: &[DVec3], eye: DVec3) -> f64 {
    let sample = points
        .iter()
        .step_by(framing_step(points.len()))
        .map(|point| point.distance(eye));
    let mut ranges: Vec<f64> = sample.filter(|range| range.is_normal()).collect();
    ranges.sort_by(f64::total_cmp);
    ranges.get(ranges.len() / 2).copied().unwrap_or(1.0)
}

/// Of the product's site in the scene.
fn site_origin(
    file: &Location,
    label: &Label,
    opener: &mut Opener,
    warnings: &Diagnostics,
) -> DVec3 {
    let identification = label.identification();
    let id = ProductId::at_start_of(&file.name())
        .or_else(|| ProductId::at_start_of(&identification.text("PRODUCT_ID")));
    if let Some(id) = id {
        return opener.sites.place(&id, file, warnings);
    }
    if let [Some(site), _] = label.site_and_position() {
        opener.sites.note_unplaced(
            identification.text("INSTRUMENT_HOST_ID"),
            site,
            file,
            warnings,
        );
    }
    DVec3::ZERO
}

fn details(label: &Label, samples: &Samples, product: Option<&FramedModel>) -> Result<Value> {
    let [site, position] = label.site_and_position();
    let product_id = label
        .identification()
        .value("PRODUCT_ID")
        .map(|value| value.words.concat());
    let camera = product.map(|FramedModel { model, .. }| json!({ "model": model.name(), "c": model.c, "a": model.a, "h": model.h, "v": model.v }));
    Ok(json!({
        "columns": samples.size[0],
        "rows": samples.size[1],
        "samples": samples.points.iter().filter(|point| point.is_finite()).count(),
        "product_id": product_id,
        "byte_order": samples.order,
        "site": site,
        "position": position,
        "stored_frame": label.point_frame()?,
        "camera": camera,
    }))
}

/// `input` has the label. Errors do not name the file.
pub fn open(file: &Location, input: &Input, opener: &mut Opener) -> Result<Layer> {
    let label = Label::read(&*input.source, &input.start)?;
    match label.kind() {
        Some(Kind::Xyz) => {}
        Some(Kind::Derived(kind)) => fail!(
            Unsupported,
            "this is a {kind}, and only an XYZ_MAP holds terrain"
        ),
        _ => fail!(
            Unsupported,
            "this is a rover's camera image and no terrain; give it with --image, beside its XYZ product"
        ),
    }
    let warnings = Diagnostics::default();
    let given_image = opener.next_camera_image();
    let scene_from_site = DAffine3::from_translation(site_origin(file, &label, opener, &warnings));
    let samples = read_samples(
        &label,
        input,
        scene_from_site * label.site_from(label.point_frame()?)?,
    )?;
    let product = match label.camera() {
        Ok(Some(product)) => Some(product),
        lacking => {
            let cause = lacking
                .err()
                .map_or("it has no camera model".to_owned(), |cause| {
                    cause.to_string()
                });
            warnings.warn(format_args!(
                "{file}: {cause}, so it has no image, and sheets may span what rocks hide"
            ));
            None
        }
    };
    let details = details(&label, &samples, product.as_ref())?;

    let placed = |own: FramedModel| FramedModel {
        model: own.model.moved(&scene_from_site),
        ..own
    };
    let mut camera: Option<Arc<StereoCamera>> = None;
    if let Some(product) = product.map(placed) {
        let search = ImageSearch {
            file,
            options: &opener.options,
            warnings: &warnings,
        };
        let name = ProductName::parse(&file.name())
            .or_else(|| ProductName::parse(&label.identification().text("PRODUCT_ID")));
        let found = image::find(
            &search,
            name,
            label.site_and_position()[0],
            given_image.as_deref(),
        )?;
        camera = Some(Arc::new(StereoCamera {
            product,
            image_frame: found
                .as_ref()
                .and_then(|image| image.model)
                .map_or(product, placed),
            image: found.map(|image| image.texture),
            range: usual_range(&samples.points, product.model.c),
        }));
    }

    let eye = camera.as_ref().map(|camera| camera.product.model.c);
    let block = mesh::connect(samples.size, samples.points, eye);
    let is_backwards = mesh::faces_backwards(&block, eye);
    let frame = opener.options.local_frame(DVec3::NEG_Z);
    let Some(mut source) = MeshSource::new(
        mesh::patches(&block, is_backwards, camera.as_deref()),
        frame,
        details,
    ) else {
        fail!(Malformed, "its samples give no triangle");
    };
    source.description.textures = camera
        .iter()
        .filter_map(|camera| camera.image.clone())
        .collect();
    source.framing_hint.heading = camera.as_ref().map(|camera| camera.product.model.a);

    let mut layer = Layer::new(
        file.stem(),
        file.to_string(),
        "pds-xyz",
        frame,
        source.into_source(None),
    );
    let acquired = parse_time(&label.identification().text("START_TIME")).ok();
    layer.diagnostics = warnings;
    layer.levels.may_have_points = false;
    layer.info.survey = Some(Survey {
        acquired,
        ..Survey::default()
    });
    layer.info.ordered_grid = Some(Arc::new(StereoGrid::new(
        block,
        is_backwards,
        camera.clone(),
    )));
    layer.info.camera = camera;
    layer.info.is_stereo = true;
    Ok(layer)
}
