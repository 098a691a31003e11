//! `layer.json`.

use serde_json::Value;

use super::address::{DEEPEST_ZOOM, Projection};
use super::availability::Availability;
use super::decode::EXTENSIONS;
use crate::base::error::{Context, Result, fail};
use crate::base::units::text_of_markup;
use crate::store::detect_placeholder_file;

pub const MANIFEST: &str = "layer.json";
const USUAL_TEMPLATE: &str = "{z}/{x}/{y}.terrain";

#[derive(Clone, Debug)]
pub struct Manifest {
    /// With the version filled in.
    pub template: String,
    pub projection: Projection,
    pub rows_from_north: bool,
    /// From zoom 0; `None` if the manifest does not say.
    pub available: Option<Availability>,
    /// Every so many zooms, a tile lists those below it.
    pub metadata_interval: Option<u32>,
    pub parent: Option<String>,
    pub max_zoom: u32,
    /// The known extensions that it lists, as a request names them.
    pub extensions: String,
    pub version: Option<String>,
    pub attribution: Option<String>,
}

impl Default for Manifest {
    fn default() -> Self {
        Self {
            template: USUAL_TEMPLATE.to_owned(),
            projection: Projection::Geographic,
            rows_from_north: false,
            available: None,
            metadata_interval: None,
            parent: None,
            max_zoom: DEEPEST_ZOOM,
            extensions: String::new(),
            version: None,
            attribution: None,
        }
    }
}

impl Manifest {
    pub fn parse(text: &str) -> Result<Self> {
        if let Some(what) = detect_placeholder_file(text.as_bytes()) {
            fail!(Placeholder, "{what}");
        }
        let json: Value = serde_json::from_str(text).at("bad JSON")?;
        let in_lower_case = json
            .as_object()
            .into_iter()
            .flatten()
            .map(|(key, value)| (key.to_lowercase(), value.clone()));
        let json = Value::Object(in_lower_case.collect());
        if ["format", "tiles", "tilejson", "available", "projection"]
            .iter()
            .all(|key| json[key].is_null())
        {
            fail!(
                Malformed,
                "this JSON is not a terrain manifest: it has neither `format` nor `tiles`"
            );
        }
        let text_of = |value: &Value| match value {
            Value::Null => None,
            Value::String(text) => Some(text.clone()),
            other => Some(other.to_string()),
        };
        let one_of = |key: &str, known: &[&str]| match text_of(&json[key]) {
            None => Ok(0),
            Some(value) => match known
                .iter()
                .position(|name| name.eq_ignore_ascii_case(value.trim()))
            {
                Some(index) => Ok(index),
                None => fail!(
                    Unsupported,
                    "the {key} '{value}' is unknown; it must be {}",
                    known.join(" or ")
                ),
            },
        };
        one_of("format", &["quantized-mesh-1.0", "heightmap-1.0"])?;
        let version = text_of(&json["version"]);
        let template = json["tiles"][0]
            .as_str()
            .or(json["tiles"].as_str())
            .unwrap_or(USUAL_TEMPLATE);
        if let Some(absent) = ["{z}", "{x}", "{y}"]
            .into_iter()
            .find(|name| !template.contains(name))
        {
            fail!(Malformed, "the template in `tiles` has no {absent}");
        }
        let zoom = |key: &str| {
            json[key]
                .as_u64()
                .map(|zoom| zoom.min(DEEPEST_ZOOM.into()) as u32)
        };
        let metadata_interval = zoom("metadataavailability").filter(|&interval| interval > 0);
        let listed = |name: &&str| {
            json["extensions"]
                .as_array()
                .is_some_and(|list| list.iter().any(|item| item == name))
        };
        Ok(Self {
            template: template.replace("{version}", version.as_deref().unwrap_or("")),
            projection: [Projection::Geographic, Projection::Mercator]
                [one_of("projection", &["EPSG:4326", "EPSG:3857"])?],
            rows_from_north: one_of("scheme", &["tms", "slippyMap"])? == 1,
            available: Some(Availability::from_json(&json["available"])).filter(|available| {
                metadata_interval.is_none() && available.filled().next().is_some()
            }),
            metadata_interval,
            parent: text_of(&json["parenturl"]).filter(|parent| !parent.is_empty()),
            max_zoom: zoom("maxzoom").unwrap_or(DEEPEST_ZOOM),
            extensions: EXTENSIONS
                .into_iter()
                .filter(listed)
                .collect::<Vec<_>>()
                .join("-"),
            version,
            attribution: text_of(&json["attribution"]),
        })
    }

    /// The attribution is HTML; this is its text.
    pub fn credit(&self) -> Option<String> {
        let text = text_of_markup(self.attribution.as_deref()?);
        (!text.is_empty()).then_some(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manifest_gives_its_template_extensions_and_plain_credit() {
        let text = r#"{"tiles": ["v{version}/{z}/{x}/{y}.t"], "version": "2.1", "scheme": "slippyMap",
            "extensions": ["metadata", "bvh", "octvertexnormals"], "attribution": "&copy; <a href='x'>A &amp; B</a>"}"#;
        let manifest = Manifest::parse(text).unwrap();
        assert_eq!(
            (&*manifest.template, &*manifest.extensions),
            ("v2.1/{z}/{x}/{y}.t", "octvertexnormals-metadata")
        );
        assert_eq!(
            (manifest.rows_from_north, manifest.credit().as_deref()),
            (true, Some("© A & B"))
        );
        assert!(
            Manifest::parse(r#"{"format": "lerc"}"#)
                .unwrap_err()
                .to_string()
                .contains("'lerc'")
        );
    }
}
