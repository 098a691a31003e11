//! The flags that say how to measure. The library and suites take them too, so they lie below the
//! command line.

use std::path::PathBuf;

use glam::DVec3;

use crate::base::error::Result;
use crate::query::ChangeMethod;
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
    /// section: a series of cuts this far apart, all along the tunnel or between two locators; deviation: likewise [default: 1]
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
    /// On a cloud, the whole thickness that a section or a profile takes [default: by the points' spacing]
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    slab: Option<f64>,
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
            slab,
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
            slab,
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
    /// Leave out the points that are further than this from the base, or in a deviation from the design
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    pub max_distance: Option<f64>,
    /// How to measure it [default: nearest]
    #[arg(long, value_name = "METHOD", ignore_case = true)]
    method: Option<ChangeMethod>,
    /// m3c2: the base's points within this of a core point give its normal
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    normal_radius: Option<f64>,
    /// m3c2: the points within this of the normal are averaged, up to --max-distance along it
    #[arg(long, value_name = "METRES", value_parser = values::positive)]
    cylinder_radius: Option<f64>,
    /// m3c2: the core points, as a table of x,y,z or any other cloud [default: every point of the base]
    #[arg(long, value_name = "FILE")]
    pub core: Option<PathBuf>,
    /// m3c2: the normals face this point [default: the alignment, or else up]
    #[arg(long, value_name = "X,Y,Z", value_parser = values::vector, allow_hyphen_values = true)]
    towards: Option<DVec3>,
    /// m3c2: how well the two are registered; it raises the level of detection [default: 0]
    #[arg(long, value_name = "METRES", value_parser = values::within(0.0, 1000.0))]
    registration_error: Option<f64>,
}

impl ChangeFlags {
    pub fn options(&self) -> MeasureOptions {
        MeasureOptions {
            base: self.base.clone(),
            other: self.other.clone(),
            max_distance: self.max_distance,
            method: self.method,
            normal_radius: self.normal_radius,
            cylinder_radius: self.cylinder_radius,
            core: self.core.clone(),
            towards: self.towards,
            registration_error: self.registration_error,
            ..MeasureOptions::default()
        }
    }

    /// Those that ask for this change, as arguments for a shell.
    pub fn arguments_for(options: &MeasureOptions) -> Vec<String> {
        let number = |value: Option<f64>| value.map(|value| value.to_string());
        let values = [
            ("base", options.base.clone()),
            ("other", options.other.clone()),
            ("max-distance", number(options.max_distance)),
            ("method", options.is_m3c2().then(|| "m3c2".to_owned())),
            ("normal-radius", number(options.normal_radius)),
            ("cylinder-radius", number(options.cylinder_radius)),
            (
                "core",
                options.core.as_ref().map(|path| path.display().to_string()),
            ),
            (
                "towards",
                options
                    .towards
                    .map(|DVec3 { x, y, z }| format!("{x},{y},{z}")),
            ),
            ("registration-error", number(options.registration_error)),
        ];
        values
            .into_iter()
            .filter_map(|(flag, value)| Some(format!("--{flag}={}", value?)))
            .collect()
    }
}
