//! The units that coordinates are stored in.

const FOOT_METRES: f64 = 0.3048;
/// It differs from the other foot by over a metre at state plane coordinates.
const US_SURVEY_FOOT_METRES: f64 = 1200.0 / 3937.0;

/// Files round their factors. The two feet differ by 2e-6.
const FACTOR_TOLERANCE: f64 = 2e-7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Metre,
    Foot,
    UsSurveyFoot,
    Degree,
    /// So many metres.
    Other(f64),
}

impl Unit {
    pub fn from_epsg(code: u16) -> Option<Self> {
        match code {
            9001 => Some(Self::Metre),
            9002 => Some(Self::Foot),
            9003 => Some(Self::UsSurveyFoot),
            _ => None,
        }
    }

    /// The name wins, since files have been seen with a survey foot of 1.0.
    pub fn of_length(name: &str, metres: Option<f64>) -> Option<Self> {
        let name: String = name.to_lowercase().matches(char::is_alphabetic).collect();
        let with_factor = |metres: f64| {
            let is_near = |unit: &Self| (unit.metres() / metres - 1.0).abs() < FACTOR_TOLERANCE;
            let known = [Self::Metre, Self::Foot, Self::UsSurveyFoot];
            known.into_iter().find(is_near)
        };
        let metres = metres.filter(|&metres| metres.is_normal() && metres > 0.0);
        match &*name {
            "m" | "metre" | "meter" | "metres" | "meters" => Some(Self::Metre),
            "ussurveyfoot" | "ussurveyfeet" | "footus" | "usft" | "ftus" => {
                Some(Self::UsSurveyFoot)
            }
            "internationalfoot" | "footinternational" | "footintl" => Some(Self::Foot),
            // The bare word leaves open which foot it is.
            "foot" | "feet" | "ft" => match metres.and_then(with_factor) {
                Some(Self::UsSurveyFoot) => Some(Self::UsSurveyFoot),
                _ => Some(Self::Foot),
            },
            _ => metres.map(|metres| with_factor(metres).unwrap_or(Self::Other(metres))),
        }
    }

    /// What a stored value is multiplied by. Degrees stay degrees.
    pub fn metres(self) -> f64 {
        match self {
            Self::Metre | Self::Degree => 1.0,
            Self::Foot => FOOT_METRES,
            Self::UsSurveyFoot => US_SURVEY_FOOT_METRES,
            Self::Other(metres) => metres,
        }
    }

    /// The unit of heights in a system that states none.
    pub fn implied_vertical(self) -> Self {
        if self == Self::Degree {
            Self::Metre
        } else {
            self
        }
    }

    pub(super) fn to_wkt(self) -> String {
        let name = match self {
            Self::Metre | Self::Degree => "metre",
            Self::Foot => "foot",
            Self::UsSurveyFoot => "US survey foot",
            Self::Other(_) => "unknown",
        };
        format!("UNIT[\"{name}\",{}]", self.metres())
    }
}

impl std::fmt::Display for Unit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Metre => out.write_str("metre"),
            Self::Foot => out.write_str("foot"),
            Self::UsSurveyFoot => out.write_str("us-survey-foot"),
            Self::Degree => out.write_str("degree"),
            Self::Other(metres) => write!(out, "{metres} m"),
        }
    }
}

impl serde::Serialize for Unit {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}
