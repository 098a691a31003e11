//! `.opcx`, in which PRo3D's dialect names its alternative textures.

use std::collections::HashMap;

use super::xml::Element;
use crate::base::error::{Context, Result};
use crate::store::{Location, parse_xml};

#[derive(Default)]
pub struct Labels {
    /// The first is that of `DiffuseColor1Texture`.
    pub textures: Vec<String>,
    /// Of each map's first channel.
    pub ranges: HashMap<String, [f32; 2]>,
}

impl Labels {
    /// From the OPC's folder or the one above. Of several, the one whose name the OPC's begins
    /// with.
    pub fn read(opc: &Location) -> Result<Self> {
        let in_folder = |folder: Location| {
            let names = folder
                .list()
                .into_iter()
                .map(|entry| entry.name)
                .filter(|name| name.to_lowercase().ends_with(".opcx"));
            names
                .filter_map(|name| folder.join(&name))
                .min_by_key(|file| !opc.name().starts_with(&file.stem()))
        };
        // A server cannot be listed, so there it must be named as a folder is.
        let served = || {
            let named_as = [
                (opc.clone(), opc.name()),
                (opc.parent(), opc.parent().name()),
                (opc.parent(), opc.name()),
            ];
            let mut files = named_as.into_iter().filter_map(|(folder, name)| {
                super::spelling::step_into(&folder, &format!("{name}.opcx"))
            });
            files.find(|file| file.is_remote() && file.is_served())
        };
        let Some(file) = in_folder(opc.clone())
            .or_else(|| in_folder(opc.parent()))
            .or_else(served)
        else {
            return Ok(Self::default());
        };
        let text = file.read_text()?;
        let document = parse_xml(&text).at(&file)?;
        let mut labels = Self::default();
        for layer in document
            .descendants()
            .map(Element)
            .filter(|element| element.is("AttributeLayer"))
        {
            let label = layer.text_of("Label").unwrap_or_default();
            if layer
                .text_of("Type")
                .is_some_and(|kind| kind.eq_ignore_ascii_case("Texture"))
            {
                labels.textures.push(label);
            } else if let Some([low, high, ..]) = layer
                .child("ChannelsActualRange")
                .and_then(Element::numbers)
                .as_deref()
            {
                labels.ranges.insert(label, [*low as f32, *high as f32]);
            }
        }
        Ok(labels)
    }
}
