//! Putting the nodes of an outline in order.
//!
//! Near neighbours are joined by a minimum spanning tree, whose longest paths become chains. Only
//! then are gaps bridged, and only from end to end, so a duct is never tied to the roof above it.

use glam::DVec2;

/// In steps. Nodes on an unbroken line are no further apart.
const NEIGHBOUR_STEPS: f64 = 2.5;
/// The nodes on both sides of a gap lie short of it by so many steps together.
const END_SHORTFALL_STEPS: f64 = 1.5;
/// A shorter chain is stray points.
const LEAST_NODES: usize = 3;
/// A bridge may turn a corner, but not double back.
const LEAST_BRIDGE_COSINE: f64 = -0.3;
/// A chain closes only if it has so many nodes, and is this many times as long as the bridge.
const LEAST_RING_NODES: usize = 5;
const LEAST_RING_PER_BRIDGE: f64 = 4.5;

/// Places sorted by the cells of a grid.
pub struct NearbyPlaces {
    cell_side: f64,
    /// The row and the column, the place, and its number.
    entries: Vec<([i64; 2], DVec2, usize)>,
}

impl NearbyPlaces {
    pub fn new(places: impl Iterator<Item = DVec2>, cell_side: f64) -> Self {
        let mut nearby = Self {
            cell_side,
            entries: Vec::new(),
        };
        nearby.entries = places
            .zip(0..)
            .map(|(place, index)| (nearby.cell(place), place, index))
            .collect();
        nearby
            .entries
            .sort_unstable_by_key(|&(cell, _, index)| (cell, index));
        nearby
    }

    fn cell(&self, place: DVec2) -> [i64; 2] {
        [place.y, place.x].map(|part| (part / self.cell_side).floor() as i64)
    }

    pub fn within(&self, centre: DVec2, radius: f64) -> impl Iterator<Item = usize> {
        let [low, high] = [centre - radius, centre + radius].map(|corner| self.cell(corner));
        let in_row = move |row: i64| {
            let first = self
                .entries
                .partition_point(|entry| entry.0 < [row, low[1]]);
            self.entries[first..]
                .iter()
                .take_while(move |entry| entry.0 <= [row, high[1]])
        };
        let entries = (low[0]..=high[0]).flat_map(in_row);
        entries
            .filter(move |entry| entry.1.distance_squared(centre) <= radius * radius)
            .map(|entry| entry.2)
    }
}

/// Of these nodes, the pairs within reach of each other, nearest first.
fn pairs_within(places: &[DVec2], nodes: &[usize], reach: f64) -> Vec<(f64, [usize; 2])> {
    let nearby = NearbyPlaces::new(nodes.iter().map(|&node| places[node]), reach);
    let mut pairs: Vec<(f64, [usize; 2])> = Vec::new();
    for &node in nodes {
        let others = nearby.within(places[node], reach).map(|index| nodes[index]);
        let later = others.filter(|&other| other > node);
        pairs.extend(later.map(|other| (places[node].distance(places[other]), [node, other])));
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}

/// Nodes with links, and which of them hang together.
struct Graph<'a> {
    places: &'a [DVec2],
    links: Vec<Vec<usize>>,
    /// Following these leads to the one node that stands for a group.
    parents: Vec<usize>,
    /// For such a node, the group's number of nodes and its length.
    sizes: Vec<(usize, f64)>,
}

impl<'a> Graph<'a> {
    fn new(places: &'a [DVec2]) -> Self {
        Self {
            places,
            links: vec![Vec::new(); places.len()],
            parents: (0..places.len()).collect(),
            sizes: vec![(1, 0.0); places.len()],
        }
    }

    fn group(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    fn link(&mut self, [from, to]: [usize; 2]) {
        self.links[from].push(to);
        self.links[to].push(from);
        let [first, second] = [self.group(from), self.group(to)];
        if first != second {
            self.parents[second] = first;
            self.sizes[first].0 += self.sizes[second].0;
            self.sizes[first].1 +=
                self.sizes[second].1 + self.places[from].distance(self.places[to]);
        }
    }

    /// The nodes of a tree, each with its parent, and those further from the root later.
    fn breadth_first(&self, root: usize) -> Vec<(usize, usize)> {
        let mut order = vec![(root, root)];
        let mut next = 0;
        while let Some(&(node, parent)) = order.get(next) {
            let children = self.links[node].iter().filter(|&&child| child != parent);
            order.extend(children.map(|&child| (child, node)));
            next += 1;
        }
        order
    }

    /// Cuts a forest into its longest paths. Also returns the nodes that are no mere spurs.
    fn into_paths(mut self) -> (Self, Vec<usize>) {
        let mut paths = Self::new(self.places);
        let mut kept: Vec<usize> = Vec::new();
        // For each node, how many nodes its longest way down has, and the child that it takes.
        let mut ways_down: Vec<(usize, Option<usize>)> = vec![(1, None); self.places.len()];
        for first in 0..self.places.len() {
            if self.group(first) != first {
                continue;
            }
            let root = self
                .breadth_first(first)
                .last()
                .map_or(first, |last| last.0);
            let order = self.breadth_first(root);
            for &(node, parent) in order[1..].iter().rev() {
                ways_down[parent] = ways_down[parent].max((ways_down[node].0 + 1, Some(node)));
            }
            for &(start, parent) in &order {
                let is_branch =
                    ways_down[parent].1 != Some(start) && ways_down[start].0 >= LEAST_NODES;
                if start == root || is_branch {
                    let path: Vec<usize> =
                        std::iter::successors(Some(start), |&node| ways_down[node].1).collect();
                    path.array_windows().for_each(|&pair| paths.link(pair));
                    kept.extend(path);
                }
            }
        }
        (paths, kept)
    }

    fn may_bridge(&mut self, length: f64, [from, to]: [usize; 2], step: f64) -> bool {
        let doubles_back = |end: usize, other: usize| {
            let way =
                |from: usize, to: usize| (self.places[to] - self.places[from]).normalize_or_zero();
            self.links[end]
                .iter()
                .any(|&inner| way(inner, end).dot(way(end, other)) < LEAST_BRIDGE_COSINE)
        };
        let is_long = length > NEIGHBOUR_STEPS * step;
        if self.links[from].len() > 1
            || self.links[to].len() > 1
            || is_long && (doubles_back(from, to) || doubles_back(to, from))
        {
            return false;
        }
        let group = self.group(from);
        let (count, ring_length) = self.sizes[group];
        group != self.group(to)
            || count >= LEAST_RING_NODES && ring_length >= LEAST_RING_PER_BRIDGE * length
    }

    /// From an end, or from any node of a ring. It takes the links away.
    fn take_chain(&mut self, start: usize) -> Chain {
        let mut nodes = vec![start];
        let mut node = start;
        while let Some(next) = self.links[node].pop() {
            self.links[next].retain(|&other| other != node);
            nodes.push(next);
            node = next;
        }
        let is_closed = nodes.len() > 1 && nodes.pop_if(|last| *last == start).is_some();
        Chain { nodes, is_closed }
    }
}

pub struct Chain {
    /// At least three.
    pub nodes: Vec<usize>,
    pub is_closed: bool,
}

/// The nodes are about `step` apart.
pub fn chains(places: &[DVec2], step: f64, gap: f64) -> Vec<Chain> {
    let all: Vec<usize> = (0..places.len()).collect();
    let mut forest = Graph::new(places);
    for (_, [from, to]) in pairs_within(places, &all, NEIGHBOUR_STEPS * step) {
        if forest.group(from) != forest.group(to) {
            forest.link([from, to]);
        }
    }
    let (mut paths, mut ends) = forest.into_paths();
    ends.retain(|&node| paths.links[node].len() < 2);
    for (length, pair) in pairs_within(places, &ends, gap + END_SHORTFALL_STEPS * step) {
        if paths.may_bridge(length, pair, step) {
            paths.link(pair);
        }
    }
    ends.retain(|&node| paths.links[node].len() == 1);
    let all_chains = ends
        .into_iter()
        .chain(all)
        .map(|start| paths.take_chain(start));
    all_chains
        .filter(|chain| chain.nodes.len() >= LEAST_NODES)
        .collect()
}
