//! The file that lists a suite's views.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::{Spanned, Table, Value};

use super::render::PictureFlags;
use crate::base::error::{Context, Result, fail};
use crate::scene::{Settings, folder_of, from_table, line_of, parse_toml, resolve, values};
use crate::store::Location;

const VERSION: i64 = 1;

type Entries = BTreeMap<Spanned<String>, Value>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    #[serde(rename = "version")]
    _version: Option<i64>,
    #[serde(default)]
    defaults: Entries,
    #[serde(default)]
    view: Vec<Spanned<Entries>>,
}

#[derive(clap::Args)]
pub struct ViewFlags {
    #[arg(long, value_parser = values::within(0.0, 2.0))]
    pub threshold: Option<f64>,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub picture: PictureFlags,
}

pub struct SuiteView {
    pub name: String,
    pub paths: Vec<PathBuf>,
    pub flags: ViewFlags,
}

pub fn read(file: &Path) -> Result<Vec<SuiteView>> {
    parse(&Location::on_disk(file).read_text()?, folder_of(file)).at(file.display())
}

/// It must be a file's name on every system.
fn is_plain_name(name: &str) -> bool {
    let barred = |letter: char| letter.is_control() || r#"/\:*?"<>|"#.contains(letter);
    (1..=200).contains(&name.len())
        && !name.contains(barred)
        && !name.starts_with('.')
        && name.trim() == name
}

fn parse(text: &str, folder: &Path) -> Result<Vec<SuiteView>> {
    if let Some(version) = parse_toml::<Table>(text)?
        .get("version")
        .filter(|version| version.as_integer() != Some(VERSION))
    {
        fail!(
            Unsupported,
            "this suite is of version {version}, and needs a newer eyepoint: this one reads version {VERSION}"
        );
    }
    let stored: Stored = parse_toml(text)?;
    let mut views = Vec::new();
    let mut lines: HashMap<String, usize> = HashMap::new();
    for entries in &stored.view {
        let first_line = line_of(text, entries.span().start);
        let mut name = None;
        let mut paths = Vec::new();
        let mut table = Table::new();
        for (key, value) in stored.defaults.iter().chain(entries.get_ref()) {
            let line = line_of(text, key.span().start);
            match (key.get_ref().as_str(), value) {
                ("name", Value::String(text)) if is_plain_name(text) => {
                    name = Some((text.clone(), line))
                }
                ("name", _) => {
                    fail!(
                        Malformed,
                        "line {line}: the name {value} cannot name a file: it must be plain text, and no path"
                    )
                }
                ("paths" | "scene", Value::String(path)) => paths = vec![path.into()],
                ("paths", _) => {
                    paths = value
                        .clone()
                        .try_into::<Vec<PathBuf>>()
                        .map_err(|_| "paths must be a list of texts")
                        .at(format_args!("line {line}"))?
                }
                (key, _) => {
                    // Each key is tried alone, so that a fault can be given its line.
                    if !["base", "other"].contains(&key) {
                        from_table::<ViewFlags>(&Table::from_iter([(
                            key.to_owned(),
                            value.clone(),
                        )]))
                        .at(format_args!("line {line}"))?;
                    }
                    table.insert(key.replace('_', "-"), value.clone());
                }
            }
        }
        let Some((name, line)) = name.filter(|_| !paths.is_empty()) else {
            fail!(
                Malformed,
                "line {first_line}: a view needs a name and paths"
            )
        };
        if let Some(earlier) = lines.insert(name.to_lowercase(), line) {
            fail!(
                Malformed,
                "line {line}: the name '{name}' is repeated from line {earlier}"
            );
        }
        let mut flags: ViewFlags = from_table(&table).at(format_args!("line {first_line}"))?;
        for path in flags
            .settings
            .paths_mut()
            .chain(&mut flags.picture.change.core)
        {
            *path = resolve(folder, path);
        }
        views.push(SuiteView {
            name,
            paths: paths.iter().map(|path| resolve(folder, path)).collect(),
            flags,
        });
    }
    if views.is_empty() {
        fail!(Malformed, "there is no [[view]]");
    }
    Ok(views)
}
