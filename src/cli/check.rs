use serde_json::json;

use super::Input;
use super::outcome::{Outcome, Run};
use crate::error::Result;

pub fn run(input: Input, run: &mut Run) -> Result<Outcome> {
    let scene = run.open(input)?;
    let (mut layers, mut text, mut objects) = (Vec::new(), String::new(), false);
    let checked =
        super::info::of_readable_layers(&scene, |layer| layer.source.check(&run.progress))?;
    objects |= checked.len() < scene.entries.len() || !scene.unreadable.is_empty();
    for (layer, departures) in checked {
        super::info::read_images(layer, &layer.source.describe(false, &run.progress)?);
        for departure in departures.list() {
            let more = if departure.count > 1 {
                format!(" (and {} more like it)", departure.count - 1)
            } else {
                String::new()
            };
            text += &format!(
                "{}: {}: {}{more}\n",
                layer.place, departure.place, departure.rule
            );
            objects = true;
        }
        if departures.list().is_empty() {
            text += &format!("{}: no departures\n", layer.place);
        }
        layers.push(json!({ "name": layer.name, "departures": departures.list() }));
    }
    Ok(Outcome {
        json: json!({ "passed": !objects, "layers": layers }),
        text,
        objects,
    })
}
