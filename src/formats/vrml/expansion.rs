//! How many nodes a file's PROTO instances would make, counted without making them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::files::{Files, Loaded};
use super::model::Kind;
use crate::base::limits::GRAPH_DEPTH;

/// The counts so far, by file and PROTO.
#[derive(Default)]
pub struct Expansions(HashMap<(usize, usize), usize>);

impl Expansions {
    /// For all the instances that the file's own nodes lead to.
    pub fn of_file(&mut self, loaded: &Arc<Loaded>, files: &mut Files) -> usize {
        self.of_instances(
            loaded,
            &reachable(loaded, &loaded.file.body.nodes),
            files,
            0,
        )
    }

    fn of_instances(
        &mut self,
        loaded: &Arc<Loaded>,
        nodes: &HashSet<usize>,
        files: &mut Files,
        depth: usize,
    ) -> usize {
        let mut count: usize = 0;
        for &node in nodes {
            if let Kind::Instance(proto) = loaded.file.nodes[node].kind {
                count = count.saturating_add(self.of_proto(loaded, proto, files, depth + 1));
            }
        }
        count
    }

    /// A PROTO that contains itself, or nests too deeply, counts as nothing here. Building it gives
    /// the error.
    fn of_proto(
        &mut self,
        loaded: &Arc<Loaded>,
        number: usize,
        files: &mut Files,
        depth: usize,
    ) -> usize {
        let key = (Arc::as_ptr(loaded).addr(), number);
        if let Some(&known) = self.0.get(&key).or((depth > GRAPH_DEPTH).then_some(&0)) {
            return known;
        }
        self.0.insert(key, 0);
        let proto = &loaded.file.protos[number];
        let count = match proto
            .urls
            .as_ref()
            .map(|urls| files.first_of(&loaded.location, urls))
        {
            Some(Some(Ok((other, name)))) => other
                .file
                .proto_named(name)
                .map_or(0, |found| self.of_proto(&other, found, files, depth + 1)),
            Some(_) => 0,
            None => {
                // Only a body's first node is shown.
                let nodes = reachable(loaded, proto.body.nodes.get(..1).unwrap_or_default());
                let standard = nodes
                    .iter()
                    .filter(|&&node| matches!(loaded.file.nodes[node].kind, Kind::Standard(_)));
                standard
                    .count()
                    .saturating_add(self.of_instances(loaded, &nodes, files, depth))
            }
        };
        self.0.insert(key, count);
        count
    }
}

/// A node that is used again is made once.
fn reachable(loaded: &Loaded, roots: &[usize]) -> HashSet<usize> {
    let mut found: HashSet<usize> = HashSet::new();
    let mut open: Vec<usize> = roots.to_vec();
    while let Some(node) = open.pop() {
        if found.insert(node) {
            open.extend(loaded.file.nodes[node].children());
        }
    }
    found
}
