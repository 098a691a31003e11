//! Finding the profile among a drawing's lines and arcs: the one loop that closes.

use std::collections::{BTreeSet, HashMap, HashSet};

use glam::{DVec2, I64Vec2};

use super::Choice;
use super::dxf::{Drawing, Figure};
use crate::base::error::{Result, fail};
use crate::base::units::metres;
use crate::design::{DesignProfile, DesignSource, Side};

/// Ends within this of each other are joined.
const JOIN_METRES: f64 = 1e-3;
/// Two sides between the same ends are one that was drawn twice, if their turns differ by less.
const SAME_TURN_RADIANS: f64 = 1e-3;
/// With more layers, the window is not offered a choice among them.
const MOST_OFFERED_LAYERS: usize = 100;

struct Edge<'a> {
    side: Side,
    nodes: [usize; 2],
    layer: &'a str,
}

/// Sides whose ends meet at nodes.
#[derive(Default)]
struct Graph<'a> {
    edges: Vec<Edge<'a>>,
    /// For each node, the edges that end there.
    incident: Vec<Vec<usize>>,
    nodes_by_cell: HashMap<I64Vec2, Vec<(DVec2, usize)>>,
}

impl<'a> Graph<'a> {
    fn new(figures: impl Iterator<Item = &'a Figure>) -> Self {
        let mut graph = Self::default();
        let mut known: HashSet<([usize; 2], i64)> = HashSet::new();
        for figure in figures {
            for &side in &figure.sides {
                let nodes = [graph.node_at(side.start), graph.node_at(side.end)];
                let turn_steps = (side.turn / SAME_TURN_RADIANS).round() as i64;
                let identity = (nodes, turn_steps).min(([nodes[1], nodes[0]], -turn_steps));
                if nodes[0] != nodes[1] && known.insert(identity) {
                    for node in nodes {
                        graph.incident[node].push(graph.edges.len());
                    }
                    graph.edges.push(Edge {
                        side,
                        nodes,
                        layer: &figure.layer,
                    });
                }
            }
        }
        graph
    }

    fn node_at(&mut self, point: DVec2) -> usize {
        let cell = (point / JOIN_METRES).floor().as_i64vec2();
        let around =
            (0..9).map(|index| cell.saturating_add(I64Vec2::new(index % 3 - 1, index / 3 - 1)));
        let mut nearby = around
            .filter_map(|cell| self.nodes_by_cell.get(&cell))
            .flatten();
        if let Some(&(_, node)) = nearby.find(|(known, _)| known.distance(point) <= JOIN_METRES) {
            return node;
        }
        let node = self.incident.len();
        self.incident.push(Vec::new());
        self.nodes_by_cell
            .entry(cell)
            .or_default()
            .push((point, node));
        node
    }

    /// The edge as it runs from this node, and the node that it leads to.
    fn leaving(&self, node: usize, edge: usize) -> (Side, usize) {
        let Edge { side, nodes, .. } = self.edges[edge];
        if nodes[0] == node {
            (side, nodes[1])
        } else {
            (side.reversed(), nodes[0])
        }
    }

    /// The edges that are left once all loose ends are cut back.
    fn edges_of_loops(&self) -> BTreeSet<usize> {
        let mut kept: BTreeSet<usize> = (0..self.edges.len()).collect();
        let mut degrees: Vec<usize> = self.incident.iter().map(Vec::len).collect();
        let mut loose: Vec<usize> = (0..degrees.len())
            .filter(|&node| degrees[node] == 1)
            .collect();
        while let Some(node) = loose.pop() {
            if let Some(&edge) = self.incident[node].iter().find(|edge| kept.remove(edge)) {
                let other = self.leaving(node, edge).1;
                degrees[other] -= 1;
                loose.extend((degrees[other] == 1).then_some(other));
            }
        }
        kept
    }

    /// `None` unless these edges are exactly one loop.
    fn as_one_loop(&self, mut edges: BTreeSet<usize>) -> Option<Vec<Side>> {
        let mut node = self.edges[*edges.first()?].nodes[0];
        let mut visited: HashSet<usize> = HashSet::new();
        let mut sides: Vec<Side> = Vec::new();
        while visited.insert(node) {
            let &edge = self.incident[node].iter().find(|edge| edges.remove(edge))?;
            let (side, next) = self.leaving(node, edge);
            sides.push(side);
            node = next;
        }
        edges.is_empty().then_some(sides)
    }

    /// In a graph with no loops, the way back from the node that is furthest from this one.
    fn furthest_from(&self, start: usize, seen: &mut HashSet<usize>) -> (usize, Vec<Side>) {
        let mut edge_back: HashMap<usize, usize> = HashMap::new();
        let mut open: Vec<(f64, usize)> = vec![(0.0, start)];
        let mut furthest = open[0];
        while let Some((distance, node)) = open.pop() {
            seen.insert(node);
            if distance > furthest.0 {
                furthest = (distance, node);
            }
            for &edge in &self.incident[node] {
                if edge_back.get(&node) != Some(&edge) {
                    let (side, next) = self.leaving(node, edge);
                    edge_back.insert(next, edge);
                    open.push((distance + side.length(), next));
                }
            }
        }
        let mut sides: Vec<Side> = Vec::new();
        let mut node = furthest.1;
        while let Some(&edge) = edge_back.get(&node) {
            let (side, next) = self.leaving(node, edge);
            sides.push(side);
            node = next;
        }
        (furthest.1, sides)
    }

    /// In a graph with no loops.
    fn longest_chain(&self) -> Vec<Side> {
        let length = |sides: &[Side]| sides.iter().map(Side::length).sum::<f64>();
        let mut seen: HashSet<usize> = HashSet::new();
        let mut longest: (f64, Vec<Side>) = (0.0, Vec::new());
        for node in 0..self.incident.len() {
            if !seen.contains(&node) {
                let end = self.furthest_from(node, &mut seen).0;
                let chain = self.furthest_from(end, &mut seen).1;
                if length(&chain) > longest.0 {
                    longest = (length(&chain), chain);
                }
            }
        }
        longest.1
    }

    fn layers_of(&self, edges: &BTreeSet<usize>) -> Vec<String> {
        distinct(edges.iter().map(|&edge| self.edges[edge].layer))
    }
}

/// In the order of their first appearance.
fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut seen: HashSet<&str> = HashSet::new();
    names
        .filter(|name| seen.insert(name))
        .map(str::to_owned)
        .collect()
}

/// CAD programs ignore case.
fn is_on(chosen: Option<&str>, layer: &str) -> bool {
    chosen.is_none_or(|chosen| chosen.to_lowercase() == layer.to_lowercase())
}

fn graph_of<'a>(drawing: &'a Drawing, layer: Option<&str>) -> Graph<'a> {
    Graph::new(
        drawing
            .figures
            .iter()
            .filter(|figure| is_on(layer, &figure.layer)),
    )
}

/// `None` if there are several loops.
fn outline_in(graph: &Graph, warnings: &mut Vec<String>) -> Option<Vec<Side>> {
    let edges = graph.edges_of_loops();
    if !edges.is_empty() {
        return graph.as_one_loop(edges);
    }
    let mut chain = graph.longest_chain();
    if let Some((first, last)) = chain.first().zip(chain.last()) {
        let closing = Side::straight(last.end, first.start);
        warnings.push(format!(
            "no outline closes, so the longest is closed with a straight line of {}",
            metres(closing.length())
        ));
        chain.push(closing);
    }
    Some(chain)
}

pub fn profile_in(
    drawing: Drawing,
    choice: Choice,
    mut source: DesignSource,
) -> Result<DesignProfile> {
    let whole = graph_of(&drawing, None);
    let looped_layers = whole.layers_of(&whole.edges_of_loops());
    let is_one_loop = whole.as_one_loop(whole.edges_of_loops()).is_some();
    let layer = match choice {
        Choice::Named(name) => Some(name),
        Choice::First if !is_one_loop => looped_layers.first().map(String::as_str),
        Choice::First | Choice::TheOnly => None,
    };
    let graph = graph_of(&drawing, layer);
    let unread = drawing.unread.iter().filter(|(own, _)| is_on(layer, own));
    let unread = distinct(unread.map(|(_, kind)| kind.as_str())).join(" and ");
    let left_out = match unread.as_str() {
        "" => String::new(),
        _ => format!("; every {unread} is left out, so explode or convert those to polylines"),
    };
    if let Some(name) = layer.filter(|_| graph.edges.is_empty()) {
        let layers =
            distinct(drawing.figures.iter().map(|figure| figure.layer.as_str())).join(", ");
        fail!(
            InvalidRequest,
            "it has no lines or arcs on a layer '{name}'{left_out}; the layers are: {layers}"
        );
    } else if graph.edges.is_empty() {
        fail!(
            Malformed,
            "its model space has no lines, arcs, circles or polylines{left_out}"
        );
    }
    let Some(sides) = outline_in(&graph, &mut source.warnings) else {
        let layers = graph.layers_of(&graph.edges_of_loops());
        let advice = match layers.len() {
            1 => "put the profile on a layer of its own, and name that with --profile-layer",
            _ => "choose one with --profile-layer",
        };
        fail!(
            InvalidRequest,
            "several outlines close, on the layers {}; {advice}",
            layers.join(", ")
        );
    };
    source
        .warnings
        .extend(left_out.strip_prefix("; ").map(str::to_owned));
    source.name = layer.unwrap_or_default().to_owned();
    if !is_one_loop && looped_layers.len() <= MOST_OFFERED_LAYERS {
        source.choices = looped_layers.clone();
    }
    DesignProfile::new(sides, source)
}
