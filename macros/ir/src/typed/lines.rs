//! Writes each declaration of a step out as formulas for single numbers.

use super::fields::{States, literal, right_side};
use super::timing::Timing;
use super::{Field, Given, Line, Place, Scalar, Value};
use crate::{
    Capability, Definition, Expr, Extent, Family, Function, Index, Law, Reference, Role, Rule,
    Source,
};

/// The most numbers that a line may read in all, which keeps the generated code short.
const READS: usize = 600;

/// The most lines, likewise.
const LINES: usize = 200;

pub(super) fn write<'d>(
    states: &States<'d>,
    timing: &Timing<'d>,
    fields: [&[Field]; 2],
) -> Option<Vec<Line<'d>>> {
    if states.definition.lack(Capability::Markov).is_some() || states.declarations.len() > LINES {
        return None;
    }
    let line = |&(declaration, _): &(usize, _)| {
        let (targets, values, given, scales, reads) = Default::default();
        let line = Line { declaration, targets, count: 0, values, given, scales, reads };
        Writer { states, timing, fields, line, numbers: 0 }.write()
    };
    let mut waiting: Vec<_> = states.declarations.iter().map(line).collect::<Option<_>>()?;
    let target = |line: &Line| states.definition.declarations[line.declaration].target.variable;
    let feeds = |first: &Line, second: &Line| {
        let is_fresh = |&(read, _, before): &(&Expr, _, Option<usize>)| {
            before.is_none() && matches!(read, Expr::Read(read) if read.variable == target(first))
        };
        target(first) != target(second) && second.reads.iter().any(is_fresh)
    };
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let next =
            waiting.iter().position(|line| !waiting.iter().any(|other| feeds(other, line)))?;
        ordered.push(waiting.remove(next));
    }
    Some(ordered)
}

struct Writer<'a, 'd> {
    states: &'a States<'d>,
    timing: &'a Timing<'d>,
    fields: [&'a [Field]; 2],
    line: Line<'d>,
    /// How many given numbers there are so far.
    numbers: usize,
}

impl<'d> Writer<'_, 'd> {
    fn write(mut self) -> Option<Line<'d>> {
        let definition = self.states.definition;
        let declaration = &definition.declarations[self.line.declaration];
        let is_live = self.states.live[declaration.target.variable];
        match declaration.rule {
            Rule::Random(_, law, _) if matches!(definition.laws[law], Law::Written(_)) => {
                return None;
            }
            Rule::Random(Role::Observed, ..) if is_live => return None,
            _ if declaration.censored => return None,
            _ => {}
        }
        self.line.count = reference_shape(definition, &declaration.target)?.iter().product();
        if is_live {
            self.line.targets = self.places(&declaration.target, None)?;
        }
        let values = right_side(declaration).iter().map(|expr| self.value(expr));
        self.line.values = values.collect::<Option<_>>()?;
        let fits = match declaration.rule {
            Rule::Random(_, law, _)
                if definition.laws[law].family().is_some_and(|it| !it.has_arrays()) =>
            {
                self.line.count == 1 && self.line.values.iter().all(|value| value.cells.len() == 1)
            }
            Rule::Random(..) => true,
            _ => [1, self.line.count].contains(&self.line.values[0].cells.len()),
        };
        if let (Rule::Random(_, law, _), [_, scale]) = (&declaration.rule, &self.line.values[..])
            && matches!(definition.laws[*law], Law::Plain(Family::Normal | Family::MultiNormal))
            && scale.cells.len() == self.line.count * self.line.count
        {
            let given = |cell: &Scalar| if let Scalar::Given(at) = *cell { Some(at) } else { None };
            let diagonal = scale.cells.iter().step_by(self.line.count + 1).map(given);
            self.line.scales = diagonal.collect::<Option<_>>().unwrap_or_default();
        }
        (fits && self.line.width() <= READS).then_some(self.line)
    }

    fn given(&mut self, expr: &'d Expr, is_index: bool) -> Option<Value> {
        let shape = shape(self.states.definition, expr)?;
        let first = self.numbers;
        self.numbers += shape.iter().product::<usize>();
        self.line.given.push(Given { expr, shape: shape.clone(), is_index });
        Some(Value { shape, cells: (first..self.numbers).map(Scalar::Given).collect() })
    }

    fn value(&mut self, expr: &'d Expr) -> Option<Value> {
        if let Expr::Number(value) = *expr {
            return Some(Value { shape: Vec::new(), cells: vec![Scalar::Number(value)] });
        }
        if !self.states.reads_live(expr) {
            return self.given(expr, false);
        }
        let shape = shape(self.states.definition, expr)?;
        let count: usize = shape.iter().product();
        let cells: Vec<_> = match expr {
            Expr::Read(read) => {
                let before = self.timing.age(self.line.declaration, read)?.checked_sub(1);
                self.line.reads.push((expr, count, before));
                self.places(read, before)?.into_iter().map(Scalar::Read).collect()
            }
            Expr::Map(kernel, args) => {
                let args = self.values(args)?;
                let inputs = |at: usize| {
                    args.iter().map(|arg| arg.cells[at % arg.cells.len()].clone()).collect()
                };
                (0..count).map(|at| Scalar::Map(*kernel, inputs(at))).collect()
            }
            Expr::Call(function, args) => call(*function, self.values(args)?, count)?,
            _ => return None,
        };
        (cells.iter().map(size).sum::<usize>() <= READS).then_some(Value { shape, cells })
    }

    fn values(&mut self, exprs: &'d [Expr]) -> Option<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    fn places(&mut self, reference: &'d Reference, before: Option<usize>) -> Option<Vec<Place>> {
        let variable = reference.variable;
        let mut fields = self.fields.into_iter().flatten();
        let field =
            fields.find(|field| (field.variable, field.lag) == (variable, before.unwrap_or(0)))?;
        let mut places = vec![Place { variable, before, index: Vec::new() }];
        for (axis, index) in reference.indices.iter().enumerate() {
            let kept = field.axes.iter().find(|(kept, _)| *kept == axis);
            let written = |from: usize, to: usize| {
                let fits = kept?.1.is_none_or(|extent| to <= extent);
                fits.then(|| (from - 1..to).map(|at| Scalar::Number(at as f64)).collect())
            };
            let along: Vec<_> = match index {
                Index::At(at) if self.states.reads_live(at) => return None,
                Index::At(_) if kept.is_none() => continue,
                Index::At(at) if let Some(at) = literal(at) => written(at, at)?,
                Index::At(at) => self.given(at, true)?.cells,
                Index::Range(from, to) => written(literal(from)?, literal(to)?)?,
                Index::All => return None,
            };
            let extended = |place: &Place, at: &Scalar| {
                let index = place.index.iter().chain([at]).cloned().collect();
                Place { index, ..*place }
            };
            places = places
                .iter()
                .flat_map(|place| along.iter().map(move |at| extended(place, at)))
                .collect();
        }
        Some(places)
    }
}

fn size(scalar: &Scalar) -> usize {
    match scalar {
        Scalar::Map(_, inputs) => inputs.iter().map(size).sum(),
        Scalar::Sum(terms) => terms.iter().flatten().map(size).sum(),
        _ => 1,
    }
}

/// The elements of a function's result, of which there are `count`.
fn call(function: Function, args: Vec<Value>, count: usize) -> Option<Vec<Scalar>> {
    Some(match (function, &args[..]) {
        (Function::Concat, _) if args.iter().all(|arg| arg.shape.len() < 2) => {
            args.into_iter().flat_map(|arg| arg.cells).collect()
        }
        (Function::Sum, _) => {
            vec![Scalar::Sum(
                args.into_iter().flat_map(|arg| arg.cells).map(|cell| vec![cell]).collect(),
            )]
        }
        (Function::MatMul | Function::InProd, [left, right]) => {
            let inner = *left.shape.last()?;
            let columns = right.cells.len() / inner;
            if function == Function::InProd && (left.shape != right.shape || left.shape.len() != 1)
            {
                return None;
            }
            let factors = |at: usize, k: usize| {
                vec![
                    left.cells[at / columns * inner + k].clone(),
                    right.cells[k * columns + at % columns].clone(),
                ]
            };
            (0..count).map(|at| Scalar::Sum((0..inner).map(|k| factors(at, k)).collect())).collect()
        }
        _ => return None,
    })
}

fn reference_shape(definition: &Definition, reference: &Reference) -> Option<Vec<usize>> {
    let mut found = Vec::new();
    for (axis, index) in reference.indices.iter().enumerate() {
        match (index, &definition.variables[reference.variable].source) {
            (Index::At(at), _) => shape(definition, at)?.is_empty().then_some(())?,
            (Index::Range(from, to), _) => {
                found.push(literal(to)?.checked_sub(literal(from)?)? + 1)
            }
            (Index::All, Source::Data(extents))
                if let Extent::Fixed(extent @ 1..) = extents[axis] =>
            {
                found.push(extent)
            }
            (Index::All, _) => return None,
        }
    }
    found
        .iter()
        .try_fold(1usize, |count, &extent| count.checked_mul(extent))
        .filter(|&count| count <= READS)?;
    Some(found)
}

/// An expression's shape, if the text gives it and it is small. No extent is zero.
pub(super) fn shape(definition: &Definition, expr: &Expr) -> Option<Vec<usize>> {
    use Function::*;
    let each =
        |args: &[Expr]| args.iter().map(|arg| shape(definition, arg)).collect::<Option<Vec<_>>>();
    match expr {
        Expr::Number(_)
        | Expr::Loop(_)
        | Expr::Apply { scalar: true, .. }
        | Expr::Imported { array: false, .. } => Some(Vec::new()),
        Expr::Read(reference) => reference_shape(definition, reference),
        Expr::Map(_, args) => {
            let shapes = each(args)?;
            let mut arrays = shapes.into_iter().filter(|shape| !shape.is_empty());
            let first = arrays.next().unwrap_or_default();
            arrays.all(|shape| shape == first).then_some(first)
        }
        Expr::Call(
            Sum | Prod | Min | Max | Mean | Sd | Var | InProd | Det | LogDet | Length,
            _,
        ) => Some(Vec::new()),
        Expr::Call(Factor | InverseFactor | Chol | Inverse, args) => each(args)?.pop(),
        Expr::Call(Concat, args) => {
            Some(vec![each(args)?.iter().map(|shape| shape.iter().product::<usize>()).sum()])
                .filter(|shape| shape[0] > 0)
        }
        Expr::Call(MatMul, args) => {
            let [left, right] = &each(args)?[..] else { return None };
            let ((inner, rows), (other, columns)) = (left.split_last()?, right.split_first()?);
            (inner == other && rows.len() < 2 && columns.len() < 2)
                .then(|| [rows, columns].concat())
        }
        _ => None,
    }
}
