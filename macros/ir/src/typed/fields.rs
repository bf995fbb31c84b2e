//! Which variables differ between particles, and which of their axes a particle holds.

use super::Field;
use super::timing::Timing;
use crate::{Declaration, Definition, Expr, Index, Reference, Role, Rule, Scope};

/// The longest lag that gets a field. A particle carries longer ones unnamed.
pub(super) const LAGS: usize = 12;

/// The longest axis that is an array and not a `Vec`.
pub(super) const EXTENT: usize = 32;

pub(super) struct States<'d> {
    pub definition: &'d Definition,
    /// For each variable, whether it is a state or is computed from one.
    pub live: Vec<bool>,
    /// The declarations that steps run, each with the live variables that it reads.
    pub declarations: Vec<(usize, Vec<&'d Reference>)>,
}

/// The right side, or the arguments of the law.
pub(super) fn right_side(declaration: &Declaration) -> &[Expr] {
    match &declaration.rule {
        Rule::Data(expr) | Rule::Computed(expr) => std::slice::from_ref(expr),
        Rule::Random(_, _, args) => args,
    }
}

/// A whole number from 1 on that stands in the text.
pub(super) fn literal(expr: &Expr) -> Option<usize> {
    match *expr {
        Expr::Number(value) if (1.0..1e9).contains(&value) && value.fract() == 0.0 => {
            Some(value as usize)
        }
        _ => None,
    }
}

fn references<'d>(exprs: &'d [Expr], found: &mut Vec<&'d Reference>) {
    for expr in exprs {
        match expr {
            Expr::Number(_) | Expr::Loop(_) | Expr::Local(_) => {}
            Expr::Map(_, args)
            | Expr::Call(_, args)
            | Expr::Draw(_, args)
            | Expr::Apply { args, .. }
            | Expr::Imported { args, .. } => references(args, found),
            Expr::Read(reference) => {
                found.push(reference);
                for index in reference.indices.iter() {
                    if let Index::At(at) = index {
                        references(std::slice::from_ref(at), found);
                    }
                }
            }
        }
    }
}

impl<'d> States<'d> {
    pub fn new(definition: &'d Definition) -> Self {
        let mut live: Vec<_> = definition.variables.iter().map(|variable| variable.state).collect();
        let mut declarations = Vec::new();
        for (at, declaration) in definition.declarations.iter().enumerate() {
            live[declaration.target.variable] |=
                matches!(declaration.rule, Rule::Random(Role::State, ..));
            let runs = matches!(
                declaration.rule,
                Rule::Computed(_) | Rule::Random(Role::State | Role::Observed, ..)
            );
            if declaration.filtered && runs {
                let mut reads = Vec::new();
                references(right_side(declaration), &mut reads);
                declarations.push((at, reads));
            }
        }
        let spreads = |live: &[bool], (at, reads): &(usize, Vec<&Reference>)| {
            let Declaration { target, rule, .. } = &definition.declarations[*at];
            let is_new = matches!(rule, Rule::Computed(_)) && !live[target.variable];
            (is_new && reads.iter().any(|read| live[read.variable])).then_some(target.variable)
        };
        while let Some(variable) = declarations.iter().find_map(|it| spreads(&live, it)) {
            live[variable] = true;
        }
        declarations.retain_mut(|(at, reads)| {
            reads.retain(|read| live[read.variable]);
            let Declaration { target, rule, .. } = &definition.declarations[*at];
            live[target.variable] || matches!(rule, Rule::Random(..))
        });
        Self { definition, live, declarations }
    }

    /// Whether a variable belongs to the step of its own time, or is drawn.
    pub fn is_state(&self, variable: usize) -> bool {
        let is_random = |declaration: &Declaration| matches!(declaration.rule, Rule::Random(..));
        self.definition.variables[variable].state || self.defining(variable).any(is_random)
    }

    fn defining(&self, variable: usize) -> impl Iterator<Item = &'d Declaration> {
        self.definition.declarations.iter().filter(move |it| it.target.variable == variable)
    }

    /// Those of a particle, and the locals. A computed array with no time, as in long format, is neither.
    pub fn fields(&self, timing: &Timing) -> (Vec<Field>, Vec<Field>) {
        let units = self.unit_axes(false).or_else(|| self.unit_axes(true));
        let (mut fields, mut locals) = (Vec::new(), Vec::new());
        for (variable, declared) in
            self.definition.variables.iter().enumerate().filter(|(at, _)| self.live[*at])
        {
            let unit = units.as_ref().map(|axes| axes[variable]);
            let kept = (0..declared.rank)
                .filter(|&axis| ![declared.time_axis, unit].contains(&Some(axis)));
            let axes: Vec<_> = kept.map(|axis| (axis, self.extent(variable, axis))).collect();
            let age = timing.oldest[variable];
            if self.is_state(variable)
                || age > 0
                || (declared.time_axis.is_none() && axes.is_empty())
            {
                let lags = 0..age.clamp(1, LAGS + 1);
                fields.extend(lags.map(|lag| Field { variable, lag, axes: axes.clone() }));
            } else if declared.time_axis.is_some() {
                locals.push(Field { variable, lag: 0, axes });
            }
        }
        (fields, locals)
    }

    /// For each live variable an axis across which no declaration reads, so that a unit has one index on it.
    fn unit_axes(&self, last: bool) -> Option<Vec<usize>> {
        let mut axes = vec![0; self.live.len()];
        for (variable, declared) in
            self.definition.variables.iter().enumerate().filter(|(at, _)| self.live[*at])
        {
            let is_looped = |&axis: &usize| {
                let looped =
                    |it: &Declaration| matches!(it.target.indices[axis], Index::At(Expr::Loop(_)));
                Some(axis) != declared.time_axis && self.defining(variable).all(looped)
            };
            let mut looped = (0..declared.rank).filter(is_looped);
            axes[variable] = if last { looped.next_back() } else { looped.next() }?;
        }
        let stays = |(at, reads): &(usize, Vec<&Reference>)| {
            let target =
                Some(&self.definition.declarations[*at].target).filter(|it| self.live[it.variable]);
            let mut indices =
                reads.iter().copied().chain(target).map(|it| &it.indices[axes[it.variable]]);
            indices.next().is_none_or(|first| {
                let is_fixed = |index: &Expr| {
                    matches!(index, Expr::Loop(_))
                        || (!self.reads_live(index)
                            && super::lines::shape(self.definition, index) == Some(Vec::new()))
                };
                matches!(first, Index::At(index) if is_fixed(index))
                    && indices.all(|index| index == first)
            })
        };
        self.declarations.iter().all(stays).then_some(axes)
    }

    pub fn reads_live(&self, expr: &Expr) -> bool {
        let mut found = false;
        expr.each_read(&mut |variable| found |= self.live[variable]);
        found
    }

    /// The largest index on any left side, if the text gives each.
    pub fn extent(&self, variable: usize, axis: usize) -> Option<usize> {
        let last = |declaration: &Declaration| match &declaration.target.indices[axis] {
            Index::At(Expr::Loop(depth)) => {
                let mut ends = declaration.scopes.iter().filter_map(|scope| match scope {
                    Scope::Loop(_, _, to) => Some(to),
                    Scope::When(_) => None,
                });
                literal(ends.nth(*depth)?)
            }
            Index::At(last) | Index::Range(_, last) => literal(last),
            Index::All => None,
        };
        let extent = self.defining(variable).try_fold(0, |most, it| Some(last(it)?.max(most)));
        extent.filter(|extent| (1..=EXTENT).contains(extent))
    }
}
