//! Settings as a TOML table whose keys are the flags' names. A table is read by the flags' own
//! parser, so a value means the same, and is refused for the same reasons, in a scene file, in a
//! suite and on the command line.

use std::path::{Path, PathBuf};

use clap::error::ContextKind;
use clap::{ArgAction, Args, FromArgMatches};
use toml::{Table, Value};

use super::Settings;
use crate::base::error::{Error, ErrorKind, Result, fail};

/// A flag adds to these, and replaces all others.
const ADDED_TO: [&str; 10] = [
    "clip",
    "credit",
    "hide",
    "opacity",
    "tint",
    "layer-shading",
    "label",
    "imagery",
    "imagery-opacity",
    "textures",
];

impl Settings {
    /// Only what differs from the default.
    pub fn to_table(&self) -> Table {
        let mut table = Table::try_from(self).expect("TOML can hold every setting");
        table.retain(|_, value| match value {
            Value::Boolean(is_on) => *is_on,
            Value::Array(items) => !items.is_empty(),
            _ => true,
        });
        table
    }

    /// These settings with those on top.
    pub fn overridden_by(&self, other: &Self) -> Result<Self> {
        let mut own = self.clone();
        if !other.imagery_opacity.is_empty() {
            // The opacities are for the added images, or else take the place of the old ones.
            let kept = if other.imagery.is_empty() {
                0
            } else {
                own.imagery.len()
            };
            own.imagery_opacity.resize(kept, 1.0);
        }
        let mut table = own.to_table();
        let names_a_view =
            other.bookmark.is_some() || other.camera.is_some() || other.view.is_some();
        if names_a_view {
            table.retain(|key, _| {
                !["bookmark", "camera", "eye", "target", "up", "fov", "ortho"].contains(&key)
            });
        } else if other.eye.is_some() {
            table.remove("up");
        }
        // A name belongs to its file.
        for (file, name) in [
            (&other.alignment, "alignment-name"),
            (&other.profile, "profile-layer"),
        ] {
            if file.is_some() {
                table.remove(name);
            }
        }
        for (key, value) in other.to_table() {
            match (table.get_mut(&key), value) {
                (Some(Value::Array(own)), Value::Array(more)) if ADDED_TO.contains(&&*key) => {
                    own.extend(more)
                }
                (_, value) => drop(table.insert(key, value)),
            }
        }
        Ok(Self {
            allow_network: other.allow_network,
            ..from_table(&table)?
        })
    }

    /// As arguments for a shell, each flag with its value.
    pub fn to_flags(&self) -> Vec<String> {
        arguments::<Self>(&self.to_table()).unwrap_or_default()
    }
}

fn command<T: Args>() -> clap::Command {
    T::augment_args(
        clap::Command::new("")
            .no_binary_name(true)
            .disable_help_flag(true),
    )
}

/// Any set of flags, as the command line has them.
pub fn from_flags<T: Args + FromArgMatches>(flags: &[&str]) -> Result<T> {
    let matches = command::<T>().try_get_matches_from(flags);
    let refusal = |refusal: clap::Error| {
        Error::new(
            ErrorKind::InvalidRequest,
            refusal
                .to_string()
                .lines()
                .next()
                .unwrap_or_default()
                .trim_start_matches("error: "),
        )
    };
    matches
        .and_then(|matches| T::from_arg_matches(&matches))
        .map_err(refusal)
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Float(number) => number.to_string(),
        Value::Datetime(time) => time.to_string(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

fn arguments<T: Args>(table: &Table) -> Result<Vec<String>> {
    let command = command::<T>();
    let mut arguments = Vec::new();
    for (key, value) in table {
        let name = key.replace('_', "-");
        // Leave to reach the network is the user's to give, and not a file's.
        let Some(flag) = command
            .get_arguments()
            .find(|flag| flag.get_long() == Some(&name) && name != "allow-network")
        else {
            let refusal = command
                .clone()
                .try_get_matches_from([format!("--{name}")])
                .err()
                .filter(|error| error.kind() == clap::error::ErrorKind::UnknownArgument);
            let likely = refusal
                .as_ref()
                .and_then(|error| error.get(ContextKind::SuggestedArg))
                .map(|flag| {
                    format!(
                        "; did you mean '{}'?",
                        flag.to_string().trim_start_matches('-')
                    )
                });
            fail!(
                InvalidRequest,
                "the key '{key}' is unknown{}",
                likely.unwrap_or_default()
            );
        };
        match (flag.get_action(), value) {
            (ArgAction::SetTrue, Value::Boolean(on)) => {
                arguments.extend(on.then(|| format!("--{name}")))
            }
            (ArgAction::SetTrue, _) => fail!(
                InvalidRequest,
                "the key '{key}' is true or false, not {value}"
            ),
            (ArgAction::Append, Value::Array(items))
                if items.iter().all(|item| item.is_str() || item.is_array()) =>
            {
                arguments.extend(items.iter().map(|item| format!("--{name}={}", plain(item))));
            }
            _ => arguments.push(format!("--{name}={}", plain(value))),
        }
    }
    Ok(arguments)
}

/// Any set of flags, from a table.
pub fn from_table<T: Args + FromArgMatches>(table: &Table) -> Result<T> {
    let matches = command::<T>().try_get_matches_from(arguments::<T>(table)?);
    matches
        .and_then(|matches| T::from_arg_matches(&matches))
        .map_err(|refusal| {
            let text = refusal.to_string();
            Error::new(
                ErrorKind::InvalidRequest,
                text.split("\n\n")
                    .next()
                    .unwrap_or_default()
                    .trim_start_matches("error: ")
                    .replace("'--", "'")
                    .replace("\n ", ""),
            )
        })
}

/// A path that a file in `folder` names, with either kind of slash.
pub fn resolve(folder: &Path, stored: &Path) -> PathBuf {
    if crate::store::is_address(stored) {
        stored.to_owned()
    } else {
        folder.join(stored.to_string_lossy().replace('\\', "/"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_survives_a_table() {
        let text = r#"layer = ["a,b", "-c"]
            hide = ["d"]
            view = "best"
            style = "rich"
            sky = "mars"
            opacity = ["a=b=0.5"]
            tint = ["a=ff8000"]
            layer-shading = ["a=slope"]
            label = ["a=North face"]
            change-opacity = 0.5
            group = ["e"]
            tag = ["f g"]
            epochs = "last"
            from = 2009-01-01T00:00:00
            to = "2009-07-22"
            lod = 2
            class = [2, 64]
            crs = "EPSG:2056"
            z-unit = "us-ft"
            imagery = ["a.tif", "{z}/{x}/{-y}.png"]
            imagery-opacity = [1, 0.25]
            clip = [[0, 0, -1, 4.5], [1, 0, 0, 0]]
            texture = "Slope"
            textures = ["images"]
            up-axis = "-z"
            ellipsoid = "mars"
            tile = "3/2/1"
            bookmark = "here"
            image = ["left.img"]
            index-above = 2.5
            eye = [-3, 2, 0.1]
            target = [1e7, 0, 0]
            up = "0,0,1"
            size = "64x48"
            shading = "slope"
            background = "0a0b0c"
            range = [-1, 1]
            sun = [10, 20]"#;
        let mut table: Table = text.parse().unwrap();
        for flag in command::<Settings>()
            .get_arguments()
            .filter(|flag| flag.get_id() != "allow_network")
        {
            let value = if matches!(flag.get_action(), ArgAction::SetTrue) {
                true.into()
            } else {
                1.5.into()
            };
            table.entry(flag.get_long().unwrap()).or_insert(value);
        }
        let settings: Settings = from_table(&table).unwrap();
        assert_eq!(
            (settings.to_table().len(), &settings.layer[0][..]),
            (table.len(), "a,b")
        );
        assert_eq!(
            from_table::<Settings>(&settings.to_table()).unwrap(),
            settings
        );
    }
}
