//! The cases that the forward algorithm holds at one time, with their weights.

use rustc_hash::FxHashMap;

use super::paths::{Link, Trail};
use crate::calculus::{Expr, Store};

/// A weight is `carried * factor * exp(log)`. The product waits, since most become terms of a sum.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub carried: Expr<'a>,
    pub factor: Expr<'a>,
    pub log: Expr<'a>,
    pub link: Link,
}

pub struct Table<'a> {
    store: &'a Store,
    /// Those that a later step reads, each with its number.
    pub columns: Vec<(u32, Vec<Expr<'a>>)>,
    pub cases: Vec<Case<'a>>,
    /// The logs of the factors that were taken out of every weight.
    pub taken: Vec<Expr<'a>>,
    /// About how many factors of 10⁻¹⁰ the weights could have gained since they were last rescaled.
    pub fall: u32,
    /// The same for their logs.
    pub log_fall: u32,
}

/// Beyond this a weight could underflow.
const MOST_FALL: u32 = 24;

/// For each row the number of its group, and for each group its first row.
pub fn groups(columns: &[&[Expr]], rows: usize) -> (Vec<u32>, Vec<u32>) {
    let (mut group, mut firsts) = (vec![0; rows], vec![0]);
    if rows <= 8 {
        for row in 1..rows {
            let is_alike =
                |&first: &u32| columns.iter().all(|column| column[first as usize] == column[row]);
            group[row] = firsts.iter().position(is_alike).unwrap_or(firsts.len()) as u32;
            firsts.extend((group[row] as usize == firsts.len()).then_some(row as u32));
        }
        return (group, firsts);
    }
    for column in columns {
        let mut known = FxHashMap::default();
        firsts.clear();
        for (row, (group, &value)) in (0..).zip(group.iter_mut().zip(*column)) {
            *group = *known.entry((*group, value.key())).or_insert_with(|| {
                firsts.push(row);
                firsts.len() as u32 - 1
            });
        }
    }
    (group, firsts)
}

impl<'a> Table<'a> {
    pub fn new(store: &'a Store) -> Self {
        let (one, log) = (store.number(1.0), store.number(0.0));
        let cases = vec![Case { carried: one, factor: one, log, link: Link::START }];
        Self { store, columns: Vec::new(), cases, taken: Vec::new(), fall: 0, log_fall: 0 }
    }

    pub fn column(&self, number: u32) -> &[Expr<'a>] {
        self.columns.iter().rfind(|column| column.0 == number).map_or(&[], |column| &column.1)
    }

    /// Keeps these rows, in this order and with any repeats.
    pub fn take(&mut self, rows: &[u32]) {
        self.cases = rows.iter().map(|&row| self.cases[row as usize]).collect();
        for (_, column) in &mut self.columns {
            *column = rows.iter().map(|&row| column[row as usize]).collect();
        }
    }

    /// Moves each weight's log into its factor.
    fn exponentiate(&mut self) {
        let (store, fall) = (self.store, std::mem::take(&mut self.log_fall));
        if fall == 0 {
            return;
        }
        let (group, firsts) =
            groups(&[&Vec::from_iter(self.cases.iter().map(|it| it.log))], self.cases.len());
        let logs: Vec<_> =
            firsts.iter().map(|&row| store.total(&[self.cases[row as usize].log])).collect();
        let mut largest = logs.clone();
        while largest.len() > 1 && fall > MOST_FALL {
            largest = largest.chunks(2).map(|pair| pair[0].max(pair[pair.len() - 1])).collect();
        }
        let shift = match (&logs[..], &largest[..]) {
            (&[only], _) => only,
            (_, &[largest]) => largest.frozen(),
            _ => store.number(0.0),
        };
        self.taken.push(shift);
        self.fall += if shift.is_zero() { fall } else { MOST_FALL / 4 };
        let factors: Vec<_> = logs.iter().map(|&log| (log - shift).exp()).collect();
        for (case, group) in self.cases.iter_mut().zip(group) {
            (case.factor, case.log) = (case.factor * factors[group as usize], store.number(0.0));
        }
    }

    /// Leaves each weight in `carried` alone, and rescales them if they could underflow.
    pub fn settle(&mut self) {
        self.exponentiate();
        let (store, one) = (self.store, self.store.number(1.0));
        for case in &mut self.cases {
            (case.carried, case.factor) = (case.carried * case.factor, one);
        }
        // A known state starts afresh, so units that go on alike from there share the rest.
        let total = match &self.cases[..] {
            [only] => only.carried,
            cases if self.fall >= MOST_FALL / 2 => {
                store.sum(cases.iter().map(|case| case.carried)).frozen()
            }
            _ => return,
        };
        self.taken.push(total.then(ssmc_ir::Primitive::Log));
        self.fall = 0;
        let is_alone = self.cases.len() == 1;
        for case in &mut self.cases {
            case.carried = if is_alone { one } else { case.carried / total };
        }
    }

    /// Joins the cases that no column tells apart.
    pub fn merge(&mut self, trail: &mut Trail<'a>) {
        let columns: Vec<_> = self.columns.iter().map(|column| &column.1[..]).collect();
        let (group, firsts) = groups(&columns, self.cases.len());
        if firsts.len() == self.cases.len() {
            return;
        }
        self.exponentiate();
        let mut members = vec![Vec::new(); firsts.len()];
        group.iter().zip(&self.cases).for_each(|(&group, case)| {
            members[group as usize].push((case.link, case.carried, case.factor))
        });
        self.take(&firsts);
        for (case, members) in self.cases.iter_mut().zip(members).filter(|it| it.1.len() > 1) {
            case.carried = self.store.dot(members.iter().map(|it| (it.1, it.2)));
            (case.factor, case.link) = (self.store.number(1.0), trail.choice(&members));
        }
    }
}
