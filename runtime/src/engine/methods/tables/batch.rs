//! The distinct matrices of some units, with what each reads laid out in columns.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Tables;
use crate::engine::methods::sources::source;
use crate::engine::plan::Plan;
use crate::model::{Arrival, Itinerary, Matrices, Route};

/// The most entries that are held at once.
const MAX_CELLS: usize = 1 << 23;

/// The matrices of one kind.
pub struct Group {
    pub kind: usize,
    pub matrices: Vec<u32>,
    /// For each of the kind's varying loads, its source in each matrix.
    pub sources: Vec<Vec<u64>>,
}

pub struct Batch {
    itinerary: Arc<Itinerary>,
    groups: Vec<Group>,
}

impl Batch {
    /// `None` if the matrices would take too much room.
    pub fn new(plan: &Plan, tables: &Tables, units: Range<usize>) -> Option<Self> {
        let order = tables.order;
        let mut itinerary = Itinerary { order, first_unit: units.start, ..Itinerary::default() };
        let (mut groups, mut places) = (Vec::new(), FxHashMap::default());
        let mut matrices = FxHashMap::<(u32, SmallVec<[u64; 4]>), u32>::default();
        let mut routes = FxHashMap::<Vec<u32>, Route>::default();
        for unit in units {
            let (mut steps, mut observed) = (Vec::new(), 0);
            for (stage, &number) in plan.stages(unit).zip(&tables.kinds_of_steps[unit]) {
                let (kind, is_observed) =
                    (&tables.kinds[number as usize], stage.binding.observed > 0);
                let key = (number, kind.varying().map(|load| source(stage, load)).collect());
                steps.push(*matrices.entry(key).or_insert_with_key(|(_, sources)| {
                    let place = *places.entry(number).or_insert_with(|| {
                        let sources = vec![Vec::new(); sources.len()];
                        groups.push(Group { kind: number as usize, matrices: Vec::new(), sources });
                        groups.len() - 1
                    });
                    let (group, matrix) = (&mut groups[place], itinerary.arrivals.len() as u32);
                    group.matrices.push(matrix);
                    group.sources.iter_mut().zip(sources).for_each(|(all, &own)| all.push(own));
                    itinerary.arrivals.push(Arrival { states: kind.states.clone(), is_observed });
                    matrix
                }));
                observed = if is_observed { steps.len() } else { observed };
                if matrices.len() * order * order > MAX_CELLS {
                    return None;
                }
            }
            let route = routes.entry(steps).or_insert_with_key(|steps| {
                let (start, first_alike) = (itinerary.steps.len(), itinerary.units.len());
                itinerary.steps.extend(steps);
                Route { steps: start..itinerary.steps.len(), observed, first_alike }
            });
            itinerary.units.push(route.clone());
        }
        Some(Self { itinerary: Arc::new(itinerary), groups })
    }

    pub fn matrices(&self, tables: &Tables, theta: &[f64]) -> Matrices {
        let order = self.itinerary.order;
        let mut cells = vec![0.0; self.itinerary.arrivals.len() * order * order];
        for group in &self.groups {
            tables.kinds[group.kind].fill(group, theta, order, &mut cells);
        }
        Matrices { itinerary: self.itinerary.clone(), cells }
    }
}
