//! The flags that say how to measure. The library and suites take them too, so they lie below the
//! command line.

use glam::DVec3;

use crate::base::error::Result;
use crate::query::MeasureOptions;
use crate::scene::{Scene, values};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Measuring")]
pub struct OptionFlags {
    /// Lay lines on the terrain along up, or as seen from the eye
    #[arg(long, value_parser = ["up", "view"], default_value = "up")]
    drape: String,
    /// profile: how many evenly spaced heights to give [default: 200]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// thickness: the bed's dip
    #[arg(long, value_name = "DEGREES", value_parser = values::in_degrees(values::within(0.0, 90.0)), requires = "dip_direction")]
    dip: Option<f64>,
    /// thickness: the bearing towards which it dips
    #[arg(long, value_name = "DEGREES", value_parser = values::in_degrees(values::number), allow_hyphen_values = true, requires = "dip")]
    dip_direction: Option<f64>,
    /// section: cut where a·x + b·y + c·z + d = 0
    #[arg(long, value_name = "A,B,C,D", value_parser = values::numbers::<4>, allow_hyphen_values = true, conflicts_with_all = ["station", "interval"])]
    plane: Option<[f64; 4]>,
    /// section: cut square to the tunnel's axis, this far along it
    #[arg(long, value_name = "METRES", value_parser = values::number, allow_hyphen_values = true, conflicts_with = "interval")]
    station: Option<f64>,
    /// section: a series of cuts this far apart, all along the tunnel or between two locators
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    interval: Option<f64>,
    /// section: report overbreak and underbreak against a circle of this radius
    #[arg(long, value_name = "METRES", value_parser = values::positive, conflicts_with = "design")]
    radius: Option<f64>,
    /// section: that circle's centre [default: that of the best-fit circle]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true, requires = "radius", conflicts_with = "interval")]
    centre: Option<DVec3>,
    /// section: report them against this layer or epoch instead
    #[arg(long, value_name = "LAYER|DATE")]
    design: Option<String>,
}

impl OptionFlags {
    pub fn resolve(self, change: &ChangeFlags, scene: &Scene) -> Result<MeasureOptions> {
        let Self {
            drape,
            samples,
            dip,
            dip_direction,
            plane,
            station,
            interval,
            radius,
            centre,
            design,
        } = self;
        let drape_from = if drape == "view" {
            Some(scene.view()?.camera.eye)
        } else {
            None
        };
        Ok(MeasureOptions {
            drape_from,
            samples,
            dip,
            dip_direction,
            plane,
            station,
            interval,
            radius,
            centre,
            design,
            ..change.options()
        })
    }
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Change")]
pub struct ChangeFlags {
    /// The layer to measure from, or the date of an epoch
    #[arg(long, value_name = "LAYER|DATE", requires = "other")]
    pub base: Option<String>,
    /// The layer or epoch whose vertices are measured
    #[arg(long, value_name = "LAYER|DATE", requires = "base")]
    pub other: Option<String>,
    /// Leave out the vertices that are further than this from the base
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    pub max_distance: Option<f64>,
}

impl ChangeFlags {
    pub fn options(&self) -> MeasureOptions {
        MeasureOptions {
            base: self.base.clone(),
            other: self.other.clone(),
            max_distance: self.max_distance,
            ..MeasureOptions::default()
        }
    }
}
