//! Draw calls joined into batches that need no change of state.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use wgpu::util::DrawIndexedIndirectArgs;

use super::storage::StoredPatch;
use crate::render::plan::DrawCall;
use crate::render::shader::Variant;
use crate::render::upload::PatchData;

/// Up to so many calls stay nearest first. That saves more in shading than their changes of state cost.
const MOST_IN_ORDER: usize = 512;

/// Calls in a row with one pipeline, one material and the same buffers.
pub struct Batch<'a> {
    pub variant: Variant,
    /// The first call's.
    pub patch: &'a StoredPatch,
    /// Their places among the calls, and among the arguments.
    pub calls: Range<usize>,
}

pub struct Batches<'a> {
    pub calls: Vec<(&'a DrawCall<'a>, &'a StoredPatch)>,
    pub batches: Vec<Batch<'a>>,
}

/// The material and the two buffers, by address.
fn bindings_of(patch: &StoredPatch) -> [usize; 3] {
    let indices = patch
        .indices
        .as_ref()
        .map_or(0, |indices| Arc::as_ptr(&indices.page).addr());
    [
        Arc::as_ptr(&patch.material).addr(),
        Arc::as_ptr(&patch.vertices.page).addr(),
        indices,
    ]
}

impl<'a> Batches<'a> {
    /// The solid surfaces come first among `planned`.
    pub fn new(planned: &'a [DrawCall<'a>], may_reorder: bool) -> Self {
        let stored = |call: &'a DrawCall<'a>| match &call.patch.data {
            PatchData::Stored(patch) => Some((call, patch)),
            PatchData::InMemory(_) => None,
        };
        let mut calls: Vec<(&DrawCall, &StoredPatch)> = planned.iter().filter_map(stored).collect();
        let solid_count = calls.partition_point(|(call, _)| call.variant.is_solid());
        if may_reorder && solid_count > MOST_IN_ORDER {
            sort_by_state(&mut calls[..solid_count]);
        }

        let mut batches: Vec<Batch> = Vec::new();
        let is_alike = |(a, first): &(&DrawCall, &StoredPatch),
                        (b, second): &(&DrawCall, &StoredPatch)| {
            bindings_of(first) == bindings_of(second) && a.variant == b.variant
        };
        for run in calls.chunk_by(is_alike) {
            let start = batches.last().map_or(0, |batch| batch.calls.end);
            batches.push(Batch {
                variant: run[0].0.variant,
                patch: run[0].1,
                calls: start..start + run.len(),
            });
        }
        Self { calls, batches }
    }

    /// One for each call, though those with no indices do not use theirs.
    pub fn arguments(&self) -> Vec<DrawIndexedIndirectArgs> {
        let arguments = |&(call, patch): &(&DrawCall, &StoredPatch)| {
            let first_word = patch
                .indices
                .as_ref()
                .map_or(0, |indices| indices.elements.start);
            let indices_per_word = if call.variant.features.short_indices {
                2
            } else {
                1
            };
            DrawIndexedIndirectArgs {
                index_count: call.indices.len() as u32,
                instance_count: 1,
                first_index: first_word * indices_per_word + call.indices.start,
                base_vertex: patch.vertices.elements.start as i32,
                first_instance: call.uniform as u32,
            }
        };
        self.calls.iter().map(arguments).collect()
    }
}

/// States come in the order in which they are first met. Tiles that coincide keep their order, since
/// that decides which is seen.
fn sort_by_state(calls: &mut [(&DrawCall, &StoredPatch)]) {
    let mut variants: HashMap<Variant, usize, foldhash::fast::FixedState> = HashMap::default();
    let mut bindings: HashMap<[usize; 3], usize, foldhash::fast::FixedState> = HashMap::default();
    calls.sort_by_cached_key(|(call, patch)| {
        let [next_variant, next_bindings] = [variants.len(), bindings.len()];
        (
            call.coincident_before,
            *variants.entry(call.variant).or_insert(next_variant),
            *bindings.entry(bindings_of(patch)).or_insert(next_bindings),
        )
    });
}
