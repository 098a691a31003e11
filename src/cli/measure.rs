use glam::DVec3;

use super::Input;
use super::locators::Locators;
use super::outcome::{Outcome, Run, aligned};
use crate::error::{Result, fail};
use crate::query::{Drape, Kind, Locator, Request, measure, require_readable};

#[derive(clap::Args)]
pub struct Arguments {
    /// What to measure
    kind: Kind,
    /// Lay lines on the terrain along up, or as seen from the eye
    #[arg(long, value_parser = ["up", "view"], default_value = "up")]
    drape: String,
    #[command(flatten)]
    locators: Locators,
    #[command(flatten)]
    input: Input,
}

pub fn run(arguments: Arguments, run: &mut Run) -> Result<Outcome> {
    let scene = run.open(arguments.input)?;
    let (shown, (locators, view)) = (scene.shown(), arguments.locators.resolve(&scene)?);
    require_readable(&shown)?;
    let mut points: Vec<DVec3> = Vec::new();
    for (number, locator) in locators.iter().map(|named| named.locator).enumerate() {
        points.push(match locator {
            Locator::Point(point) => point,
            _ => match locator.pick(&shown, view.as_ref())? {
                Some(hit) => hit.position,
                None => fail!("locator {} ({locator}) hits no terrain", number + 1),
            },
        });
    }
    let drape = if arguments.drape == "view" { Drape::From(scene.view()?.camera.eye) } else { Drape::Up };
    let finding = measure(&shown, &Request { kind: arguments.kind, points, drape }, &run.progress)?;
    Ok(Outcome::new(finding.json, aligned(&finding.rows, "")))
}
