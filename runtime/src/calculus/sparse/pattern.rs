//! An order of elimination that limits fill, by minimum degree.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::Row;

#[derive(Clone)]
pub struct Pattern {
    /// The variables, in the order in which they are eliminated.
    pub(super) order: Vec<u32>,
    /// Each variable's place in that order.
    pub(super) rank: Vec<u32>,
    /// For each variable, those that it is joined to when its turn comes, in that order.
    pub(super) later: Vec<Vec<u32>>,
}

impl Pattern {
    /// `None` if the factorisation would take more than `budget` multiplications.
    pub fn of_rows(
        size: usize,
        rows: &mut dyn Iterator<Item = &Row>,
        mut budget: usize,
    ) -> Option<Self> {
        let mut joined = vec![FxHashSet::default(); size];
        for row in rows {
            // A short row costs about what its own term does.
            budget = budget.checked_sub((row.slopes.len().pow(2) / 2).saturating_sub(32))?;
            for &(a, _) in &row.slopes {
                joined[a as usize].extend(row.slopes.iter().map(|b| b.0).filter(|&b| b != a));
            }
        }
        Self::new(joined, budget)
    }

    /// The same for the elements (row, column) of one triangle.
    pub fn of_elements(
        size: usize,
        elements: &mut dyn Iterator<Item = (u32, u32)>,
        budget: usize,
    ) -> Option<Self> {
        let mut joined = vec![FxHashSet::default(); size];
        for (a, b) in elements.filter(|(a, b)| a != b) {
            joined[a as usize].insert(b);
            joined[b as usize].insert(a);
        }
        Self::new(joined, budget)
    }

    fn new(mut joined: Vec<FxHashSet<u32>>, mut budget: usize) -> Option<Self> {
        let size = joined.len();
        // Ties go to the lower number, so that units which are alike are ordered alike.
        let entry =
            |variable: u32, degree: usize| Reverse((degree as u64) << 32 | u64::from(variable));
        let mut waiting: BinaryHeap<_> =
            (0..).zip(&joined).map(|(at, it)| entry(at, it.len())).collect();
        let mut pattern =
            Self { order: Vec::new(), rank: vec![u32::MAX; size], later: vec![Vec::new(); size] };
        while let Some(Reverse(key)) = waiting.pop() {
            let (variable, degree) = (key as u32, (key >> 32) as usize);
            if pattern.rank[variable as usize] != u32::MAX
                || joined[variable as usize].len() != degree
            {
                continue;
            }
            budget = budget.checked_sub(degree * degree / 2)?;
            let neighbours: Vec<_> =
                std::mem::take(&mut joined[variable as usize]).into_iter().collect();
            for &neighbour in &neighbours {
                let own = &mut joined[neighbour as usize];
                own.remove(&variable);
                neighbours
                    .iter()
                    .filter(|&&other| other != neighbour)
                    .for_each(|&other| _ = own.insert(other));
                waiting.push(entry(neighbour, own.len()));
            }
            pattern.rank[variable as usize] = pattern.order.len() as u32;
            pattern.order.push(variable);
            pattern.later[variable as usize] = neighbours;
        }
        for later in &mut pattern.later {
            later.sort_unstable_by_key(|&variable| pattern.rank[variable as usize]);
        }
        Some(pattern)
    }

    /// Where a variable stands in the row of an earlier one, whose own place is 0.
    pub(super) fn place(&self, row: u32, column: u32) -> usize {
        let rank = self.rank[column as usize];
        self.later[row as usize].partition_point(|&other| self.rank[other as usize] <= rank)
    }
}
