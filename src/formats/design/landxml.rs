//! Alignments from LandXML and Inframodel.
//!
//! Only coordinates, radii and the lengths of spirals are read. Directions come in three units and
//! four conventions that files do not state, and other derived attributes are often absurd.

use std::collections::HashMap;
use std::f64::consts::TAU;

use glam::DVec2;
use roxmltree::Node;

use super::{Choice, number};
use crate::base::error::{Context, Result, fail};
use crate::base::units::metres;
use crate::design::{
    Alignment, DesignSource, Element, GradeBreak, Plan, Rounding, StationEquation, Stationing,
    VerticalAlignment,
};
use crate::store::parse_xml;

/// Elements that miss each other by more get a warning.
const MISCLOSURE_METRES: f64 = 0.01;
const LEAST_LENGTH_METRES: f64 = 1e-6;
const LINEAR_UNITS: [(&str, f64); 9] = [
    ("meter", 1.0),
    ("metre", 1.0),
    ("foot", 0.3048),
    ("USSurveyFoot", 1200.0 / 3937.0),
    ("millimeter", 1e-3),
    ("centimeter", 1e-2),
    ("kilometer", 1e3),
    ("inch", 0.0254),
    ("mile", 1609.344),
];

pub fn is_landxml(start: &str) -> bool {
    start.trim_start().starts_with('<')
        && (start.contains("<LandXML") || start.contains(":LandXML"))
}

fn name_of<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

fn children<'a, 'x>(node: Node<'a, 'x>, name: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(move |child| name_of(*child) == name)
}

/// The geometry's own elements.
fn members<'a, 'x>(node: Node<'a, 'x>) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children()
        .filter(|child| child.is_element() && name_of(*child) != "Feature")
}

/// Puts the element and its line in front of an error. Finding the line takes a search.
fn within<T>(node: Node, outcome: Result<T>) -> Result<T> {
    outcome.map_err(|cause| cause.at(place_of(node)))
}

fn place_of(node: Node) -> String {
    let line = node.document().text_pos_at(node.range().start).row;
    format!("the {} on line {line}", name_of(node))
}

/// Commas part the numbers, unless spaces do and the commas stand between digits.
fn numbers_in(node: Node) -> Result<Vec<f64>> {
    let text: String = node
        .children()
        .filter(Node::is_text)
        .filter_map(|part| part.text())
        .collect();
    let words = text.split(|letter: char| letter.is_whitespace() || letter == ';');
    let mut words: Vec<&str> = words
        .map(|word| word.trim_matches(','))
        .filter(|word| !word.is_empty())
        .collect();
    if let [only] = words[..] {
        words = only.split(',').collect();
    }
    let parsed = |word: &&str| match number(word) {
        Some(value) => Ok(value),
        None => fail!(Malformed, "'{word}' in {} is no number", name_of(node)),
    };
    words.iter().map(parsed).collect()
}

fn rotation_of(node: Node) -> Result<f64> {
    match node
        .attribute("rot")
        .map(|rot| rot.trim().to_lowercase())
        .as_deref()
    {
        Some("ccw") => Ok(1.0),
        Some("cw") => Ok(-1.0),
        _ => fail!(Malformed, "its rot is neither cw nor ccw"),
    }
}

struct Reader<'a, 'x> {
    metres_per_unit: f64,
    named_points: HashMap<&'a str, Node<'a, 'x>>,
    warnings: Vec<String>,
}

impl Reader<'_, '_> {
    fn optional_length(&self, node: Node, attribute: &str) -> Result<Option<f64>> {
        match node.attribute(attribute).map(|text| (text, number(text))) {
            None => Ok(None),
            Some((_, Some(value))) => Ok(Some(value * self.metres_per_unit)),
            Some((text, None)) => fail!(Malformed, "its {attribute} '{text}' is no number"),
        }
    }

    fn length(&self, node: Node, attribute: &str) -> Result<f64> {
        match self.optional_length(node, attribute)? {
            Some(length) => Ok(length),
            None => fail!(Malformed, "it has no {attribute}"),
        }
    }

    /// The file has the northing first.
    fn in_plan(&self, numbers: &[f64]) -> DVec2 {
        DVec2::new(numbers[1], numbers[0]) * self.metres_per_unit
    }

    fn point(&self, element: Node, name: &'static str) -> Result<DVec2> {
        let Some(node) = children(element, name).next() else {
            fail!(Malformed, "it has no {name}");
        };
        let mut numbers = numbers_in(node)?;
        if let Some(named) = node
            .attribute("pntRef")
            .and_then(|name| self.named_points.get(name))
            && numbers.is_empty()
        {
            numbers = numbers_in(*named)?;
        }
        if !(2..=3).contains(&numbers.len()) {
            fail!(Malformed, "its {name} is not a northing and an easting");
        }
        Ok(self.in_plan(&numbers))
    }

    fn arc(&self, node: Node, start: DVec2, end: DVec2) -> Result<Option<Element>> {
        let centre = self.point(node, "Center")?;
        let rotation = rotation_of(node)?;
        let [from, to] = [start - centre, end - centre];
        if start.distance(end) < LEAST_LENGTH_METRES {
            return Ok(None);
        } else if from.length() < LEAST_LENGTH_METRES {
            fail!(Malformed, "it starts at its own centre");
        }
        let angle = (rotation * from.perp_dot(to))
            .atan2(from.dot(to))
            .rem_euclid(TAU);
        Ok(Some(Element {
            start,
            direction: from.normalize().perp() * rotation,
            length: angle * from.length(),
            curvatures: [rotation / from.length(); 2],
        }))
    }

    /// Some writers give a straight the radius 0, and some a huge one.
    fn curvature(&self, node: Node, attribute: &str) -> Result<f64> {
        let written: Option<f64> = node
            .attribute(attribute)
            .and_then(|text| text.trim().parse().ok());
        if written.is_some_and(|radius| radius.abs() > crate::base::limits::COORDINATE) {
            return Ok(0.0);
        }
        let radius = self.length(node, attribute)?.abs();
        Ok(if radius < LEAST_LENGTH_METRES {
            0.0
        } else {
            radius.recip()
        })
    }

    fn spiral(&self, node: Node, start: DVec2) -> Result<Option<Element>> {
        let kind = node.attribute("spiType").unwrap_or("clothoid");
        if !kind.trim().eq_ignore_ascii_case("clothoid") {
            fail!(
                Unsupported,
                "a transition of the kind '{kind}' cannot be computed; only clothoids can"
            );
        }
        let length = self.length(node, "length")?;
        if length.abs() < LEAST_LENGTH_METRES {
            return Ok(None);
        } else if length < 0.0 {
            fail!(Malformed, "its length is negative");
        }
        let Some(direction) = (self.point(node, "PI")? - start).try_normalize() else {
            fail!(Malformed, "its PI is its own start");
        };
        let rotation = rotation_of(node)?;
        let curvatures = [
            self.curvature(node, "radiusStart")?,
            self.curvature(node, "radiusEnd")?,
        ];
        Ok(Some(Element {
            start,
            direction,
            length,
            curvatures: curvatures.map(|curvature| curvature * rotation),
        }))
    }

    fn irregular_line(&self, node: Node, start: DVec2, end: DVec2) -> Result<Vec<Element>> {
        let mut points = vec![start];
        for (name, width) in [("PntList2D", 2), ("PntList3D", 3)] {
            for list in children(node, name) {
                points.extend(
                    numbers_in(list)?
                        .chunks_exact(width)
                        .map(|point| self.in_plan(point)),
                );
            }
        }
        points.push(end);
        Ok(points
            .array_windows()
            .filter_map(|&[from, to]| Element::straight(from, to))
            .collect())
    }

    /// With the stated start and end.
    fn elements(&self, node: Node) -> Result<(Vec<Element>, [DVec2; 2])> {
        if !["Line", "Curve", "Spiral", "IrregularLine"].contains(&name_of(node)) {
            fail!(Unsupported, "an element of this kind cannot be computed");
        }
        let [start, end] = [self.point(node, "Start")?, self.point(node, "End")?];
        let mut elements: Vec<Element> = match name_of(node) {
            "Line" => Element::straight(start, end).into_iter().collect(),
            "Curve" => self.arc(node, start, end)?.into_iter().collect(),
            "Spiral" => self.spiral(node, start)?.into_iter().collect(),
            _ => self.irregular_line(node, start, end)?,
        };
        elements.retain(|element| element.length >= LEAST_LENGTH_METRES);
        Ok((elements, [start, end]))
    }

    fn plan(&mut self, alignment: Node) -> Result<Plan> {
        let first_running = within(alignment, self.optional_length(alignment, "staStart"))?;
        let mut builder = Plan::builder(first_running.unwrap_or(0.0));
        let mut last_end: Option<DVec2> = None;
        let mut misclosures: Vec<(f64, Node, &str)> = Vec::new();
        for node in children(alignment, "CoordGeom").flat_map(members) {
            let (elements, [start, end]) = within(node, self.elements(node))?;
            let mut reached = start;
            for element in elements {
                reached = builder.add(element)?.0;
            }
            let gap = last_end
                .replace(end)
                .map_or(0.0, |last| last.distance(start));
            misclosures.push((gap, node, "the end of the element before"));
            misclosures.push((reached.distance(end), node, "its own End"));
        }
        misclosures.retain(|&(distance, ..)| distance > MISCLOSURE_METRES);
        if let Some(&(distance, node, what)) = misclosures.iter().max_by(|a, b| a.0.total_cmp(&b.0))
        {
            let others = match misclosures.len() {
                1 => String::new(),
                count => format!(", the worst of {count} such faults"),
            };
            self.warnings.push(format!(
                "{} misses {what} by {}{others}",
                place_of(node),
                metres(distance)
            ));
        }
        builder.finish()
    }

    fn grade_break(&self, node: Node) -> Result<GradeBreak> {
        let size = |attribute: &str| self.length(node, attribute).map(f64::abs);
        let rounding = match name_of(node) {
            "PVI" => Rounding::Sharp,
            "ParaCurve" => Rounding::Parabolas([size("length")? / 2.0; 2]),
            "UnsymParaCurve" => Rounding::Parabolas([size("lengthIn")?, size("lengthOut")?]),
            "CircCurve" => Rounding::Circle {
                radius: size("radius")?,
            },
            _ => fail!(Unsupported, "an element of this kind cannot be computed"),
        };
        let [running, height] = numbers_in(node)?[..] else {
            fail!(Malformed, "it is not a station and a height");
        };
        Ok(GradeBreak {
            running: running * self.metres_per_unit,
            height: height * self.metres_per_unit,
            rounding,
        })
    }

    fn vertical(&mut self, alignment: Node) -> Result<VerticalAlignment> {
        let mut designs =
            children(alignment, "Profile").flat_map(|profile| children(profile, "ProfAlign"));
        let Some(first) = designs.next() else {
            return Ok(VerticalAlignment::default());
        };
        if designs.next().is_some() {
            let name = first.attribute("name").unwrap_or_default();
            self.warnings.push(format!(
                "of its several ProfAligns, the first ('{name}') gives the heights"
            ));
        }
        let breaks = members(first).map(|node| within(node, self.grade_break(node)));
        let mut breaks: Vec<GradeBreak> = breaks.collect::<Result<_>>()?;
        breaks.dedup_by(|later, earlier| {
            (later.running, later.height) == (earlier.running, earlier.height)
        });
        within(
            first,
            VerticalAlignment::new(&breaks, &mut |warning| self.warnings.push(warning)),
        )
    }

    fn equation(&self, node: Node) -> Result<StationEquation> {
        if node
            .attribute("staIncrement")
            .is_some_and(|way| way.trim() == "decreasing")
        {
            fail!(Unsupported, "stations that count down are not supported");
        }
        Ok(StationEquation {
            running: self.length(node, "staInternal")?,
            ahead: self.length(node, "staAhead")?,
        })
    }
}

fn metres_per_unit(root: Node, warnings: &mut Vec<String>) -> Result<f64> {
    let mut systems = children(root, "Units").flat_map(|units| units.children());
    let Some(unit) = systems.find_map(|system| system.attribute("linearUnit")) else {
        warnings.push("it states no linearUnit, so its numbers are taken as metres".to_owned());
        return Ok(1.0);
    };
    match LINEAR_UNITS
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(unit.trim()))
    {
        Some(&(_, metres)) => Ok(metres),
        None => fail!(Unsupported, "the linearUnit '{unit}' is unknown"),
    }
}

fn choose(names: &[String], choice: Choice) -> Result<usize> {
    let list = || names.join(", ");
    match (choice, names.len()) {
        (_, 0) => fail!(Malformed, "it holds no Alignment"),
        (Choice::First, _) | (Choice::TheOnly, 1) => Ok(0),
        (Choice::TheOnly, count) => fail!(
            InvalidRequest,
            "it holds {count} alignments ({}); choose one with --alignment-name",
            list()
        ),
        (Choice::Named(name), _) => match names.iter().position(|known| known == name) {
            Some(index) => Ok(index),
            None => fail!(
                InvalidRequest,
                "there is no alignment '{name}'; the alignments are: {}",
                list()
            ),
        },
    }
}

pub fn parse(text: &str, choice: Choice, source: DesignSource) -> Result<Alignment> {
    let document = parse_xml(text)?;
    let root = document.root_element();
    if name_of(root) != "LandXML" {
        fail!(Unsupported, "this is XML, but not LandXML");
    }
    let all = |name: &'static str| {
        root.descendants()
            .filter(move |node| name_of(*node) == name)
    };
    let alignments: Vec<Node> = all("Alignment").collect();
    let name = |node: &Node| node.attribute("name").unwrap_or_default().to_owned();
    let names: Vec<String> = alignments.iter().map(name).collect();
    let index = choose(&names, choice)?;
    let chosen = alignments[index];

    let mut warnings: Vec<String> = Vec::new();
    if names.iter().filter(|other| **other == names[index]).count() > 1 {
        warnings.push(format!(
            "several alignments are named '{}'; the first is taken",
            names[index]
        ));
    }
    let mut reader = Reader {
        metres_per_unit: metres_per_unit(root, &mut warnings)?,
        named_points: all("CgPoint")
            .filter_map(|node| Some((node.attribute("name")?, node)))
            .collect(),
        warnings,
    };
    let plan = reader
        .plan(chosen)
        .at(format_args!("alignment '{}'", names[index]))?;
    let vertical = reader.vertical(chosen)?;
    let equations = children(chosen, "StaEquation").map(|node| within(node, reader.equation(node)));
    Ok(Alignment {
        stationing: Stationing::new(plan.range, equations.collect::<Result<_>>()?),
        source: DesignSource {
            name: names[index].clone(),
            choices: names,
            warnings: reader.warnings,
            ..source
        },
        plan,
        vertical,
    })
}
