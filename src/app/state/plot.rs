//! The selected measurement's figure, which is made in the background.

use std::sync::Arc;

use super::AppState;
use super::task::{Task, Waker};
use crate::geometry::{Frame, symmetric_limit};
use crate::query::{Axis, Chart, MeasureResult, MeasureValues, Section};
use crate::report::closed_range;
use crate::report::figure::{self, Colour, Figure, Named};
use crate::scene::Measurement;

#[derive(Clone, Copy, Debug, PartialEq, strum::Display)]
pub enum PlotKind {
    Profile,
    Map,
    Section,
    Areas,
    Histogram,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PlotFile {
    Png,
    Svg,
    Csv,
}

impl PlotFile {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Svg => "svg",
            Self::Csv => "csv",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlotOptions {
    /// Without one, the first that the result has.
    pub kind: Option<PlotKind>,
    /// Which of a series. Without one, the first that closes.
    pub section: Option<usize>,
    pub magnification: f64,
    pub is_true_to_scale: bool,
    pub overlays_others: bool,
}

impl Default for PlotOptions {
    fn default() -> Self {
        Self {
            kind: None,
            section: None,
            magnification: 5.0,
            is_true_to_scale: false,
            overlays_others: false,
        }
    }
}

impl PlotOptions {
    pub fn kind_for(&self, result: &MeasureResult) -> Option<PlotKind> {
        let kinds = plot_kinds(result);
        self.kind
            .filter(|kind| kinds.contains(kind))
            .or(kinds.first().copied())
    }

    pub fn section_among(&self, sections: &[Section]) -> usize {
        self.section
            .unwrap_or(closed_range(sections).start)
            .min(sections.len().saturating_sub(1))
    }
}

pub fn plot_kinds(result: &MeasureResult) -> &'static [PlotKind] {
    match result.chart() {
        None | Some(Chart::Sections([])) => &[],
        Some(Chart::Profile(_)) => &[PlotKind::Profile],
        Some(Chart::Sections([_])) => &[PlotKind::Section],
        Some(Chart::Sections(_)) => &[PlotKind::Section, PlotKind::Areas],
        Some(Chart::Histogram(_)) => &[PlotKind::Map, PlotKind::Histogram],
        Some(Chart::Deviation(deviation)) if deviation.cuts.is_empty() => &[PlotKind::Map],
        Some(Chart::Deviation(_)) => &[PlotKind::Map, PlotKind::Section, PlotKind::Areas],
    }
}

#[derive(Clone)]
struct Plotted {
    name: String,
    colour: Colour,
    result: Arc<MeasureResult>,
}

/// All that a figure depends on.
#[derive(Clone)]
pub struct PlotSource {
    /// The selected one first.
    plotted: Vec<Plotted>,
    options: PlotOptions,
    range: Option<[f64; 2]>,
    axis: Option<Arc<Axis>>,
    frame: Frame,
}

impl PartialEq for Plotted {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.colour) == (&other.name, other.colour)
            && Arc::ptr_eq(&self.result, &other.result)
    }
}

impl PlotSource {
    fn is_same(&self, other: &Self) -> bool {
        self.plotted == other.plotted
            && (self.options, self.range) == (other.options, other.range)
            && self.axis.as_ref().map(Arc::as_ptr) == other.axis.as_ref().map(Arc::as_ptr)
    }

    /// A deviation's map is a picture, and no figure.
    fn figure(&self) -> Option<Figure> {
        let result = &self.plotted.first()?.result;
        let sections = result.sections();
        let limit = |own: f64| self.range.map_or(own, symmetric_limit);
        Some(match (self.options.kind_for(result)?, &result.values) {
            (PlotKind::Profile, _) => {
                let profiles = self.plotted.iter().filter_map(
                    |Plotted {
                         name,
                         colour,
                         result,
                     }| match result.chart()? {
                        Chart::Profile(value) => Some(Named {
                            name,
                            colour: *colour,
                            value,
                        }),
                        _ => None,
                    },
                );
                figure::profile(&profiles.collect::<Vec<_>>(), self.options.is_true_to_scale)
            }
            (PlotKind::Section, _) => figure::section(
                &sections[self.options.section_among(sections)],
                self.options.magnification,
            ),
            (PlotKind::Areas, _) => figure::areas(sections),
            (kind, MeasureValues::Change(change)) => {
                let bins = change.histogram.as_ref()?;
                match kind {
                    PlotKind::Map => figure::change_map(
                        &change.sample.points,
                        self.axis.as_deref(),
                        &self.frame,
                        limit(bins.limit),
                    ),
                    _ => figure::histogram(bins, limit(bins.limit)),
                }
            }
            _ => return None,
        })
    }
}

#[derive(Default)]
pub struct Plot {
    pub options: PlotOptions,
    /// That of the same result with other options stays until the next is there.
    pub figure: Option<Arc<Figure>>,
    making: Option<(PlotSource, Task<Option<Arc<Figure>>>)>,
}

impl Plot {
    pub fn follow(&mut self, waker: &Waker, wanted: Option<PlotSource>) {
        let Some(wanted) = wanted else {
            self.making = None;
            self.figure = None;
            return;
        };
        if let Some((source, task)) = &self.making {
            if !Arc::ptr_eq(&source.plotted[0].result, &wanted.plotted[0].result) {
                self.figure = None;
            } else if !task.is_done() {
                return;
            } else {
                let made = task.value().cloned().flatten();
                if made.as_ref().map(Arc::as_ptr) != self.figure.as_ref().map(Arc::as_ptr) {
                    self.figure = made;
                    waker();
                }
                if source.is_same(&wanted) {
                    return;
                }
            }
        }
        let source = wanted.clone();
        self.making = Some((
            wanted,
            Task::spawn(waker, move |_| Ok(source.figure().map(Arc::new))),
        ));
    }
}

impl AppState {
    pub fn plot_source(&self) -> Option<PlotSource> {
        let plotted = |measurement: &Measurement| {
            Some(Plotted {
                name: measurement.name.clone(),
                colour: measurement.colour,
                result: self.results.of(measurement)?.clone(),
            })
        };
        let first =
            plotted(self.selected_measurement()?).filter(|first| first.result.chart().is_some())?;
        let is_beside = |(index, other): &(usize, &Measurement)| {
            let is_wanted =
                self.tool.is_selected(*index) || self.plot.options.overlays_others && !other.hidden;
            is_wanted && self.tool.selected != Some(*index)
        };
        let others = self
            .scene
            .measurements
            .iter()
            .enumerate()
            .filter(is_beside)
            .filter_map(|(_, other)| plotted(other));
        Some(PlotSource {
            plotted: [first].into_iter().chain(others).collect(),
            options: self.plot.options,
            range: self.scene.settings.range,
            axis: self.site.axis().cloned(),
            frame: self.frame(),
        })
    }

    /// Of all the dips that are shown.
    pub fn stereonet(&self) -> Option<Figure> {
        let shown = self
            .scene
            .measurements
            .iter()
            .filter(|measurement| !measurement.hidden);
        let planes: Vec<Named<[f64; 2]>> = shown
            .filter_map(|measurement| match &self.results.of(measurement)?.values {
                MeasureValues::Plane(plane) => Some(Named {
                    name: &measurement.name,
                    colour: measurement.colour,
                    value: [
                        plane.dip_degrees,
                        plane.dip_direction_degrees.unwrap_or(0.0),
                    ],
                }),
                _ => None,
            })
            .collect();
        (!planes.is_empty()).then(|| figure::stereonet(&planes))
    }

    /// The one that Save and a picture take.
    pub fn figure_in_drawer(&self) -> Option<Arc<Figure>> {
        match self.switches.drawer {
            Some(super::DrawerTab::Stereonet) => self.stereonet().map(Arc::new),
            _ => self.plot.figure.clone(),
        }
    }
}
