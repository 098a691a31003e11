//! The settings that are given for one layer at a time, as `LAYER=VALUE`.

use std::collections::BTreeMap;

use clap::ValueEnum;

use super::Settings;
use super::values::{self, Parsed};
use crate::render::{LayerLook, Shading};

pub fn opacity(text: &str) -> Parsed<f64> {
    values::within(0.0, 1.0)(text)
}

pub fn shading(text: &str) -> Parsed<Shading> {
    let mode = Shading::from_str(text.trim(), true)
        .ok()
        .filter(|&mode| mode != Shading::Deviation);
    mode.ok_or_else(|| format!("'{text}' is no shading that one layer can have"))
}

pub fn label(text: &str) -> Parsed<String> {
    Ok(text.to_owned())
}

/// A layer's name may hold the sign, and a value may not.
fn split(entry: &str) -> Option<(&str, &str)> {
    entry.rsplit_once('=')
}

/// A flag's parser, which keeps the entry as text.
pub fn checked<T>(parse: fn(&str) -> Parsed<T>) -> impl Fn(&str) -> Parsed<String> + Clone {
    move |entry: &str| {
        let (_, value) = split(entry).ok_or("it must be a layer's name, = and a value")?;
        parse(value).map(|_| entry.to_owned())
    }
}

fn entries<T>(list: &[String], parse: fn(&str) -> Parsed<T>) -> impl Iterator<Item = (&str, T)> {
    list.iter()
        .filter_map(|entry| split(entry))
        .filter_map(move |(layer, value)| Some((layer, parse(value).ok()?)))
}

fn set(list: &mut Vec<String>, layer: &str, value: Option<String>) {
    list.retain(|entry| split(entry).is_some_and(|(other, _)| other != layer));
    list.extend(value.map(|value| format!("{layer}={value}")));
}

impl Settings {
    /// A later entry for a layer overrides an earlier one.
    pub fn looks(&self) -> BTreeMap<String, LayerLook> {
        let mut looks: BTreeMap<String, LayerLook> = BTreeMap::new();
        for (layer, share) in entries(&self.opacity, opacity) {
            looks.entry(layer.to_owned()).or_default().opacity = share;
        }
        for (layer, colour) in entries(&self.tint, values::colour) {
            looks.entry(layer.to_owned()).or_default().tint = Some(colour);
        }
        for (layer, mode) in entries(&self.layer_shading, shading) {
            looks.entry(layer.to_owned()).or_default().shading = Some(mode);
        }
        looks
    }

    pub fn set_look(&mut self, layer: &str, look: LayerLook) {
        set(
            &mut self.opacity,
            layer,
            (look.opacity < 1.0).then(|| look.opacity.to_string()),
        );
        set(
            &mut self.tint,
            layer,
            look.tint
                .map(|[red, green, blue, _]| format!("{red:02x}{green:02x}{blue:02x}")),
        );
        set(
            &mut self.layer_shading,
            layer,
            look.shading.map(|mode| mode.to_string().to_lowercase()),
        );
    }

    pub fn label_of<'a>(&'a self, layer: &'a str) -> &'a str {
        let given = self
            .label
            .iter()
            .rev()
            .filter_map(|entry| split(entry))
            .find(|(other, _)| *other == layer);
        given.map_or(layer, |(_, label)| label)
    }

    /// With none, or its own name, the layer is called by that again.
    pub fn set_label(&mut self, layer: &str, label: &str) {
        let label = label.trim().replace('=', "-");
        set(
            &mut self.label,
            layer,
            (!label.is_empty() && label != layer).then_some(label),
        );
    }

    /// Those that these settings name.
    pub fn layers_with_looks(&self) -> impl Iterator<Item = &str> {
        let all = [&self.opacity, &self.tint, &self.layer_shading, &self.label];
        all.into_iter()
            .flatten()
            .filter_map(|entry| Some(split(entry)?.0))
    }
}
