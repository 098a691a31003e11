//! Which layers are shown: by name, group, tag and epoch.

use jiff::civil::Date;
use std::collections::HashMap;
use std::sync::Arc;

use super::{Scene, Settings};
use crate::model::{EpochMode, Layer, Survey, Time};

impl Settings {
    fn is_within(&self, time: Time) -> bool {
        self.from.is_none_or(|from| from <= time) && self.to.is_none_or(|to| time <= to)
    }

    /// `latest` is the group's last date within the interval.
    fn admits(&self, mode: EpochMode, acquired: Option<Time>, latest: Option<Time>) -> bool {
        match (mode, acquired) {
            (EpochMode::Never, _) => false,
            (EpochMode::Always, _) | (_, None) => true,
            (EpochMode::Older, Some(time)) => self.is_within(time),
            (EpochMode::Last, _) => acquired == latest,
            (EpochMode::Younger, Some(time)) => self.to.or(self.from).is_none_or(|end| time > end),
        }
    }

    /// The groups that have a say over a layer. With `--epochs` alone, all OPCs are one group with
    /// no name.
    fn deciding_groups<'a>(&self, survey: &'a Survey) -> Vec<(&'a str, EpochMode)> {
        match self.epochs {
            Some(mode) if self.group.is_empty() => vec![("", mode)],
            None if self.group.is_empty()
                && (survey.groups.is_empty() || !self.layer.is_empty()) =>
            {
                vec![("", EpochMode::Always)]
            }
            _ => {
                let chosen = survey
                    .groups
                    .iter()
                    .filter(|group| self.group.is_empty() || self.group.contains(&group.name));
                chosen
                    .map(|group| (&*group.name, self.epochs.unwrap_or(group.mode)))
                    .collect()
            }
        }
    }
}

impl Scene {
    pub fn visible_layers(&self) -> Vec<Arc<Layer>> {
        let settings = &self.settings;
        let mut latest: HashMap<&str, Option<Time>> = HashMap::new();
        for survey in self
            .surveys()
            .filter(|survey| survey.acquired.is_some_and(|time| settings.is_within(time)))
        {
            for (group, _) in settings.deciding_groups(survey) {
                let known = latest.entry(group).or_default();
                *known = survey.acquired.max(*known);
            }
        }
        let admitted = |survey: &Survey| {
            let shows = |(group, mode): (&str, EpochMode)| {
                settings.admits(mode, survey.acquired, latest.get(group).copied().flatten())
            };
            let tagged =
                settings.tag.is_empty() || survey.tags.iter().any(|tag| settings.tag.contains(tag));
            tagged && settings.deciding_groups(survey).into_iter().any(shows)
        };
        let named = |name: &String| {
            (settings.layer.is_empty() || settings.layer.contains(name))
                && !settings.hide.contains(name)
        };
        self.layers()
            .filter(|layer| named(&layer.name) && layer.info.survey.as_ref().is_none_or(admitted))
            .cloned()
            .collect()
    }

    /// To show a layer that a rule hides, the rules give way to a plain list of what is in view.
    pub fn set_shown(&mut self, layer: &Layer, shown: bool) {
        self.settings.hide.retain(|name| *name != layer.name);
        let mut visible: Vec<String> = self
            .visible_layers()
            .iter()
            .map(|layer| layer.name.clone())
            .collect();
        if !shown {
            self.settings.hide.push(layer.name.clone());
        } else if !visible.contains(&layer.name) {
            visible.push(layer.name.clone());
            self.settings = Settings {
                layer: visible,
                group: Vec::new(),
                tag: Vec::new(),
                epochs: None,
                ..self.settings.clone()
            };
        }
    }

    /// The rules give way to a plain list.
    pub fn show_alone(&mut self, layers: &[Arc<Layer>]) {
        let names: Vec<String> = layers.iter().map(|layer| layer.name.clone()).collect();
        self.settings.hide.retain(|name| !names.contains(name));
        self.settings = Settings {
            layer: names,
            group: Vec::new(),
            tag: Vec::new(),
            epochs: None,
            ..self.settings.clone()
        };
    }

    pub fn surveys(&self) -> impl Iterator<Item = &Survey> {
        self.layers().filter_map(|layer| layer.info.survey.as_ref())
    }

    pub fn group_names(&self) -> Vec<String> {
        sorted(
            self.surveys()
                .flat_map(|survey| &survey.groups)
                .map(|group| &group.name),
        )
    }

    pub fn tags(&self) -> Vec<String> {
        sorted(self.surveys().flat_map(|survey| &survey.tags))
    }

    pub fn texture_layers(&self) -> Vec<String> {
        sorted(
            self.layers()
                .flat_map(|layer| &layer.colouring.texture_layers),
        )
    }
}

fn sorted<'a>(names: impl Iterator<Item = &'a String>) -> Vec<String> {
    names
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .cloned()
        .collect()
}

impl Scene {
    /// The days on which its layers were surveyed, in order.
    pub fn epoch_days(&self) -> Vec<Date> {
        days_of(self.layers())
    }

    pub fn shown_days(&self) -> Vec<Date> {
        days_of(self.visible_layers().iter())
    }
}

fn days_of<'a>(layers: impl Iterator<Item = &'a Arc<Layer>>) -> Vec<Date> {
    let days = layers.filter_map(|layer| Some(layer.info.survey.as_ref()?.acquired?.date()));
    days.collect::<std::collections::BTreeSet<Date>>()
        .into_iter()
        .collect()
}

impl Settings {
    /// What was surveyed on these two days and between them, and whatever has no date.
    pub fn show_days(&mut self, [first, last]: [Date; 2]) {
        self.epochs = Some(EpochMode::Older);
        self.from = Some(Time::from(first));
        self.to = Some(Time::from(last).end_of_day());
        self.layer.clear();
    }
}
