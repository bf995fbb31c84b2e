//! Runs the loops: which node defines which element, and how large each variable is.

use smallvec::SmallVec;

use super::{MAX_NODES, Pass, Progress, Purpose, Unroller, Window, problem};
use crate::error::{Error, Result};
use crate::evaluator::op::Shape;
use crate::graph::tape::{Cell, Constant, Layout, Node, NodeId, Span};
use crate::values::describe_shape;
use ssmc_ir::{Expr, Index, Role, Rule, Scope, Source};

/// The first and last index of a left side along each axis; `None` for an empty index.
type Bounds = SmallVec<[Option<(usize, usize)>; 2]>;

impl Unroller<'_> {
    pub(super) fn declare(&mut self, variable: usize) -> Result<()> {
        if self.variables[variable] == Progress::Done {
            return Ok(());
        }
        self.variables[variable] = Progress::Begun;
        let outcome = self.lay_out(variable);
        self.variables[variable] = if outcome.is_ok() { Progress::Done } else { Progress::Waiting };
        outcome
    }

    fn lay_out(&mut self, variable: usize) -> Result<()> {
        let mut passes = Vec::new();
        let mut declared = false;
        for (at, declaration) in self.tape.definition.declarations.iter().enumerate() {
            if declaration.target.variable == variable
                && matches!(declaration.rule, Rule::Data(_)) == self.data_block
            {
                declared = true;
                let mut pass = Pass { declaration: at, bindings: SmallVec::new() };
                passes.reserve(self.count_turns(&declaration.scopes, &mut pass)?);
                self.run_loops(&declaration.scopes, &mut pass, &mut passes)?;
            }
        }
        let shape = self.extents(variable, &passes)?;
        let first = self.tape.cells.len();
        let data = &self.data[variable];
        if declared || data.is_none() {
            let count = shape.iter().try_fold(1usize, |n, &extent| n.checked_mul(extent));
            let Some(count) = count.filter(|&count| count <= MAX_NODES - first) else {
                let problem = format!(
                    "would be {}; a model may have {MAX_NODES} elements in all",
                    describe_shape(&shape)
                );
                return Err(Error::value(&*self.tape.definition.variables[variable].name, problem));
            };
            let given = |at: usize| data.as_ref().map_or(f64::NAN, |array| array.values()[at]);
            self.tape.cells.extend((0..count).map(|at| Cell { owner: None, given: given(at) }));
        }
        self.tape.layouts[variable] =
            Layout { first: first as u32, shape, has_cells: declared || data.is_none() };
        self.tape.nodes.reserve(passes.len());
        passes.iter().try_for_each(|(pass, bounds)| self.add_node(variable, pass, bounds))
    }

    fn run_loops(
        &mut self,
        scopes: &'static [Scope],
        pass: &mut Pass,
        out: &mut Vec<(Pass, Bounds)>,
    ) -> Result<()> {
        let Some((scope, inner)) = scopes.split_first() else {
            let bounds = self.settle(pass, |this| this.left_side(pass))?;
            if bounds.iter().flatten().all(|(from, to)| from <= to) {
                out.push((pass.clone(), bounds));
            }
            return Ok(());
        };
        match scope {
            Scope::When(condition) => {
                if self.settle(pass, |this| this.constant(condition, pass, "a condition"))?.value
                    != 0.0
                {
                    self.run_loops(inner, pass, out)?;
                }
            }
            Scope::Loop(_, from, to) => {
                let bound = |this: &mut Self, expr| {
                    this.settle(pass, |this| this.integer(expr, pass, "a loop bound"))
                };
                let ((first, first_varies), (last, last_varies)) =
                    (bound(self, from)?, bound(self, to)?);
                let declaration = self.declaration(pass);
                let over_time = declaration.time_loop == Some(pass.bindings.len());
                let varying =
                    over_time || declaration.time_loop.is_none() || first_varies || last_varies;
                if over_time && declaration.filtered {
                    let endless =
                        self.tape.definition.final_time.is_some_and(|end| mentions(to, end));
                    self.reach.head =
                        self.reach.head.max(if endless { first } else { last.max(first) });
                }
                for index in first..=last {
                    pass.bindings.push(self.binding(pass, index, varying));
                    self.run_loops(inner, pass, out)?;
                    pass.bindings.pop();
                }
            }
        }
        Ok(())
    }

    /// The value of the next loop's index, which online stands for a later time.
    pub(super) fn binding(&self, pass: &Pass, index: i64, varying: bool) -> Constant {
        let over_time = self.declaration(pass).time_loop == Some(pass.bindings.len());
        match self.window.filter(|window| over_time && index > window.head) {
            Some(Window { shift, .. }) => {
                Constant { value: (index + shift) as f64, varying, source: self.trace_time(index) }
            }
            None => Constant::new(index as f64, varying),
        }
    }

    fn left_side(&mut self, pass: &Pass) -> super::Lowering<Bounds> {
        let target = &self.declaration(pass).target;
        let mut bounds = Bounds::new();
        for (axis, index) in target.indices.iter().enumerate() {
            let mut position = |expr| {
                let index = self.index(expr, pass, "an index on the left")?;
                Ok(self.position(Some((target.variable, axis)), index, false, pass))
            };
            let (from, to) = match index {
                Index::All => {
                    bounds.push(None);
                    continue;
                }
                Index::At(at) => position(at).map(|at| (at, at))?,
                Index::Range(from, to) => (position(from)?, position(to)?),
            };
            if from > to && (from, to) != (1, 0) {
                return super::lower::descending(from, to);
            }
            if from < 1 && from <= to {
                let name = &self.tape.definition.variables[target.variable].name;
                return problem(format!(
                    "index {} of `{name}` is {from}, but indices start at 1",
                    axis + 1
                ));
            }
            bounds.push(Some((from as usize, to as usize)));
        }
        Ok(bounds)
    }

    /// From the data, a `var` block, the largest index on a left side, or else a right side's shape.
    fn extents(&mut self, variable: usize, passes: &[(Pass, Bounds)]) -> Result<Shape> {
        if let Some(array) = &self.data[variable] {
            return Ok(Shape::from_slice(array.shape()));
        }
        let declared = &self.tape.definition.variables[variable];
        if let (Source::Declared(Some(extents)), Some((first, _))) =
            (&declared.source, passes.first())
        {
            let pass = Pass { declaration: first.declaration, bindings: SmallVec::new() };
            let extent = |expr| {
                Ok(
                    self.settle(&pass, |this| this.integer(expr, &pass, "a size in `var`"))?
                        .0
                        .max(0) as usize,
                )
            };
            return extents.iter().map(extent).collect();
        }
        let mut shape = Shape::from_elem(0, declared.rank);
        for (_, bounds) in passes {
            for (extent, bound) in shape.iter_mut().zip(bounds) {
                *extent = bound.map_or(*extent, |(_, to)| to.max(*extent));
            }
        }
        let mut failure = None;
        for (pass, bounds) in
            passes.chunk_by(|a, b| a.0.declaration == b.0.declaration).map(|run| &run[0])
        {
            if !shape.contains(&0) {
                break;
            }
            let indices = &self.declaration(pass).target.indices;
            let open: Vec<_> =
                (0..shape.len()).filter(|&axis| !matches!(indices[axis], Index::At(_))).collect();
            match self.settle(pass, |this| this.right_shape(pass)) {
                Ok(mut right) => {
                    if right.len() != open.len() {
                        right.retain(|extent| *extent != 1);
                        right.resize(open.len(), 1);
                    }
                    for (&axis, extent) in
                        open.iter().zip(right).filter(|(axis, _)| bounds[**axis].is_none())
                    {
                        shape[axis] = shape[axis].max(extent);
                    }
                }
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        failure.filter(|_| shape.contains(&0)).map_or(Ok(shape), Err)
    }

    fn right_shape(&mut self, pass: &Pass) -> super::Lowering<Shape> {
        match &self.declaration(pass).rule {
            Rule::Data(Expr::Imported { array: true, .. })
            | Rule::Computed(Expr::Imported { array: true, .. }) => problem(
                "the size of a Rust function's result is not known; write the range on the left out, as in `x[1:n]`",
            ),
            Rule::Random(_, law, args) | Rule::Data(Expr::Draw(law, args)) => {
                let args = self.lower_each(args, pass, Purpose::Shape)?;
                self.value_shape(*law, &args)
            }
            Rule::Data(expr) | Rule::Computed(expr) => {
                Ok(self.lower(expr, pass, Purpose::Shape)?.shape)
            }
        }
    }

    fn add_node(&mut self, variable: usize, pass: &Pass, bounds: &Bounds) -> Result<()> {
        let node = self.tape.nodes.len() as NodeId;
        let declared = &self.tape.definition.variables[variable];
        let layout = &self.tape.layouts[variable];
        let ranges: SmallVec<[_; 2]> =
            bounds.iter().zip(&layout.shape).map(|(bound, &n)| bound.unwrap_or((1, n))).collect();
        if let Some(axis) = (0..ranges.len()).find(|&axis| ranges[axis].1 > layout.shape[axis]) {
            let last: Vec<_> = ranges.iter().map(|range| range.1.to_string()).collect();
            let (name, size) = (&*declared.name, describe_shape(&layout.shape));
            let source =
                if self.data[variable].is_some() { "the data give" } else { "`var` declares" };
            let remedy = if self.data[variable].is_some() {
                "; mark what was not observed as missing"
            } else {
                ""
            };
            let text = format!(
                "index {} of `{name}[{}]` is out of range: {source} `{name}` as {size}{remedy}",
                axis + 1,
                last.join(",")
            );
            return Err(self.error(pass, &text));
        }
        let shape: Shape = ranges.iter().map(|(from, to)| to + 1 - from).collect();
        let count: usize = shape.iter().product();
        if count == 0 {
            return Ok(());
        }

        let start = self.tape.targets.len();
        for mut rest in 0..count {
            let layout = &self.tape.layouts[variable];
            let (mut cell, mut stride) = (layout.first as usize, 1);
            for axis in (0..shape.len()).rev() {
                if shape[axis] > 1 {
                    cell += rest % shape[axis] * stride;
                    rest /= shape[axis];
                }
                cell += (ranges[axis].0 - 1) * stride;
                stride *= layout.shape[axis];
            }
            self.claim(cell, node, pass)?;
        }
        if count > 1 {
            self.shapes.insert(node, shape);
        }
        let bindings = self.tape.bindings.len();
        self.tape.bindings.extend_from_slice(&pass.bindings);
        let arrives = self.window.is_some() && self.data[variable].is_some();
        self.tape.nodes.push(Node {
            declaration: pass.declaration as u32,
            bindings: Span::since(bindings, &self.tape.bindings),
            targets: Span::since(start, &self.tape.targets),
            latest_row: declared
                .time_axis
                .filter(|_| arrives)
                .map_or(0, |axis| ranges[axis].1 as u32),
            ..Node::default()
        });
        self.nodes.push(Progress::Waiting);
        self.tape.targets(node).iter().for_each(|&cell| self.assume_given(node, cell));
        Ok(())
    }

    fn claim(&mut self, cell: usize, node: NodeId, pass: &Pass) -> Result<()> {
        let Cell { owner, given } = self.tape.cells[cell];
        let observed = matches!(
            self.declaration(pass).rule,
            Rule::Random(Role::Observed, ..) | Rule::Data(Expr::Draw(..))
        );
        let fault = match owner {
            Some(other) => format!(
                "is already defined on line {}; define each element once",
                self.tape.declaration(other).line
            ),
            None if !observed && !given.is_nan() => {
                format!(
                    "is defined here, but the data also give it the value {given}; mark it as missing there"
                )
            }
            None if given.is_infinite() => {
                "is infinite in the data; an observation must be finite or missing".to_owned()
            }
            None => {
                self.tape.cells[cell].owner = Some(node);
                self.tape.targets.push(cell as u32);
                return Ok(());
            }
        };
        Err(self.error(pass, &format!("`{}` {fault}", self.tape.element(cell as u32))))
    }
}

fn mentions(expr: &Expr, variable: usize) -> bool {
    let mut found = false;
    expr.each_read(&mut |read| found |= read == variable);
    found
}
