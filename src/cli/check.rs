//! `eyepoint check`.

use super::Input;
use super::output::{CommandOutput, Run};
use crate::base::error::Result;
use crate::model::Violation;
use crate::ops::{self, LayerCheck};

pub fn run(input: Input, run: &mut Run) -> Result<CommandOutput> {
    let scene = run.open_unindexed(input)?;
    let result = ops::check(&scene, &run.feedback)?;
    let text: String = result.layers.iter().map(as_text).collect();
    Ok(CommandOutput::new(&result, text).failing_if(!result.passed))
}

fn as_text(layer: &LayerCheck) -> String {
    let location = &layer.location;
    if layer.violations.is_empty() {
        return format!("{location}: no departures\n");
    }
    let line = |Violation { rule, place, count }: &Violation| match count {
        1 => format!("{location}: {place}: {rule}\n"),
        _ => format!(
            "{location}: {place}: {rule} (and {} more like it)\n",
            count - 1
        ),
    };
    layer.violations.iter().map(line).collect()
}
