//! Each command's help: an example, and only the flags that act on it. The others are hidden, and
//! still accepted.

use std::ffi::OsString;

use clap::{Arg, Command, CommandFactory, ValueEnum};

use super::Cli;
use crate::query::MeasureKind;
use crate::scene::headings::{CAMERA, DESIGN, PICTURE};

/// They choose among the layers, and `info` and `check` take them all.
const CHOOSING_LAYERS: &[&str] = &["layer", "hide", "group", "tag", "epochs", "from", "to"];
/// They choose what of the layers counts.
const CHOOSING_TERRAIN: &[&str] = &["lod", "clip", "class", "max-edge", "offsets"];
const COLOURING: &[&str] = &["texture", "imagery", "imagery-opacity"];
const DRAWING: &[&str] = &["detail", "credit", "gpu-memory"];
const AIMING: &[&str] = &["cutaway", "reach"];
const BRIDGING: &[&str] = &["max-gap"];
/// A locator that names a pixel depends on it.
const EXAGGERATION: &str = "exaggeration";

const LOCATORS: &[&str] = &[
    "at",
    "lonlat",
    "ray",
    "pixel",
    "image-pixel",
    "point",
    "chainage",
    "points",
    "pick-radius",
];

/// For each flag of `measure` that acts on some kinds alone, those kinds.
const OF_SOME_KINDS: &[(&[&str], &[MeasureKind])] = {
    use MeasureKind::*;
    &[
        (&["drape"], &[Distance, Profile]),
        (&["samples"], &[Profile]),
        (&["dip", "dip-direction"], &[Thickness]),
        (
            &["plane", "station", "radius", "centre", "design"],
            &[Section],
        ),
        (&["interval", "svg", "dxf"], &[Section, Deviation]),
        (&["slab"], &[Distance, Profile, Section]),
        (
            &["max-gap"],
            &[Distance, Profile, Area, Volume, Section, Deviation],
        ),
        (
            &[
                "base",
                "other",
                "method",
                "normal-radius",
                "cylinder-radius",
                "core",
                "towards",
                "registration-error",
            ],
            &[Change],
        ),
        (&["max-distance"], &[Change, Deviation]),
        (&["map", "report", "tolerance"], &[Deviation]),
        (&["profile", "profile-layer"], &[Point, Section, Deviation]),
    ]
};

const EXAMPLES: &[(&str, &str)] = &[
    ("sample", "sample rover -o site"),
    ("view", "view site --shading slope"),
    ("info", "info site --scan"),
    ("check", "check site"),
    ("render", "render site --view best --style rich -o site.png"),
    ("pick", "pick site --at 2,1 --at 6,-3"),
    ("measure", "measure distance site --at 2,1 --at 6,-3"),
    ("convert", "convert site -o site.glb"),
    ("merge", "merge site --spacing 0.2 -o merged"),
    ("test", "test views.toml --update"),
    ("cache", "cache clear"),
    ("adapters", "adapters --json"),
    ("bench", "bench tileset --frames 10"),
    ("manual", "manual -o manual"),
];

const KINDS_NOTE: &str =
    "`eyepoint measure KIND --help` has the flags and an example of each kind.";
const SCENE_NOTE: &str = "A scene file also keeps every flag that `eyepoint view --help` lists.";

fn example_of(kind: MeasureKind) -> &'static str {
    match kind {
        MeasureKind::Point => "point site --at 2,1",
        MeasureKind::Distance => "distance site --at 2,1 --at 6,-3",
        MeasureKind::Profile => "profile site --at 2,1 --at 6,-3 --csv profile.csv",
        MeasureKind::Area => "area site --at 2,1 --at 6,1 --at 6,4",
        MeasureKind::Volume => "volume site --at 2,1 --at 6,1 --at 6,4",
        MeasureKind::Plane => "plane site --at 2,1 --at 6,1 --at 6,4",
        MeasureKind::Thickness => "thickness site --at 2,1 --at 6,4 --dip 12 --dip-direction 40",
        MeasureKind::Angle => "angle site --at 2,1 --at 6,1 --at 6,4",
        MeasureKind::Section => "section tunnel --station 12 --radius 4.5 --svg section.svg",
        MeasureKind::Change => "change tunnel --base 2025-03-10 --other 2025-09-15",
        MeasureKind::Deviation => {
            "deviation scan/epoch-1.laz --alignment scan/alignment.xml --profile scan/profile.dxf"
        }
    }
}

/// Which flags the help of `measure` has.
#[derive(Clone, Copy, PartialEq)]
pub enum Kinds {
    /// Those that all kinds share.
    Unnamed,
    One(MeasureKind),
    /// For the man page, and for a scene file's measurements.
    All,
}

impl Kinds {
    /// The first word that is a kind's name is taken for the kind. That decides only what help shows.
    pub fn named_in(arguments: &[OsString]) -> Self {
        let kind = |word: &str| match MeasureKind::from_str(word, true) {
            Ok(kind) => Some(Self::One(kind)),
            Err(_) => (word == super::measure::SAVED).then_some(Self::All),
        };
        let mut words = arguments
            .iter()
            .skip(1)
            .filter_map(|argument| argument.to_str());
        words.find_map(kind).unwrap_or(Self::Unnamed)
    }

    fn take(self, flag: &str) -> bool {
        let limited = OF_SOME_KINDS
            .iter()
            .find(|(flags, _)| flags.contains(&flag));
        match (self, limited) {
            (Self::One(MeasureKind::Change), None) => !LOCATORS.contains(&flag),
            (Self::One(kind), Some((_, kinds))) => kinds.contains(&kind),
            (Self::Unnamed, Some(_)) => false,
            _ => true,
        }
    }
}

fn acts_on(command: &str, kinds: Kinds, argument: &Arg) -> bool {
    let flag = argument.get_long().unwrap_or_default();
    let is_among = |groups: &[&[&str]]| groups.iter().any(|group| group.contains(&flag));
    let is_under = |headings: &[&str]| {
        argument
            .get_help_heading()
            .is_some_and(|own| headings.contains(&own))
    };
    let is_of_a_picture = is_among(&[DRAWING]) || is_under(&[PICTURE]);
    let is_of_a_view = is_under(&[CAMERA]) || flag == EXAGGERATION;
    match command {
        "info" | "check" => {
            !is_of_a_picture
                && !is_under(&[CAMERA, DESIGN])
                && !is_among(&[
                    CHOOSING_LAYERS,
                    CHOOSING_TERRAIN,
                    COLOURING,
                    AIMING,
                    BRIDGING,
                ])
        }
        "pick" => {
            (is_of_a_view || !is_of_a_picture)
                && !is_among(&[
                    BRIDGING,
                    &["imagery", "imagery-opacity", "point", "chainage"],
                ])
        }
        "measure" if is_of_a_view => kinds != Kinds::One(MeasureKind::Change),
        "measure" => !is_of_a_picture && !is_among(&[COLOURING]) && kinds.take(flag),
        "convert" => !is_of_a_picture && !is_under(&[CAMERA, DESIGN]) && !is_among(&[AIMING]),
        "merge" => !is_of_a_picture && !is_of_a_view && !is_among(&[AIMING, &["tolerance"]]),
        "render" => flag != "label",
        _ => true,
    }
}

/// The program's flags, with help that suits each command.
pub fn program(kinds: Kinds) -> Command {
    let tailor = |program: Command, &(name, example): &(&'static str, &str)| {
        program.mut_subcommand(name, |command| {
            let command = command.mut_args(|argument| {
                let is_hidden = argument.is_hide_set() || !acts_on(name, kinds, &argument);
                argument.hide(is_hidden)
            });
            match (name, kinds) {
                ("measure", Kinds::One(kind)) => of_kind(command, kind),
                ("measure", _) => {
                    command.after_help(format!("{KINDS_NOTE}\n\n{}", example_text(example)))
                }
                ("convert", _) => {
                    command.after_help(format!("{SCENE_NOTE}\n\n{}", example_text(example)))
                }
                _ => command.after_help(example_text(example)),
            }
        })
    };
    EXAMPLES.iter().fold(Cli::command(), tailor)
}

fn example_text(arguments: &str) -> String {
    format!("Example:\n  eyepoint {arguments}")
}

fn of_kind(command: Command, kind: MeasureKind) -> Command {
    let about = kind
        .to_possible_value()
        .and_then(|value| value.get_help().cloned());
    command
        .about(about.unwrap_or_default())
        // Unlike `mut_arg`, this keeps the order of the positional arguments.
        .mut_args(|argument| {
            if argument.get_id() == "kind" {
                argument.hide_possible_values(true)
            } else {
                argument
            }
        })
        .after_help(example_text(&format!("measure {}", example_of(kind))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_has_an_example_and_every_listed_flag_exists() {
        let program = program(Kinds::All);
        assert!(
            program
                .get_subcommands()
                .all(|command| command.get_after_help().is_some())
        );
        let measure = program.find_subcommand("measure").unwrap();
        let groups = [
            CHOOSING_LAYERS,
            CHOOSING_TERRAIN,
            COLOURING,
            DRAWING,
            AIMING,
            BRIDGING,
            LOCATORS,
        ];
        for flag in groups
            .into_iter()
            .chain(OF_SOME_KINDS.iter().map(|(flags, _)| *flags))
            .flatten()
        {
            assert!(
                measure
                    .get_arguments()
                    .any(|argument| argument.get_long() == Some(flag)),
                "{flag}"
            );
        }
    }
}
