//! Warnings: faults that cost only a piece of the data, and so do not stop the work.
//!
//! A run has one collector. It feeds the `warnings` of the JSON, `--strict` and the window.
//! Tiles load long after their layer was opened, and a layer may outlive a run or leave a scene, so
//! each layer keeps its own entries and the run's collector includes them by reference.

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;

use parking_lot::Mutex;

use super::progress::Progress;
use super::secrets::without_secrets;

/// Past this many, a reader learns nothing more and a damaged file could fill the memory.
const MOST_WARNINGS: usize = 200;

/// What long work tells its caller while it runs.
#[derive(Clone, Debug, Default)]
pub struct Feedback {
    pub diagnostics: Diagnostics,
    pub progress: Progress,
}

/// Warnings from any thread, each kept once. Clones share one list.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics(Arc<Mutex<Collected>>);

#[derive(Debug, Default)]
struct Collected {
    warnings: Vec<Warning>,
    included: Vec<Diagnostics>,
}

#[derive(Debug)]
struct Warning {
    topic: String,
    text: String,
    /// What came of the fault.
    consequence: Option<&'static str>,
}

impl Warning {
    fn new(topic: &str, text: String) -> Self {
        Self {
            topic: topic.to_owned(),
            text,
            consequence: None,
        }
    }

    fn whole_text(&self) -> String {
        match self.consequence {
            Some(consequence) => format!("{}; {consequence}", self.text),
            None => self.text.clone(),
        }
    }
}

impl Diagnostics {
    pub fn warn(&self, text: impl Display) {
        let text = text.to_string();
        self.set(&text, &text);
    }

    /// Replaces the warning on this topic, so that one line can sum up many faults.
    pub fn set(&self, topic: &str, text: impl Display) {
        let text = without_secrets(&text.to_string());
        let warnings = &mut self.0.lock().warnings;
        if let Some(known) = warnings.iter_mut().find(|known| known.topic == topic) {
            known.text = text;
        } else if warnings.len() < MOST_WARNINGS {
            warnings.push(Warning::new(topic, text));
        } else if warnings.len() == MOST_WARNINGS {
            warnings.push(Warning::new("", "more warnings were left out".to_owned()));
        }
    }

    /// Withdraws the warning on a fault that has passed, unless something came of it.
    pub fn withdraw(&self, topic: &str) {
        let warnings = &mut self.0.lock().warnings;
        warnings.retain(|known| known.topic != topic || known.consequence.is_some());
    }

    /// Adds what came of a fault to the warning on its topic.
    pub fn set_consequence(&self, topic: &str, consequence: &'static str) {
        let warnings = &mut self.0.lock().warnings;
        if let Some(known) = warnings.iter_mut().find(|known| known.topic == topic) {
            known.consequence = Some(consequence);
        }
    }

    /// Whatever `part` has, now or later, is listed here too.
    pub fn include(&self, part: &Self) {
        self.0.lock().included.push(part.clone());
    }

    /// Its own, and then those of each part. Each group is sorted, since the order of arrival
    /// depends on the threads.
    pub fn list(&self) -> Vec<String> {
        let collected = self.0.lock();
        let mut texts: Vec<String> = collected.warnings.iter().map(Warning::whole_text).collect();
        texts.sort();
        texts.extend(collected.included.iter().flat_map(Self::list));
        let mut seen: HashSet<String> = HashSet::new();
        texts.retain(|text| seen.insert(text.clone()));
        texts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_lists_what_its_layers_meet_later_and_each_text_once() {
        let [run, first, second] = [(); 3].map(|()| Diagnostics::default());
        run.include(&first);
        run.include(&second);
        second.warn("a");
        second.warn("shared");
        first.warn("shared");
        first.set("tiles", "1 tile");
        first.set("tiles", "2 tiles");
        run.warn("z");
        assert_eq!(run.list(), ["z", "2 tiles", "shared", "a"]);
        first.withdraw("tiles");
        assert_eq!(run.list(), ["z", "shared", "a"]);
    }
}
