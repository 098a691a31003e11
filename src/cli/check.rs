use serde_json::json;

use super::Input;
use super::output::{CommandOutput, Run};
use crate::base::error::Result;

pub fn run(input: Input, run: &mut Run) -> Result<CommandOutput> {
    let scene = run.open(input)?;
    let (mut layers, mut text, mut check_failed) = (Vec::new(), String::new(), false);
    let checked =
        super::info::of_readable_layers(&scene, |layer| layer.source.check(&run.progress))?;
    check_failed |= checked.len() < scene.entries.len() || !scene.unreadable.is_empty();
    for (layer, violations) in checked {
        super::info::read_images(layer, &layer.source.describe(false, &run.progress)?);
        for violation in violations.list() {
            let more = if violation.count > 1 {
                format!(" (and {} more like it)", violation.count - 1)
            } else {
                String::new()
            };
            text += &format!(
                "{}: {}: {}{more}\n",
                layer.location, violation.place, violation.rule
            );
            check_failed = true;
        }
        if violations.list().is_empty() {
            text += &format!("{}: no departures\n", layer.location);
        }
        layers.push(json!({ "name": layer.name, "departures": violations.list() }));
    }
    Ok(CommandOutput {
        json: json!({ "passed": !check_failed, "layers": layers }),
        text,
        check_failed,
    })
}
