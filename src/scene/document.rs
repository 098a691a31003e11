//! Scene files. `docs/scenes.md` defines them.

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use glam::DVec3;
use serde::Deserialize;
use toml::{Table, Value};

use super::Basis;
use super::table::{from_table, resolve};
use super::{Measurement, Settings, values};
use crate::base::error::{Context, Error, ErrorKind, Result, fail};
use crate::geometry::Plane;
use crate::geometry::{Camera, LEAST_FOV, MOST_FOV};
use crate::query::{MeasureKind, MeasureOptions, MeasureRequest};
use crate::store::{
    Location, decimal_comma_hint, decode_text, detect_placeholder_file, is_address,
};

/// The newest that is read. A scene that needs nothing of it is written as version 1, which older
/// releases open too.
const VERSION: i64 = 2;
const SETTINGS_OF_VERSION_2: [&str; 13] = [
    "view",
    "style",
    "sky",
    "file-thresholds",
    "opacity",
    "tint",
    "layer-shading",
    "label",
    "change-tolerance",
    "change-opacity",
    "image",
    "camera",
    "index-above",
];
pub const EXTENSION: &str = "eyepoint.toml";

const MARK_WITHIN_BYTES: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Bookmark {
    pub name: String,
    pub camera: Camera,
}

/// All that a scene file holds. Its paths are ready to open.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Document {
    pub paths: Vec<PathBuf>,
    pub settings: Settings,
    pub bookmarks: Vec<Bookmark>,
    pub measurements: Vec<Measurement>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    #[serde(rename = "version")]
    _version: i64,
    #[serde(default)]
    paths: Vec<PathBuf>,
    #[serde(default)]
    settings: Table,
    #[serde(default)]
    bookmark: Vec<StoredBookmark>,
    #[serde(default)]
    measurement: Vec<StoredMeasurement>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredBookmark {
    name: String,
    eye: DVec3,
    target: DVec3,
    up: Option<DVec3>,
    fov: Option<f64>,
    ortho: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct StoredMeasurement {
    name: String,
    kind: String,
    colour: Option<String>,
    #[serde(default)]
    note: String,
    #[serde(default)]
    hidden: bool,
    #[serde(default)]
    points: Vec<DVec3>,
    #[serde(default)]
    options: MeasureOptions,
    #[serde(default)]
    folder: String,
    made_on: Option<StoredBasis>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredBasis {
    layers: Vec<String>,
    #[serde(default)]
    clip: Vec<[f64; 4]>,
    #[serde(default)]
    class: Vec<u8>,
}

impl StoredBasis {
    fn read(self) -> Result<Basis> {
        let plane = |numbers: [f64; 4]| {
            Plane::from_coefficients(numbers).filter(|plane| plane.offset.is_finite())
        };
        let Some(clips) = self.clip.into_iter().map(plane).collect() else {
            fail!(Malformed, "one of its clips is no plane")
        };
        Ok(Basis {
            layers: self.layers,
            clips,
            classes: self.class.into_iter().collect(),
        })
    }
}

fn basis_entries(
    Basis {
        layers,
        clips,
        classes,
    }: &Basis,
) -> impl Iterator<Item = (&'static str, Value)> {
    let clips: Vec<Vec<f64>> = clips
        .iter()
        .map(|plane| (plane.normal.extend(plane.offset) + 0.0).to_array().into())
        .collect();
    let classes: Vec<u8> = classes.iter().collect();
    let entries = [
        ("made-on.layers", layers.clone().into()),
        ("made-on.clip", clips.into()),
        ("made-on.class", Value::from(classes)),
    ];
    entries.into_iter().filter(|(key, list)| {
        key.ends_with("layers") || list.as_array().is_some_and(|items| !items.is_empty())
    })
}

/// TOML, with a fault given by its line and not by a picture of it.
pub fn parse_toml<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    if let Some(what) = detect_placeholder_file(text.as_bytes()) {
        fail!(Placeholder, "{what}");
    }
    toml::from_str(text).map_err(|fault: toml::de::Error| match fault.span() {
        Some(span) => Error::new(
            ErrorKind::Malformed,
            format_args!(
                "{}{}",
                fault.message(),
                decimal_comma_hint(text.as_bytes(), span.start)
            ),
        )
        .at(format_args!("line {}", line_of(text, span.start))),
        None => Error::new(ErrorKind::Malformed, fault.message()),
    })
}

pub fn line_of(text: &str, offset: usize) -> usize {
    text.bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
        + 1
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

impl Document {
    const FIRST_LINE: &str = "# An eyepoint scene.";

    pub fn is_at(path: &Path) -> bool {
        let marked = || {
            let mut start = [0; MARK_WITHIN_BYTES];
            let read = std::fs::File::open(path)
                .and_then(|mut file| std::io::Read::read(&mut file, &mut start));
            read.is_ok() && decode_text(&start).starts_with(Self::FIRST_LINE)
        };
        path.is_file()
            && (path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
                || marked())
    }

    pub fn read(file: &Path) -> Result<Self> {
        Self::parse(&Location::on_disk(file).read_text()?, folder_of(file)).at(file.display())
    }

    fn parse(text: &str, folder: &Path) -> Result<Self> {
        match parse_toml::<Table>(text)?
            .get("version")
            .and_then(Value::as_integer)
        {
            Some(1..=VERSION) => {}
            Some(version) if version > VERSION => fail!(
                Unsupported,
                "this scene is of version {version}, and needs a newer eyepoint: this one reads up to version {VERSION}"
            ),
            _ => fail!(
                Malformed,
                "this is not a scene: it has no `version = 1` or later"
            ),
        }
        let stored: Stored = parse_toml(text)?;
        let mut settings: Settings = from_table(&stored.settings)?;
        for path in settings.paths_mut() {
            *path = resolve(folder, path);
        }
        let mut document = Self {
            paths: stored
                .paths
                .iter()
                .map(|path| resolve(folder, path))
                .collect(),
            settings,
            ..Self::default()
        };
        let sane = |point: &DVec3| {
            point
                .abs()
                .cmple(DVec3::splat(crate::base::limits::COORDINATE))
                .all()
        };
        for StoredBookmark {
            name,
            eye,
            target,
            up,
            fov,
            ortho,
        } in stored.bookmark
        {
            // With no direction for up, the camera takes the data's.
            let up = up.unwrap_or(DVec3::ZERO);
            let fov = fov.unwrap_or(Camera::default().fov);
            if ![eye, target, up].iter().all(sane)
                || eye == target
                || !(LEAST_FOV..=MOST_FOV).contains(&fov)
                || !ortho.is_none_or(|height| height > 0.0)
            {
                fail!(Malformed, "bookmark '{name}' is not a possible camera");
            }
            document.bookmarks.push(Bookmark {
                name,
                camera: Camera {
                    eye,
                    target,
                    up,
                    fov,
                    ortho,
                },
            });
        }
        for StoredMeasurement {
            name,
            kind,
            colour,
            note,
            hidden,
            points,
            mut options,
            folder: own_folder,
            made_on,
        } in stored.measurement
        {
            options.core = options.core.map(|path| resolve(folder, &path));
            if !points.iter().all(sane) {
                fail!(
                    Malformed,
                    "measurement '{name}' has a point that is not finite"
                );
            }
            let Ok(kind) = <MeasureKind as clap::ValueEnum>::from_str(kind.trim(), true) else {
                fail!(
                    Malformed,
                    "measurement '{name}' is of the unknown kind '{kind}'"
                )
            };
            let given = colour
                .as_deref()
                .map(values::colour)
                .transpose()
                .at(format_args!("measurement '{name}'"))?;
            let colour = given.map_or(
                Measurement::new(kind, &document.measurements).colour,
                |[red, green, blue, _]| [red, green, blue],
            );
            let basis = made_on
                .map(StoredBasis::read)
                .transpose()
                .at(format_args!("measurement '{name}'"))?;
            document.measurements.push(Measurement {
                folder: own_folder,
                basis,
                name,
                colour,
                note,
                hidden,
                request: MeasureRequest {
                    kind,
                    points,
                    options,
                },
            });
        }
        Ok(document)
    }

    fn version(&self) -> i64 {
        let has_new_setting = self
            .settings
            .to_table()
            .keys()
            .any(|key| SETTINGS_OF_VERSION_2.contains(&key.as_str()));
        let is_new = |measurement: &Measurement| {
            measurement.basis.is_some() || !measurement.folder.is_empty()
        };
        if has_new_setting || self.measurements.iter().any(is_new) {
            VERSION
        } else {
            1
        }
    }

    /// For a file at this path. Each value, and each item of a list, has a line of its own.
    pub fn to_text(&self, file: &Path) -> String {
        let relative = |paths: &[PathBuf]| {
            paths
                .iter()
                .map(|path| relative_to(folder_of(file), path))
                .collect::<Vec<String>>()
        };
        let vector = |vector: DVec3| Value::from((vector + 0.0).to_array().to_vec());
        let mut text = format!("{}\n", Self::FIRST_LINE);
        section(
            &mut text,
            "",
            [
                ("version", self.version().into()),
                ("paths", relative(&self.paths).into()),
            ],
        );
        let mut settings = self.settings.clone();
        for path in settings.paths_mut() {
            *path = relative_to(folder_of(file), path).into();
        }
        section(&mut text, "\n[settings]\n", settings.to_table());
        for Bookmark { name, camera } in &self.bookmarks {
            let entries = [
                Some(("name", name.as_str().into())),
                Some(("eye", vector(camera.eye))),
                Some(("target", vector(camera.target))),
                (camera.up != DVec3::ZERO).then(|| ("up", vector(camera.up))),
                Some(("fov", camera.fov.into())),
                camera.ortho.map(|height| ("ortho", height.into())),
            ];
            section(&mut text, "\n[[bookmark]]\n", entries.into_iter().flatten());
        }
        for Measurement {
            name,
            colour: [red, green, blue],
            note,
            hidden,
            request,
            folder,
            basis,
        } in &self.measurements
        {
            let mut options = request.options.clone();
            options.core = options
                .core
                .map(|path| relative_to(folder_of(file), &path).into());
            let entries = [
                Some(("name", name.as_str().into())),
                Some((
                    "kind",
                    Value::try_from(request.kind).expect("a kind is a word"),
                )),
                Some(("colour", format!("{red:02x}{green:02x}{blue:02x}").into())),
                (!note.is_empty()).then(|| ("note", note.as_str().into())),
                hidden.then(|| ("hidden", true.into())),
                (!folder.is_empty()).then(|| ("folder", folder.as_str().into())),
                Some((
                    "points",
                    request
                        .points
                        .iter()
                        .copied()
                        .map(vector)
                        .collect::<Vec<Value>>()
                        .into(),
                )),
            ];
            section(
                &mut text,
                "\n[[measurement]]\n",
                entries.into_iter().flatten(),
            );
            section(
                &mut text,
                "",
                Table::try_from(&options)
                    .into_iter()
                    .flatten()
                    .map(|(key, value)| (format!("options.{key}"), value)),
            );
            section(&mut text, "", basis.iter().flat_map(basis_entries));
        }
        text
    }
}

fn section(
    text: &mut String,
    heading: &str,
    entries: impl IntoIterator<Item = (impl AsRef<str>, Value)>,
) {
    text.push_str(heading);
    for (key, value) in entries {
        let value = match value {
            Value::Array(items) if items.iter().any(|item| !item.is_float()) => {
                format!(
                    "[\n{}]",
                    items
                        .iter()
                        .map(|item| format!("    {item},\n"))
                        .collect::<String>()
                )
            }
            other => other.to_string(),
        };
        writeln!(text, "{} = {value}", key.as_ref()).ok();
    }
}

/// With links and `..` resolved as far as the path exists.
fn real(path: &Path) -> PathBuf {
    let path = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
    let existing = path
        .ancestors()
        .find_map(|start| Some((start.canonicalize().ok()?, path.strip_prefix(start).ok()?)));
    existing.map_or_else(
        || path.clone(),
        |(start, rest)| start.components().chain(rest.components()).collect(),
    )
}

fn relative_to(folder: &Path, path: &Path) -> String {
    if is_address(path) {
        return path.to_string_lossy().into_owned();
    }
    // The last step keeps its name even if it is a link, since a layer is named after it.
    let folder = real(folder);
    let path = path
        .file_name()
        .map_or_else(|| real(path), |name| real(folder_of(path)).join(name));
    let shared = folder
        .components()
        .zip(path.components())
        .take_while(|(a, b)| a == b)
        .count();
    if shared == 0 {
        return path.to_string_lossy().into_owned();
    }
    let steps = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir)
        .chain(path.components().skip(shared));
    let steps: Vec<_> = steps
        .map(|step| step.as_os_str().to_string_lossy())
        .collect();
    if steps.is_empty() {
        ".".to_owned()
    } else {
        steps.join("/")
    }
}
